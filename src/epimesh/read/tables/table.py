"""The one table reader, which gives columns as text, codes, numbers or dates."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from epimesh.config.inputs import File
from epimesh.errors import EpimeshError, some
from epimesh.read.tables import values
from epimesh.read.tables.dates import is_date, parse_dates
from epimesh.read.tables.grids import cell_text
from epimesh.read.tables.header import Recogniser, find_header

CORNER = "first column"
"""The name of a first column that has none."""


class NoRows(EpimeshError):
    """A table is empty, or `where` makes it so."""


class Cells(NamedTuple):
    """(rows, columns) each."""

    count: np.ndarray  # type: ignore[assignment]
    """NaN if it is blank or suppressed."""
    slack: np.ndarray
    """How much more a cell such as `<5` may hold."""
    mark: np.ndarray
    """An index into `marks`."""
    marks: list[str]
    """The flag after a number, or a cell that holds none."""


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    cells: pd.DataFrame
    """Columns by position; the index holds line numbers."""
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    title: str = ""
    """The text above the header."""

    @classmethod
    def from_frame(cls, path: Path, frame: pd.DataFrame) -> "Table":
        """Wrap the attribute table of a boundary file."""
        cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(np.arange(len(frame)) + 1)
        return cls(path, [str(column) for column in frame], pd.DataFrame(cells))

    @cached_property
    def keys(self) -> list[str]:
        return [values.key(name) for name in self.header]

    @cached_property
    def named(self) -> dict[str, int]:
        """The columns that a setting could name, with their positions."""
        often = Counter(self.header)
        return {name: at for at, name in enumerate(self.header) if name and often[name] == 1}

    @cached_property
    def context(self) -> str:
        """The title, and the cells that the first and the last rows all share, such as a `metric`'s."""
        ends = self.cells.iloc[np.r_[:100, -100:0].clip(-len(self), len(self) - 1)]
        shared = [cell_text(cells.iloc[0]) for _, cells in ends.items() if cells.nunique(dropna=False) == 1]
        return " ".join([self.title, *shared, ""])

    def __len__(self) -> int:
        return len(self.cells)

    def has(self, column: str) -> bool:
        return values.key(column) in self.keys

    def position(self, column: str) -> int:
        if column in self.named:
            return self.named[column]
        if not (found := [at for at, name in enumerate(self.keys) if name == values.key(column)]):
            choices = some(self.header, 15)
            raise EpimeshError(f"{self.path}: no column is named {column}. Choose from {choices}.")
        if len(found) > 1:
            raise EpimeshError(f"{self.path}: {len(found)} columns are named {column}. Rename all but one.")
        return found[0]

    def fail(self, row: int, message: str) -> NoReturn:
        raise EpimeshError(f"{self.path}, line {self.cells.index[row]}: {message}.")

    def rows(self, keep: np.ndarray) -> "Table":
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def distinct(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Each row's index into a list of the column's texts."""
        index, distinct = pd.factorize(self.cells[self.position(column)], use_na_sentinel=False)
        return index, [cell_text(value) for value in distinct]

    def sample(self, column: str) -> list[str]:
        """Its first distinct texts, from which to judge what it holds."""
        if column not in self._samples:
            self._samples[column] = list(map(cell_text, pd.unique(self.cells[self.position(column)])[:60]))
        return self._samples[column]

    @cached_property
    def _samples(self) -> dict[str, list[str]]:
        return {}

    def text(self, column: str, convert: Callable[[str], str] = str) -> np.ndarray:
        index, texts = self.distinct(column)
        return np.array([convert(text) for text in texts], dtype=object)[index]

    def kinds(self, columns: Sequence[str]) -> tuple[np.ndarray, "Table"]:
        """Each row's index into a table of the first row with each combination of these columns."""
        index = np.zeros(len(self), np.int64)
        for column in columns:
            own, texts = self.distinct(column)
            index = pd.factorize(index * len(texts) + own)[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
        return index, replace(self, cells=self.cells.iloc[first])

    def matching(self, conditions: Mapping[str, Sequence[str]]) -> list[np.ndarray]:
        """For each condition, the rows whose column has one of its values."""
        found = []
        for column, wanted in conditions.items():
            (index, texts), codes = self.distinct(column), set(map(values.code, wanted))
            found.append(np.array([values.code(text) in codes for text in texts], bool)[index])
        return found

    def where(self, conditions: Mapping[str, Sequence[str]]) -> "Table":
        return self.rows(np.logical_and.reduce([np.ones(len(self), bool), *self.matching(conditions)]))

    def without(self, conditions: Mapping[str, Sequence[str]]) -> "Table":
        return self.rows(~np.logical_or.reduce([np.zeros(len(self), bool), *self.matching(conditions)]))

    def numbers(self, column: str, whole: bool = True) -> np.ndarray:
        index, distinct = self._distinct_cells(positions := [self.position(column)])
        return self._parsed(positions, index, distinct, whole)[index[:, 0]]

    def counts(self, positions: Sequence[int], suppressed: Sequence[str], whole: bool = True) -> Cells:
        """Columns that share one spelling of numbers, and whose cells may hide a count or bear a flag."""
        index, distinct = self._distinct_cells(positions)
        hidden, slack = {values.marker(text) for text in suppressed}, np.zeros(len(distinct), np.float32)
        marks = [""] * len(distinct)
        for at, cell in enumerate(distinct):
            written = isinstance(cell, str) and not cell.isdigit()
            if written and (span := values.bounds(cell)):
                distinct[at], slack[at] = span[0], span[1] - span[0]
            elif (hidden and values.marker(cell_text(cell)) in hidden) or (written and values.is_blank(cell)):
                distinct[at], marks[at] = np.nan, cell_text(cell)
            elif written:
                distinct[at], marks[at] = values.flagged(cell)
        mend = ", or list it in `suppressed` if it hides a count"
        return Cells(self._parsed(positions, index, distinct, whole, mend)[index], slack[index], index, marks)

    def _distinct_cells(self, positions: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        found = [pd.factorize(self.cells[at], use_na_sentinel=False) for at in positions]
        offsets = np.cumsum([0, *(len(cells) for _, cells in found)])
        every = np.concatenate([np.asarray(cells, object) for _, cells in found])
        shared, distinct = pd.factorize(every, use_na_sentinel=False)
        index = [shared[offset + own] for (own, _), offset in zip(found, offsets, strict=False)]
        return np.stack(index, axis=1, dtype=np.int32), distinct

    def _parsed(
        self, positions: Sequence[int], index: np.ndarray, distinct: np.ndarray, whole: bool, mend: str = ""
    ) -> np.ndarray:
        typed = np.array([isinstance(value, int | float | np.number) for value in distinct], bool)
        written = np.flatnonzero(~typed)
        numbers = np.where(typed, distinct, np.nan).astype(float)
        try:
            numbers[written] = values.parse_numbers(
                list(map(cell_text, distinct[written])), self.decimal, whole
            )
        except values.BadValue as error:
            row, column = divmod(int(np.argmax(index == written[error.index])), len(positions))
            mend = mend if "not a number" in str(error) else ""
            self.fail(row, f"in column {self.header[positions[column]]}, {error}{mend}")
        return numbers

    def dates(self, column: str) -> np.ndarray:
        index, texts = self.distinct(column)
        try:
            return parse_dates(texts, self.date_order, zone=self.timezone)[index]
        except values.BadValue as error:
            self.fail(int(np.argmax(index == error.index)), f"in column {column}, {error}")

    def week_numbers(self, column: str) -> np.ndarray:
        """From 7, `Week 7`, 2026-W07 or 202607."""
        other = re.compile(r"^(?:19|20)\d\d|\b\d{4}\b|\.0$|\D")
        return self.text(column, lambda text: other.sub("", text) or "0").astype(float)

    def records(self, lone_codes: bool) -> "Table":
        """Drop what is no record: empty rows, footnotes that fill one cell, and a repeated header.

        A date alone is a record with blank cells. In a line list, so is a code alone.
        """
        index, second = pd.factorize(self.cells[1], use_na_sentinel=False)
        suspect = np.flatnonzero(
            np.array([cell_text(cell) in ("", self.header[1]) for cell in second], bool)[index]
        )
        keep = np.ones(len(self), bool)
        for row, cells in zip(
            suspect, self.cells.iloc[suspect].to_numpy() if len(suspect) else (), strict=True
        ):
            texts = [cell_text(cell) for cell in cells]
            datum = is_date(texts[0]) or (lone_codes and " " not in texts[0] and texts[0][-1:].isalnum())
            keep[row] = texts[1:] != self.header[1:] and (any(texts[1:]) or datum)
        return self.rows(keep)


def read_table(
    path: Path, settings: File, recognise: Recogniser, mend: str = "", part: str | None = None
) -> Table:
    """The rows under the header that `find_header` finds, with the settings' `where` and `exclude`."""
    shown, grid, row = header = find_header(path, settings, recognise, mend, part)
    options = {name: getattr(settings, name, None) for name in ("decimal", "date_order", "timezone")}
    title = " ".join(cell for cells in grid.head[:row] for cell in cells)
    table = _unpacked(Table(shown, header.names, grid.body(row), title=title, **options))
    table = table.where(settings.where).without(getattr(settings, "exclude", {}))
    if not len(table := table.records(getattr(settings, "kind", None) == "events")):
        cause = "no row matches `where`. Mend it." if settings.where else "has no rows."
        raise NoRows(f"{shown}: {cause}")
    return table


def _unpacked(table: Table) -> Table:
    """With a name for a blank corner, and Eurostat's first column, `unit,sex,geo\\time`, split up."""
    corner, *rest = table.header
    if not (match := re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", corner)):
        return replace(table, header=[corner or CORNER, *rest])
    names = match[1].split(",")
    parts = table.cells[0].astype(str).str.split(",", expand=True).reindex(columns=range(len(names)))
    cells = pd.concat([parts, table.cells.iloc[:, 1:]], axis=1, ignore_index=True)
    return replace(table, header=[*names, *rest], cells=cells)


def has_columns(header: Sequence[str], *columns: str | None) -> bool:
    keys = {values.key(name) for name in header}
    return all(values.key(column) in keys for column in columns if column)


def first_column(header: Sequence[str], *columns: str) -> str | None:
    """The first of `columns` that the header has, as the header spells it."""
    spelled = {values.key(name): name for name in header}
    return next((spelled[values.key(column)] for column in columns if values.key(column) in spelled), None)


def joined_codes(table: Table, columns: Sequence[str], widths: Sequence[int] = ()) -> np.ndarray:
    """Identifiers from one column, or from several side by side, as state and county codes are.

    A spreadsheet drops the zeros that pad the later parts, so they are padded again: to `widths`,
    or else to the column's widest value.
    """
    for column in columns:
        index, texts = table.distinct(column)
        if rounded := [at for at, text in enumerate(texts) if values.is_rounded(text)]:
            fault = f"the code {texts[rounded[0]]} has lost digits in a spreadsheet"
            table.fail(int(np.argmax(index == rounded[0])), f"{fault}. Save the column {column} as text")
    joined = table.text(columns[0])
    if len(columns) > 1:
        joined = table.text(columns[0], values.code)
    for number, column in enumerate(columns[1:]):
        width = widths[number] if widths else max(len(text) for text in table.text(column))
        parts = table.text(column, values.code)
        joined = joined + np.array([part.zfill(width) if part.isdigit() else part for part in parts], object)
    return joined
