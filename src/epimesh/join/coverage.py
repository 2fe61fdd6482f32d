"""Find what each row covers where its table does not say: periods that are skipped, and totals that restart.

Arrays are (rows, units) unless they say otherwise, and dates are days since 1970.
"""

import numpy as np
from scipy.ndimage import percentile_filter

from epimesh.join.mergers import carried
from epimesh.join.rhythm import last_before, unlikely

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


def unreported(new: np.ndarray, absent: np.ndarray, sparse: bool, begins: bool) -> np.ndarray:
    """The `absent` cells that are no zeros.

    In a `sparse` table, which leaves its zeros out, they are those beside counts too large for a zero to be
    chance. The same holds before a unit's first row, unless that is only where its reporting `begins`.
    """
    units, first = np.arange(new.shape[1]), np.argmax(~absent, axis=0)
    leading = np.arange(len(new))[:, None] < first
    nearest = np.where(leading, (first + 1).clip(max=len(new) - 1), last_before(~absent))
    large = unlikely(np.minimum(new[nearest, units], new[(nearest - 1).clip(0), units]))
    return absent & ~absent.all(axis=0) & (large | ((~leading | begins) & (not sparse)))


def made_up(new: np.ndarray, missing: np.ndarray, around: int) -> np.ndarray:
    """The `missing` cells whose counts came with the next report, as its size shows.

    It is set beside the `around` rows on each side. Units that return together are judged together.
    """
    rows, before = np.arange(len(new))[:, None], last_before(~missing)
    returns = ~missing & (rows - before > 1) & ~np.take_along_axis(missing, before, axis=0)

    def beside(cells: np.ndarray) -> np.ndarray:
        total = np.vstack([np.zeros(cells.shape[1]), cells.cumsum(axis=0)])
        ends = (before + 1, before + 1 - around, rows + 1 + around, rows + 1)
        a, b, c, d = (np.take_along_axis(total, end.clip(0, len(new)), axis=0) for end in ends)
        return a - b + c - d

    usual = returns * beside(new) / beside(~missing).clip(1)
    size, alone = (new * returns).sum(axis=1), usual.sum(axis=1)
    holds = size > np.maximum(
        (usual * (rows - before) ** _MADE_UP).sum(axis=1), alone + 3 * np.sqrt(alone.clip(0))
    )
    following = len(new) - 1 - last_before(~missing[::-1])[::-1]
    return missing & np.take_along_axis(returns & holds[:, None], following, axis=0)


def days_covered(lengths: np.ndarray, deferred: np.ndarray) -> np.ndarray:
    """Each cell's days: those of its period, and of the `deferred` cells before it."""
    reach = np.maximum.accumulate(np.where(deferred, 0, lengths.cumsum()[:, None]), axis=0)
    return np.diff(reach, axis=0, prepend=0).astype(np.float32)


def with_silent_zeros(new: np.ndarray) -> np.ndarray:
    """The periods that each of the `new` counts covers. A zero between large counts is a missing report."""
    units, counts = np.arange(new.shape[1]), np.nan_to_num(new)
    before, after = (one[last_before(one > 0), units] for one in (counts, counts[::-1]))
    if not (silent := (new == 0) & unlikely(np.minimum(before, after[::-1]))).any():
        return np.ones(new.shape)
    return days_covered(np.ones(len(new)), made_up(counts, silent, 2)) * ~silent


def without_restarts(days: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Totals of a year or a season, NaN where unknown, as totals of all time. Also the days of the restarts.

    At a restart the sum of the totals falls to about one period's counts, and stays low. The newest rows
    cannot show that it stays, so they restart only in January, or a year after the last restart.
    """
    held, known, restarts = carried(totals), np.isfinite(totals), list[int]()
    now, then = ((cells * known[1:]).sum(axis=1) for cells in (held[1:], held[:-1]))
    for row in np.flatnonzero((now < 0.4 * then) & (then >= 10)).tolist():
        later, rises = now[row + 1 : row + 4], (now - then)[max(row - 12, 0) : row + 4]
        due = np.datetime64(int(days[row + 1]), "D").item().month == 1 or (
            restarts and abs(days[row + 1] - days[restarts[-1]] - 365) <= 7
        )
        low = (later < 0.5 * then[row] + np.arange(2, len(later) + 2) * now[row]).all()
        if low and (due or (len(later) > 1 and later[-1] > 0 and now[row] <= 3 * rises.max())):
            restarts.append(row + 1)
    if not restarts or (np.diff(days[restarts]) < _SEASON_DAYS).any():  # new counts fall like this, too
        return totals, []
    whole = totals.copy()
    for row in restarts:
        whole[row:] = totals[row:] + carried(whole[:row])[-1]
    return whole, days[restarts].astype("datetime64[D]").astype(str).tolist()
