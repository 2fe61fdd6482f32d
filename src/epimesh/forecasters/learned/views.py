"""Each place's series beside those of its neighbours and its region.

Arrays are (periods, places + 1), with the total as a last place. A row rests on the periods up to it alone.
"""

from typing import Any, NamedTuple

import numpy as np


class Seen(NamedTuple):
    values: np.ndarray
    """(periods, places) NaN is unknown."""
    newest: np.ndarray
    """The same, as each period looked while it was the newest."""
    spread: np.ndarray
    """(places,) How far the two are known to differ, in logarithms."""
    whole: bool
    """They count people."""


class View(NamedTuple):
    values: np.ndarray
    newest: np.ndarray
    people: np.ndarray
    """What its values are of: they are rates times this."""


class Views(NamedTuple):
    own: View
    near: View
    """The neighbours together."""
    typical: View
    """One column, which grows as most places do, whatever the largest does."""


def views(seen: Seen, sizes: np.ndarray, neighbours: Any) -> Views:
    people = sizes if seen.whole else np.ones(len(sizes))

    def together(chosen: Any) -> View:
        everyone = chosen @ sizes if seen.whole else np.ones(chosen.shape[0])
        values, newest = everyone * pooled(np.array(seen[:2]) / people, sizes, chosen)
        return View(values, newest, everyone)

    total = together(np.ones((1, len(sizes))))
    own = View(*(np.concatenate(pair, axis=-1) for pair in zip((*seen[:2], people), total, strict=True)))
    near = View(*(np.full(one.shape, np.nan) for one in own))
    if neighbours is not None:
        for whole, part in zip(near, together(neighbours), strict=True):
            whole[..., :-1] = part
    return Views(own, near, _typical(seen))


def pooled(rates: np.ndarray, sizes: np.ndarray, chosen: Any) -> np.ndarray:
    """From `rates` (versions, periods, places) to the mean rate of each row of `chosen` (groups, places).

    A place that is unknown for a period is taken at its usual ratio to the rest, so that its absence makes
    no step. A group is unknown where under a fifth as much of it is known as once was.
    """
    known, rates = np.isfinite(rates[0]), np.nan_to_num(rates)
    overall = (rates[0] @ sizes / (known @ sizes + 1e-300))[:, None]
    so_far = (known * overall).cumsum(axis=0)
    prior = 0.01 * overall.cumsum(axis=0) + 1e-300
    usual = sizes * (rates[0].cumsum(axis=0) + prior) / (so_far + prior)

    def summed(values: np.ndarray) -> np.ndarray:
        return (chosen @ values.T).T

    share = summed(known * usual) / (summed(usual) + 1e-300)
    everyone = np.where(share > 0.2 * np.maximum.accumulate(share), share, np.nan)
    everyone *= chosen @ sizes + 1e-300
    return np.array([summed(one * sizes) / everyone for one in rates])


def _typical(seen: Seen) -> View:
    """Chain the places' mean growth. Each weighs by its precision, and no one's jump counts for much."""
    values = seen.values
    floor = (
        1.0
        if seen.whole
        else 0.03 * np.nancumsum(values, axis=0)[1:] / np.arange(2, len(values) + 1)[:, None] + 1e-300
    )

    def growth(later: np.ndarray) -> np.ndarray:
        change = np.log((later[1:] + floor) / (values[:-1] + floor))
        size = np.nan_to_num((later[1:] + values[:-1]) / floor)
        weights = np.isfinite(change) * size / (size + (60 if seen.whole else 5))
        change, mean = np.nan_to_num(change), np.zeros((len(change), 1))
        for reach in (1.0, 0.4):
            bounded = change.clip(mean - reach, mean + reach)
            mean = (weights * bounded).sum(axis=1, keepdims=True) / (
                weights.sum(axis=1, keepdims=True) + 0.05
            )
        return np.pad(mean, ((1, 0), (0, 0)))

    steps = growth(values)
    log = np.where(
        np.isfinite(values).any(axis=1, keepdims=True), steps.cumsum(axis=0).clip(-200, 200), np.nan
    )
    return View(np.exp(log), np.exp(log - steps + growth(seen.newest)), np.ones(1))
