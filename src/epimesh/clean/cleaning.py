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
from epimesh.join.along import at, by_day, last_before, next_from, numbered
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


def clean(series: Series, guide: Cleaned | None = None) -> Cleaned:
    """`guide` is a signal with larger counts, whose days of reporting these may share."""
    dates, (new, revised) = np.arange(series.dates[0], series.dates[-1] + 1), _new_counts(series)
    days, rate, total = numbered(new), rhythm.recent_rate(new), new.sum(axis=1, keepdims=True)

    # An unknown new count is a report that is lost. An unknown total is no report, and the next makes up
    # for it, unless there was none before.
    leading = np.logical_and.accumulate(unknown := np.isinf(series.slack), axis=0)
    lost = by_day(series.dates, unknown if series.incident else np.vstack([leading[:1], leading[:-1]]))
    listed = lost | by_day(series.dates, ~unknown)  # the table has a cell that could be a report
    certain = lost | revised | by_day(series.dates, ~series.exact & ~unknown)  # it is one, even if zero

    # Small units borrow the silences of the region's sum, and of the guide.
    nobody = ~listed.any(axis=1, keepdims=True) | rhythm.region_is_silent(new, rate)
    mostly = certain.mean(axis=1, keepdims=True) > 0.5
    of_total = rhythm.own_reports(total, rhythm.recent_rate(total), nobody & ~mostly, mostly)
    borrowed = ~of_total
    if guide is not None:
        silent = _silences(guide, dates, series.units)
        borrowed = borrowed | (silent & rhythm.shares_silence(new, silent))
    reports = rhythm.own_reports(new, rate, ~listed | (borrowed & (new == 0) & ~certain), certain)

    lost |= revised & rhythm.unlikely(rate * (days - last_before(reports)))
    new, on_time = rhythm.without_slips(new, reports, lost)
    daily, covering = _spread(new, on_time)
    observed = (days > 0) & (covering >= days) & ~at(lost, covering)
    total, of_total = rhythm.without_slips(total, of_total, mostly)
    summed, covered = _spread(total, of_total)
    regional = excess_rates(np.where(covered >= days, summed, np.nan), of_total)
    excess = excess_rates(np.where(observed, daily, np.nan), on_time, regional)
    regular, backlog = daily - at(excess, covering) * observed, excess * (days - last_before(on_time))

    silence = rhythm.stopped_days(reports)
    stopped = silence * (silence * at(rate, days[-1:] - silence)[0] > _MISSED_COUNTS)
    return Cleaned(dates, series.units, regular, backlog, observed, reports, on_time, stopped)


def _new_counts(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """(days, units) each: the new counts once falls are taken out, and the reports that took counts back."""
    rising, revised = series.values.clip(0.0), np.zeros(series.values.shape, bool)
    days = series.dates.astype(int).tolist()
    for unit in np.flatnonzero((np.diff(rising, axis=0) < 0).any(axis=0)):
        rising[:, unit], hidden = without_falls(rising[:, unit], days)
        revised[hidden, unit] = True
    new = by_day(series.dates, np.diff(rising, axis=0, prepend=0.0))
    # A revision stands for a report only on a weekday that has lately had one.
    moved = np.pad(new > 0, ((14, 0), (0, 0)))
    return new, by_day(series.dates, revised) & (moved[:-14] | moved[7:-7])


def _spread(new: np.ndarray, reports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each report shared evenly among the days since the one before, and the row of each day's report.

    Days after the last report keep what they have, and get the row 0.
    """
    days, before, covering, total = (
        numbered(new),
        last_before(reports),
        next_from(reports),
        new.cumsum(axis=0),
    )
    shared = (at(total, covering) - at(total, before)) / np.maximum(covering - before, 1)
    return np.where((days > 0) & (covering >= days), shared, new), covering


def _silences(guide: Cleaned, dates: np.ndarray, units: list[str]) -> np.ndarray:
    """(days, units or 1) Where the guide made no report: in the same unit, or else in any."""
    silent = ~guide.reports if guide.units == units else guide.reports.sum(axis=1, keepdims=True) == 0
    rows = (dates - guide.dates[0]).astype(int)
    return silent[rows.clip(0, len(silent) - 1)] & ((rows >= 0) & (rows < len(silent)))[:, None]
