"""Read a data frame from R's .rds format.

The libraries either lose integer-backed dates (pyreadr) or take minutes on a million rows (rdata).
This reads the XDR serialisation of plain columns only, and runs nothing from the file.
"""

import struct
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from epimesh.read.tables.unpack import MAX_CELLS

_SYMBOL, _PAIRS, _CHARS, _LOGICAL, _INTEGER, _REAL, _STRINGS, _LIST = 1, 2, 9, 10, 13, 14, 16, 19
_POINTER, _COMPACT, _NULL, _REFERENCE = 22, 238, 254, 255
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1 = 1 << 9, 1 << 10, 1 << 14


class _Reader:
    def __init__(self, data: bytes) -> None:
        if data[:2] != b"X\n":
            raise ValueError("not an XDR .rds file")
        self.data, self.at = data, 2
        self.references: list[Any] = []
        if self.numbers(">i4", 3)[0] == 3:
            self.numbers("u1", self.integer())

    def numbers(self, dtype: str, count: int) -> np.ndarray:
        values = np.frombuffer(self.data, dtype, count, self.at)
        self.at += values.nbytes
        return values

    def integer(self) -> int:
        return int(self.numbers(">i4", 1)[0])

    def strings(self, count: int) -> np.ndarray:
        data, at, header = self.data, self.at, struct.Struct(">ii").unpack_from
        values, record, text = [], b"\xff", ""
        for _ in range(count):
            if not data.startswith(record, at):  # columns repeat a value for many rows
                flags, length = header(data, at)
                record = data[at : at + 8 + max(length, 0)]
                text = record[8:].decode("latin-1" if flags & _LATIN1 else "utf-8")
            at += len(record)
            values.append(text)
        self.at = at
        return np.array(values, dtype=object)

    def item(self) -> Any:
        flags = self.integer()
        kind = flags & 0xFF
        if kind == _NULL:
            return {}
        if kind == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if kind == _SYMBOL:
            self.references.append(self.strings(1)[0])
            return self.references[-1]
        if kind == _PAIRS:
            tag = self.item() if flags & _HAS_TAG else self.at
            value, rest = self.item(), self.item()
            return {tag: value} | (rest if isinstance(rest, dict) else {self.at: rest})
        if kind == _COMPACT:
            return self.compact()
        value = self.vector(kind)
        return _typed(value, self.item() if flags & _HAS_ATTRIBUTES else {})

    def vector(self, kind: int) -> Any:
        if kind == _POINTER:  # data.table keeps one among its attributes
            self.references.append(None)
            return self.item(), self.item()
        count = self.integer()
        if kind in (_LOGICAL, _INTEGER):
            values = self.numbers(">i4", count)
            return np.where(values == -(2**31), np.nan, values)
        if kind == _REAL:
            return self.numbers(">f8", count).astype(float)
        if kind == _STRINGS:
            return self.strings(count)
        if kind == _LIST:
            return [self.item() for _ in range(count)]
        raise ValueError(f"it holds an R object of type {kind}")

    def compact(self) -> Any:
        """ALTREP's forms: a range, a vector marked as sorted, or numbers not yet turned into text."""
        name, state, attributes = next(iter(self.item().values())), self.item(), self.item()
        if name.startswith("compact_") and state[0] <= MAX_CELLS:
            return _typed(state[1] + state[2] * np.arange(state[0]), attributes)
        if name.startswith("wrap_") or name == "deferred_string":
            return _typed(state[0] if isinstance(state, list) else next(iter(state.values())), attributes)
        raise ValueError(f"it holds an R object of class {name}")


def _typed(value: Any, attributes: dict[str, Any]) -> Any:
    classes = list(attributes.get("class", ()))
    if "data.frame" in classes:
        return pd.DataFrame(dict(zip(attributes["names"], value, strict=True)))
    if "Date" in classes:
        return pd.to_datetime(np.floor(value), unit="D")
    if "factor" in classes:
        return np.append("", attributes["levels"])[np.nan_to_num(value).astype(int)]
    if "POSIXct" in classes:
        times, zone = pd.to_datetime(value, unit="s", utc=True), next(iter(attributes.get("tzone", ())), "")
        # R shows a time with no zone in the reader's own, which the file does not record.
        return times.tz_convert(zone).tz_localize(None) if zone in available_timezones() else times
    if "POSIXlt" in classes:
        fields = dict(zip(attributes["names"], value, strict=True))
        day = {"year": fields["year"] + 1900, "month": fields["mon"] + 1, "day": fields["mday"]}
        return pd.to_datetime(pd.DataFrame(day), errors="coerce")
    if "integer64" in classes:
        whole = value.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    return value


def read_rds(data: bytes) -> pd.DataFrame:
    """Parse a file's content, once decompressed. Anything but a data frame raises ValueError."""
    try:
        frame = _Reader(data).item()
    except (struct.error, TypeError, AttributeError, RecursionError):
        raise ValueError("it is damaged") from None
    if not isinstance(frame, pd.DataFrame):
        raise ValueError("it holds no data frame")
    return frame
