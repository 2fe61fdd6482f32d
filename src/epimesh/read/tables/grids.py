"""Find the row of column names, among a file's formats, parts, sheets, separators and title rows."""

import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epimesh.config.inputs import TableFile
from epimesh.errors import EpimeshError, some
from epimesh.read.tables.delimited import as_utf8, cells_of, text_body
from epimesh.read.tables.json_rows import is_json, read_answer
from epimesh.read.tables.rds import read_rds
from epimesh.read.tables.unpack import check_cells, check_size, members, unpacked
from epimesh.read.tables.values import cell_text, key

Recogniser = Callable[[list[str]], object]
_HEAD_ROWS = 40
_UNREADABLE = (OSError, ValueError, EOFError, LookupError, RuntimeError, csv.Error)
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class Grid(NamedTuple):
    """One way to read a file: a sheet, or a separator."""

    head: list[list[str]]
    """The first rows, among which the header is."""
    body: Callable[[int], pd.DataFrame]
    """The rows under the given header row, with columns by position and line numbers as the index."""
    sheet: str | None = None


def find_header(
    path: Path, settings: TableFile, recognise: Recogniser, mend: str, member: str
) -> tuple[Path, Grid, int]:
    """The first row that is recognised. If none is, `mend` says what to do, or else the fullest is taken."""
    found, fullest, most, parts = [], [], 0, members(path)
    for part in [member] if member else parts:
        shown = path / part if len(parts) > 1 else path
        for grid in _grids(path, settings, part):
            for at, row in enumerate(grid.head):
                if len(row) > 1 and recognise(row):
                    found.append((shown, grid, at))
                    break
                # A header with commas in its names is fuller if split at them, but its rows are not.
                if (filled := min(_fullness(row), max(map(len, grid.head[at + 1 :] or [row])))) > most:
                    fullest, most = [(shown, grid, at - _is_record(grid.head, at))], filled
        if found and found[0][0] != found[-1][0]:
            raise EpimeshError(f"{path}: several of its tables fit. Unpack it, and list them under `path`.")
    if not found and (mend or most < 2):
        columns = some((name for _, grid, at in fullest for name in grid.head[at] if name), 8) or "none"
        mend = mend or "Give a table with a row of column names."
        raise EpimeshError(f"{shown}: the columns ({columns}) are not recognised. {mend}")
    if len(sheets := {grid.sheet: None for _, grid, _ in found}) > 1:
        raise EpimeshError(f"{path}: several sheets fit ({some(sheets)}). Choose one with `sheet`.")
    return (found or fullest)[0]


def _fullness(row: list[str]) -> int:
    """The corner above the rows' labels is often blank."""
    return sum(map(bool, row[1:])) + any(row)


def _is_record(rows: list[list[str]], at: int) -> bool:
    """The row has numbers just where the next has, under a header that is less full for a blank cell."""
    digits = [[cell[:1].isdigit() for cell in row] for row in rows[at : at + 2]]
    headed = at > 0 and _fullness(rows[at - 1]) > max(len(rows[at]) / 2, 1)
    return headed and any(digits[0]) and digits[0] == digits[-1]


def _grids(path: Path, settings: TableFile, member: str) -> list[Grid]:
    try:
        if path.suffix.lower() == ".rds":
            return [typed_grid(_cached_rds(path, path.stat().st_mtime_ns))]
        if path.suffix.lower() == ".dbf":
            return [typed_grid(_dbf(path, settings.encoding))]
        if not (data := unpacked(path, member)) or data.isspace():
            raise EpimeshError(f"{path}: is empty. Export or download it again.")
        if data.startswith(b"PAR1"):
            return [typed_grid(_parquet(path, data))]
        if is_json(data):
            if (answer := read_answer(data)).more:
                raise ValueError("it is only the first page of a portal's table, whose `url` gives them all")
            return [typed_grid(answer.rows)]
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return list(_sheets(path, data, settings.sheet))
        lines = list(islice(io.BytesIO(data := as_utf8(data, settings.encoding)), _HEAD_ROWS))
        heads = {separator: [cells_of(line, separator) for line in lines] for separator in "\t;|,"}
        return [Grid(head, partial(text_body, path / member, data, one)) for one, head in heads.items()]
    except UnicodeError:
        fault = f"not {settings.encoding or 'readable'} text"
        raise EpimeshError(f"{path}: {fault}. Set `encoding` to the file's.") from None
    except _UNREADABLE + _DAMAGED as error:
        raise EpimeshError(f"{path}: cannot be read ({error}). Save it as CSV, Excel or Parquet.") from None


def typed_grid(frame: pd.DataFrame, first_line: int = 2) -> Grid:
    body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(len(frame)) + first_line)
    return Grid([[str(column).strip() for column in frame]], lambda _: body)


@lru_cache(maxsize=1)
def _cached_rds(path: Path, modified: int) -> pd.DataFrame:
    return read_rds(unpacked(path))


def _dbf(path: Path, encoding: str | None) -> pd.DataFrame:
    import pyogrio

    check_size(path)
    about = pyogrio.read_info(path, encoding=encoding)
    check_cells(path, about["features"], len(about["fields"]))
    return pyogrio.read_dataframe(path, encoding=encoding, read_geometry=False)


def _parquet(path: Path, data: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(data))
    check_cells(path, file.metadata.num_rows, file.metadata.num_columns)
    frame = file.read().to_pandas(date_as_object=False)
    return frame.reset_index() if any(frame.index.names) else frame


def _sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    # One stray cell far from the table would make the reader allocate every cell up to it.
    for part in (archive := zipfile.ZipFile(io.BytesIO(data))).namelist() if data.startswith(b"PK") else ():
        if extent := re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', archive.open(part).read(4096)):
            columns = sum((letter - 64) * 26**power for power, letter in enumerate(extent[1][::-1]))
            check_cells(path, int(extent[2]), columns)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise ValueError(error) from None
    if not (names := [name for name in book.sheet_names if wanted is None or key(name) == key(wanted)]):
        choices = some(book.sheet_names)
        raise EpimeshError(f"{path}: no sheet is named {wanted}. Set `sheet` to one of {choices}.")
    for name in names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        yield Grid([list(map(cell_text, row)) for row in rows[:_HEAD_ROWS]], partial(_rows_after, rows), name)


def _rows_after(rows: list, header: int) -> pd.DataFrame:
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object).iloc[header + 1 :]
