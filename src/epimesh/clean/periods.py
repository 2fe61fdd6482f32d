"""Put a signal's counts in the calendar's periods: the one door through which they reach a member."""

from dataclasses import replace

import numpy as np

from epimesh.clean.cleaning import Cleaned
from epimesh.clean.doubts import sudden_falls
from epimesh.core.calendar import Calendar
from epimesh.core.panel import Track
from epimesh.core.signal import Signal
from epimesh.join.coverage import with_silent_zeros
from epimesh.join.rhythm import coming_reports, last_before, stopped_days
from epimesh.join.series import Series

_FEWEST_VERSIONS = 3
_MOST_PROVISIONAL = 6  # a flag on more periods than this, as on a whole year, says nothing of the newest


def needs_cleaning(series: Series, signal: Signal, calendar: Calendar) -> bool:
    """Habits of reporting show only in counts by day or to date. A row for each period is taken as it is."""
    gaps = np.diff(series.dates[-13:]).astype(int)
    by_period = series.incident and (len(gaps) == 0 or np.median(gaps) == 7)
    return signal.family == "counts" and calendar.step == "week" and not by_period


def as_reported(series: Series, earlier: Series, signal: Signal, edges: np.ndarray) -> np.ndarray:
    """(periods, units) The value from each of the `edges` to the next, uncleaned. NaN if it is unknown.

    `earlier` is the version that has the total to date at a period's start.
    """
    rows = np.diff(np.searchsorted(series.dates, edges, side="right"))[:, None]
    unknown = np.isinf(series.slack) if series.slack is not None else np.zeros(series.values.shape)
    if not series.incident:
        blank = replace(series, values=unknown).on(edges) > 0
        values = series.on(edges[1:]) - earlier.on(edges[:-1])
        return np.where((rows > 0) & ~blank[1:] & ~blank[:-1], values, np.nan)
    blanks, values = _summed(series, unknown, edges), np.diff(series.on(edges), axis=0).round(9)
    if signal.flows:
        return np.where((rows > 0) & (blanks == 0), values, np.nan)
    return values / np.where(rows > blanks, rows - blanks, np.nan)


def _summed(series: Series, cells: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(periods, units) From an array with the rows of `series`."""
    return np.diff(replace(series, values=cells.cumsum(axis=0, dtype=float)).on(edges), axis=0)


def in_periods(
    series: Series,
    cleaned: Cleaned | None,
    signal: Signal,
    edges: np.ndarray,
    calendar: Calendar,
    places: int,
) -> Track:
    """A period runs from the day after one of the `edges` to the next."""
    reported, (less, more) = as_reported(series, series, signal, edges), _leeway(series, edges)
    if cleaned is None:
        values, covered = reported, 1.0 * (reported >= 0)  # a negative count only corrects earlier ones
        covered[: 0 if series.incident else np.argmax(edges[1:] >= series.dates[0]) + 1] = 0.0
        if signal.flows and series.covers is not None:
            known = series.covers if series.slack is None else series.covers * np.isfinite(series.slack)
            values = np.diff(series.on(edges), axis=0).round(9)
            covered = _summed(series, known, edges) / np.diff(edges).astype(int)[:, None] * (values >= 0)
        if signal.family == "counts":
            covered = covered * with_silent_zeros(np.where(covered > 0, values, np.nan))
        due = np.ones((calendar.horizons, len(series.units)))
    else:
        values, covered, due = _by_report(cleaned, edges, calendar.horizons)
    less = np.minimum(less, np.nan_to_num(values).clip(0.0))
    values = np.where(covered > 0, (values - less).clip(0.0), np.nan)
    members = series.membership(places)
    return Track(
        signal, series.units, members, values, covered, reported, less + more, due, series.values[-1]
    )


def with_doubts(track: Track, series: Series, edges: np.ndarray) -> Track:
    """Mark the units whose newest period may be incomplete, unless versions show how complete it is."""
    if track.early is not None and np.isfinite(track.early[0, :-2]).any(axis=1).sum() >= _FEWEST_VERSIONS:
        return track
    signal, doubtful = track.signal, np.zeros(len(track.units), bool)
    if signal.whole or signal.flows:  # a share of fewer visits is no smaller
        doubtful = sudden_falls(track.levels, signal.whole)
    if signal.flows and series.covers is not None and np.median(series.covers[-28:].max(axis=1)) == 1:
        # Days that are still filling in show most in a period's last three.
        tails = np.column_stack([edges[1:] - 3, edges[1:]]).ravel()
        counts, days = (
            _summed(series, one, tails)[::2] for one in (series.cells, series.covers * series.exact)
        )
        doubtful |= sudden_falls(np.where(days == 3, counts, np.nan), signal.whole) & (track.covered[-1] == 1)
    if series.provisional is not None:
        flagged = _summed(series, series.provisional, edges)[-_MOST_PROVISIONAL - 1 :] > 0
        doubtful |= flagged[-1] & ~flagged.all(axis=0)
    return (
        replace(track, doubtful=doubtful) if (doubtful := doubtful & (track.covered[-1] > 0)).any() else track
    )


def _by_report(cleaned: Cleaned, edges: np.ndarray, horizons: int) -> tuple[np.ndarray, ...]:
    """The values, what they cover, and what is due. A unit's week ends with its last report in that week."""
    days = (np.append(edges, edges[-1] + 7 * np.arange(1, horizons + 1)) - cleaned.dates[0]).astype(int)
    # Rows that the table lacks up to the origin are expected to come. A stopped unit has no habit.
    reports = coming_reports(cleaned.on_time, days[-1] + 2 - len(cleaned.dates))
    through = last_before(reports)[days.clip(0) + 1]
    known = np.minimum(through[: len(edges)], len(cleaned.dates) - 1)
    values, covered = (
        np.diff(np.take_along_axis((one * cleaned.observed).cumsum(axis=0), known, axis=0), axis=0)
        for one in (cleaned.regular, 1.0)
    )
    due = np.where(stopped_days(cleaned.reports) > 0, 1.0, np.diff(through[len(edges) - 1 :], axis=0) / 7)
    return values, covered / 7, due


def _leeway(series: Series, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(periods, units) each: how much less and how much more one may hold, because of cells such as `<5`."""
    none = np.zeros((len(edges) - 1, len(series.units)))
    if series.slack is None:
        return none, none
    slack = np.where(np.isinf(series.slack), 0.0, series.slack)
    if series.incident:
        return none, _summed(series, slack, edges)
    at_edges = replace(series, values=slack).on(edges)
    return at_edges[:-1], at_edges[1:]
