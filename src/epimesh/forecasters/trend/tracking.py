"""A robust Kalman filter for the log rate of a region, and of each unit beside it.

    counts(t, u) ≈ base(t, u) · exp(L(t) + l(t, u))

L and each l are a level with a slope. Each week,

    slope ← keep_slope · slope + noise,      level ← keep_level · level + slope + noise.

The region is updated first, from a robust mean over its units, and then each unit from what is left. A week's
state rests on the weeks up to it alone, so one pass gives the state at every past origin.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from epimesh._runtime.compiled import kernel

LEVEL, SLOPE, NOISE = range(3)
_VARIANCE, _COVARIANCE, _SLOPE_VARIANCE, _LAST_MISS = range(3, 7)
_USUAL = 1.5  # a departure from the region fades by no more than one of this size: a larger is no accident
_FEW = 3.5  # counts: below this a miss is measured by its difference, and above by its ratio
_LEARNING = 0.08  # a week's weight in a series' own noise


class Process(NamedTuple):
    """Spreads are standard deviations of a week's step, in logarithms."""

    keep_level: float
    keep_slope: float
    level_step: float
    slope_step: float
    scatter: float
    """Of a week's report about the level, beyond counting."""
    outlier: float
    """A miss of more standard deviations than this moves the state no further."""
    outbreak: float = math.inf
    """Two weeks in a row that are this many above it are no backlog, and are followed."""


@register_jitable
def miss(counts: Any, means: Any) -> Any:
    """About log(counts / means) for large counts, and (counts − means) / means for small ones."""
    return np.log((counts + _FEW) / (means + _FEW)) * (means + _FEW) / means


@kernel
def _predict(state: np.ndarray, process: Process) -> None:
    rho, phi = process.keep_level, process.keep_slope
    state[SLOPE] *= phi
    state[_COVARIANCE] *= phi
    state[_SLOPE_VARIANCE] = phi * phi * state[_SLOPE_VARIANCE] + process.slope_step**2
    state[LEVEL] += state[SLOPE] - (1 - rho) * min(max(state[LEVEL], -_USUAL), _USUAL)
    state[_VARIANCE] = rho * (rho * state[_VARIANCE] + 2 * state[_COVARIANCE]) + state[_SLOPE_VARIANCE]
    state[_VARIANCE] += process.level_step**2
    state[_COVARIANCE] = rho * state[_COVARIANCE] + state[_SLOPE_VARIANCE]


@kernel
def _update(
    state: np.ndarray, error: float, jump: float, variance: float, process: Process, learning: float
) -> None:
    """Kalman's update with Huber's bound. The series' noise follows its squared misses, drawn toward 1.

    In an outbreak the error is the `jump` to the count itself, which `miss` would overshoot.
    """
    standard = error / math.sqrt(state[_VARIANCE] + variance)
    if min(standard, state[_LAST_MISS]) > process.outbreak:
        error = jump
        state[_VARIANCE] += error * error
    state[_LAST_MISS] = standard
    total = state[_VARIANCE] + variance
    squared = error * error / total
    error *= min(1.0, process.outlier / math.sqrt(squared + 1e-18))
    to_level, to_slope = state[_VARIANCE] / total, state[_COVARIANCE] / total
    state[LEVEL] += to_level * error
    state[SLOPE] += to_slope * error
    state[_SLOPE_VARIANCE] -= to_slope * state[_COVARIANCE]
    state[_COVARIANCE] *= 1 - to_level
    state[_VARIANCE] *= 1 - to_level
    state[NOISE] += learning * (0.9 * state[NOISE] * min(squared, 6.0) + 0.1 - state[NOISE])


@kernel
def track(
    counts: np.ndarray, base: np.ndarray, region: Process, unit: Process, dispersion: float, rough: np.ndarray
) -> np.ndarray:
    """(weeks, units + 1, 3) LEVEL, SLOPE and NOISE, the region's last. A base of 0 is unobserved.

    `rough` (weeks,) is the least scatter of the region's reports.
    """
    weeks, units = counts.shape
    states, result, expected = np.zeros((units + 1, 7)), np.empty((weeks, units + 1, 3)), np.empty(units)
    for u in range(units + 1):
        states[u, NOISE], states[u, _VARIANCE] = 1.0, 0.3
    whole, first = states[units], 0
    while first < weeks - 1 and base[first].sum() <= 0:
        first += 1
    # The weeks before the first report are given its level, since a follower's lags reach back into them.
    whole[LEVEL], whole[_VARIANCE] = (
        math.log((counts[first].sum() + 0.5) / max(base[first].sum(), 1e-300)),
        4.0,
    )
    for t in range(weeks):
        _predict(whole, region)
        for u in range(units):
            _predict(states[u], unit)
            expected[u] = base[t, u] * math.exp(whole[LEVEL] + states[u, LEVEL])

        # The week's common factor: a precision-weighted ratio, and then the same without outliers.
        factor, information = 1.0, 0.0
        for bound in (np.inf, unit.outlier):
            seen = due = 0.0
            for u in range(units):
                mean = expected[u] * factor
                if mean > 0:
                    ratio = (
                        states[u, NOISE] * (dispersion + unit.scatter**2 * mean) + states[u, _VARIANCE] * mean
                    )
                    reach = bound * math.sqrt(ratio * (mean + 1))
                    seen += min(max(counts[t, u], mean - reach), mean + reach) / ratio
                    due += mean / ratio
            factor, information = factor * (seen + 0.3) / (due + 0.3), (seen + due) / 2
        if information > 0:
            variance = max(whole[NOISE] * region.scatter**2 + 1 / information, rough[t] ** 2)
            _update(whole, math.log(factor), 0.0, variance, region, _LEARNING)
        for u in range(units):
            mean = expected[u] * factor
            if mean > 0:
                variance = states[u, NOISE] * (dispersion / mean + unit.scatter**2)
                error, jump = miss(counts[t, u], mean), math.log((counts[t, u] + 0.5) / (mean + 0.5))
                _update(states[u], error, jump, variance, unit, _LEARNING * mean / (mean + 1))
        for u in range(units + 1):
            for part in range(3):
                result[t, u, part] = states[u, part]
    return result
