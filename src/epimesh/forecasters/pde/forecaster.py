"""The calibrated PDE as a member: fit the last weeks, run on, and add the reporting noise.

problem → posterior (of `stepper` and each signal's `observation`) → calibration → projection
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import special

from epimesh.core.member import DRAWS, Ground
from epimesh.core.panel import Panel
from epimesh.forecasters.pde import unreported
from epimesh.forecasters.pde.calibration import calibrate
from epimesh.forecasters.pde.posterior import Posterior
from epimesh.forecasters.pde.problem import Setting, build_posterior, fitted_signals
from epimesh.forecasters.pde.projection import Projection
from epimesh.forecasters.pde.storage import fingerprint, fitted
from epimesh.inference.counts import negative_binomial

WINDOW_WEEKS = 20
"""A forecast's fit reads no more history than this, so its cost does not grow with the years."""
_START_COUNT = 10
_PATHS, _ROUGH_PATHS = 100, 20  # epidemics drawn from the posterior; each gets several draws of the noise
_ROUGH_WEEKS, _REPLAY_DRAWS = 12, 200


@dataclass(frozen=True)
class _Origin:
    """One fit, which serves every signal and scenario."""

    projection: Projection
    paths: int
    seed: int

    @cached_property
    def central(self) -> dict[str, np.ndarray]:
        return self.projection.mode()

    @cached_property
    def _departures(self) -> dict[str, np.ndarray]:
        return self.projection.departures(self.paths, np.random.default_rng(self.seed))

    def draws(self, name: str, count: int) -> np.ndarray:
        """Each count's noise is stratified, so its quantiles scatter less than those of plain draws."""
        posterior, random = self.projection.posterior, np.random.default_rng([self.seed, *name.encode()])
        observation, dispersion = posterior.observations[name], self.projection.fit.noise[name].dispersion
        expected = self._departures[name] * self.central[name]
        expected *= unreported.factors(posterior, self.projection.fit.point, name)
        expected *= observation.reports.due @ observation.reports.members
        uniform = (np.arange(count) + 0.5) / count
        normal, counts = special.ndtri(uniform), np.empty((*expected.shape[1:], count), np.float32)
        for ahead, week in enumerate(expected.transpose(1, 2, 0)):
            means = np.tile(week, count // self.paths).ravel()
            ranks = random.permuted(np.tile(np.arange(count), (len(week), 1)), axis=1).ravel()
            ratios = dispersion * (1 + means / observation.size)
            counts[ahead].flat = negative_binomial(means, ratios, uniform[ranks], normal[ranks])
        # The share that is reported is fitted as a logarithm, so a wild jump can carry it past one.
        return np.moveaxis(np.minimum(counts, observation.population[:, None], out=counts), -1, 0)


@dataclass(frozen=True)
class PdeMember:
    """It forecasts weekly counts whose link to infections the disease knows. Its draws are not yet whole."""

    setting: Setting
    start: date | None = None
    """The first day to fit. By default, that of the tenth count."""
    fit_file: Path | None = None
    """Where to keep the fit, to take it up again if nothing has changed. A rough one is never kept."""
    _fits: dict[bool, tuple[str, _Origin]] = field(default_factory=dict, repr=False, compare=False)

    def __call__(self, panel: Panel, ground: Ground) -> np.ndarray | None:
        if panel.target not in fitted_signals(panel, self.setting):
            return None
        origin = self._origin(panel, ground)
        count = _REPLAY_DRAWS if panel.replayed else DRAWS
        return origin.draws(panel.target, count) if origin and panel.target in origin.central else None

    def effects(
        self, panel: Panel, ground: Ground, scenarios: Mapping[str, np.ndarray]
    ) -> dict[str, dict[str, np.ndarray]]:
        """By scenario and signal, (horizons, places) factors on the expected reports.

        A scenario is (days after the origin, places) factors on the contact rate.
        """
        if not (origin := scenarios and self._origin(panel, ground)):
            return {}
        return {
            scenario: {
                name: one / origin.central[name] for name, one in origin.projection.mode(contact).items()
            }
            for scenario, contact in scenarios.items()
        }

    def posterior(self, panel: Panel, ground: Ground) -> Posterior | None:
        if not (names := fitted_signals(panel, self.setting)) or panel.calendar.step != "week":
            return None
        window = timedelta(weeks=_ROUGH_WEEKS if panel.replayed else WINDOW_WEEKS)
        start = min(self.start or _first_day(panel, next(iter(names))), panel.origin - timedelta(weeks=2))
        return build_posterior(panel, ground, self.setting, max(start, panel.origin - window))

    def _origin(self, panel: Panel, ground: Ground) -> _Origin | None:
        """The latest fit of each kind is kept, since the ensemble asks for them in turn, signal by signal."""
        if not (posterior := self.posterior(panel, ground)):
            return None
        key, rough = f"{panel.calendar} {fingerprint(posterior)}", panel.replayed
        if self._fits.get(rough, ("",))[0] != key:
            if rough:  # a replay only earns the member its weight, so one node to a county will do
                posterior = replace(posterior, stepper=posterior.stepper.lumped())
            fit = calibrate(posterior, rough=True) if rough else fitted(posterior, self.fit_file)
            projection = Projection(posterior, fit, panel.calendar.horizons)
            paths = _ROUGH_PATHS if rough else _PATHS
            self._fits[rough] = key, _Origin(projection, paths, self.setting.run.seed)
        return self._fits[rough][1]


def _first_day(panel: Panel, name: str) -> date:
    """The middle of the week of the tenth count, or an earlier day if that leaves under four weeks."""
    weekly = panel.tracks[name].reported
    if not (known := np.isfinite(weekly).any(axis=1)).any():
        return panel.origin
    first, outbreak = panel.dates[
        [known.argmax(), np.argmax(np.nansum(weekly, axis=1).cumsum() >= _START_COUNT)]
    ]
    return max(first - 3, min(outbreak - 3, np.datetime64(panel.origin) - 28)).item()
