"""The posterior of `fit: county`: its unknowns, its negative logarithm and the gradient.

The unknowns are each county's log incidence at weekly knots, and each signal's own. The PDE gives the
contact rate that makes that incidence, and the prior is on this rate. That is the same posterior as one over
contact rates, but a change in one week no longer grows through every later one, so it is well conditioned.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from epimesh.forecasters.pde.observation import Noise, Observation, Parts
from epimesh.forecasters.pde.stepper import CountyStepper, Trajectory
from epimesh.forecasters.pde.timeline import Timeline, hats
from epimesh.inference.priors import Priors, fading, spatial_precision

_LOG_INCIDENCE = (-60.0, 2.0)  # only a line search's wildest trial leaves this range


@dataclass(frozen=True)
class Evaluation:
    """The epidemic at one point."""

    incidence: np.ndarray
    """(times, counties) per person per day."""
    path: Trajectory
    departures: np.ndarray
    """(knots, counties) log reproduction numbers less the region's. The first row is log incidence."""


@dataclass(frozen=True)
class Posterior:
    stepper: CountyStepper
    adjacency: sparse.csr_array
    """(counties, counties) 1 for neighbours."""
    observations: Mapping[str, Observation]
    """By signal, the gravest first."""
    timeline: Timeline
    priors: Priors
    layout: tuple[np.ndarray, np.ndarray]
    """The counties' centres (counties, 2) in km, and their areas (counties,) in km²."""

    @property
    def guide(self) -> Observation:
        """The signal that follows infections soonest."""
        return list(self.observations.values())[-1]

    @cached_property
    def _owners(self) -> dict[str, Observation]:
        return {name: one for one in self.observations.values() for name in (*one.knots, *one.spreads)}

    @cached_property
    def knots(self) -> dict[str, np.ndarray]:
        """The times of every unknown that is a series."""
        own = dict.fromkeys(("incidence", "reproduction"), self.timeline.knots())
        return own | {name: days for one in self.observations.values() for name, days in one.knots.items()}

    @cached_property
    def hats(self) -> np.ndarray:
        """(times, knots) of incidence."""
        return hats(self.timeline.times, self.knots["incidence"])

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The unknowns in their order: those by county, (knots, counties), and then the region's."""
        by_county = {"incidence", *(one.key("county") for one in self.observations.values())}
        shapes: dict[str, tuple[int, ...]] = {
            name: (len(days), len(self.stepper.population)) if name in by_county else (len(days),)
            for name, days in self.knots.items()
        }
        shapes |= {name: (1,) for one in self.observations.values() for name in one.spreads}
        return dict(sorted(shapes.items(), key=lambda item: -len(item[1])))

    def split(self, point: np.ndarray) -> dict[str, np.ndarray]:
        """Named views of a flat vector of unknowns."""
        parts, at = {}, 0
        for name, shape in self.shapes.items():
            size = math.prod(shape)
            parts[name], at = point[at : at + size].reshape(shape), at + size
        return parts

    def zeros(self) -> np.ndarray:
        return np.zeros(sum(map(math.prod, self.shapes.values())))

    def mean(self, name: str, days: np.ndarray) -> np.ndarray | float:
        """The prior mean of a series at any times."""
        return self._owners[name].mean(name, days) if name in self._owners else 0.0

    def covariance(self, name: str, days: np.ndarray) -> np.ndarray:
        """The prior of a series at any times. `Noise` scales some of them."""
        priors, weeks = self.priors, days[1:] / 7
        if name == "reproduction":
            return linalg.block_diag(20.0**2, fading(weeks, priors.regional_r, priors.regional_r_weeks))
        if name == "incidence":
            passing = fading(weeks, priors.county_r, priors.county_r_weeks)
            return linalg.block_diag(
                1.0, passing + fading(weeks, priors.county_r_slow, priors.county_r_slow_weeks)
            )
        return self._owners[name].covariance(name, days)

    @cached_property
    def _means(self) -> dict[str, np.ndarray | float]:
        return {name: self.mean(name, days) for name, days in self.knots.items()}

    def deviations(self, parts: Parts, model: Evaluation) -> dict[str, np.ndarray]:
        """The unknowns, as the priors see them: with mean zero."""
        centred = {name: values - self._means.get(name, 0.0) for name, values in parts.items()}
        return centred | {"incidence": model.departures}

    @cached_property
    def _precisions(self) -> dict[str, np.ndarray]:
        series = {name: np.linalg.inv(self.covariance(name, knots)) for name, knots in self.knots.items()}
        spreads = {name: spread for one in self.observations.values() for name, spread in one.spreads.items()}
        return series | {name: np.eye(1) / spread**2 for name, spread in spreads.items()}

    def precisions(self, noise: Mapping[str, Noise]) -> dict[str, np.ndarray]:
        scales = {name: scale for one in noise.values() for name, scale in one.scales.items()}
        return {name: matrix / scales.get(name, 1.0) ** 2 for name, matrix in self._precisions.items()}

    @cached_property
    def spatial(self) -> sparse.csr_array:
        return spatial_precision(self.adjacency, self.priors.neighbours)

    def evaluate(self, parts: Parts, history: bool = False) -> Evaluation:
        incidence = np.exp(self.hats @ parts["incidence"].clip(*_LOG_INCIDENCE))
        path = self.stepper.follow(incidence, history)
        departures = parts["incidence"] - parts["reproduction"][:, None]
        departures[1:] -= np.log(path.pressure[self.timeline.rows(self.knots["incidence"][1:])])
        return Evaluation(incidence, path, departures)

    def objective(self, point: np.ndarray, noise: Mapping[str, Noise]) -> tuple[float, np.ndarray]:
        """The negative log posterior, up to a constant, and its gradient."""
        parts, gradient = self.split(point), np.zeros_like(point)
        d, model = self.split(gradient), self.evaluate(parts, history=True)
        value, deviations = 0.0, self.deviations(parts, model)
        for name, precision in self.precisions(noise).items():
            deviation = deviations[name]
            d[name][:] = precision @ (deviation if deviation.ndim == 1 else (self.spatial @ deviation.T).T)
            value += 0.5 * float(np.vdot(deviation, d[name]))
        # Undo `departures`.
        d["reproduction"] -= d["incidence"].sum(axis=1)
        d_pressure, rows = np.zeros_like(model.incidence), self.timeline.rows(self.knots["incidence"][1:])
        d_pressure[rows] = -d["incidence"][1:] / model.path.pressure[rows]

        d_shares = np.zeros((3, *model.incidence.shape))
        for name, observation in self.observations.items():
            value += observation.misfit(parts, model.path, noise[name].dispersion, d, d_shares)
        d["incidence"] += self.hats.T @ self.stepper.adjoint(model.path, d_shares[1], d_shares[2], d_pressure)
        return value, gradient
