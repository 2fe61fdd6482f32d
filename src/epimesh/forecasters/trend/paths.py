"""Carry log rates ahead: by their own growth, or behind a signal that leads them.

The constants are priors, the same for every region, date and disease. They were chosen by backtests.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from epimesh.forecasters.trend.history import Counts, earlier_years, recent
from epimesh.forecasters.trend.tracking import LEVEL, NOISE, SLOPE, Process, track

_ORIGINS = 60  # the latest weeks, whose own forecasts show how wide the ranges must be
_REGION, _UNIT = Process(1.0, 0.8, 0.08, 0.18, 0.05, 3.0), Process(0.92, 0.6, 0.12, 0.09, 0.04, 2.0, 2.5)
_REGION_RATIO, _UNIT_RATIO = (
    Process(1.0, 0.5, 0.15, 0.02, 0.08, 4.5),
    Process(0.93, 0.3, 0.14, 0.02, 0.08, 1.3),
)
_USUAL_WEEKS = 40.0
_COUNTED = 0.3  # the most of all infections that reports are likely to hold
_LAG_WEEKS = 10
# The pushes on the region's slope, each with its prior's mean and standard deviation.
_PRIOR, _DOUBT = np.transpose([
    (0.8, 0.05),  # the slope itself
    (0.03, 0.015),  # how far the level is under its usual one
    (0.018, 0.0075),  # the same of the rate, as a share: a wave far above the usual burns out
    (6.0, 1.5),  # the same per susceptible person, where the population is known
    (0.04, 0.015),  # how far the level is under that of this date in earlier years
    (0.3, 0.2),  # how the slope changed on this date in earlier years
])  # fmt: skip


class Paths(NamedTuple):
    """Log counts per person and week, free of holidays and late reports."""

    now: np.ndarray
    """(weeks, units) Each week's, as the filter had it then."""
    ahead: np.ndarray
    """(origins, horizons, units) The forecast from each of the last weeks."""
    noise: np.ndarray
    """(origins, units + 1) The variance of recent misses over the usual one, the region's last."""


def by_growth(seen: Counts, neighbours: Any) -> Paths:
    """The region's next slope is β · pushes: a damped oscillator, as an epidemic with waning immunity is.

    β is a Bayesian regression on the region's own past, so the counts overrule its prior. A unit's departure
    from the region fades, and takes on the growth of its `neighbours` (units, units), whose rows add up to 1.
    """
    log_rate, rough = seen.log_rate, seen.roughness
    # Months are already free of their season, and their growth seldom lasts.
    lasting = 1.0 if seen.per_year > 12 else 0.4
    states = track(seen.counts, seen.exposure * seen.people, _REGION, _UNIT, 5.0, 2.2 * rough)
    # Where the counts zigzag, less of a change is taken for growth.
    level, slope = states[:, -1, LEVEL], states[:, -1, SLOPE] / (1 + (rough / 0.25) ** 4)

    begun = np.isfinite(log_rate) & (seen.counts.sum(axis=1).cumsum() > 0)
    rate = np.exp(np.where(begun, log_rate, -np.inf))
    usual, usual_rate = (recent(one, begun, _USUAL_WEEKS) for one in (log_rate, rate))
    settled = recent(np.ones(len(rate)), begun, _USUAL_WEEKS, 10.0) ** 4  # a short past shows no usual level
    infected = np.convolve(rate, 0.995 ** np.arange(len(rate)))[: len(rate)] / _COUNTED
    scarcity = seen.of_people / np.maximum(1 - infected, 0.3)
    total, weight = ndimage.gaussian_filter1d([np.where(begun, log_rate, 0.0), begun], 2.0, mode="nearest")
    smooth = np.where(begun, total / (weight + 1e-12), np.nan)
    season, trust = earlier_years(smooth, seen)
    growth = np.prod(earlier_years(np.diff(smooth, prepend=np.nan), seen), axis=0)

    def pushes(origin: np.ndarray, ahead: int, level: np.ndarray, slope: np.ndarray) -> np.ndarray:
        week, excess = origin + ahead, np.minimum(np.exp(level) / (usual_rate[origin] + 1e-300), 12.0) - 1
        terms = [
            slope,
            settled[origin] * (usual[origin] - level).clip(-2.5, 2.5),
            -excess,
            -np.minimum(excess * usual_rate[origin], 0.04) * scarcity[origin],
            trust[week] * (season[week] - level).clip(-2.5, 2.5),
            growth[week] - _PRIOR[0] * growth[week - 1],
        ]
        return np.column_stack(terms)

    past = np.flatnonzero(begun[:-1] & begun[1:])[2:]
    terms, surprise = pushes(past, 1, level[past], slope[past]), np.zeros(len(level))
    beta = _regression(terms, slope[past + 1])
    surprise[past + 1] = slope[past + 1] - terms @ beta
    # Where a downward push has long been in vain, it is taken back.
    mean, square = (recent(one, begun, 15.0, 3.0) for one in (surprise, surprise**2))
    in_vain = mean.clip(0.0) * np.minimum(2.5 * mean**2 / (square + 1e-12), 1.0)

    origins, now, ahead = np.arange(len(level))[-_ORIGINS:], level[:, None] + states[:, :-1, LEVEL], []
    level, slope = level[origins], slope[origins]
    own, own_slope = states[origins, :-1, LEVEL], states[origins, :-1, SLOPE]
    own_slope = own_slope + (0.0 if neighbours is None else (neighbours @ own_slope.T).T)
    for step in range(1, len(seen.holidays) + 1):
        slope = lasting * (pushes(origins, step, level, slope) @ beta + in_vain[origins])
        above = np.exp(level[:, None] + own).clip(max=0.04) - np.exp(level[:, None]).clip(max=0.04)
        own_slope = lasting * 0.77 * own_slope - beta[3] / 2 * scarcity[origins, None] * above
        level = np.minimum(level + slope, now.max() + 5)
        own = own + own_slope - 0.12 * own.clip(-1.0, 1.0)
        ahead.append(np.minimum(level[:, None] + own, now.max() + 5))
    return Paths(now, np.stack(ahead, axis=1), states[origins, :, NOISE])


