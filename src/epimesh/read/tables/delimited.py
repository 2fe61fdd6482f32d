"""Decode delimited text, and split it into cells."""

import codecs
import csv
import io
import re
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError
from epimesh.read.tables.unpack import check_cells

_LARGE_BYTES = 1_000_000
_COMMENT = re.compile(r"(?!#N/A$|#[A-Z/0]+[!?]$)#")
"""What a spreadsheet leaves in a cell, such as #REF!, starts like a comment, but its row is a record."""


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """The same text in UTF-8, with one kind of line end."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif not encoding and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    if encoding or not data.isascii():
        data = (data.decode(encoding) if encoding else _utf8_or_western(data)).lstrip("\ufeff").encode()
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")


def _utf8_or_western(data: bytes) -> str:
    """Files joined by hand mix the two. Codes and numbers are ASCII in every legacy code page.

    A name that this garbles matches no county, and is then listed as unmatched.
    """
    text, western = data.decode(errors="surrogateescape"), bytes(range(256)).decode("cp1252", "replace")
    return re.sub("[\udc80-\udcff]", lambda byte: western[ord(byte[0]) % 256], text)


def cells_of(line: bytes, separator: str) -> list[str]:
    cells = next(csv.reader([line.decode().rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def text_body(path: Path, data: bytes, separator: str, header: int) -> pd.DataFrame:
    """The rows under a header, with columns by position and line numbers as the index."""
    head = list(islice(io.BytesIO(data), header + 1))
    start, width = sum(map(len, head)), len(cells_of(head[-1], separator))
    check_cells(path, rows := data.count(b"\n", start) + (not data.endswith(b"\n")), width)
    odd = data.find(b"\n#", start - 1) >= 0 or data.find(f'{separator} "'.encode(), start) >= 0
    if len(data) > _LARGE_BYTES and not odd:
        with suppress(ValueError):  # unless every line holds one whole row
            lines = pd.RangeIndex(header + 2, header + 2 + rows)
            return _regular_body(memoryview(data)[start:], separator, width).set_axis(lines)
    return _any_body(path, data, separator, header)


def _regular_body(data: memoryview, separator: str, width: int) -> pd.DataFrame:
    """The fast way, which keeps each distinct cell once."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    types = dict.fromkeys(map(str, range(width)), pa.dictionary(pa.int32(), pa.string()))
    table = arrow_csv.read_csv(
        pa.py_buffer(data),
        arrow_csv.ReadOptions(column_names=list(types), use_threads=False, block_size=1 << 24),
        arrow_csv.ParseOptions(delimiter=separator),
        arrow_csv.ConvertOptions(column_types=types),
    )
    return table.to_pandas(use_threads=False).set_axis(range(width), axis=1)


def _any_body(path: Path, data: bytes, separator: str, header: int) -> pd.DataFrame:
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader = csv.reader(islice(stream, header, None), delimiter=separator, skipinitialspace=True)
    cells, lines, line = list[str](), [], header + 1
    try:
        width = len(next(reader))
        for row in reader:
            # A cell may span lines, but one that holds whole rows has swallowed them.
            spans = header + reader.line_num > line + 1
            if spans and any(cell.partition("\n")[2].count(separator) >= width - 1 for cell in row):
                raise csv.Error("a quote is never closed")
            line = header + reader.line_num
            if not row or _COMMENT.match(row[0]):
                continue
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                fault = f"{path}, line {line}: {len(row)} cells under {width} column names"
                raise EpimeshError(f"{fault}. Put quotes around values that contain {separator!r}.")
            cells.extend(map(sys.intern, row[:width] + [""] * (width - len(row))))  # most cells repeat
            lines.append(line)
    except csv.Error as error:
        raise EpimeshError(f"{path}, line {line + 1}: {error}. Mend the quotes there.") from None
    return pd.DataFrame(np.array(cells, dtype=object).reshape(-1, width), index=lines, dtype=object)
