"""What the network is shown, of a real panel or of a synthetic region alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epimesh.forecasters.learned.shares import Shares, shares
from epimesh.forecasters.learned.views import Seen, Views, views


@dataclass(frozen=True)
class Scene:
    target: Seen
    indicator: Seen | None
    people: np.ndarray | None
    neighbours: Any
    """(places, places) 1 for those that touch, dense or sparse, or None."""
    per_year: float
    years: np.ndarray
    """(periods,) The end of each, in years since some New Year."""
    lead: float
    """The periods by which a preset expects the indicator to lead, or NaN."""

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.ones(self.target.values.shape[1]) if self.people is None else self.people

    @cached_property
    def views(self) -> Views:
        return views(self.target, self.sizes, self.neighbours)

    @cached_property
    def indicator_views(self) -> Views | None:
        return self.indicator and views(self.indicator, self.sizes, self.neighbours)

    @cached_property
    def shares(self) -> Shares:
        return shares(self.target, self.indicator, self.sizes, self.neighbours, round(self.per_year))
