"""Find the reports that tower over their neighbours in time, and are no new wave."""

import numpy as np

from epimesh.join.along import around, at, last_before, mean_known, numbered

_CONTEXT_DAYS = 14
_LONG_GAP = 4
_MOST_GROWTH = 3.0
_FEWEST_PEERS = 5


def excess_rates(daily: np.ndarray, reports: np.ndarray, regional: np.ndarray | None = None) -> np.ndarray:
    """(days, units) At each report that is a backlog, its excess per day that it covers.

    `daily` holds the reports spread over their days, with NaN on unobserved days. `regional` (days, 1) has
    the backlogs of the region's sum, in which every unit takes part. None says that this is that sum.
    """
    before, days, is_sum = last_before(reports), numbered(daily), regional is None
    count, margin = daily * (days - before), 20 if is_sum else 15
    forced = np.zeros(days.shape, bool) if regional is None else regional > 0
    # A cheap first sieve: what is not twice the lower of two days in the weeks before does not tower.
    lower = np.nan_to_num(np.fmin(*(at(daily, (before - back).clip(0)) for back in (6, 13))))
    chosen = reports & ((count > 2 * lower * (days - before) + margin) | (forced & (count > 0)))
    (row, unit), last, (growth, has_peers) = np.nonzero(chosen), before[chosen], _peers_growth(daily)
    near = around(daily[1:], last - 1, row - 1, unit, _CONTEXT_DAYS)  # the first row holds all before it
    short, forced = row - last < _LONG_GAP, forced[row, 0]
    peak = _plausible(near, short, growth[row])
    # A newest report has only its peers to show that it is a wave. Without them it gets more room.
    lenient = np.where(short, not is_sum, np.isnan(near[:, _CONTEXT_DAYS:]).all(axis=1) & ~has_peers[row])
    towers = count[chosen] > np.where(lenient, 5, 3) * peak * (row - last) + margin
    began = np.argmax((np.nansum(daily, axis=1) > 0) & (days[:, 0] > 0))
    backlog = (towers | forced) & (row >= began + _CONTEXT_DAYS * np.where(short, 1, 2))
    excess = np.zeros(daily.shape)
    excess[chosen] = (daily[chosen] - np.where(forced, mean_known(near), peak)).clip(0.0) * backlog
    return excess


def _plausible(near: np.ndarray, short: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """(reports,) The daily rate that the days `near` each report make plausible.

    For a `short` report, of a day or a few, that is the second largest within two weeks. Reports further
    apart are few, and a wave can multiply from one to the next. There it is the largest of the two weeks on
    each side, or the week before times its own growth or the region's `growth`.
    """
    second = np.partition(np.nan_to_num(near), -2, axis=1)[:, -2]
    weeks = [mean_known(week) for week in np.hsplit(near, 4)]
    own = np.minimum(weeks[0] / np.maximum(weeks[1], 1 / 7), _MOST_GROWTH)
    return np.where(short, second, np.max([*weeks, weeks[0] * np.maximum(own, growth)], axis=0))


def _peers_growth(daily: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(days,) each: the units' upper quartile of growth in a week, and whether enough units show one."""
    then = np.pad(daily, ((7, 0), (0, 0)))[:-7]
    usable = (then > 1) & np.isfinite(daily)
    ratios = np.sort(np.divide(daily, then, out=np.full(then.shape, np.inf, np.float32), where=usable))
    peers = usable.sum(axis=1)
    enough = peers >= _FEWEST_PEERS
    return np.where(enough, ratios[np.arange(len(daily)), 3 * peers // 4], 1.0), enough
