"""Size the reports of counties that have none, from the counts of those that are near and alike.

The posterior's mode alone is too low for them. With no count to follow, a county's logarithms stay at their
prior means, while the true ones swing about those, which adds to a sum. Other counties' counts have those
swings. So the PDE gives the course in time, and its sum is drawn most of the way to a kriged one.
"""

import numpy as np
from scipy import linalg, spatial

from epimesh.forecasters.pde.fit import Fit

_OWN_WEIGHT = 0.1  # of the PDE's own sum, in logarithms
_RANGE = 2.0  # in the widths of a typical county
_UNLIKE = 0.3  # ranges, for each factor of e between two densities
_SLOPE, _NUGGET, _LEVEL = 0.15, 0.3, 4.0
_FEW = 12.0  # the expected count at which counting adds as much variance as the field has


def factors(fit: Fit, signal: str, backlogs: np.ndarray | float = 0.0) -> np.ndarray:
    """(counties,) What takes each unobserved county's fitted reports toward their `kriged` sum. Others get 1.

    The fit shares out a group's count, and makes up for a county's unknown weeks.
    """
    one = fit.problem.observations[signal]
    seen, found = one.reports.seen, np.ones(len(one.population))
    if not seen.all():
        weekly = fit.expected(signal)[: len(one.reports.days)]
        (expected, counts), sums = one.observable(weekly), weekly.sum(axis=0) + 1e-300
        whole = sums * (counts.sum(axis=0) / expected.sum(axis=0) @ one.reports.members) + backlogs
        found[~seen] = kriged(whole.clip(0.0), seen, one.population, *fit.problem.layout) / sums[~seen]
    return found ** (1 - _OWN_WEIGHT)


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

    shares = people * (counts[seen].sum() + 0.5) / people[seen].sum()
    among = covariance(seen) + np.diag(_NUGGET + _FEW / (shares[seen] + 0.5))
    weights = linalg.solve(among, np.log((counts[seen] + 0.5) / (shares[seen] + 0.5)), assume_a="pos")
    return shares[~seen] * np.exp(covariance(~seen) @ weights)
