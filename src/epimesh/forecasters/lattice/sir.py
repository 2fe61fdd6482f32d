"""The SIR lattice of Marques et al. 2023, and the derivatives of its infections.

At each site, with s and i as shares of its people and the rates of its county (per day),

    ds/dt = −s f,    di/dt = s f − γ i,    f = β w i + β̂ Σ_neighbours w i.

The weight w is 1, or the site's people over the mean populated site's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from epimesh.forecasters.lattice.sites import Sites

RATES = ("beta", "beta_neighbour", "gamma")
"""The rows of an array of rates, (3, counties)."""
_RINGS = 3


class State(NamedTuple):
    """Shares of the people, by county at the start and by site afterwards."""

    susceptible: np.ndarray
    infected: np.ndarray


class _Step(NamedTuple):
    before: State
    around: np.ndarray
    """Σ_neighbours w i"""
    risk: np.ndarray
    """The share of the susceptible who are infected in this step."""


@dataclass(frozen=True)
class LatticeSIR:
    """Euler's method. A step infects at most everyone who is susceptible."""

    sites: Sites
    by_density: bool = False
    steps_per_day: int = 2

    @property
    def limits(self) -> np.ndarray:
        """The rates' upper bounds. With a larger γ, a step would remove more people than are infected."""
        return np.array([np.inf, np.inf, self.steps_per_day])

    @cached_property
    def weight(self) -> np.ndarray:
        people = self.sites.people
        return people / people[people > 0].mean() if self.by_density else np.ones(len(people))

    def _steps(self, start: State, rates: np.ndarray, contact: np.ndarray) -> Iterator[_Step]:
        county, h = self.sites.county, 1 / self.steps_per_day
        s, i = start.susceptible[county], start.infected[county]
        staying = 1 - h * rates[2, county]
        for factor in contact:
            within, between = (h * factor * rates[:2])[:, county]
            for _ in range(self.steps_per_day):
                sources = self.weight * i
                around = self.sites.neighbours @ sources
                risk = np.minimum(within * sources + between * around, 1.0)
                yield _Step(State(s, i), around, risk)
                new = risk * s
                s, i = s - new, staying * i + new

    def _people_infected(self, step: _Step) -> np.ndarray:
        return self.sites.members @ (self.sites.people * step.risk * step.before.susceptible)

    def infections(self, start: State, rates: np.ndarray, contact: np.ndarray) -> np.ndarray:
        """(days, counties) people infected each day. `contact`, of that shape, multiplies β and β̂."""
        new = np.array([self._people_infected(step) for step in self._steps(start, rates, contact)])
        return new.reshape(len(contact), self.steps_per_day, -1).sum(axis=1)

    @cached_property
    def _halo(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """The county and site of each pair that lie near, and which pairs of one county are neighbours."""
        reach, neighbours = self.sites.members, self.sites.neighbours
        for _ in range(_RINGS):
            reach = reach + reach @ neighbours
        county, site = reach.sorted_indices().nonzero()
        blocks = [neighbours[near][:, near] for near in np.split(site, reach.indptr[1:-1])]
        return county, site, sparse.block_diag(blocks, format="csr")

    def sensitivity(self, start: State, rates: np.ndarray, days: int) -> tuple[np.ndarray, sparse.csr_array]:
        """People infected in `days` (counties,), and the Jacobian (counties, 3 × counties) by the rates.

        One backward sweep runs every county's discrete adjoint, each on the sites within three cells of
        that county, so the cost is linear in the sites. What it leaves out is of order (β̂ days)⁴.
        """
        counties, h = rates.shape[1], 1 / self.steps_per_day
        steps = list(self._steps(start, rates, np.ones((days, 1))))
        county, site, neighbours = self._halo
        owner, weight = self.sites.county[site], self.weight[site]
        within, between, leaving = h * rates[:, owner]
        by_s, by_i = -self.sites.people[site] * (owner == county), np.zeros(len(site))
        by_rate = np.zeros((3, len(site)))
        for step in reversed(steps):
            i, risk, by_new = step.before.infected[site], step.risk[site], by_i - by_s
            by_risk = by_new * step.before.susceptible[site] * (risk < 1)
            by_rate[0] += by_risk * weight * i
            by_rate[1] += by_risk * step.around[site]
            by_rate[2] -= by_i * i
            by_s += by_new * risk
            by_i = (1 - leaving) * by_i + weight * (within * by_risk + neighbours @ (between * by_risk))
        entries = np.tile(county, 3), (owner + counties * np.arange(3)[:, None]).ravel()
        jacobian = sparse.csr_array((h * by_rate.ravel(), entries), shape=(counties, 3 * counties))
        return np.sum([self._people_infected(step) for step in steps], axis=0), jacobian
