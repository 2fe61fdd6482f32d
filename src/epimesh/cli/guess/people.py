"""Find the column that holds each county's people."""

import re
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.cli.guess.findings import Findings
from epimesh.config.inputs import PopulationTable
from epimesh.errors import EpimeshError, some
from epimesh.read import population
from epimesh.read.places import Places
from epimesh.read.tables.table import Table, joined_codes, read_table
from epimesh.read.words import says

_FEWEST = 50


def read_people(path: Path) -> tuple[Findings, Table | None]:
    """The findings so far, and the table if its column is still to be chosen."""
    plain, findings = PopulationTable(path=[str(path)]), Findings({"path": path})
    table = read_table(path, plain, lambda header: population.recognise(plain, header))
    if layout := population.recognise(plain, table.header):
        findings.ids = {None: joined_codes(table, layout.id, layout.widths)}
        findings.reasons["path"] = f"its header is the {layout.name} layout"
        return findings, None
    texts = {name: pd.unique(table.text(name)) for name in table.named if not _says_people(name)}
    apart = [name for name in texts if len(texts[name]) > 0.9 * len(table)]
    findings.ids = {name: texts[name] for name in apart or texts}
    return findings, table


def people_of(census: Findings, attributes: Table | None, places: Places) -> np.ndarray | None:
    """By county, if the findings settle it. `attributes` are the boundary file's."""
    with suppress(EpimeshError):
        if "path" in census.settings and not census.questions:
            stated: dict = census.settings | {
                "path": str(census.settings["path"]),
                "id": census.found(places)[0] or [],
            }
            return population.read_population([census.settings["path"]], PopulationTable(**stated), places)[0]
        if attributes and census.reasons.get("column") and not census.questions:
            return attributes.numbers(census.settings["column"])
    return None


def _says_people(name: str) -> bool:
    return says(name, "people") and not says(name, "no people")


def choose_people(findings: Findings, table: Table, identifier: str | None) -> None:
    """The column that adds up others; else the latest named for people; else the only one.

    A boundary file may have none, and its region then has no population.
    """
    numbers, own_table = {}, "path" in findings.settings
    for name in table.named:
        with suppress(EpimeshError):
            cells = np.nan_to_num(table.counts([table.position(name)], ["*"]).count[:, 0])
            whole = _says_people(name) or np.mean(cells % 1 == 0) > 0.9
            if whole and name != identifier and not says(name, "no people") and cells.max() >= _FEWEST:
                numbers[name] = cells
    said = [name for name in numbers if _says_people(name)]
    years = {name: re.sub(r"\D", "", name) for name in said}
    largest = max(said or numbers, key=lambda name: numbers[name].sum(), default=None)
    if len(said) > 1 and len({re.sub(r"\d", "", name) for name in said}) == 1 and _close(numbers, said):
        findings.choose("column", max(said, key=years.__getitem__), f"it is the latest of {some(said)}")
    elif largest and (parts := _parts(numbers, largest)):
        findings.choose("column", largest, f"it is the sum of {some(parts, 3)}")
    elif largest and len(said) == 1 and not any(largest in _parts(numbers, name) for name in numbers):
        findings.choose("column", largest, "its name says people")
    elif largest and len(numbers) == 1 and own_table:
        findings.choose("column", largest, "it is the only column that could count people")
    elif said or own_table:
        totals = some((f"{name} ({cells.sum():,.0f})" for name, cells in numbers.items()), 10)
        findings.ask("column", f"which column holds all the people? Their sums are {totals or 'none'}")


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
