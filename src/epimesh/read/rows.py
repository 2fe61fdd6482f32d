"""One signal's rows as its files give them, with their versions, before any joining or cleaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.read.tables.values import code, combined

TOTAL = "total"
ALWAYS = np.iinfo(np.int32).min
"""The `as_of` of a row that has no version."""
NAME_COLUMNS = ["id", "label", "area", "stratum"]
CELL_TYPES = {
    "name": np.int32,
    "date": np.int32,
    "days": np.int16,
    "filled": np.float32,
    "as_of": np.int32,
    "count": np.float64,
    "slack": np.float32,
    "has_cases": np.bool_,
    "file": np.int16,
    "line": np.int32,
}
_UNSTATED = {"days": 0, "filled": 1}


def day_number(day: date) -> int:
    return int(np.datetime64(day, "D").astype(int))


def day_of(number: int) -> date:
    return np.datetime64(int(number), "D").item()


@dataclass(frozen=True)
class Rows:
    signal: Signal
    settings: Counts
    """With the `kind` that the layout implies."""
    names: pd.DataFrame
    """`id,label,area,stratum`: each distinct way in which a row says what it counts."""
    cells: dict[str, np.ndarray]
    """The columns of CELL_TYPES. `name` indexes `names`, `file` indexes `files`, and dates are days since
    1970. A row covers the `days` up to its `date`, or with 0 as many as is usual between rows. `filled` is
    the share of them that it holds so far, and NaN if it is provisional. `count` is NaN where it is unknown;
    a cell such as `<5` may be up to `slack` above it. `has_cases` shows on which day a publisher's counties
    began to report. The versions of one place and date lie together, oldest first."""
    files: list[str]
    layout: str
    _by_name: dict[str, np.ndarray] = field(default_factory=dict, repr=False, compare=False)
    """What follows from `names` alone. Every cut of these rows shares it."""

    def __post_init__(self) -> None:
        for column in _UNSTATED.keys() - self.cells.keys():  # older records and tables in memory lack them
            self.cells[column] = np.full(len(self), _UNSTATED[column], CELL_TYPES[column])

    def __len__(self) -> int:
        return len(self.cells["name"])

    def __getitem__(self, column: str) -> np.ndarray:
        return self.cells[column]

    def take(self, keep: np.ndarray) -> "Rows":
        at = np.flatnonzero(keep) if keep.dtype == bool else keep
        if keep.dtype == bool and len(at) == len(self):
            return self
        return replace(self, cells={name: column[at] for name, column in self.cells.items()})

    def with_cells(self, **cells: np.ndarray) -> "Rows":
        return replace(self, cells=self.cells | cells)

    def where(self, row: int) -> str:
        """A row's file and line, to open a message with."""
        return f"{self.files[self['file'][row]]}, line {self['line'][row]}"

    @property
    def versioned(self) -> bool:
        return bool((self["as_of"] != ALWAYS).any())

    def cut(self, last: date, published: date | None = None) -> "Rows":
        """The rows up to `last`, in the versions up to `published`."""
        keep = self["date"] <= day_number(last)
        return self.take(keep & (self["as_of"] <= day_number(published)) if published else keep)

    def current(self, published: np.ndarray | None = None) -> "Rows":
        """The newest version of each place and date, or the newest by each row's day in `published`."""
        if not self.versioned:
            return self
        as_of = self["as_of"].astype(np.int64)
        seen = as_of if published is None else np.where(as_of <= published, as_of, ALWAYS - 1)
        newest = np.maximum.reduceat(seen, np.flatnonzero(self._opens))
        return self.take(as_of == newest[self._opens.cumsum() - 1])

    def changes(self) -> "Rows":
        """Without the rows that only repeat the version before."""
        if not self.versioned:
            return self
        again = ~self._opens[1:] & (np.diff(self["as_of"].astype(np.int64)) == 0)
        alone = ~(np.append(again, False) | np.append(False, again))
        same = ~self._opens[1:] & alone[1:] & alone[:-1]
        for column in (self[name] for name in ("count", "slack", "filled", "has_cases")):
            same &= (column[1:] == column[:-1]) | (np.isnan(column[1:]) & np.isnan(column[:-1]))
        return self.take(np.append(True, ~same))

    @cached_property
    def _subject(self) -> np.ndarray:
        """For each row, a number that all spellings of its place and stratum share."""
        if "subject" not in self._by_name:
            codes = np.array([code(text) for text in self.named("id")], object)
            self._by_name["subject"] = combined(codes, self.named("area"), self.named("stratum"))
        return self._by_name["subject"][self["name"]]

    def named(self, column: str) -> np.ndarray:
        """(names,) One of NAME_COLUMNS."""
        if column not in self._by_name:
            self._by_name[column] = self.names[column].to_numpy(object)
        return self._by_name[column]

    @cached_property
    def _opens(self) -> np.ndarray:
        """True at the first version of each place and date."""
        return np.append(True, (np.diff(self._subject) != 0) | (np.diff(self["date"]) != 0))


def gather(parts: Sequence[Rows]) -> Rows:
    """Several files' rows as one, in the order that `Rows` keeps, and with the last one's settings."""
    every = pd.concat([part.names for part in parts], ignore_index=True)
    number, offset = combined(*(every[column] for column in NAME_COLUMNS)), 0
    files, own = list(dict.fromkeys(file for part in parts for file in part.files)), []
    for part in parts:
        file = np.array([files.index(one) for one in part.files])
        own.append(part.cells | {"name": number[offset + part["name"]], "file": file[part["file"]]})
        offset += len(part.names)
    join = partial(np.concatenate, casting="unsafe")
    cells = {name: join([one[name] for one in own], dtype=kind) for name, kind in CELL_TYPES.items()}
    last, names = parts[-1], every.drop_duplicates(ignore_index=True)
    rows = Rows(last.signal, last.settings, names, cells, files, last.layout)
    return rows.take(np.lexsort((rows["as_of"], rows["date"], rows._subject))) if rows.versioned else rows


def tallied(rows: Rows) -> Rows:
    """A line list, with one row for each place, date and version."""
    rows = rows.take(np.lexsort((rows["as_of"], rows["date"], rows._subject)))
    first = np.flatnonzero(rows._opens | (np.diff(rows["as_of"], prepend=0) != 0))
    return rows.take(first).with_cells(
        **{one: np.add.reduceat(rows[one], first) for one in ("count", "slack")}
    )
