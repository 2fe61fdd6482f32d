"""Estimate the reports of counties that have none, from the fitted ones of those that are near and alike.

The posterior's mode alone is too low for them. With no count to follow, a county's logarithms stay at their
prior means, while the true ones swing about those, which adds to a sum. Other counties' rates have those
swings. So the PDE gives the course in time, and its size is drawn toward one kriged from the others.
"""

import numpy as np
from scipy import linalg, spatial

from epimesh.forecasters.pde.posterior import Posterior

_OWN_WEIGHT = 0.25  # of the PDE's own size, in logarithms
_RANGE = 2.0  # in the widths of a typical county
_UNLIKE = 0.3  # ranges, for each factor of e between two densities
_SLOPE, _NUGGET, _LEVEL = 0.15, 0.3, 4.0
_FEW = 12.0  # the expected count at which counting adds as much variance as the field has


def with_estimates(posterior: Posterior, signal: str, fitted: np.ndarray) -> np.ndarray:
    """`fitted` (times, counties), with each unobserved county scaled toward its `kriged` sum."""
    seen = posterior.observations[signal].reports.seen
    if seen.all():
        return fitted
    sums, factors = fitted.sum(axis=0) + 1e-300, np.ones(len(seen))
    found = kriged(sums, seen, posterior.stepper.population, *posterior.layout)
    factors[~seen] = (found / sums[~seen]) ** (1 - _OWN_WEIGHT)
    return fitted * factors


def kriged(
    counts: np.ndarray, seen: np.ndarray, people: np.ndarray, centres_km: np.ndarray, areas_km2: np.ndarray
) -> np.ndarray:
    """The median counts of the counties that are not `seen`. Arrays have a row for each county.

    z = log(count / its share by population) is a Gaussian process with the covariance

        exp(−distance) + slope² · density · density′ + level,

    where density is the centred logarithm, and is a third axis of the distance: a city's rate says more of
    the next city's than of the farms between. Each seen z has a nugget, and the noise of counting.
    """
    density = np.log(np.maximum(people, 1.0) / areas_km2)
    density -= density.mean()
    sites = np.column_stack([centres_km / (_RANGE * np.sqrt(np.median(areas_km2))), _UNLIKE * density])

    def covariance(rows: np.ndarray) -> np.ndarray:
        near = np.exp(-spatial.distance.cdist(sites[rows], sites[seen]))
        return near + np.outer(_SLOPE**2 * density[rows], density[seen]) + _LEVEL

    shares = people * counts[seen].sum() / people[seen].sum()
    among = covariance(seen) + np.diag(_NUGGET + _FEW / (shares[seen] + 0.5))
    weights = linalg.solve(among, np.log((counts[seen] + 0.5) / (shares[seen] + 0.5)), assume_a="pos")
    return shares[~seen] * np.exp(covariance(~seen) @ weights)
