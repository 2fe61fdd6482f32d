"""Find the column that holds each county's people."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np

from epimesh.cli.guess.findings import Findings, columns_of, identifiers, named, open_table, whole_numbers
from epimesh.config.inputs import PopulationTable
from epimesh.errors import some
from epimesh.read import population
from epimesh.read.tables.table import Table, joined_codes

_PEOPLE = "pop|pob|abitan|einwohner|^ewz|bevolk|inwoner|people|resident|persons"
_NO_PEOPLE = "dens|area|rank|perc|pct|code|fips|id$|year"
_FEWEST = 50


def read_people(path: Path) -> tuple[Findings, Table | None]:
    """The findings so far, and the table if its column is still to be chosen."""
    plain, findings = PopulationTable(path=[str(path)]), Findings({"path": path})
    table = open_table(path, lambda header: population.recognise(plain, header))
    if layout := population.recognise(plain, table.header):
        findings.ids = {None: joined_codes(table, layout.id, layout.widths)}
        findings.reasons["path"] = f"its header is the {layout.name} layout"
        return findings, None
    findings.ids = identifiers(table, [name for name in columns_of(table) if not _says_people(name)], [])
    return findings, table


def _says_people(name: str) -> bool:
    return bool(named([name], _PEOPLE)) and not named([name], _NO_PEOPLE)


def choose_people(findings: Findings, table: Table, identifier: str | None) -> None:
    """The column that adds up others; else the latest named for people; else the only one."""
    others = [name for name in columns_of(table) if name != identifier and not named([name], _NO_PEOPLE)]
    numbers = whole_numbers(table, others) | {
        name: np.nan_to_num(table.numbers(name, whole=False))
        for name in filter(_says_people, others)
        if all(re.fullmatch(r"\d*\.?\d*", text) for text in table.distinct(name)[1])
        and not whole_numbers(table, [name])
    }
    numbers = {name: cells for name, cells in numbers.items() if cells.max() >= _FEWEST}
    said = [name for name in numbers if _says_people(name)]
    years = {name: re.sub(r"\D", "", name) for name in said}
    largest = max(said or numbers, key=lambda name: numbers[name].sum(), default=None)
    if len(said) > 1 and len({re.sub(r"\d", "", name) for name in said}) == 1 and _close(numbers, said):
        findings.choose("column", max(said, key=years.__getitem__), f"it is the latest of {some(said)}")
    elif largest and (parts := _parts(numbers, largest)):
        findings.choose("column", largest, f"it is the sum of {some(parts, 3)}")
    elif largest and len(said) == 1 and not any(largest in _parts(numbers, name) for name in numbers):
        findings.choose("column", largest, "its name says people")
    elif largest and len(numbers) == 1 and "path" in findings.settings:
        findings.choose("column", largest, "it is the only column that could count people")
    elif numbers:
        totals = some((f"{name} ({cells.sum():,.0f})" for name, cells in numbers.items()), 10)
        findings.ask("column", f"which column holds all the people? Their sums are {totals}")
    else:
        findings.ask(
            "column", "which column holds the people? None has such numbers; give --population a table"
        )


def _close(numbers: dict[str, np.ndarray], names: list[str]) -> bool:
    """Years of one count differ little. Age groups differ more, or have no year in their names."""
    sums = [numbers[name].sum() for name in names]
    return max(sums) < 1.5 * min(sums) and all(re.search(r"(19|20)\d\d", name) for name in names)


def _parts(numbers: dict[str, np.ndarray], name: str) -> list[str]:
    """Two other columns, or a run of them, that add up to this one in every row."""
    whole = numbers[name]
    smaller = [other for other in numbers if other != name and (numbers[other] <= whole).all()]
    sums = {other: numbers[other].sum() for other in smaller}
    runs = (smaller[first : last + 1] for first, last in combinations(range(len(smaller)), 2))
    for parts in (*map(list, combinations(smaller, 2)), *runs):
        near = abs(sum(sums[part] for part in parts) - whole.sum()) <= len(parts) * len(whole)
        if near and (np.abs(sum(numbers[part] for part in parts) - whole) <= len(parts)).all():
            return parts
    return []
