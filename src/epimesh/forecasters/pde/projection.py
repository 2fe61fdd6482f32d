"""From a fit to the reports of the weeks ahead: their expected course, and draws about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from epimesh.forecasters.pde import unreported
from epimesh.forecasters.pde.curvature import curvature
from epimesh.forecasters.pde.fit import Fit
from epimesh.inference.counts import negative_binomial


@dataclass(frozen=True)
class Projection:
    fit: Fit

    def expected(self, contact: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """By signal, (horizons, counties) reports of whole weeks.

        With `contact`, (days ahead, counties) factors on the fit's rate, the PDE runs again from the origin.
        """
        fit = replace(self.fit)  # so that the mesh's states, which are large, are not kept with it
        problem, path = fit.problem, fit.path
        if contact is not None:
            now = problem.timeline.rows(problem.timeline.origin)
            rates = path.reproduction[now:]
            rates[:-1] *= contact.repeat(problem.timeline.steps_per_day, axis=0)[: len(rates) - 1]
            path.shares[now:] = problem.stepper.advance(path.states[now], rates).shares
        return {
            name: fit.expected(name)[len(one.reports.days) :] * unreported.factors(fit, name) + 1e-300
            for name, one in problem.observations.items()
        }

    @cached_property
    def central(self) -> dict[str, np.ndarray]:
        return self.expected()

    @cached_property
    def _covariances(self) -> list[dict[str, np.ndarray]]:
        return [curvature(level).ahead for level in (self.fit, self.fit.region) if level]

    def draws(self, name: str, due: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """(count, horizons, counties) The reports of `due` (horizons, counties) weeks, not yet whole.

        A draw has a factor for each county, one for the region, and the noise of counting. Each count's noise
        is stratified, so its quantiles scatter less than those of plain draws.
        """
        one, uniform = self.fit.problem.observations[name], (np.arange(count) + 0.5) / count
        dispersion = (self.fit.noise[name] @ one.reports.members)[:, None]
        drawn, regional = (_lognormal(level[name], count, random) for level in self._covariances)
        normal = special.ndtri(uniform)
        for ahead, expected in enumerate(self.central[name] * due):
            means = expected[:, None] * drawn[:, ahead] * regional[:, ahead]
            ratios = dispersion * (1 + means / one.size)
            ranks = random.permuted(np.tile(np.arange(count), (len(means), 1)), axis=1).ravel()
            counts = negative_binomial(means.ravel(), ratios.ravel(), uniform[ranks], normal[ranks])
            drawn[:, ahead] = counts.reshape(means.shape)
        # The share that is reported is fitted as a logarithm, so a wild jump can carry it past one.
        return np.minimum(drawn.T, one.population, out=drawn.T)


def _lognormal(covariance: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """From that of logarithms (counties, horizons, horizons) to factors (counties, horizons, count).

    A county that is poorly known would gain on average, and with many such the total too. So the factors
    are rescaled to a mean of one.
    """
    root = np.linalg.cholesky(covariance + 1e-9 * np.eye(covariance.shape[1])).astype(np.float32)
    half = root @ random.standard_normal((*covariance.shape[:2], count // 2), np.float32)
    factors = np.exp(np.concatenate([half, -half], axis=-1))
    return factors / factors.mean(axis=-1, keepdims=True)
