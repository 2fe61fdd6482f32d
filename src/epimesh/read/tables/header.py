"""Find the row of column names, among a file's parts, sheets, separators and title rows."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from epimesh.config.inputs import File
from epimesh.errors import EpimeshError, some
from epimesh.read.tables.grids import Grid, grids
from epimesh.read.tables.unpack import members

Recogniser = Callable[[list[str]], object]


class Header(NamedTuple):
    path: Path
    """With the part of a zip file."""
    grid: Grid
    row: int

    @property
    def names(self) -> list[str]:
        return [cell.strip() for cell in self.grid.head[self.row]]


def find_header(path: Path, settings: File, recognise: Recogniser, mend: str, member: str | None) -> Header:
    """The first row that is recognised. If none is, `mend` says what to do, or else the fullest is taken."""
    found, fullest, most, parts = [], [], 0, members(path)
    for part in [member] if member else parts:
        shown = path / part if part and len(parts) > 1 else path
        for grid in grids(path, settings.encoding, getattr(settings, "sheet", None), part):
            for at, row in enumerate(grid.head):
                if len(row) > 1 and recognise(Header(shown, grid, at).names):
                    found.append(Header(shown, grid, at))
                    break
                # A header with commas in its names is fuller if split at them, but its rows are not.
                if (filled := min(_fullness(row), max(map(len, grid.head[at + 1 :] or [row])))) > most:
                    fullest, most = [Header(shown, grid, at - _is_record(grid.head, at))], filled
        if len({one.path for one in found}) > 1:
            raise EpimeshError(f"{path}: several of its tables fit. Unpack it, and list them under `path`.")
    if not found and (mend or most < 2):
        columns = some((name for one in fullest for name in one.names if name), 8) or "none"
        mend = mend or "Give a table with a row of column names."
        raise EpimeshError(f"{shown}: the columns ({columns}) are not recognised. {mend}")
    if len(sheets := {one.grid.sheet: None for one in found}) > 1:
        raise EpimeshError(f"{path}: several sheets fit ({some(sheets)}). Choose one with `sheet`.")
    return (found or fullest)[0]


def _fullness(row: list[str]) -> int:
    """The corner above the rows' labels is often blank."""
    return sum(bool(cell.strip()) for cell in row[1:]) + any(row)


def _is_record(rows: list[list[str]], at: int) -> bool:
    """The row has numbers just where the next has, under a header that is less full for a blank cell."""
    digits = [[cell[:1].isdigit() for cell in row] for row in rows[at : at + 2]]
    headed = at > 0 and _fullness(rows[at - 1]) > max(len(rows[at]) / 2, 1)
    return headed and any(digits[0]) and digits[0] == digits[-1]
