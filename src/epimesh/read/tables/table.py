"""The one table reader, which gives columns as text, codes, numbers or dates."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from epimesh.config.inputs import TableFile
from epimesh.errors import EpimeshError, some
from epimesh.read.tables import values
from epimesh.read.tables.dates import is_date, parse_dates
from epimesh.read.tables.grids import Recogniser, find_header, typed_grid
from epimesh.read.tables.values import cell_text, code, key

CORNER = "first column"
"""The name of a first column that has none."""
Conditions = Mapping[str, Sequence[str]]


class NoRows(EpimeshError):
    """A table is empty, or `where` makes it so."""


class Cells(NamedTuple):
    """(rows, columns) each, as `values.unmarked` gives them. `mark` is an index into `marks`."""

    count: np.ndarray  # type: ignore[assignment]
    slack: np.ndarray
    mark: np.ndarray
    marks: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    cells: pd.DataFrame
    """Columns by position; the index holds line numbers."""
    settings: TableFile
    title: str = ""
    """The text above the header."""
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False)

    @classmethod
    def from_frame(cls, path: Path, frame: pd.DataFrame) -> "Table":
        """Wrap the attribute table of a boundary file."""
        grid = typed_grid(frame, first_line=1)
        return cls(path, grid.head[0], grid.body(0), TableFile.model_construct())

    @cached_property
    def named(self) -> dict[str, int]:
        """The columns that a setting could name, with their positions."""
        often = Counter(self.header)
        return {name: at for at, name in enumerate(self.header) if name and often[name] == 1}

    @cached_property
    def context(self) -> str:
        """The title, and the cells that the first and the last rows all share, such as a `metric`'s."""
        ends = self.cells.iloc[np.r_[:100, -100:0].clip(-len(self), len(self) - 1)].to_numpy(object)
        return " ".join([self.title, *(cell_text(one[0]) for one in ends.T if len(set(one)) == 1), ""])

    def __len__(self) -> int:
        return len(self.cells)

    def has(self, column: str) -> bool:
        return has_columns(self.header, column)

    def position(self, column: str) -> int:
        if column in self.named:
            return self.named[column]
        if not (found := [at for at, name in enumerate(self.header) if key(name) == key(column)]):
            choices = some(self.header, 15)
            raise EpimeshError(f"{self.path}: no column is named {column}. Choose from {choices}.")
        if len(found) > 1:
            raise EpimeshError(f"{self.path}: {len(found)} columns are named {column}. Rename all but one.")
        return found[0]

    def fail(self, row: int | np.ndarray, message: str) -> NoReturn:
        """Refuse a row, or the first that a mask chooses."""
        line = self.cells.index[np.nonzero(row)[0][0] if isinstance(row, np.ndarray) else row]
        raise EpimeshError(f"{self.path}, line {line}: {message}.")

    @contextmanager
    def reading(self, columns: Sequence[str], index: np.ndarray) -> Iterator[None]:
        """Tell where a bad one of some distinct values stands. `index` gives each cell's value."""
        try:
            yield
        except values.BadValue as error:
            bad = index.reshape(len(self), -1) == error.index
            self.fail(bad, f"in column {columns[np.nonzero(bad)[1][0]]}, {error}")

    def rows(self, keep: np.ndarray) -> "Table":
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def selected(self, where: Conditions, exclude: Conditions) -> np.ndarray:
        """The rows that have one of each column's values in `where`, and none of those in `exclude`."""
        keep = np.ones(len(self), bool)
        for wanted, conditions in ((True, where), (False, exclude)):
            for column, cells in conditions.items():
                (index, texts), codes = self.distinct(column), set(map(code, cells))
                keep &= np.array([(code(text) in codes) == wanted for text in texts], bool)[index]
        return keep

    def distinct(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Each row's index into a list of the column's texts."""
        index, distinct = pd.factorize(self.cells[self.position(column)], use_na_sentinel=False)
        return index, [cell_text(value) for value in distinct]

    def sample(self, column: str) -> list[str]:
        """Its first distinct texts, from which to judge what it holds."""
        if column not in self._samples:
            self._samples[column] = list(map(cell_text, pd.unique(self.cells[self.position(column)])[:60]))
        return self._samples[column]

    def text(self, column: str, convert: Callable[[str], str] = str) -> np.ndarray:
        index, texts = self.distinct(column)
        return np.array([convert(text) for text in texts], dtype=object)[index]

    def units(self, column: str) -> np.ndarray:
        """The larger unit that each row names, or "" for `n/a`. NA is one only among codes of two letters."""
        texts = self.text(column, lambda text: values.as_name(text) and text)
        coded = all(len(text) == 2 and text.isalpha() for text in texts if text)
        return texts if coded else np.where(texts == "NA", "", texts)

    def kinds(self, columns: Sequence[str]) -> tuple[np.ndarray, "Table"]:
        """Each row's index into a table of the first row with each combination of these columns."""
        keys = [self.cells[self.position(column)] for column in columns if column]
        index = values.combined(*keys) if keys else np.zeros(len(self), int)
        first = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
        return index, replace(self, cells=self.cells.iloc[first])

    def numbers(self, column: str, whole: bool = True) -> np.ndarray:
        index, cells = pd.factorize(self.cells[self.position(column)], use_na_sentinel=False)
        with self.reading([column], index):
            return values.parse_numbers(cells.tolist(), self.settings.decimal, whole)[index]

    def counts(self, positions: Sequence[int], hidden: Sequence[str], whole: bool = True) -> Cells:
        """Columns that share one spelling of numbers, and whose cells may be `hidden` or bear a flag."""
        index, cells = pd.factorize(pd.concat([self.cells[at] for at in positions]), use_na_sentinel=False)
        index, codes = index.reshape(len(positions), -1).T.astype(np.int32, "C"), set(map(code, hidden))
        numbers, slack, marks = zip(*(values.unmarked(cell, codes, whole) for cell in cells), strict=True)
        with self.reading([self.header[at] for at in positions], index):
            mend = ", or list it in `suppressed` if it hides a count"
            parsed = values.parse_numbers(numbers, self.settings.decimal, whole, mend)
        return Cells(parsed[index], np.array(slack, np.float32)[index], index, marks)

    def dates(self, column: str) -> np.ndarray:
        index, texts = self.distinct(column)
        with self.reading([column], index):
            return parse_dates(texts, self.settings)[index]


def read_table(path: Path, settings: TableFile, fits: Recogniser, mend: str = "", part: str = "") -> Table:
    """The rows under the header that `find_header` finds, with the settings' `where` and `exclude`."""
    shown, grid, row = find_header(path, settings, fits, mend, part)
    (corner, *names), cells = grid.head[row], grid.body(row)
    header = [corner or CORNER, *names]
    if packed := re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", corner):  # Eurostat's `unit,sex,geo\time`
        header[:1] = keys = packed[1].split(",")
        split = cells.pop(0).astype(str).str.split(",", expand=True).reindex(columns=range(len(keys)))
        cells = pd.concat([split, cells], axis=1, ignore_index=True)
    table = Table(shown, header, cells, settings, " ".join(cell for one in grid.head[:row] for cell in one))
    table = table.rows(table.selected(settings.where, settings.exclude))
    if not len(table := table.rows(_records(table, getattr(settings, "kind", None) == "events"))):
        cause = "no row matches `where`. Mend it." if settings.where else "has no rows."
        raise NoRows(f"{shown}: {cause}")
    return table


def _records(table: Table, lone_codes: bool) -> np.ndarray:
    """The rows but for empty ones, footnotes that fill one cell, and a repeated header.

    A date or a number alone is a record with blank cells. In a line list, so is any code alone.
    """
    index, second = pd.factorize(table.cells[1], use_na_sentinel=False)
    keep = np.array([cell_text(cell) not in ("", table.header[1]) for cell in second], bool)[index]
    for row, cells in zip(np.flatnonzero(~keep), table.cells[~keep].to_numpy(), strict=True):
        first, *rest = map(cell_text, cells)
        datum = (
            first.isdigit() or is_date(first) or (lone_codes and " " not in first and first[-1:].isalnum())
        )
        keep[row] = rest != table.header[1:] and (any(rest) or datum)
    return keep


def has_columns(header: Sequence[str], *columns: str | None) -> bool:
    return {key(column) for column in columns if column} <= set(map(key, header))


def first_column(header: Sequence[str], *columns: str) -> str | None:
    """The first of `columns` that the header has, as the header spells it."""
    spelled = {key(name): name for name in header}
    return next((spelled[key(column)] for column in columns if key(column) in spelled), None)


def joined_codes(table: Table, columns: Sequence[str], widths: Sequence[int] = ()) -> np.ndarray:
    """Identifiers from one column, or from several side by side, as state and county codes are.

    A spreadsheet drops the zeros that pad the later parts, so they are padded again: to `widths`,
    or else to the column's widest value.
    """
    parts = []
    for number, column in enumerate(columns):
        index, texts = table.distinct(column)
        if rounded := [at for at, text in enumerate(texts) if values.is_rounded(text)]:
            fault = f"the code {texts[rounded[0]]} has lost digits in a spreadsheet"
            table.fail(index == rounded[0], f"{fault}. Save the column {column} as text")
        if len(columns) > 1:
            width = number and (widths[number - 1] if widths else max(map(len, texts), default=0))
            texts = [part.zfill(width) if part.isdigit() else part for part in map(code, texts)]
        parts.append(np.array(texts, object)[index])
    return np.sum(parts, axis=0)
