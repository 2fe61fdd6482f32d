"""Judge a new download, by the last good one and by itself. A file can be cut before the server sends it."""

from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError
from epimesh.join.counts import Reading, read_counts
from epimesh.read.fetch.download import DownloadError, Fault
from epimesh.read.places import Places
from epimesh.read.rows import Rows
from epimesh.read.tables.values import code

_LEAST_SHARE = 0.9
_CAPS = (1000, 2000, 5000, 10_000, 32_000, 50_000, 100_000, 2**16 - 1, 2**20 - 1)  # of portals and sheets
_TOO_MANY_TO_STOP = 20  # counts in a week


def judge(
    old: list[Path], new: list[Path], counts: Counts, name: str, places: Places, end: date | None
) -> bool:
    """Whether the `new` files bring a later report than the `old`, if they are good."""
    before = None
    with suppress(EpimeshError):  # the settings may have been changed to suit the new files
        before = read_counts(old, counts, name, places, None) if all(map(Path.is_file, old)) else None
    if before and any(
        _ends_its_line(one) and not _ends_its_line(two) for one, two in zip(old, new, strict=True)
    ):
        raise DownloadError(Fault.TRUNCATED, "it is truncated, in the middle of a line")
    try:
        after = read_counts(new, counts, name, places, None)
        # A day that few places reach is left out of a reading, but it shows where a file was cut.
        rows = (read_counts(new, counts, name, places, date.today()) if after.later else after).rows.current()
    except EpimeshError as error:
        if not before and all(path.stat().st_size for path in new):
            return True  # the fault may be in the settings, as `observe` will say
        raise DownloadError(Fault.TRUNCATED, f"it cannot be read ({error})") from None
    if not end:
        _check_moving(after)
    if not before:
        _check_first(new, rows, after.absent)
        return True
    kept, then, now = before.rows.current(), before.series.dates[-1], after.series.dates[-1]
    _check_tail(kept, np.unique(kept["date"]), rows, least=1)
    if now < then:
        raise DownloadError(Fault.STALE, f"it is stale: it ends on {now}, not {then}")
    if len(rows) < _LEAST_SHARE * len(kept):
        raise DownloadError(Fault.TRUNCATED, f"it is truncated, from {len(kept):,} counts to {len(rows):,}")
    return now > then


def _ends_its_line(path: Path) -> bool | None:
    """None for a file that is not text."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 256, 0))
        tail = stream.read()
    return tail.endswith(b"\n") if all(byte >= 32 or byte in b"\t\r\n" for byte in tail) else None


def _check_first(paths: list[Path], rows: Rows, absent: list[str]) -> None:
    """A file's earlier days show what its last should hold. A ragged one of a round length was capped."""
    broken = any(_ends_its_line(path) is False for path in paths)
    days, cells = np.unique(rows["date"], return_counts=True)
    _check_tail(rows, days[:-1], rows, least=1 if broken else 2)
    for path in filter(_ends_its_line, paths) if absent or np.ptp(cells) else ():
        with path.open("rb") as stream:
            if (lines := sum(1 for _ in stream) - 1) in _CAPS:
                raise DownloadError(Fault.TRUNCATED, f"it is truncated at {lines:,} rows, as by a cap")


def _check_tail(old: Rows, days: np.ndarray, new: Rows, least: int) -> None:
    """Any place may be late. But if those that lack a row are the file's last ones, it has lost its tail."""
    if len(days) < 3:
        return
    now = int(new["date"].max())
    usual, present = _places(old, days[-1]), set(_places(new, now))
    always_whole = all(set(_places(old, day)) == set(usual) for day in days[-3:-1])
    lacking = [place for place in usual if place not in present]
    if always_whole and len(lacking) >= least and lacking == usual[-len(lacking) :]:
        day = np.datetime64(now, "D")
        raise DownloadError(Fault.TRUNCATED, f"it is truncated: its rows for {day} stop before {lacking[0]}")


def _check_moving(reading: Reading) -> None:
    """A publisher that has stopped counting may go on repeating its totals under new dates."""
    series = reading.series
    if series.incident:
        return
    since = series.dates[np.flatnonzero(np.diff(series.values, axis=0, prepend=-1).any(axis=1))[-1]]
    step = max(7, int(np.diff(series.dates[-2:]).astype(int).sum()))
    usual = np.diff(series.on(since - step * np.arange(2, -1, -1)).sum(axis=1)).min()
    if series.dates[-1] - since >= 7 and usual >= _TOO_MANY_TO_STOP:
        raise DownloadError(Fault.STALE, f"it is stale: its totals have been frozen since {since}")


def _places(rows: Rows, day: int) -> list[str]:
    """Those with a row on `day`, in the file's order."""
    rows = rows.take(rows["date"] == day)
    names = rows["name"][np.lexsort((rows["line"], rows["file"]))]
    return list(dict.fromkeys(map(code, rows.names.id.to_numpy(object)[names])))
