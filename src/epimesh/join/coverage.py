"""Find what each row covers where its table does not say: periods that are skipped, and totals that restart.

Arrays are (rows, units) unless they say otherwise, and dates are days since 1970.
"""

import numpy as np
from scipy.ndimage import percentile_filter

from epimesh.join.along import around, at, carried, last_before, mean_known, next_from, numbered
from epimesh.join.rhythm import unlikely
from epimesh.read.rows import day_of

_MADE_UP = 0.65  # a report after n - 1 missing ones holds them if it is over n to this power times the usual
_SEASON_DAYS = 300


def every_period(days: np.ndarray, stated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(periods,) each: the last day and the length of every period, with those that the table skips.

    A row is as long as `stated`, or where that is 0, as the usual gap between the rows around it.
    """
    if len(days) == 1:
        return days, stated
    following = (days + 1).astype("datetime64[D]")
    if (following == (months := following.astype("datetime64[M]"))).all():
        edges = np.arange(months[0] - 1, months[-1] + 1).astype("datetime64[D]").astype(int) - 1
        return edges[1:], np.diff(edges)
    gaps = np.diff(days)
    usual = percentile_filter(gaps, 35, size=7, mode="mirror")
    usual = np.where(stated > 0, stated, np.append(usual[0], np.where(gaps > usual / 2, usual, gaps)))
    periods = np.append(1, gaps / usual[1:] + 0.25).astype(int).clip(1)
    row = np.repeat(np.arange(len(days)), periods)
    return days[row] - (periods.cumsum()[row] - 1 - np.arange(len(row))) * usual[row], usual[row]


def needs_row(new: np.ndarray, absent: np.ndarray, sparse: bool, begins: bool) -> np.ndarray:
    """The cells for which no row would be no zero.

    In a `sparse` table, which leaves its zeros out, they are those beside counts too large for a zero to be
    chance. The same holds before a unit's first row, unless that is only where its reporting `begins`.
    """
    leading = numbered(new) < (first := np.argmax(~absent, axis=0))
    nearest = np.where(leading, (first + 1).clip(max=len(new) - 1), last_before(~absent))
    large = at(unlikely(np.minimum(new, np.vstack([new[:1], new[:-1]]))), nearest)
    return ~absent.all(axis=0) & (large | ((~leading | begins) & (not sparse)))


def made_up(new: np.ndarray, missing: np.ndarray, reach: int) -> np.ndarray:
    """The `missing` cells whose counts came with the next report, as its size shows.

    It is set beside the `reach` rows on each side. Units that return together are judged together.
    """
    before = last_before(~missing)
    returns = ~missing & (numbered(new) - before > 1) & ~at(missing, before)
    (row, unit), last = np.nonzero(returns), before[returns]
    usual = mean_known(around(np.where(missing, np.nan, new), last, row, unit, reach))
    size, alone, holding = (
        np.bincount(row, one, len(new)) for one in (new[returns], usual, usual * (row - last) ** _MADE_UP)
    )
    holds = size > np.maximum(holding, alone + 3 * np.sqrt(alone.clip(0)))
    return missing & at(returns & holds[:, None], next_from(~missing))


def days_covered(lengths: np.ndarray, deferred: np.ndarray) -> np.ndarray:
    """Each cell's days: those of its period, and of the `deferred` cells before it."""
    reach = np.maximum.accumulate(np.where(deferred, 0, lengths.cumsum()[:, None]), axis=0)
    return np.diff(reach, axis=0, prepend=0).astype(np.float32)


def with_silent_zeros(new: np.ndarray) -> np.ndarray:
    """The periods that each of the `new` counts covers. A zero between large counts is a missing report."""
    counts = np.nan_to_num(new)
    before, after = (at(one, last_before(one > 0)) for one in (counts, counts[::-1]))
    silent = (new == 0) & unlikely(np.minimum(before, after[::-1]))
    return days_covered(np.ones(len(new)), made_up(counts, silent, 2)) * ~silent


def without_restarts(days: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Totals of a year or a season, NaN where unknown, as totals of all time. Also the days of the restarts.

    At a restart the sum of the totals falls to about one period's counts, and stays low. The newest rows
    cannot show that it stays, so they restart only in January, or a year after the last restart. A table
    that began shortly before has little to fall from, so in its first January any fall to that size will do.
    """
    held, known, restarts = carried(totals), np.isfinite(totals), list[int]()
    now, then = ((cells * known[1:]).sum(axis=1) for cells in (held[1:], held[:-1]))
    for row in np.flatnonzero((now < then) & (then >= 10)).tolist():
        first, later = max(row - 12, 0), now[row + 1 : row + 4]
        rises = np.delete((now - then)[first : row + 4], row - first).tolist() or [0]
        day = days[row + 1]
        due = day_of(day).month == 1 or (restarts and abs(day - days[restarts[-1]] - 365) <= 7)
        if now[row] < 0.4 * then[row]:
            fits = due or (len(later) > 1 and later[-1] > 0 and now[row] <= 3 * max(rises))
        else:
            fits = due and not restarts and now[row] <= 2 * np.median(rises)
        if fits and (later < 0.5 * then[row] + np.arange(2, len(later) + 2) * now[row]).all():
            restarts.append(row + 1)
    if not restarts or (np.diff(days[restarts]) < _SEASON_DAYS).any():  # new counts fall like this, too
        return totals, []
    whole = totals.copy()
    for row in restarts:
        whole[row:] = totals[row:] + carried(whole[:row])[-1]
    return whole, days[restarts].astype("datetime64[D]").astype(str).tolist()
