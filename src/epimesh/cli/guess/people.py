"""Find the column that holds each county's people."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.cli.guess.findings import Findings
from epimesh.config.inputs import PopulationTable
from epimesh.errors import EpimeshError, some
from epimesh.read.listed import in_population
from epimesh.read.places import Places
from epimesh.read.population import read_census, read_population
from epimesh.read.tables.table import Table, read_table
from epimesh.read.words import says

_FEWEST = 50


class Census(Findings):
    """With no `path`, the people may be a column of the boundary file. `table` is one of no known layout."""

    table: Table | None = None

    def __init__(self, path: Path | None) -> None:
        super().__init__({"path": path} if path else {})
        self.path = path
        if not path:
            return
        try:
            _, layout, ids = read_census(path, self._stated())
            self.ids, self.reasons["path"] = {None: ids}, f"its header is the {layout.name} layout"
        except EpimeshError:
            self.table = table = read_table(path, self._stated(), lambda header: False)
            texts = {name: pd.unique(table.text(name)) for name in table.named if not _says_people(name)}
            self.ids = {name: ids for name, ids in texts.items() if len(ids) > 0.9 * len(table)} or texts

    def _stated(self, **changes: object) -> PopulationTable:
        return PopulationTable.model_validate(self.settings | {"path": str(self.path)} | changes)

    def counties(self) -> Places | None:
        with suppress(EpimeshError):
            return in_population([self.settings["path"]], self._stated())
        return None

    def people(self, places: Places) -> np.ndarray | None:
        """By county, if the findings settle it."""
        with suppress(EpimeshError):
            if self.path and not self.questions:
                return read_population([self.path], self._stated(id=self.found(places)[0] or []), places)[0]
            if self.table and self.settings and not self.questions:
                return self.table.numbers(self.settings["column"])
        return None

    def choose_column(self, identifier: str | None, attributes: Table | None = None) -> None:
        """The one that adds up others; else the latest named for people; else the only one.

        A boundary file's `attributes` may have none, and its region then has no population.
        """
        self.table = self.table if self.path else attributes
        if not self.table:
            return
        numbers = {name: cells for name, cells in _head_counts(self.table) if name != identifier}
        said = list(filter(_says_people, numbers))
        largest = max(said or numbers, key=lambda name: numbers[name].sum(), default=None)
        if len(said) > 1 and _are_years(numbers, said):
            self.choose("column", max(said), f"it is the latest of {some(said)}")
        elif largest and (parts := _parts(numbers, largest)):
            self.choose("column", largest, f"it is the sum of {some(parts, 3)}")
        elif len(said) == 1 and not any(largest in _parts(numbers, name) for name in numbers):
            self.choose("column", largest, "its name says people")
        elif len(numbers) == 1 and self.path:
            self.choose("column", largest, "it is the only column that could count people")
        elif said or self.path:
            totals = some((f"{name} ({cells.sum():,.0f})" for name, cells in numbers.items()), 10)
            self.ask("column", f"which column holds all the people? Their sums are {totals or 'none'}.")


def _says_people(name: str) -> bool:
    return says(name, "people") and not says(name, "no people")


def _head_counts(table: Table) -> Iterator[tuple[str, np.ndarray]]:
    for name, at in table.named.items():
        with suppress(EpimeshError):
            cells = np.nan_to_num(table.counts([at], ["*"]).count[:, 0])
            whole = _says_people(name) or np.mean(cells % 1 == 0) > 0.9
            if whole and not says(name, "no people") and cells.max() >= _FEWEST:
                yield name, cells


def _are_years(numbers: dict[str, np.ndarray], names: list[str]) -> bool:
    """Years of one count differ little. Age groups differ more, or have no year in their names."""
    sums, stems = [numbers[name].sum() for name in names], {re.sub(r"\d", "", name) for name in names}
    dated = all(re.search(r"(19|20)\d\d", name) for name in names)
    return len(stems) == 1 and dated and max(sums) < 1.5 * min(sums)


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
