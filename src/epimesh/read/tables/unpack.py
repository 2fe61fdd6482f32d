"""Read a file's bytes, decompressed, and refuse one past the limits before memory is spent on it."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from epimesh.errors import EpimeshError

MAX_MEGABYTES = 500
MAX_CELLS = 50_000_000
MAX_PARTS_MEGABYTES = 5000

_OPENERS: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_TABLE = re.compile(r"(?i)(?!__MACOSX).*\.(csv|tsv|txt)$")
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
        size = f"{rows:,} rows by {columns:,} columns"
        raise EpimeshError(f"{path}: {size} is over the limit of {MAX_CELLS:,} cells. {_MEND}")


def members(path: Path) -> list[str]:
    """The text tables in a zip file, or [""] for a file that is itself the table."""
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {one.filename: one.file_size for one in archive.infolist() if _TABLE.match(one.filename)}
    except (OSError, zipfile.BadZipFile):
        return [""]
    if sum(sizes.values()) > MAX_PARTS_MEGABYTES * 1e6:
        raise EpimeshError(f"{path}: its tables pass the limit of {MAX_PARTS_MEGABYTES:,} MB. Remove some.")
    return sorted(sizes) or [""]


def unpacked(path: Path, member: str = "") -> bytes:
    """The content of a plain, gzip, bzip2 or xz file, or of a member of a zip file."""
    if not member:
        check_size(path)
    with zipfile.ZipFile(path).open(member) if member else path.open("rb") as raw:
        start = raw.peek(8)  # type: ignore[attr-defined]
        stream = next((opener(raw) for magic, opener in _OPENERS.items() if start.startswith(magic)), raw)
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


def _check_bytes(path: Path, size: int) -> None:
    if size > MAX_MEGABYTES * 1e6:
        fault = f"holds over {MAX_MEGABYTES} MB uncompressed, the limit for one file"
        raise EpimeshError(f"{path}: {fault}. Cut it down to the region and dates that you need.")
