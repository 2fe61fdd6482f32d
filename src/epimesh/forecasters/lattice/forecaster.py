"""The lattice as a forecaster: mean weekly cases, from the last of a chain of calibrations.

sites → sir → calibration (by `almap`) → validation
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.config.runs import Lattice
from epimesh.errors import EpimeshError, some
from epimesh.forecasters.base import Forecast, Ground, Scenarios
from epimesh.forecasters.lattice.calibration import Calibration, calibrations, weekly_cases
from epimesh.forecasters.lattice.sir import LatticeSIR
from epimesh.forecasters.lattice.sites import rasterize_sites
from epimesh.forecasters.units import start_of, with_total
from epimesh.signals import CASES


@dataclass(frozen=True)
class LatticeModel:
    ground: Ground
    settings: Lattice
    model: LatticeSIR

    @classmethod
    def of(cls, ground: Ground, settings: Lattice) -> "LatticeModel":
        sites = rasterize_sites(ground.shapes(), ground.population, settings.cell_km, settings.neighbours)
        return cls(ground, settings, LatticeSIR(sites, settings.normalisation == "region"))

    def chain(self, known: Known) -> list[Calibration]:
        if (cases := known.series.get(CASES.name)) is None:
            raise EpimeshError(f"no case is reported by {known.origin}. Choose a later date.")
        if cases.units != self.ground.ids:
            lacking = [one for one in self.ground.ids if one not in cases.units]
            raise EpimeshError(
                f"the lattice needs each county's own cases, and {some(lacking)} have none or share "
                "theirs with a group. Join each group with `boundaries.merge`, or use `fit: county`."
            )
        return calibrations(self.model, self.settings, cases, start_of(known, self.ground), known.origin)

    def paths(self, calibration: Calibration, origin: date, scenarios: Scenarios) -> dict[str, np.ndarray]:
        """By scenario, (5, counties) cases: the week up to `origin`, and the four after it."""
        return {
            name: weekly_cases(self.model, self.settings, calibration, origin, contact)
            for name, contact in scenarios.items()
        }


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    lattice = LatticeModel.of(ground, run.lattice)
    paths = lattice.paths(lattice.chain(known)[-1], known.origin, scenarios)
    made = {name: {CASES.name: with_total(weekly[1:])} for name, weekly in paths.items()}
    return Forecast(made["central"], made)
