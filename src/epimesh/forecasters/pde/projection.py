"""Run the PDE past the origin, for the fitted model and for draws from its posterior."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epimesh.forecasters.pde.calibration import Fit
from epimesh.forecasters.pde.curvature import curvature
from epimesh.forecasters.pde.observation import Parts
from epimesh.forecasters.pde.posterior import Posterior
from epimesh.forecasters.pde.timeline import Delay, hats

_BATCHES = 8  # of draws, to bound the memory


@dataclass(frozen=True)
class Continuation:
    """A Gaussian process at later times, given its values so far."""

    mean: np.ndarray
    """(later, known)"""
    root: np.ndarray
    """(later, later) the Cholesky factor of what the past leaves open."""

    @classmethod
    def of(cls, covariance: np.ndarray, known: int) -> "Continuation":
        past, cross, future = (
            covariance[:known, :known],
            covariance[known:, :known],
            covariance[known:, known:],
        )
        mean = np.linalg.solve(past, cross.T).T
        return cls(mean, np.linalg.cholesky(future - mean @ cross.T))

    def draw(self, known: np.ndarray, white: np.ndarray) -> np.ndarray:
        return self.mean @ known + self.root @ white


@dataclass(frozen=True)
class Projection:
    """Expected reports of the weeks ahead, if each is whole."""

    posterior: Posterior
    fit: Fit
    horizons: int

    @cached_property
    def _weeks(self) -> np.ndarray:
        return self.posterior.timeline.last + 7 * np.arange(self.horizons + 1)

    @cached_property
    def _continuations(self) -> dict[str, Continuation]:
        return {
            name: Continuation.of(
                self.posterior.covariance(name, np.append(knots, self._weeks[1:])), len(knots)
            )
            for name, knots in self.posterior.knots.items()
        }

    @cached_property
    def _means(self) -> dict[str, np.ndarray | float]:
        means = {
            name: self.posterior.mean(name, np.append(knots, self._weeks[1:]))
            for name, knots in self.posterior.knots.items()
        }
        return {
            name: one if isinstance(one, float) else one[-len(self._weeks) :] for name, one in means.items()
        }

    @cached_property
    def _times(self) -> np.ndarray:
        return self.posterior.timeline.until(self._weeks[-1])

    @cached_property
    def _hats(self) -> np.ndarray:
        return hats(self._times[self._times >= self._weeks[0]], self._weeks)

    @cached_property
    def _delays(self) -> dict[str, Delay]:
        return {name: Delay(self._times, self._weeks) for name in self.posterior.observations}

    def expected(
        self, posterior: Posterior, point: np.ndarray, white: Parts, contact: np.ndarray | float = 1.0
    ) -> dict[str, np.ndarray]:
        """For each signal, (horizons, counties) reports. `white` drives the priors' processes."""
        stepper, parts = posterior.stepper, posterior.split(point)
        past = posterior.evaluate(parts)
        known = posterior.deviations(parts, past)
        later = parts | {
            name: np.concatenate([known[name][-1:], one.draw(known[name], white[name])]) + self._means[name]
            for name, one in self._continuations.items()
        }
        change = later["incidence"] + later["reproduction"][:, None]
        reproduction = past.path.reproduction[-1] * np.exp(self._hats @ (change - change[0]))
        path = stepper.advance(past.path.states[-1], reproduction * contact)
        expected, before = {}, len(past.incidence) - 1
        for name, one in posterior.observations.items():
            shocks = np.exp(later[one.key("shocks")][1:])
            matrix = shocks[:, None] * self._delays[name].matrix(*one.delay(parts))
            under_way = matrix[:, :before] @ one.flux(past.path, one.counted(parts))[:before]
            ahead = dict.fromkeys(one.hats, self._hats)
            expected[name] = (
                under_way + matrix[:, before:] @ one.flux(path, one.counted(later, ahead)) + 1e-300
            )
        return expected

    def _white(self, draw: Callable[[tuple[int, ...]], np.ndarray]) -> dict[str, np.ndarray]:
        shapes = self.posterior.shapes
        white = {name: draw((self.horizons, *shapes[name][1:])) for name in self._continuations}
        for noise in self.fit.noise.values():
            for name, scale in noise.scales.items():
                white[name] *= scale
        return white

    def mode(self, contact: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The fitted model on its mesh, under (days ahead, counties) factors on the contact rate."""
        day = np.minimum(
            np.arange(len(self._hats)) // self.posterior.stepper.steps_per_day, 7 * self.horizons - 1
        )
        return self.expected(
            self.posterior, self.fit.point, self._white(np.zeros), 1.0 if contact is None else contact[day]
        )

    def departures(self, paths: int, random: np.random.Generator) -> dict[str, np.ndarray]:
        """For each signal, (paths, horizons, counties) factors on the mode, in antithetic pairs.

        The mesh changes them very little, so the paths do without it. The draws are of logarithms, so a
        county that is poorly known would gain on average, and with many such counties the total too. The
        factors are rescaled to a mean of one.
        """
        lumped, point = replace(self.posterior, stepper=self.posterior.stepper.lumped()), self.fit.point
        factor, members = curvature(lumped, point, self.fit.noise), []
        batches = np.array_split(random.standard_normal((len(point), paths // 2)), _BATCHES, axis=1)
        for step in (one for batch in batches for one in factor.step(batch).T):
            white = self._white(random.standard_normal)
            members += [
                self.expected(lumped, point + sign * step, {k: sign * v for k, v in white.items()})
                for sign in (1, -1)
            ]
        drawn = {name: np.array([member[name] for member in members]) for name in members[0]}
        return {name: one / one.mean(axis=0) for name, one in drawn.items()}
