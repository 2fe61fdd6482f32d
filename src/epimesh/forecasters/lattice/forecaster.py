"""The lattice as a forecaster: mean weekly cases, from the last of a chain of calibrations.

sites → sir → calibration (by `almap`) → validation
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from epimesh.clean.known import Known
from epimesh.clean.region import first_day
from epimesh.config.runs import Lattice
from epimesh.core.forecast import Forecast
from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.errors import EpimeshError, some
from epimesh.forecasters.lattice.calibration import Calibration, calibrations, weekly_cases
from epimesh.forecasters.lattice.sir import LatticeSIR

Scenarios = Mapping[str, np.ndarray]
"""By name, (days after the origin, counties) factors on the contact rate."""


@dataclass(frozen=True)
class LatticeModel:
    ground: Ground
    settings: Lattice
    model: LatticeSIR
    start: date | None
    """By default, the day of the tenth count known at an origin."""

    def chain(self, known: Known) -> list[Calibration]:
        if (cases := known.series.get("cases")) is None:
            raise EpimeshError(f"no case is reported by {known.origin}. Choose a later date.")
        if cases.units != self.ground.places:
            lacking = [one for one in self.ground.places if one not in cases.units]
            raise EpimeshError(
                f"the lattice needs each county's own cases, and {some(lacking)} have none or share "
                "theirs with a group. Join each group with `boundaries.merge`, or use `fit: county`."
            )
        first = min(
            first_day(next(iter(known.series.values())), known.origin), known.origin - timedelta(weeks=2)
        )
        return calibrations(self.model, self.settings, cases, self.start or first, known.origin)

    def paths(self, calibration: Calibration, origin: date, scenarios: Scenarios) -> dict[str, np.ndarray]:
        """By scenario, (1 + weeks, counties) cases: the week up to `origin`, and those after it."""
        return {
            name: weekly_cases(self.model, self.settings, calibration, origin, contact)
            for name, contact in scenarios.items()
        }

    def forecast(
        self, known: Known, panel: Panel, scenarios: Scenarios
    ) -> tuple[dict[str, Forecast], dict[str, dict[str, np.ndarray]]]:
        """Its path as a lone draw, and each scenario's factors on that. It reads the counts by day."""
        if (calendar := panel.calendar).step != "week":
            raise EpimeshError("the lattice needs daily or weekly cases. Remove the run.")
        places, fit = self.ground.places, self.chain(known)[-1]
        unchanged = {"central": np.ones((7 * calendar.horizons, len(places)))}
        paths = self.paths(fit, known.origin, {**scenarios, **unchanged})
        central, signal = paths["central"][None], panel.tracks["cases"].signal
        history, sizes = panel.values("cases"), self.ground.sizes
        made = Forecast(central[:, 1:], places, known.origin, calendar, signal, central[:, 0], history, sizes)
        effects = {name: {"cases": paths[name][1:] / (made.draws[0] + 1e-300)} for name in scenarios}
        return {"cases": made}, effects
