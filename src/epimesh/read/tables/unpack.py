"""Read a file's bytes, decompressed, and refuse one past the limits before memory is spent on it."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from epimesh.errors import EpimeshError

MAX_MEGABYTES = 500
MAX_CELLS = 50_000_000
MAX_PARTS_MEGABYTES = 5000

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_CHUNK = 1 << 22
_MEND = "Delete the rows and columns that the region does not need, empty ones too."


def check_size(path: Path) -> None:
    """Refuse a file that is too large on disk or, if it is a zip file or a workbook, once unpacked."""
    _check_bytes(path, path.stat().st_size)
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            _check_bytes(path, sum(member.file_size for member in archive.infolist()))


def check_cells(path: Path | str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise EpimeshError(
            f"{path}: {rows:,} rows by {columns:,} columns is over the limit of {MAX_CELLS:,} cells. {_MEND}"
        )


def members(path: Path) -> list[str | None]:
    """The text tables in a zip file, or [None] for a file that is itself the table."""
    try:
        with zipfile.ZipFile(path) as archive:
            listed = archive.infolist()
    except (OSError, zipfile.BadZipFile):
        return [None]
    tables = [one for one in listed if one.filename.lower().endswith((".csv", ".tsv", ".txt"))]
    tables = sorted(
        (one for one in tables if not one.filename.startswith("__MACOSX")), key=lambda one: one.filename
    )
    if sum(one.file_size for one in tables) > MAX_PARTS_MEGABYTES * 1e6:
        raise EpimeshError(
            f"{path}: its tables hold over {MAX_PARTS_MEGABYTES:,} MB, the limit. Remove some."
        )
    return [one.filename for one in tables] or [None]


def table_members(path: Path) -> list[str | None]:
    """Beside other tables, a `.txt` file is taken for their description."""
    every = members(path)
    return [one for one in every if not str(one).lower().endswith(".txt")] or every


def unpacked(path: Path, member: str | None = None) -> bytes:
    """The content of a plain, gzip, bzip2 or xz file, or of a member of a zip file."""
    if member is None:
        check_size(path)
    with _opened(path, member) as stream:
        # Measured first and kept second, so that a file past a limit costs no memory.
        size, cells, separator = 0, 0, b""
        while chunk := stream.read(_CHUNK):
            separator = separator or max((b",", b";", b"\t", b"|"), key=chunk.count)
            size, cells = size + len(chunk), cells + chunk.count(b"\n") + chunk.count(separator)
            _check_bytes(path, size)
            if cells > MAX_CELLS and size > _CHUNK:
                raise EpimeshError(f"{path}: it has over {MAX_CELLS:,} cells, the limit. {_MEND}")
        stream.seek(0)
        return stream.read(size)


@contextmanager
def _opened(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    if member:
        with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
            yield stream
        return
    with path.open("rb") as raw:
        start = raw.peek(8)
        opener = next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)
        yield opener(raw) if opener else raw


def _check_bytes(path: Path, size: int) -> None:
    if size > MAX_MEGABYTES * 1e6:
        raise EpimeshError(
            f"{path}: holds over {MAX_MEGABYTES} MB uncompressed, the limit for one file. "
            "Cut it down to the region and dates that you need."
        )
