"""The calibrated PDE as a member: fit the last weeks, run on, and add the reporting noise.

problem (of `stepper` and each signal's `observation`) → calibration → fit → projection
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from epimesh.core.member import DRAWS, Ground
from epimesh.core.panel import Panel
from epimesh.forecasters.pde.problem import Problem, Setting, build_problem, fitted_signals
from epimesh.forecasters.pde.projection import Projection
from epimesh.forecasters.pde.storage import fingerprint, fitted

WINDOW_WEEKS = 20
"""A forecast's fit reads no more history than this, so its cost does not grow with the years."""
_START_COUNT = 10
_REPLAY_WEEKS, _REPLAY_DRAWS = 12, 200


@dataclass(frozen=True)
class PdeMember:
    """It forecasts weekly counts whose link to infections the disease knows. Its draws are not yet whole."""

    setting: Setting
    start: date | None = None
    """The first day to fit. By default, that of the tenth count."""
    fit_file: Path | None = None
    """Where to keep the fit, to take it up again if nothing has changed. A replay's is never kept."""
    _latest: dict[bool, tuple[str, Projection]] = field(default_factory=dict, repr=False, compare=False)

    def __call__(self, panel: Panel, ground: Ground) -> np.ndarray | None:
        if panel.target not in fitted_signals(panel, self.setting):
            return None
        if not (projection := self._projection(panel, ground)) or panel.target not in projection.central:
            return None
        random = np.random.default_rng([self.setting.run.seed, *panel.target.encode()])
        count = _REPLAY_DRAWS if panel.replayed else DRAWS
        return projection.draws(panel.target, panel.own.due @ panel.own.members, count, random)

    def effects(
        self, panel: Panel, ground: Ground, scenarios: Mapping[str, np.ndarray]
    ) -> dict[str, dict[str, np.ndarray]]:
        """By scenario and signal, (horizons, places) factors on the expected reports.

        A scenario is (days after the origin, places) factors on the contact rate.
        """
        if not (projection := scenarios and self._projection(panel, ground)):
            return {}
        return {
            scenario: {
                name: one / projection.central[name] for name, one in projection.expected(contact).items()
            }
            for scenario, contact in scenarios.items()
        }

    def problem(self, panel: Panel, ground: Ground) -> Problem | None:
        if not (names := fitted_signals(panel, self.setting)) or panel.calendar.step != "week":
            return None
        window = timedelta(weeks=_REPLAY_WEEKS if panel.replayed else WINDOW_WEEKS)
        start = min(self.start or _first_day(panel, next(iter(names))), panel.origin - timedelta(weeks=2))
        start = max(start, panel.origin - window)
        return build_problem(panel, ground, self.setting, start, panel.calendar.horizons)

    def _projection(self, panel: Panel, ground: Ground) -> Projection | None:
        """The latest of each kind is kept, since the ensemble asks for them in turn, signal by signal."""
        if not (problem := self.problem(panel, ground)):
            return None
        key, replayed = fingerprint(problem), panel.replayed
        if self._latest.get(replayed, ("",))[0] != key:
            # A replay only earns the member its weight, so one node to a county will do.
            fit = fitted(problem.lumped, None) if replayed else fitted(problem, self.fit_file)
            self._latest[replayed] = key, Projection(fit)
        return self._latest[replayed][1]


def _first_day(panel: Panel, name: str) -> date:
    """The middle of the week of the tenth count, or an earlier day if that leaves under four weeks."""
    weekly = panel.tracks[name].reported
    if not (known := np.isfinite(weekly).any(axis=1)).any():
        return panel.origin
    begun = np.nansum(weekly, axis=1).cumsum() >= _START_COUNT
    first, outbreak = panel.dates[[known.argmax(), begun.argmax()]] - 3
    return max(first, min(outbreak, np.datetime64(panel.origin) - 28)).item()
