"""Foretell each place's share of its region, by what has foretold the shares of all places so far.

One small county's counts say little. Together the counties show how long a departure lasts, and how far it
follows an indicator, the neighbours or earlier years. So a regression is fitted anew in every period.

Arrays are (periods, places), and a row rests on the periods up to it alone. A departure is the logarithm
of a place's share of the counts over its share of the people.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from epimesh.forecasters.learned.views import Seen

_MEMORIES = (0.98, 0.87, 0.6, 0.0)  # what a period keeps of its weight with each later one
_FEW = 6.0  # counts: a sum of fewer is drawn toward what was expected of it
_AS_COUNTS = 60.0  # a share or a rate is read as counts with this mean
_AHEAD = (1, 4)
_LESSON, _RIDGE = 0.95, 12.0  # the regression's memory, and its prior in counts
TERMS = 26


class Shares(NamedTuple):
    terms: np.ndarray
    """(periods, places, at most TERMS) What the regression reads."""
    foretold: np.ndarray
    """(periods, places, 3) The departure: lately, one period ahead, and four."""
    scatter: np.ndarray
    """(periods, places + 1, 2) The logarithm of the mean squared miss, in all places together last."""
    moments: np.ndarray
    """(periods, 11) How the places' steps vary together: whether those ahead in a wave have turned."""


def shares(target: Seen, indicator: Seen | None, sizes: np.ndarray, neighbours: Any, year: int) -> Shares:
    """A `year` is so many periods."""
    sizes = (sizes / sizes.sum() + 1e-9).astype(np.float32)
    counts = _as_counts(target, sizes)
    own, near = _departures(counts, sizes, neighbours)
    lately = own[0] + own[1]
    terms = [*own, *near, np.broadcast_to(np.log(sizes * len(sizes)) / 4, lately.shape)]
    terms += [_earlier_years(own[1] + own[2], year, ahead) for ahead in (0, 4)]
    if indicator:
        other, near = _departures(_as_counts(indicator, sizes), sizes, neighbours)
        led = _before(other[0] + other[1] + other[2] / 2, 1)
        behind, near_behind = _departures(counts, sizes * np.exp(led), neighbours)
        terms += [*other, *near, *behind[:3], *near_behind[:3], led + behind[0] + behind[1] - lately]
    stacked = np.stack(terms, axis=-1, dtype=np.float32)
    steps, scatter = zip(
        *(_regression(counts[1], sizes, lately, stacked, one) for one in _AHEAD), strict=True
    )
    foretold = lately[..., None] + np.stack([0 * lately, *steps], axis=-1)
    foretold -= np.log(sizes @ np.exp(foretold))[:, None]
    return Shares(stacked, foretold, np.stack(scatter, axis=-1), _moments(stacked[..., :4], counts[1]))


def _as_counts(seen: Seen, sizes: np.ndarray) -> np.ndarray:
    """(2, periods, places) The final values, and the newest."""
    both = np.array(seen[:2]).clip(0.0)
    if not seen.whole:
        usual = np.nansum(both[1], axis=1).cumsum() / (np.isfinite(both[1]).sum(axis=1).cumsum() + 1e-9)
        both *= sizes * len(sizes) * (_AS_COUNTS / (usual + 1e-100))[:, None]
    return both.clip(max=1e9).astype(np.float32)


def _departures(counts: np.ndarray, base: np.ndarray, neighbours: Any) -> tuple[list, list]:
    """From the shares `base`, a step for each memory: of the place, and of its neighbours together.

    Each step is log((came + few) / (due + few)), where what is due holds the longer memories' steps. So a
    large county's steps add up to its newest share, and a small county's short memories say nothing.
    """
    both, ratio, own, near = np.array([np.nan_to_num(counts), _shared_out(counts, base)]), 1.0, [], []
    for memory in _MEMORIES:
        came, due = _fading(both[:, 0], memory, axis=1) - both[:, 0] + both[:, 1]
        came, due = came.clip(0.0), due.clip(0.0) * ratio
        own.append(np.log((came + _FEW) / (due + _FEW)))
        ratio *= np.exp(own[-1])
        came, due = (0 * one if neighbours is None else (neighbours @ one.T).T for one in (came, due))
        near.append(np.log((came + 4 * _FEW) / (due + 4 * _FEW)))
    return own, near


def _regression(
    counts: np.ndarray, sizes: np.ndarray, lately: np.ndarray, terms: np.ndarray, ahead: int
) -> tuple[np.ndarray, np.ndarray]:
    """What to add to `lately` for the period `ahead`, and the `scatter`.

    It is one Newton step of a ridge regression of counts on the terms of `ahead` periods before, with a log
    link. A count of mean m weighs m / (1 + m / 10), and each period has its own intercept.
    """
    due = _shared_out(counts, sizes * np.exp(_before(lately, ahead))) + 1e-9
    miss = np.nan_to_num(np.log((counts + 3.5) / (due + 3.5)) * (due + 3.5) / due).clip(-2, 2 + 4 / due)
    weight = due / (1 + due / 10)
    weight[:ahead] = 0.0
    rows = np.concatenate([_before(terms, ahead), miss[..., None]], axis=-1)
    rows -= weight[:, None] @ rows / (weight.sum(axis=1) + 1e-9)[:, None, None]
    sums = _fading(((rows * weight[..., None]).swapaxes(1, 2) @ rows).astype(float), _LESSON)
    slopes = np.linalg.solve(sums[:, :-1, :-1] + _RIDGE * np.eye(terms.shape[-1]), sums[:, :-1, -1:])
    # A count that is expected to be rare tells little of the scatter.
    both = _fading(np.array([weight * miss**2, weight / (weight + 0.5)]), _LESSON, axis=1)
    squares, told = np.concatenate([both, both.sum(axis=2, keepdims=True)], axis=2)
    return (terms @ slopes.astype(np.float32))[..., 0].clip(-3, 3), np.log((squares + 2) / (told + 2)) / 2


def _moments(steps: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The covariances of the `steps` (periods, places, 4) and the skew of the short ones, as signed roots."""
    weights = np.sqrt(np.nan_to_num(counts))[:, None]
    weights /= weights.sum(axis=2, keepdims=True) + 3
    steps = steps - weights @ steps
    covariances = ((weights * steps.swapaxes(1, 2)) @ steps)[:, *np.triu_indices(4)]
    skew = weights @ steps[..., 2:].sum(axis=2, keepdims=True) ** 3
    return np.hstack([np.sign(covariances) * np.sqrt(np.abs(covariances)), np.cbrt(skew[:, 0])])


def _shared_out(counts: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Each period's sum, shared out among the known places as `base` is."""
    base = np.isfinite(counts) * base
    return base / (base.sum(axis=-1, keepdims=True) + 1e-30) * np.nansum(counts, axis=-1, keepdims=True)


def _earlier_years(values: np.ndarray, year: int, ahead: int) -> np.ndarray:
    """A fading mean of the earlier years, `ahead` periods after this date."""
    return sum((0.5**back * _before(values, back * year - ahead) for back in range(1, 5)), 0 * values)


def _before(values: np.ndarray, periods: int) -> np.ndarray:
    """Each row as it was `periods` earlier, and 0 before the first."""
    return np.concatenate([0 * values[:periods], values[:-periods]])


def _fading(values: np.ndarray, memory: float, axis: int = 0) -> np.ndarray:
    return signal.lfilter(*(np.array(one, values.dtype) for one in ([1], [1, -memory])), values, axis=axis)
