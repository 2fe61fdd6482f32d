"""Nonlocal contact: whom the people of each county meet.

A contact matrix W is (counties, counties) with rows that add up to 1. At a point of county c, the
prevalence that drives infection is W[c, c] times the local one, plus Σ W[c, k] times county k's.
"""

import numpy as np
from scipy import sparse

from epimesh.geometry.domain import Domain

_PARTNERS = 32
_MOST_AWAY = 0.5
_ROWS_AT_ONCE = 64  # so that a large region's working arrays stay in the cache


def gravity_flows(
    population: np.ndarray, centres_km: np.ndarray, areas_km2: np.ndarray, power: float
) -> np.ndarray:
    """Visits in proportion to both populations over distance to the `power`.

    Distance is never less than the counties' own radii, so that two small neighbours stay finite.
    """
    (x, y), flows = centres_km.T, np.empty((len(population), len(population)))
    for rows in _blocks(len(population)):
        squared = (x - x[rows, None]) ** 2 + (y - y[rows, None]) ** 2
        squared += (areas_km2 + areas_km2[rows, None]) / (2 * np.pi)
        flows[rows] = population[rows, None] * population / squared ** (power / 2)
    return flows


def contact_matrix(flows: np.ndarray, population: np.ndarray, share: float) -> sparse.csr_array:
    """Turn (origin, destination) flows into contacts, with a mean `share` made away from home.

    A visit makes contacts for visitor and host alike, so flows count both ways. Each county keeps
    its strongest partners, which holds the cost of a step to a multiple of the counties.
    """
    strength, kept = np.empty(len(population)), []
    for rows in _blocks(len(population)):
        contacts = (flows[rows] + flows[:, rows].T) / np.maximum(population[rows, None], 1.0)
        np.fill_diagonal(contacts[:, rows], 0.0)
        strength[rows] = contacts.sum(axis=1)
        kept.append(_strongest(contacts))
    partners = sparse.vstack(kept, format="csr")
    mean = np.average(strength, weights=population)
    away = np.minimum(share * strength / mean, max(share, _MOST_AWAY)) if mean > 0 else strength
    scale = away / np.maximum(partners.sum(axis=1), np.finfo(float).tiny)
    return sparse.csr_array(partners * scale[:, None] + sparse.diags_array(1.0 - away))


def _blocks(count: int) -> list[slice]:
    return [slice(first, first + _ROWS_AT_ONCE) for first in range(0, count, _ROWS_AT_ONCE)]


def _strongest(contacts: np.ndarray) -> sparse.csr_array:
    """Each row's largest `_PARTNERS`. Of equal ones, the last are kept."""
    least = np.partition(contacts, at := max(contacts.shape[1] - _PARTNERS, 0), axis=1)[:, at, None]
    row, column = np.divmod(np.flatnonzero((contacts >= least) & (contacts > 0)), contacts.shape[1])
    order = np.lexsort((contacts[row, column], row))
    kept = order[np.searchsorted(row, row, side="right") - np.arange(len(row)) <= _PARTNERS]
    return sparse.csr_array((contacts[row[kept], column[kept]], (row[kept], column[kept])), contacts.shape)


def domain_contact(domain: Domain, share: float, distance_power: float) -> sparse.csr_array:
    """The contact matrix of `gravity_flows` between the centres of the counties' people."""
    flows = gravity_flows(domain.population, *domain.layout, distance_power)
    return contact_matrix(flows, domain.population, share)
