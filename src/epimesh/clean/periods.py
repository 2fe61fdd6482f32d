"""Put a signal's counts in the calendar's periods: the one door through which they reach a member."""

import numpy as np

from epimesh.clean.cleaning import Cleaned
from epimesh.core.calendar import Calendar
from epimesh.core.panel import Track
from epimesh.join.along import at, last_before
from epimesh.join.coverage import with_silent_zeros
from epimesh.join.rhythm import coming_reports, stopped_days
from epimesh.join.series import Series


def needs_cleaning(series: Series, calendar: Calendar) -> bool:
    """Habits of reporting show only in counts by day or to date. A row for each period is taken as it is."""
    gaps = np.diff(series.dates[-13:]).astype(int)
    by_period = series.incident and (len(gaps) == 0 or np.median(gaps) == 7)
    return not series.measured and calendar.step == "week" and not by_period


def in_periods(series: Series, cleaned: Cleaned | None, edges: np.ndarray, ahead: int, places: int) -> Track:
    """A period runs from the day after one of the `edges` to the next, and `ahead` more are to come."""
    reported = series.reported(edges)
    values, covered, due = (
        _by_report(cleaned, edges, ahead) if cleaned else _by_row(series, reported, edges, ahead)
    )
    # Cells such as `<5` let a period hold more. A total of that kind at its start also lets it hold less.
    bounds = np.where(np.isinf(series.slack), 0.0, series.slack)
    more = series.summed(bounds, edges) if series.incident else series.on(edges[1:], bounds)
    less = 0.0 if series.incident else np.minimum(series.on(edges[:-1], bounds), np.fmax(values, 0.0))
    values, members = np.where(covered > 0, (values - less).clip(0.0), np.nan), series.membership(places)
    to_date = series.values[-1]
    return Track(series.signal, series.units, members, values, covered, reported, less + more, due, to_date)


def _by_row(series: Series, values: np.ndarray, edges: np.ndarray, ahead: int) -> tuple[np.ndarray, ...]:
    """The values, what they cover, and what is due. A negative count only corrects earlier ones."""
    covered = 1.0 * (values >= 0)
    if not series.incident:  # the first total holds all that came before
        covered[: np.argmax(edges[1:] >= series.dates[0]) + 1] = 0.0
    if series.signal.flows and series.covers is not None:
        values = np.diff(series.on(edges), axis=0).round(9)
        days = series.summed(series.covers * np.isfinite(series.slack), edges)
        covered = days / np.diff(edges).astype(int)[:, None] * (values >= 0)
    if not series.measured:
        covered *= with_silent_zeros(np.where(covered > 0, values, np.nan))
    return values, covered, np.ones((ahead, len(series.units)))


def _by_report(cleaned: Cleaned, edges: np.ndarray, ahead: int) -> tuple[np.ndarray, ...]:
    """The same from cleaned counts. A unit's week ends with its last report in that week."""
    days = (np.append(edges, edges[-1] + 7 * np.arange(1, ahead + 1)) - cleaned.dates[0]).astype(int)
    # Rows that the table lacks up to the origin are expected to come. A stopped unit has no habit.
    reports = coming_reports(cleaned.on_time, days[-1] + 2 - len(cleaned.dates))
    through = last_before(reports)[days.clip(0) + 1]
    known = np.minimum(through[: len(edges)], len(cleaned.dates) - 1)
    values, covered = (
        np.diff(at((one * cleaned.observed).cumsum(axis=0), known), axis=0) for one in (cleaned.regular, 1.0)
    )
    due = np.where(stopped_days(cleaned.reports) > 0, 1.0, np.diff(through[len(edges) - 1 :], axis=0) / 7)
    return values, covered / 7, due
