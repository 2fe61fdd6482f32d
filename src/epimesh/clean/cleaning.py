"""The one policy that turns reported cumulative counts into counts fit for calibration.

It sees only the series that it is given, so a series cut at a forecast's origin cannot leak.
Each unit's last total is kept: regular reports plus backlogs add up to it. The one exception is a
deep fall too recent to be believed, which is added back.
"""

from dataclasses import dataclass

import numpy as np

from epimesh.clean.backlogs import excess_rates
from epimesh.clean.falls import without_falls
from epimesh.join import rhythm
from epimesh.join.series import Series

_MISSED_COUNTS = 15


@dataclass(frozen=True)
class Cleaned:
    dates: np.ndarray
    """(days,) every day from the first report to the last."""
    units: list[str]
    regular: np.ndarray
    """(days, units) new reports, each spread over the days that it covers. The first day's row holds all
    that came before it."""
    backlog: np.ndarray
    """(days, units) the part of a day's report that is no new wave."""
    observed: np.ndarray
    """(days, units) False where no report covers the day, or its count is unknown."""
    reports: np.ndarray
    """(days, units) the days on which the unit reported, be it a zero."""
    on_time: np.ndarray
    """(days, units) the same, with a report that was only published late on the day that it was due."""
    silent_days: np.ndarray
    """(units,) the length of a final silence of more than two weeks and two of its usual gaps, in which
    many counts were to be expected; else zero."""
    falls: int
    """The unit-days on which the reported count fell."""


@dataclass(frozen=True)
class _Days:
    """A series without falls, with a row for every day. Each array is (days, units)."""

    new: np.ndarray
    listed: np.ndarray
    """The table has a cell that could be a report."""
    certain: np.ndarray
    """The cell is a report, though it may add nothing."""
    lost: np.ndarray
    """The report's count is unknown."""
    revised: np.ndarray
    """The report took back earlier counts."""


def clean(series: Series, guide: Cleaned | None = None) -> Cleaned:
    """`guide` is a signal with larger counts, whose days of reporting these may share."""
    dates = np.arange(series.dates[0], series.dates[-1] + 1)
    cells = _by_day(series, (series.dates - dates[0]).astype(int))
    new, days = cells.new, np.arange(len(dates))[:, None]
    rate, total = rhythm.recent_rate(new), new.sum(axis=1, keepdims=True)

    # Small units borrow the silences of the region's sum, and of the guide.
    nobody = ~cells.listed.any(axis=1, keepdims=True) | rhythm.region_is_silent(new, rate)
    mostly = cells.certain.mean(axis=1, keepdims=True) > 0.5
    of_total = rhythm.own_reports(total, rhythm.recent_rate(total), nobody & ~mostly, mostly)
    borrowed = ~of_total
    if guide is not None:
        silent = _silences(guide, dates, series.units)
        borrowed = borrowed | (silent & rhythm.shares_silence(new, silent))
    silent = ~cells.listed | (borrowed & (new == 0) & ~cells.certain)
    reports = rhythm.own_reports(new, rate, silent, cells.certain)

    lost = cells.lost | (cells.revised & rhythm.unlikely(rate * (days - rhythm.last_before(reports))))
    new, on_time = rhythm.without_slips(new, reports, lost)
    daily, covering = _spread(new, on_time)
    observed = (days > 0) & (covering >= days) & ~np.take_along_axis(lost, covering, axis=0)
    total, of_total = rhythm.without_slips(total, of_total, mostly)
    summed, covered = _spread(total, of_total)
    excess = excess_rates(
        np.where(observed, daily, np.nan), on_time, np.where(covered >= days, summed, np.nan), of_total
    )
    regular = daily - np.take_along_axis(excess, covering, axis=0) * observed
    backlog = excess * (days - rhythm.last_before(on_time))

    silence = rhythm.stopped_days(reports)
    missed = silence * rate[len(dates) - 1 - silence, np.arange(len(silence))]
    stopped, falls = silence * (missed > _MISSED_COUNTS), int((np.diff(series.values, axis=0) < 0).sum())
    return Cleaned(dates, series.units, regular, backlog, observed, reports, on_time, stopped, falls)


def _by_day(series: Series, rows: np.ndarray) -> _Days:
    shape = rows[-1] + 1, len(series.units)

    def placed(cells: np.ndarray) -> np.ndarray:
        daily = np.zeros(shape, cells.dtype)
        daily[rows] = cells
        return daily

    rising, revised, days = series.values.clip(0.0), np.zeros(shape, bool), rows.tolist()
    for unit in np.flatnonzero((np.diff(rising, axis=0) < 0).any(axis=0)):
        rising[:, unit], hidden = without_falls(rising[:, unit], days)
        revised[rows[hidden], unit] = True
    new = placed(np.diff(rising, axis=0, prepend=0.0))
    # A revision stands for a report only on a weekday that has lately had one.
    moved = np.pad(new > 0, ((14, 0), (0, 0)))
    revised &= moved[:-14] | moved[7:-7]

    # An unknown new count is a report that is lost. An unknown total is no report, and the next makes up
    # for it, unless there was none before.
    unknown = np.zeros(rising.shape, bool) if series.slack is None else np.isinf(series.slack)
    leading = np.logical_and.accumulate(unknown, axis=0)
    lost = placed(unknown if series.incident else np.vstack([leading[:1], leading[:-1]]))
    certain = revised | lost | placed(~series.exact & ~unknown)
    return _Days(new, placed(~unknown) | lost, certain, lost, revised)


def _spread(new: np.ndarray, reports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each report shared evenly among the days since the one before, and the row of each day's report.

    Days after the last report keep what they have, and get the row 0.
    """
    days, before = np.arange(len(new), dtype=np.int32)[:, None], rhythm.last_before(reports)
    covering = np.minimum.accumulate(np.where(reports, days, len(new))[::-1], axis=0)[::-1] % len(new)
    total = new.cumsum(axis=0)
    covered = np.take_along_axis(total, covering, axis=0) - np.take_along_axis(total, before, axis=0)
    inside = (days > 0) & (covering >= days)
    return np.where(inside, covered / np.maximum(covering - before, 1), new), covering


def _silences(guide: Cleaned, dates: np.ndarray, units: list[str]) -> np.ndarray:
    """(days, units) Where the guide made no report: in the same unit, or else in any."""
    silent = ~guide.reports if guide.units == units else guide.reports.sum(axis=1, keepdims=True) == 0
    rows = (dates - guide.dates[0]).astype(int)
    shared = (rows >= 0) & (rows < len(silent))
    return np.broadcast_to(silent[rows.clip(0, len(silent) - 1)] & shared[:, None], (len(dates), len(units)))
