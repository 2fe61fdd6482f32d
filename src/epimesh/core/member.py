"""A member is a function from a panel and the region to draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from epimesh.core.panel import Panel

DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Ground:
    """The region, as a member sees it. It holds nothing that comes from a count."""

    places: list[str]
    population: np.ndarray | None = None
    """(places,)"""
    neighbours: sparse.csr_array | None = None
    """(places, places) 1 for those that touch."""
    report_days: Mapping[str, float] = field(default_factory=dict)
    """For the signals whose delay is known, the mean time from infectiousness to a report."""

    @property
    def sizes(self) -> np.ndarray:
        """(places,) The population, or 1 for each place where it is unknown."""
        return np.ones(len(self.places)) if self.population is None else np.maximum(self.population, 1.0)


Member = Callable[[Panel, Ground], np.ndarray | None]
"""It gives (draws, horizons, places) of what will be reported of `panel.target`, or None if it has nothing
to say of this panel. A draw is one future of all the places. What else it needs, such as a mesh, is bound to
it when it is made."""
