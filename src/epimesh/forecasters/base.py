"""The one interface of every forecaster: known data and scenarios in, quantiles out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
from scipy import sparse

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.config.disease import Disease
from epimesh.geometry.domain import Domain


@dataclass(frozen=True)
class Ground:
    """The region, as a forecaster sees it. It holds no count. What is costly is a function."""

    ids: list[str]
    population: np.ndarray
    neighbours: sparse.csr_array
    """(counties, counties) 1 for those that touch."""
    disease: Disease
    start: date | None
    """As the region file states it. Forecasters ask `units.start_of`."""
    shapes: Callable[[], np.ndarray]
    """The counties' polygons, in km."""
    domain: Callable[[], Domain]
    contact: Callable[[], sparse.csr_array | None]
    """(counties, counties) Who meets whom."""
    fit_file: Path | None = None
    """Where a forecaster may keep its fit, to take it up again if nothing has changed."""


Scenarios = Mapping[str, np.ndarray]
"""By name, (days after the origin, counties) factors on the contact rate. `central` is among them."""
Weeks = dict[str, np.ndarray]
"""By signal, (horizons, counties + 1, levels) quantiles of the week's reports, with the total last. They need
not be whole. A forecaster with no ranges gives (horizons, counties + 1) means."""


@dataclass(frozen=True)
class Forecast:
    central: Weeks
    scenarios: dict[str, Weeks] = field(default_factory=dict)
    """A forecaster that knows nothing of contact leaves them out, and `central` stands for each."""
    members: dict[str, Weeks] = field(default_factory=dict)
    """An ensemble's, by name."""


Forecaster = Callable[[Known, Ground, Run, Scenarios], Forecast]
