"""What `init` has made of one file: settings, the evidence for them, and what it must ask."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh.config.inputs import TableFile
from epimesh.errors import EpimeshError, some
from epimesh.read.places import Places
from epimesh.read.tables.grids import grids
from epimesh.read.tables.table import Table, read_table
from epimesh.read.tables.unpack import members
from epimesh.read.tables.values import key

OPEN = "CHOOSE"
"""Stands in the region file for an answer that the user must give, so that it cannot run without one."""


@dataclass
class Findings:
    settings: dict[str, Any]
    reasons: dict[str, str] = field(default_factory=dict)
    """By key, why its value was chosen."""
    questions: dict[str, str] = field(default_factory=dict)
    ids: dict[str | None, np.ndarray] = field(default_factory=dict)
    """The places that each choice of `id` would give. None needs no `id`."""
    published: bool = False
    """The table has a publisher's layout, which fixes its `kind`."""

    def choose(self, name: str, value: Any, reason: str) -> None:
        self.settings[name], self.reasons[name] = value, reason

    def ask(self, name: str, question: str) -> None:
        self.settings[name], self.questions[name] = OPEN, question

    def found(self, places: Places) -> tuple[str | None, np.ndarray]:
        """The `id` that finds the most counties, and those counties. A code beats a name."""
        found = {column: np.setdiff1d(places.match(ids)[0], -1) for column, ids in self.ids.items()}
        coded = {column: any(text[-1:].isdigit() for text in ids) for column, ids in self.ids.items()}
        column = max(found, key=lambda name: (len(found[name]), coded[name]), default=None)
        return column, found.get(column, np.zeros(0, int))

    def join(self, places: Places) -> None:
        column, counties = self.found(places)
        if column and len(counties):
            self.choose("id", column, f"it finds {len(counties):,} of the {len(places):,} counties")
        elif column:
            self.ask("id", f"which column names the counties? None of {some(self.ids)} matches a polygon")


def named(header: Iterable[str], pattern: str) -> list[str]:
    return [name for name in header if re.search(pattern, key(name))]


def columns_of(table: Table) -> list[str]:
    return [name for name in table.header if name and table.header.count(name) == 1]


def open_table(path: Path, recognise: Callable[[list[str]], object]) -> Table:
    """The table under a header that is recognised, or else under the first of its fullest rows."""
    settings = TableFile(path=[str(path)])
    member = min(members(path), key=lambda name: str(name).lower().endswith(".txt"))
    with suppress(EpimeshError):
        return read_table(path, settings, recognise, "", member)
    fullest = max(sum(map(bool, row)) for grid in grids(path, None, None, member) for row in [[], *grid.head])
    mend = "Give a table with a row of column names."
    return read_table(path, settings, lambda header: sum(map(bool, header)) == fullest, mend, member)


def identifiers(table: Table, columns: Iterable[str], beside: list[str]) -> dict[str | None, np.ndarray]:
    """The values of the columns that tell the rows apart, with those `beside`; if none does, of all."""
    texts: dict[str | None, np.ndarray] = {name: pd.unique(table.text(name)) for name in columns}
    apart = [name for name in texts if name and len(table.kinds([name, *beside])[1]) > 0.9 * len(table)]
    return {name: texts[name] for name in apart} or texts


def whole_numbers(table: Table, columns: Iterable[str]) -> dict[str, np.ndarray]:
    """The columns that could count people."""
    found = {}
    for name in columns:
        with suppress(EpimeshError):
            cells = table.counts([table.position(name)], ["*"])[0][:, 0]
            if (
                np.isfinite(cells).any()
                and np.nanmean(np.where(np.isnan(cells), np.nan, cells % 1 == 0)) > 0.9
            ):
                found[name] = np.nan_to_num(cells)
    return found
