"""Write results whole or not at all, and read back the project's own formats."""

import json
import os
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, parquet

from epimesh.errors import EpimeshError

FORMAT_VERSION = 1
_TEXT_COLUMNS = ("county", "location", "name", "run", "scenario", "model", "rival", "place")
_ROWS_AT_ONCE = 100_000
_PARQUET = {
    "compression": "zstd",
    "store_schema": False,
    "write_statistics": False,
    "write_page_checksum": True,
}
_FORMULA = r"(?=[=+@\t\r'-])(?![+-]?\d+$)"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, which replaces `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        if scratch.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        scratch.replace(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, default=str) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with atomic(path) as scratch, scratch.open("wb") as stream:
        stream.write((",".join(_quoted(str(name)) for name in frame) or '""').encode() + b"\n")
        empty = '""' if frame.shape[1] == 1 else ""  # or it would be a blank line
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[first : first + _ROWS_AT_ONCE]
            cells = [_cells(column, name in _TEXT_COLUMNS).fill_null(empty) for name, column in part.items()]
            rows = pa.ListArray.from_arrays([0, len(part)], compute.binary_join_element_wise(*cells, ","))
            stream.writelines([compute.binary_join(rows, "\n")[0].as_buffer(), b"\n"])


def _cells(column: pd.Series, guarded: bool) -> pa.Array:
    """Each distinct value is spelled once, which is several times as fast as pandas' `to_csv`."""
    if column.dtype == object:  # where 1, 1.0 and True would count as one value
        column = column.astype(str).mask(column.isna())
    index, distinct = pd.factorize(column)
    if distinct.dtype.kind == "f":
        texts = pa.array(significant(distinct.to_numpy(float))).cast(pa.string())
    else:
        texts = pa.array([_quoted(one, guarded) for one in distinct.astype(str).tolist()], pa.string())
    return texts.take(pa.array(index, mask=index < 0))


def significant(values: np.ndarray) -> np.ndarray:
    """Rounded to the 15 digits that a table keeps, which hides the noise of arithmetic."""
    with np.errstate(all="ignore"):
        scale = 10 ** (14 - np.floor(np.log10(np.abs(values))))
        rounded = np.rint(values * scale) / scale
    return np.where(np.isfinite(rounded) & (scale >= 1), rounded, values) + 0.0


def _quoted(text: str, guarded: bool = False) -> str:
    text = f"'{text}" if guarded and re.match(_FORMULA, text) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def read_csv(path: Path) -> pd.DataFrame:
    """Read a table from `write_csv`: identifiers stay text, and only an empty number is missing."""
    columns = pd.read_csv(path, nrows=0).columns
    text = [column for column in columns if column in _TEXT_COLUMNS]
    missing = {column: [""] for column in columns if column not in text}
    frame = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=missing)
    return frame.assign(**{column: frame[column].str.removeprefix("'") for column in text})


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write named arrays as a NumPy archive with a format version and no pickle."""
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, allow_pickle=False, format_version=FORMAT_VERSION, **arrays)


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    with _reading(path), np.load(path, allow_pickle=False) as archive:
        return _of_known_format(path, dict(archive))


def write_parquet(path: Path, tables: Iterable[pa.Table], about: Mapping[str, Any]) -> None:
    """Write one table after another, as they are made, with `about` in the file's metadata."""
    with atomic(path) as scratch, ExitStack() as stack:
        for number, table in enumerate(tables):
            if not number:
                writer = stack.enter_context(parquet.ParquetWriter(scratch, table.schema, **_PARQUET))
            writer.write_table(table)
        writer.add_key_value_metadata({"epimesh": json.dumps({"format_version": FORMAT_VERSION, **about})})


def read_parquet(path: Path, columns: list[str] | None = None) -> tuple[pa.Table, dict[str, Any]]:
    """The table, and what was written `about` it."""
    with _reading(path), parquet.ParquetFile(path, page_checksum_verification=True) as file:
        about = _of_known_format(path, json.loads(file.metadata.metadata[b"epimesh"]))
        return file.read(columns, use_threads=False), about


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise EpimeshError(f"{path}: cannot be read ({error}). Delete it and run again.") from None


def _of_known_format(path: Path, content: dict[str, Any]) -> dict[str, Any]:
    if (version := int(content.pop("format_version"))) > FORMAT_VERSION:
        raise EpimeshError(f"{path}: written in format {version} by a newer epimesh. Upgrade epimesh.")
    return content
