"""Decode a file of any supported format into candidate grids of cells, before any header is known."""

import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.read.tables.delimited import as_utf8, text_body
from epimesh.read.tables.json_rows import is_json, whole_table
from epimesh.read.tables.rds import read_rds
from epimesh.read.tables.unpack import check_cells, check_size, unpacked
from epimesh.read.tables.values import key

HEAD_ROWS = 40
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")
_UNREADABLE = (OSError, ValueError, EOFError, LookupError, RuntimeError, csv.Error)
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a sheet, or a separator."""

    head: list[list[str]]
    """The first rows, among which the header is."""
    body: Callable[[int], pd.DataFrame]
    """The rows under the given header row, with columns by position and line numbers as the index."""
    sheet: str | None = None


def cell_text(value: Any) -> str:
    """A cell as one line of text with no control characters. Whole numbers have no decimal point."""
    if isinstance(value, str):
        return (value if value.isprintable() else _CONTROLS.sub(" ", value)).strip()
    if pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def grids(path: Path, encoding: str | None, sheet: str | None, member: str | None = None) -> Iterator[Grid]:
    try:
        if path.suffix.lower() == ".rds":
            yield _typed_grid(_cached_rds(path, path.stat().st_mtime_ns))
            return
        if path.suffix.lower() == ".dbf":
            yield _typed_grid(_dbf(path, encoding))
            return
        data = unpacked(path, member)
        if not data or data.isspace():
            raise EpimeshError(f"{path}: is empty. Export or download it again.")
        if data.startswith(b"PAR1"):
            yield _typed_grid(_parquet(path, data))
        elif is_json(data):
            yield _typed_grid(whole_table(data))
        elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            yield from _sheets(path, data, sheet)
        else:
            data = as_utf8(data, encoding)
            lines = [line.decode().rstrip("\n") for line in islice(io.BytesIO(data), HEAD_ROWS)]
            for separator in "\t;|,":
                head = [
                    next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines
                ]
                yield Grid(head, partial(text_body, path / member if member else path, data, separator))
    except UnicodeError:
        raise EpimeshError(
            f"{path}: not {encoding or 'readable'} text. Set `encoding` to the file's."
        ) from None
    except _UNREADABLE + _DAMAGED as error:
        raise EpimeshError(f"{path}: cannot be read ({error}). Save it as CSV, Excel or Parquet.") from None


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

    shape = parquet.read_metadata(io.BytesIO(data))
    check_cells(path, shape.num_rows, shape.num_columns)
    frame = parquet.read_table(io.BytesIO(data)).to_pandas(date_as_object=False)
    return frame.reset_index() if any(frame.index.names) else frame


def _check_extents(path: Path, data: bytes) -> None:
    """One stray cell far from the table would make the reader allocate every cell up to it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', member.read(4096))
            if extent:
                columns = sum((letter - 64) * 26**power for power, letter in enumerate(extent[1][::-1]))
                check_cells(path, int(extent[2]), columns)


def _typed_grid(frame: pd.DataFrame) -> Grid:
    body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(np.arange(len(frame)) + 2)
    return Grid([[str(column) for column in frame]], lambda _: body)


def _sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    if data.startswith(b"PK"):
        _check_extents(path, data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise ValueError(error) from None
    names = [name for name in book.sheet_names if wanted is None or key(name) == key(wanted)]
    if not names:
        raise EpimeshError(
            f"{path}: no sheet is named {wanted}. Set `sheet` to one of {some(book.sheet_names)}."
        )
    for name in names:
        cells = pd.DataFrame(book.get_sheet_by_name(name).to_python(skip_empty_area=False), dtype=object)
        cells.index += 1
        head = [[cell_text(cell) for cell in row] for row in cells.to_numpy()[:HEAD_ROWS]]
        yield Grid(head, partial(_rows_after, cells), name)


def _rows_after(cells: pd.DataFrame, header: int) -> pd.DataFrame:
    return cells.iloc[header + 1 :]