def _regression(terms: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """The posterior's mode, by turns with the errors' variance. No push may change its sign."""
    beta = _PRIOR
    for _ in range(3):
        variance = (((outcomes - terms @ beta) ** 2).sum() + 0.02**2) / (len(terms) + 0.2)
        precision = np.diag(variance / _DOUBT**2)
        beta = np.linalg.solve(terms.T @ terms + precision, terms.T @ outcomes + precision @ _PRIOR)
    return beta.clip(0.0, [1, 1, 1, 20, 1, 1])


def by_ratio(seen: Counts, leader: Paths, lag: float) -> Paths:
    """Follow a leader of the same units, by a gamma distribution of about the mean `lag` in weeks.

    A second filter tracks the ratio. The further behind a signal is, the graver it is, and the less it
    follows in proportion: large and sudden waves have had milder cases, and small places have older people.
    """
    origins, lags, grave = len(leader.ahead), np.arange(_LAG_WEEKS)[::-1] + 0.5, min(lag / 2, 1.0)
    kernel = lags * np.exp(-2 * lags / (1.2 * lag + 0.5))

    def followed(windows: np.ndarray) -> np.ndarray:
        lagged = windows @ (kernel / kernel.sum())
        regional = np.log(np.exp(lagged) @ seen.people / seen.people.sum())[..., None]
        return lagged - grave * (0.2 * regional + 0.13 * (lagged - regional) + 0.09 * np.log(seen.people))

    # (weeks, units, lags) The leader's past as seen from each week, and then its forecast.
    windows = sliding_window_view(np.pad(leader.now, ((_LAG_WEEKS - 1, 0), (0, 0)), "edge"), _LAG_WEEKS, 0)
    coming = np.concatenate([windows[-origins:, :, 1:], leader.ahead.swapaxes(1, 2)], axis=-1)
    base, later = followed(windows), followed(sliding_window_view(coming, _LAG_WEEKS, -1).swapaxes(1, 2))

    region = _REGION_RATIO._replace(level_step=_REGION_RATIO.level_step + 0.1 * grave)
    expected = seen.exposure * seen.people * np.exp(base)
    states = track(seen.counts, expected, region, _UNIT_RATIO, 1.8, seen.roughness)
    now, change = base + states[:, -1:, LEVEL] + states[:, :-1, LEVEL], later - base[-origins:, None]
    faded = (1 - 0.94 ** np.arange(1, later.shape[1] + 1))[:, None] * states[-origins:, None, :-1, LEVEL]
    ahead = now[-origins:, None] - faded + change / (1 + 0.25 * grave * change.clip(0.0))
    return Paths(now, ahead, states[-origins:, :, NOISE])
