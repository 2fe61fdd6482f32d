"""Decode delimited text, and split it into cells."""

import codecs
import csv
import io
import re
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError
from epimesh.read.tables.unpack import check_cells

_LARGE_BYTES = 1_000_000
_ERROR_CELL = re.compile(r"#N/A|#[A-Z/0]+[!?]")
"""What a spreadsheet leaves in a cell starts like a comment, but its row is a record."""


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """The same text in UTF-8, with one kind of line end."""
    if encoding or not data.isascii() or b"\0" in data[:200]:
        data = _decode(data, encoding).encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def _decode(data: bytes, encoding: str | None) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if encoding:
        return data.decode(encoding).lstrip("\ufeff")
    if data[:200].count(0) > len(data[:200]) / 4:
        return data.decode("utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        # Codes and numbers are ASCII in every legacy code page. A name that this garbles matches
        # no county, and is then listed as unmatched.
        text = data.decode("utf-8-sig", errors="surrogateescape")  # files joined by hand mix the two
        return re.sub("[\udc80-\udcff]+", _as_western, text)


def _as_western(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def text_body(path: Path, data: bytes, separator: str, header: int) -> pd.DataFrame:
    """The rows under a header, with columns by position and line numbers as the index."""
    regular = _regular_body(path, data, separator, header) if len(data) > _LARGE_BYTES else None
    return _any_body(path, data, separator, header) if regular is None else regular


def _regular_body(path: Path, data: bytes, separator: str, header: int) -> pd.DataFrame | None:
    """The fast way, for a table with one whole row on every line. Each distinct cell is kept once."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    head = list(islice(io.BytesIO(data), header + 1))
    start = sum(map(len, head))
    width = len(next(csv.reader([head[-1].decode()], delimiter=separator, skipinitialspace=True)))
    rows = data.count(b"\n", start) + (not data.endswith(b"\n"))
    check_cells(path, rows, width)
    if data.find(b"\n#", start - 1) >= 0 or data.find(f'{separator} "'.encode(), start) >= 0:
        return None
    names = [str(column) for column in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(data).slice(start),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != rows:
        return None
    frame = table.to_pandas(use_threads=False)
    return frame.set_axis(range(width), axis=1).set_axis(pd.RangeIndex(header + 2, header + 2 + rows))


def _any_body(path: Path, data: bytes, separator: str, header: int) -> pd.DataFrame:
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader = csv.reader(islice(stream, header, None), delimiter=separator, skipinitialspace=True)
    cells: list[str] = []
    lines, line = [], header + 1
    try:
        width = len(next(reader))
        check_cells(path, data.count(b"\n"), width)
        for row in reader:
            # A cell may span lines, but one that holds whole rows has swallowed them.
            spans = header + reader.line_num > line + 1
            if spans and any(cell.partition("\n")[2].count(separator) >= width - 1 for cell in row):
                raise csv.Error("a quote is never closed")
            line = header + reader.line_num
            if not row or (row[0].startswith("#") and not _ERROR_CELL.fullmatch(row[0])):
                continue
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                raise EpimeshError(
                    f"{path}, line {line}: {len(row)} cells under {width} column names. "
                    f"Put quotes around values that contain {separator!r}."
                )
            cells.extend(map(sys.intern, row[:width] + [""] * (width - len(row))))  # most cells repeat
            lines.append(line)
    except csv.Error as error:
        raise EpimeshError(f"{path}, line {line + 1}: {error}. Mend the quotes there.") from None
    return pd.DataFrame(np.array(cells, dtype=object).reshape(-1, width), index=lines, dtype=object)
