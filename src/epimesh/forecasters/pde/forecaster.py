"""The calibrated PDE as a forecaster: fit the last weeks, run on, and add the reporting noise.

problem → posterior (of `stepper` and each signal's `observation`) → calibration → projection
"""

from datetime import timedelta

import numpy as np
from scipy import special

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.forecasters.base import Forecast, Ground, Scenarios, Weeks
from epimesh.forecasters.pde.posterior import Posterior
from epimesh.forecasters.pde.problem import build_posterior
from epimesh.forecasters.pde.projection import Projection
from epimesh.forecasters.pde.storage import fitted
from epimesh.forecasters.pde.unreported import with_estimates
from epimesh.forecasters.units import start_of, with_total
from epimesh.hub import sample_quantiles
from epimesh.inference.counts import negative_binomial

WINDOW_WEEKS = 36
"""A forecast's fit reads no more history than this, so its cost does not grow with the years."""
_DRAWS_PER_MEMBER = 8


def recent_posterior(known: Known, ground: Ground, run: Run) -> Posterior:
    return build_posterior(
        known, ground, run, max(start_of(known, ground), known.origin - timedelta(weeks=WINDOW_WEEKS))
    )


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    central, effects = project(known, ground, run, scenarios)
    return Forecast(central, {name: under(central, effect) for name, effect in effects.items()})


def under(central: Weeks, effect: Weeks) -> Weeks:
    """A scenario scales the quantiles as it scales the expected reports. A count of zero begins at −1/2."""
    return {name: (values + 0.5) * effect[name][..., None] - 0.5 for name, values in central.items()}


def project(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> tuple[Weeks, dict[str, Weeks]]:
    """The central quantiles, and each scenario's (horizons, counties + 1) factors on the expected reports."""
    posterior, random = recent_posterior(known, ground, run), np.random.default_rng(run.seed)
    fit = fitted(posterior, ground.fit_file)
    projection, central = Projection(posterior, fit), {}
    modes = projection.modes([scenarios["central"], *scenarios.values()])
    for name, factors in projection.departures(random).items():
        noise = fit.noise[name].dispersion, posterior.observations[name].size
        counts = _with_noise(factors * with_estimates(posterior, name, modes[name][0]), *noise, random)
        # The share that is reported is fitted as a logarithm, so a wild jump can carry it past one.
        central[name] = np.minimum(counts, with_total(ground.population)[:, None])
    effects = {name: with_total(one[1:]) / with_total(one[0]) for name, one in modes.items()}
    return central, {
        scenario: {name: one[at] for name, one in effects.items()} for at, scenario in enumerate(scenarios)
    }


def _with_noise(
    members: np.ndarray, dispersion: float, size: float, random: np.random.Generator
) -> np.ndarray:
    """From (members, horizons, counties) expected reports to quantiles. Each count's draws are stratified."""
    uniform = (np.arange(draws := len(members) * _DRAWS_PER_MEMBER) + 0.5) / draws
    normal, quantiles = special.ndtri(uniform), []
    for week in members.transpose(1, 2, 0):
        means = week.repeat(_DRAWS_PER_MEMBER, axis=1).ravel()
        ranks = random.permuted(np.tile(np.arange(draws), (len(week), 1)), axis=1).ravel()
        counts = negative_binomial(means, dispersion * (1 + means / size), uniform[ranks], normal[ranks])
        counts = counts.reshape(len(week), draws)
        quantiles.append(sample_quantiles(np.vstack([counts, counts.round().sum(axis=0)])))
    return np.array(quantiles)
