"""Join a signal's rows to the region's counties, once for all their versions.

Every decision here is made from the rows given, so rows cut at an origin cannot leak.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from epimesh.errors import some
from epimesh.join import coverage
from epimesh.join.along import carried
from epimesh.join.grid import Grid
from epimesh.join.mergers import counted_once
from epimesh.join.rhythm import habitual_blanks
from epimesh.join.series import Series
from epimesh.join.units import assign, in_areas
from epimesh.read.account import Account
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL, Rows, day_number


class Joined(NamedTuple):
    series: Series
    """The latest version."""
    absent: list[str]
    """Units with no row at all."""
    version: Callable[[Rows], Series] | None
    """The series with another version's rows in its cells. None for a table that has no versions."""


def join(rows: Rows, places: Places, last: date, account: Account) -> Joined | None:
    """Cumulative counts by unit, from rows that end by `last`. None if no county has a count.

    The latest version decides what the periods are, which cells count, and what an absent row means.
    """
    assigned, signal, name = assign(rows, places), rows.signal, rows.signal.name
    if not len(latest := _from_first_report(rows.current(), assigned.unit >= 0)):
        return None
    incident, (days, lengths) = rows.settings.kind != "cumulative", _periods(latest, last)
    grid = Grid(latest.take(np.isin(latest["date"], days)), days, assigned, places)
    whole, restarts = (grid.count, []) if incident else coverage.without_restarts(days, grid.count)
    if restarts:
        account.notes.append(f"Totals of {name} restart on {some(restarts)}, and are added up across that.")
    held: Callable = np.nan_to_num if incident else carried
    counted = counted_once(grid, held(whole), incident, name, account)

    def by_unit(count: np.ndarray, listed: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each unit's value, whether one of its cells is blank, and its number of rows."""
        values = grid.by_unit(held(count) * counted)
        if not signal.whole:  # shares and rates have a mean over a unit's places
            values /= grid.by_unit(np.isfinite(count) & counted).clip(1)
        return values, grid.by_unit(np.isnan(count) & listed & counted) > 0, grid.by_unit(listed)

    values, blank, listed = by_unit(whole, grid.listed)
    if not signal.whole and (apart := counted & (np.abs(whole - values[:, grid.unit]) > 1e-6)).any():
        units = places.named(np.array(list(assigned.members))[np.unique(grid.unit[apart.any(axis=0)])])
        mend = "To weigh them by their people, give the joined unit a row of its own."
        account.warnings.append(f"The {name} of {units} are the plain mean of their places'. {mend}")
    needed, deferred = _without_rows(rows, grid, values, listed == 0)
    days_off = habitual_blanks(days, values if incident else None, blank & (signal.family == "counts"))
    deferred |= days_off
    slack = grid.by_unit(held(np.where(np.isnan(whole), np.nan, grid.slack)) * counted) * ~days_off
    slack[(blank & ~days_off) | (needed & (listed == 0))] = np.inf
    unfilled = grid.by_unit(1 - grid.filled)
    filled = 1 - np.nan_to_num(unfilled) / listed.clip(1)
    # A period that the table skips stays if it is unknown or has zeros, and goes if the next one holds it.
    kept = listed.any(axis=1) | (~deferred.any(axis=1) & (signal.flows | (lengths > 1)))
    series = Series(
        grid.dates[kept],
        list(assigned.members),
        list(assigned.members.values()),
        values[kept].cumsum(axis=0) if incident else values,
        slack[kept] if slack.any() else np.zeros(()),
        incident,
        (coverage.days_covered(lengths, deferred) * filled)[kept] if lengths.any() else None,
        unfilled[kept] != 0 if unfilled.any() else None,
        signal,
    )

    def version(then: Rows) -> Series:
        listed, count, _, filled = grid.cells(then)
        if incident and signal.flows:  # a period still running stands as a whole one: `covers` allows for it
            count = count / np.nan_to_num(filled, nan=1.0)
        values, blank, listed = by_unit(count + (whole - grid.count) if restarts else count, listed)
        slack = np.where((blank & ~days_off) | (needed & (listed == 0)), np.inf, 0.0)
        return replace(series, values=values[kept].cumsum(axis=0) if incident else values, slack=slack[kept])

    absent = [series.units[unit] for unit in np.flatnonzero(~listed.any(axis=0))]
    return Joined(series, absent, version if rows.versioned else None)


def _from_first_report(rows: Rows, ours: np.ndarray) -> Rows:
    """Our counties' rows. They have not begun while they show zero and their state's own row does not."""
    of_state = ((rows.named("id") == TOTAL) & ~ours & in_areas(rows, ours))[rows["name"]]
    state, rows = rows["date"][of_state & rows["has_cases"]], rows.take(ours[rows["name"]])
    early = state[~np.isin(state, rows["date"][rows["has_cases"]])]
    begun = rows["date"][np.isfinite(rows["count"]) & ~np.isin(rows["date"], early)]
    return rows.take(rows["date"] >= begun.min(initial=np.iinfo(begun.dtype).max))


def _periods(rows: Rows, last: date) -> tuple[np.ndarray, np.ndarray]:
    """(periods,) each: the last day, and the length or 0. A day of blanks is no day of zeros."""
    if rows.settings.kind == "cumulative":
        return (days := np.unique(rows["date"][np.isfinite(rows["count"])])), np.zeros_like(days)
    if rows.settings.kind == "events" and not rows["days"].any():  # a day with no row is a day with no event
        return (days := np.arange(rows["date"].min(), day_number(last) + 1)), np.ones_like(days)
    days, first = np.unique(rows["date"], return_index=True)
    return coverage.every_period(days, rows["days"][first])


def _without_rows(rows: Rows, grid: Grid, values: np.ndarray, absent: np.ndarray) -> tuple[np.ndarray, ...]:
    """The cells that are unknown if they have no row, and the `absent` ones that the next report holds."""
    none, kind, unknown = np.zeros_like(absent), rows.settings.kind, rows.settings.missing == "unknown"
    never = none | (absent.all(axis=0) & unknown)
    if kind == "events":
        return never, none
    if rows.signal.family != "counts" or not absent.any():
        return ~none, none
    days_off = habitual_blanks(days := grid.dates.astype(int), None, absent)
    if kind == "cumulative":
        return ~absent | (unknown & ~days_off), none
    begun = np.logical_or.accumulate(grid.listed) & grid.listed.any(axis=1, keepdims=True)
    gappy = not unknown and (begun & ~grid.listed).sum() > 0.2 * begun.sum()
    omits_zeros = gappy or 0 < np.nanmin(np.abs(grid.count) + grid.slack) <= 2
    needed = coverage.needs_row(values, absent, omits_zeros, unknown)
    daily = np.median(np.diff(days, append=days[-1] + 1)) < 7
    deferred = days_off | coverage.made_up(values, (needed & absent) | days_off, 7 if daily else 2)
    return never | (needed & ~deferred), deferred
