"""Cleaned counts in weeks that end on the origin: the one door through which they reach a forecaster."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epimesh.clean.cleaning import Cleaned
from epimesh.join.rhythm import coming_reports, last_before, stopped_days
from epimesh.join.series import Series

WEEKS_AHEAD = 4


@dataclass(frozen=True)
class Weekly:
    ends: np.ndarray
    """(weeks,) datetime64[D]: each week's last day, from the first report's week to the origin."""
    units: list[str]
    members: list[list[int]]
    """The counties of each unit."""
    counts: np.ndarray
    """(weeks, units) The regular counts of the week's observed days: no backlogs and no falls, and each
    report spread over the days that it covers."""
    exposure: np.ndarray
    """(weeks, units) The share of the week's days that are observed."""
    ceiling: np.ndarray
    """(weeks, units) Where cells such as `<5` hide the count, it lies from `counts` to this. Else NaN."""
    backlog: np.ndarray
    """(weeks, units)"""
    reported: np.ndarray
    """(weeks, units) The week's change in the total as reported."""
    through: np.ndarray
    """(1 + WEEKS_AHEAD, units) The day, counted from the origin, up to which the unit's reports are expected
    to reach at the origin and at the end of each week after it. [-4, 3, 10, 17, 24] is a unit that
    reports on Tuesdays, at a Saturday origin."""


def in_weeks(series: Series, cleaned: Cleaned, origin: date) -> Weekly:
    last = np.datetime64(origin)
    weeks = int((last - cleaned.dates[0]).astype(int)) // 7 + 1
    edges = last - 7 * np.arange(weeks + 1)[::-1]
    before = int((cleaned.dates[0] - edges[0]).astype(int)) - 1

    def summed(daily: np.ndarray) -> np.ndarray:
        padded = np.zeros((7 * weeks, daily.shape[1]))
        padded[before : before + len(daily)] = daily
        return padded.reshape(weeks, 7, -1).sum(axis=1)

    counts, exposure = summed(cleaned.regular * cleaned.observed), summed(cleaned.observed) / 7
    less, more = _leeway(series, edges)
    return Weekly(
        edges[1:],
        series.units,
        series.members,
        (counts - less).clip(0.0),
        exposure,
        np.where((less + more > 0) & (exposure > 0), counts + more, np.nan),
        summed(cleaned.backlog),
        np.diff(series.on(edges), axis=0),
        _through(cleaned, int((last - cleaned.dates[0]).astype(int))),
    )


def _leeway(series: Series, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(weeks, units) each: how much less and how much more a week may hold, because of cells such as `<5`."""
    none = np.zeros((len(edges) - 1, len(series.units)))
    if series.slack is None:
        return none, none
    slack = np.where(np.isinf(series.slack), 0.0, series.slack)
    if series.incident:
        return none, np.diff(replace(series, values=slack.cumsum(axis=0)).on(edges), axis=0)
    at_edges = replace(series, values=slack).on(edges)
    return at_edges[:-1], at_edges[1:]


def _through(cleaned: Cleaned, origin: int) -> np.ndarray:
    """Rows that the table lacks up to the origin are expected to come. A stopped unit has no habit."""
    ahead = 7 * np.arange(1 + WEEKS_AHEAD)
    reports = coming_reports(cleaned.on_time, origin + ahead[-1] + 2 - len(cleaned.dates))
    through = last_before(reports)[origin + ahead + 1] - origin
    return np.where(stopped_days(cleaned.reports) > 0, ahead[:, None], through)
