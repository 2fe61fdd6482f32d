"""From quantiles of each place and of their total to joint draws, and from units to places."""

import numpy as np
from scipy import special

from epimesh.core.member import DRAWS
from epimesh.core.panel import Track
from epimesh.hub import LEVELS

_FADING = 0.35  # lasting errors h and k periods ahead correlate as (h / k) to this power
_TRUST_IN_TOTAL = 0.6  # the power of the factor that takes the places' sum to the total's own forecast


def joined(
    quantiles: np.ndarray, weights: np.ndarray, levels: np.ndarray = LEVELS, count: int = DRAWS
) -> np.ndarray:
    """From (horizons, places + 1, levels), the total last, to (count, horizons, places), not yet whole.

    The total is `weights` @ places. Each place gets its own quantiles at evenly spaced levels, in the order
    of the scores

        z = √ρ · common + √(1 − ρ) · own.

    ρ is what makes the sum as uncertain as the total: σ_total² = ρ (Σ σ)² + (1 − ρ) Σ σ². Both scores are a
    lasting error, which horizons share, plus a passing one: the part of the variance that is there at no
    distance at all. Last, each draw is scaled toward the total of the same rank, since a total is often
    easier to forecast than its parts.
    """
    horizons, places = len(quantiles), quantiles.shape[1] - 1
    random, ordered = np.random.default_rng(0), _evenly(quantiles.astype(np.float32), levels, count)
    spread = (ordered[..., int(0.9 * count)] - ordered[..., int(0.1 * count)]) / 2.56 + 1e-12
    apart, together = (spread[:, :-1] ** 2) @ weights**2, (spread[:, :-1] @ weights) ** 2
    common = ((spread[:, -1] ** 2 - apart) / (together - apart + 1e-30)).clip(0.02, 0.95)
    common, weights = common[:, None, None].astype(np.float32), weights.astype(np.float32)

    relative = (spread / (ordered[..., count // 2].clip(0.0) + spread)) ** 2
    passing = (2 * relative[0] - relative[min(1, horizons - 1)]).clip(0.0, relative[0])
    passing = (passing / relative).clip(0.0, 0.9)[..., None].astype(np.float32)
    scores = random.standard_normal((horizons, places + 1, count), np.float32)
    for ahead in range(1, horizons):
        kept = (ahead / (ahead + 1)) ** _FADING
        scores[ahead] = kept * scores[ahead - 1] + (1 - kept**2) ** 0.5 * scores[ahead]
    scores *= np.sqrt(1 - passing)
    scores += np.sqrt(passing) * random.standard_normal(scores.shape, np.float32)
    scores = np.sqrt(common) * scores[:, -1:] + np.sqrt(1 - common) * scores[:, :-1]

    draws = _in_order(ordered[:, :-1], scores)
    summed = np.einsum("hpd,p->hd", draws.clip(0.0), weights)
    least = 0.02 * spread[:, -1:]
    factor = (_in_order(ordered[:, -1].clip(0.0), summed) + least) / (summed + least)
    return np.moveaxis(draws * factor.clip(0.2, 5.0)[:, None] ** _TRUST_IN_TOTAL, -1, 0)


def _evenly(quantiles: np.ndarray, levels: np.ndarray, count: int) -> np.ndarray:
    """Replace the last axis by `count` even levels: linear in the normal score, also past the ends."""
    knots, wanted = special.ndtri(levels), special.ndtri((np.arange(count) + 0.5) / count)
    below = (np.searchsorted(knots, wanted) - 1).clip(0, len(knots) - 2)
    share, unit = (wanted - knots[below]) / np.diff(knots)[below], np.eye(len(knots))
    return quantiles @ (unit[:, below] * (1 - share) + unit[:, below + 1] * share).astype(np.float32)


def _in_order(ordered: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The ascending values `ordered`, arranged along the last axis as the `scores` rank."""
    arranged = np.empty(ordered.shape, ordered.dtype)
    for into, values, score in zip(arranged, ordered, scores, strict=True):  # by horizon, to save memory
        np.put_along_axis(into, score.argsort(axis=-1), values, axis=-1)
    return arranged


def total_weights(track: Track, sizes: np.ndarray) -> np.ndarray:
    """The weights that make a total from parts with these `sizes`: a sum of people, or else a mean."""
    return np.ones(len(sizes)) if track.signal.whole else sizes / sizes.sum()


def by_place(track: Track, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """From units, on the last axis, to places. A group's people are shared out by the places' `sizes`."""
    unit = track.members.T.tocsr().indices
    if np.array_equal(unit, np.arange(values.shape[-1])):
        return values
    shares = sizes / (track.members @ sizes)[unit] if track.signal.whole else 1.0
    return values[..., unit] * np.asarray(shares, np.result_type(values, np.float32))
