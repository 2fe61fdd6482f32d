"""Put ranges round the paths, as wide as the misses from earlier origins have been."""

from typing import NamedTuple

import numpy as np
from scipy import special

from epimesh.forecasters.trend.history import Counts
from epimesh.forecasters.trend.paths import Paths
from epimesh.hub import LEVELS
from epimesh.inference.counts import negative_binomial


class Spread(NamedTuple):
    """At horizon h the log rate's error has the variance report² · noise + trend² · h^power + (change · Δ)².

    Δ is the change that is forecast, and noise is the filter's measure of the unit's recent misses.
    """

    report: float
    trend: float
    power: float
    change: float
    dispersion: float
    """A count's variance is (1 + dispersion · noise + clusters · √mean) · mean."""
    clusters: float


OF_GROWTH, OF_RATIO = Spread(0.17, 0.15, 1.8, 0.3, 3.0, 0.8), Spread(0.22, 0.12, 1.3, 0.35, 0.6, 0.15)
_TAILS = 0.09  # a normal deviate z becomes z · (1 + this · z²): room for a new wave or a backlog
_COMMON = 0.75  # the share of the variance that all units have in common
_FACTORS = np.geomspace(0.03, 3, 12)
_MEMORY = 0.96  # what a miss keeps of its weight each week
_MOST_UNITS = 60


def quantiles(seen: Counts, paths: Paths, prior: Spread) -> np.ndarray:
    """(horizons, units + 1, levels), the total last.

    A count has an error of rate, with the spread b in logarithms, and one of counting, a = √(ratio / mean).
    At the deviate z of their sum, the likeliest split gives the first z · b² / s and the second z · a / s
    of its own deviations, where s² = a² + b². So one negative binomial quantile gives each level.
    """
    noise, ahead = paths.noise[:, None], np.arange(1, len(seen.holidays) + 1)[:, None]
    means, change = np.exp(paths.ahead) * seen.people + 1e-9, paths.ahead - paths.now[-len(noise) :, None]
    variance = prior.report**2 * noise[..., :-1] ** 0.75 + (prior.change * change) ** 2
    variance += prior.trend**2 * np.minimum(ahead**prior.power, 4 * ahead)
    variance *= noise[..., -1:] ** 0.2
    clustering = prior.dispersion * noise[..., :-1] + prior.clusters * np.sqrt(means)
    factor = _widening(seen, means, clustering / means + variance)

    means, variance, ratio = means[-1] * seen.holidays, factor * variance[-1], 1 + factor * clustering[-1]
    shares = means / means.sum(axis=1, keepdims=True)
    of_total = (_COMMON * shares + (1 - _COMMON) * shares**2) * variance
    variance, ratio, means = (
        np.column_stack([own, terms.sum(axis=1)])[..., None]
        for own, terms in ((variance, of_total), (ratio, shares * ratio), (means, means))
    )
    normal, both = special.ndtri(LEVELS), np.sqrt(ratio / means + variance)
    rates = means * np.exp(normal * (1 + _TAILS * normal**2) * variance / both)
    deviates = (normal * np.sqrt(ratio / means) / both).ravel()
    ratios = np.broadcast_to(ratio, rates.shape).ravel()
    counts = negative_binomial(rates.ravel(), ratios, special.ndtr(deviates), deviates)
    return np.sort(counts.reshape(rates.shape), axis=-1)


def _widening(seen: Counts, means: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """(horizons, 1) The factor on the `variance` beyond Poisson's: a posterior mean of its logarithm.

    The arrays are (origins, horizons, units). Misses of log(count + 1) are taken to be logistic. Those of one
    week have much in common, so together they weigh as one, and the largest units speak for all.
    """
    origins, horizons = means.shape[:2]
    found, largest = np.ones((horizons, 1)), np.argsort(-means[:, 0].sum(axis=0))[:_MOST_UNITS]
    for row in range(min(horizons, origins - 1, 4)):
        made, came = np.s_[: origins - 1 - row, row, largest], np.s_[row + 1 - origins :, largest]
        mean = means[made] * seen.exposure[came]
        misses, slope = np.log((seen.counts[came] + 1) / (mean + 1)), mean / (mean + 1)
        weights, age = np.sqrt(mean) * slope**2, np.arange(len(mean))[::-1, None]
        weights *= _MEMORY**age / (weights.sum(axis=1, keepdims=True) + 1)
        scale = 0.66 * slope * np.sqrt(1 / (mean + 1e-9) + _FACTORS[:, None, None] * variance[made]) + 1e-6
        far = np.minimum(np.abs(misses) / scale, 8.0)
        loss = (weights * (np.log(scale) + far + 2 * np.log1p(np.exp(-far)))).sum(axis=(1, 2))
        found[row:] = np.exp(special.softmax(-loss - np.log(_FACTORS) ** 2) @ np.log(_FACTORS))
    return found
