"""Judge a new download by the last good one. A file can be cut short before the server ever sends it."""

from pathlib import Path

import numpy as np

from epimesh.read.fetch.download import DownloadError, Fault
from epimesh.read.rows import Rows
from epimesh.read.tables.values import code

_LEAST_SHARE = 0.9


def check_ending(old: Path, new: Path) -> None:
    """A text that used to end with its line, and now does not, may have lost the digits of a count."""
    before, after = _tail(old), _tail(new)
    is_text = all(byte >= 32 or byte in b"\t\r\n" for byte in before)
    if is_text and before.endswith(b"\n") and not after.endswith(b"\n"):
        raise DownloadError(Fault.TRUNCATED, "it is truncated, in the middle of a line")


def _tail(path: Path) -> bytes:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 256, 0))
        return stream.read()


def check_rows(old: Rows, new: Rows) -> None:
    """Refuse rows that stop partway through the places, end earlier than they did, or are much fewer."""
    old, new = old.current(), new.current()
    before, now = np.unique(old["date"]), int(new["date"].max())
    usual, present = _places(old, before[-1]), set(_places(new, now))
    # Any place may be late. But if those that lack a row are the file's last ones, it has lost its tail.
    always_whole = len(before) > 2 and all(set(_places(old, day)) == set(usual) for day in before[-3:-1])
    lacking = [place for place in usual if place not in present]
    if always_whole and lacking and lacking == usual[-len(lacking) :]:
        raise DownloadError(
            Fault.TRUNCATED, f"it is truncated: its rows for {_day(now)} stop before {lacking[0]}"
        )
    if now < before[-1]:
        raise DownloadError(Fault.STALE, f"it is stale: it ends on {_day(now)}, not {_day(before[-1])}")
    if len(new) < _LEAST_SHARE * len(old):
        raise DownloadError(Fault.TRUNCATED, f"it is truncated: {len(new):,} counts, down from {len(old):,}")


def _places(rows: Rows, day: int) -> list[str]:
    """Those with a row on `day`, in the file's order."""
    rows = rows.take(rows["date"] == day)
    names = rows["name"][np.lexsort((rows["line"], rows["file"]))]
    return list(dict.fromkeys(map(code, rows.names.id.to_numpy(object)[names])))


def _day(number: int) -> np.datetime64:
    return np.datetime64(int(number), "D")
