"""Values for a problem's unknowns, and what follows from them: the epidemic, its reports and the posterior.

The unknowns are each county's log incidence at weekly knots, and each signal's own. The PDE gives the
contact rate that makes that incidence, and the prior is on this rate. That is the same posterior as one over
contact rates, but a change in one week no longer grows through every later one, so it is well conditioned.
The knots run on through the horizons. There they meet no count, so they continue the priors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epimesh.forecasters.pde.observation import Parts
from epimesh.forecasters.pde.problem import Problem
from epimesh.forecasters.pde.stepper import Trajectory

_LOG_INCIDENCE = (-60.0, 2.0)  # only a line search's wildest trial leaves this range


@dataclass(frozen=True)
class Fit:
    problem: Problem
    parts: Parts
    """The problem's unknowns, and for the counties' fit those of the region too."""
    noise: Mapping[str, np.ndarray]
    """By signal, each unit's dispersion. By unknown, a factor on its prior's spread."""
    region: "Fit | None" = None
    """The fit of the pooled problem, from which the counties depart."""
    rounds: int = 0
    iterations: int = 0
    remaining: float = np.inf
    """How far one more Newton step would move the unknowns, in posterior standard deviations."""

    def moved(self, step: np.ndarray) -> "Fit":
        """By (unknowns, counties)."""
        moved = {name: self.parts[name] + step[rows] for name, rows in self.problem.slices.items()}
        return replace(self, parts={**self.parts, **moved})

    @cached_property
    def incidence(self) -> np.ndarray:
        """(times, counties) per person per day."""
        return np.exp(self.problem.timeline.hats[1] @ self.parts["incidence"].clip(*_LOG_INCIDENCE))

    @cached_property
    def path(self) -> Trajectory:
        return self.problem.stepper.follow(self.incidence)

    @property
    def knot_rows(self) -> np.ndarray:
        return self.problem.timeline.rows(self.problem.timeline.knots())

    @cached_property
    def deviations(self) -> dict[str, np.ndarray]:
        """The unknowns as their priors see them. After its first knot, incidence over pressure is R."""
        found = {name: self.parts[name] - prior.mean for name, prior in self.problem.unknowns.items()}
        found["incidence"][1:] -= np.log(self.path.pressure[self.knot_rows[1:]])
        found["incidence"] -= self.region.deviations["incidence"] if self.region else 0.0
        return found

    def precision(self, name: str) -> np.ndarray:
        return self.problem.unknowns[name].precision / self.noise.get(name, 1.0) ** 2

    def flux(self, signal: str) -> np.ndarray:
        return self.problem.observations[signal].flux(self.parts, self.path.shares)

    def expected(self, signal: str) -> np.ndarray:
        """(weeks, counties) Reports of whole weeks, the horizons last."""
        return self.problem.observations[signal].weekly(self.parts) @ self.flux(signal)

    def objective(self) -> tuple[float, np.ndarray]:
        """The negative log posterior, up to a constant, and its gradient (unknowns, counties)."""
        problem, path, rows = self.problem, self.path, self.knot_rows[1:]
        d = {
            name: self.precision(name) @ (problem.spatial @ one.T).T for name, one in self.deviations.items()
        }
        value = 0.5 * sum(np.vdot(one, d[name]) for name, one in self.deviations.items())
        # Undo `deviations`.
        d_pressure, d_shares = np.zeros_like(path.pressure), np.zeros((3, *path.pressure.shape))
        d_pressure[rows] = -d["incidence"][1:] / path.pressure[rows]
        for name, one in problem.observations.items():
            value += one.misfit(self.parts, path.shares, self.noise[name], d, d_shares)
        # Undo `path` and `incidence`.
        d["incidence"] += problem.timeline.hats[1].T @ problem.stepper.adjoint(
            path, d_shares[1], d_shares[2], d_pressure
        )
        return float(value), np.concatenate(list(d.values()))
