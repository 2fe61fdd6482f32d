"""Find the reports that tower over their neighbours in time, and are no new wave."""

from dataclasses import dataclass

import numpy as np

from epimesh.join.rhythm import last_before

_CONTEXT_DAYS = 14
_LONG_GAP = 4
_MOST_GROWTH = 3.0
_FEWEST_PEERS = 5


@dataclass(frozen=True)
class _Reports:
    """Some reports, each of which covers the days after `before` up to `row`."""

    row: np.ndarray
    before: np.ndarray
    unit: np.ndarray

    @classmethod
    def at(cls, chosen: np.ndarray, before: np.ndarray) -> "_Reports":
        row, unit = np.nonzero(chosen)
        return cls(row, before[row, unit], unit)

    @property
    def gap(self) -> np.ndarray:
        return self.row - self.before

    def around(self, daily: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(reports, 14) each: the days before the report's and those after, nearest first. NaN if unknown."""
        steps, unit = np.arange(_CONTEXT_DAYS), self.unit[:, None]
        rows = self.before[:, None] - steps, self.row[:, None] + 1 + steps
        earlier, later = (
            np.where((at > 0) & (at < len(daily)), daily[at.clip(0, len(daily) - 1), unit], np.nan)
            for at in rows
        )
        return earlier, later


def _mean(days: np.ndarray) -> np.ndarray:
    return np.nansum(days, axis=1) / np.isfinite(days).sum(axis=1).clip(1)


def _plausible(daily: np.ndarray, reports: _Reports, growth: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each report: the daily rate that its neighbours make plausible, their mean, and if it is last.

    For a report of a day or a few, that rate is the second largest within two weeks. Reports further
    apart are few, and a wave can multiply from one to the next. There it is the largest of the two weeks on
    each side, or the week before times its own growth or the region's `growth`.
    """
    earlier, later = reports.around(daily)
    both = np.hstack([earlier, later])
    second = np.partition(np.nan_to_num(both), -2, axis=1)[:, -2]
    weeks = [_mean(both[:, day : day + 7]) for day in range(0, 2 * _CONTEXT_DAYS, 7)]
    own = np.minimum(weeks[0] / np.maximum(weeks[1], 1 / 7), _MOST_GROWTH)
    peak = np.maximum(np.max(weeks, axis=0), weeks[0] * np.maximum(own, growth[reports.row]))
    return np.where(reports.gap < _LONG_GAP, second, peak), _mean(both), np.isnan(later).all(axis=1)


def _peers_growth(daily: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(days,) each: the units' upper quartile of growth in a week, and whether enough units show one."""
    now, then = daily[7:], daily[:-7]
    usable = (then > 1) & np.isfinite(now)
    ratios = np.sort(np.divide(now, then, out=np.full(now.shape, np.inf, np.float32), where=usable), axis=1)
    peers = usable.sum(axis=1)
    growth, enough = np.ones(len(daily)), np.zeros(len(daily), bool)
    enough[7:] = peers >= _FEWEST_PEERS
    growth[7:] = np.where(enough[7:], ratios[np.arange(len(now)), 3 * peers // 4], 1.0)
    return growth, enough


def _towering(daily: np.ndarray, reports: np.ndarray, forced: np.ndarray, whole: bool) -> np.ndarray:
    """(days, units) The excess of each report that towers or is `forced`, per day that it covers."""
    before, days = last_before(reports), np.arange(len(daily))[:, None]
    count, margin = daily * (days - before), 20 if whole else 15
    # A cheap first sieve: what is not twice the lower of two days in the weeks before does not tower.
    lower = np.fmin(*(np.take_along_axis(daily, (before - back).clip(0), axis=0) for back in (6, 13)))
    large = count > 2 * np.nan_to_num(lower) * (days - before) + margin
    chosen = _Reports.at(reports & (large | (forced & (count > 0))), before)
    growth, has_peers = _peers_growth(daily)
    peak, mean, newest = _plausible(daily, chosen, growth)
    # A newest report has only its peers to show that it is a wave. Without them it gets more room.
    lenient = np.where(chosen.gap < _LONG_GAP, not whole, newest & ~has_peers[chosen.row])
    at = chosen.row, chosen.unit
    towers = count[at] > np.where(lenient, 5, 3) * peak * chosen.gap + margin
    began = np.argmax((np.nansum(daily, axis=1) > 0) & (days[:, 0] > 0))
    early = chosen.row < began + _CONTEXT_DAYS * np.where(chosen.gap < _LONG_GAP, 1, 2)
    excess = np.zeros(daily.shape)
    excess[at] = (daily[at] - np.where(forced[at], mean, peak)).clip(0.0) * ((towers | forced[at]) & ~early)
    return excess


def excess_rates(
    daily: np.ndarray, reports: np.ndarray, total: np.ndarray, of_total: np.ndarray
) -> np.ndarray:
    """(days, units) At each report that is a backlog, in its unit or in the region's sum: its daily excess.

    `daily` holds the reports spread over their days, with NaN on unobserved days. `total` and `of_total`
    are the same as `daily` and `reports` for the region's sum.
    """
    regional = _towering(total, of_total, np.zeros(total.shape, bool), whole=True) > 0
    return _towering(daily, reports, np.broadcast_to(regional, daily.shape), whole=False)
