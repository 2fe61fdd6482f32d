"""The time grid of a calibration, and the linear maps on it. Times are days from the first that is fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

_LEAD_DAYS = 35  # the first deaths that are fitted were infected about this long before
_SETTLING_DAYS = 14
_DELAY_SHAPE = 3.0


@dataclass(frozen=True)
class Timeline:
    origin: int
    end: int
    """The last day of the last horizon."""
    steps_per_day: int

    def knots(self, weeks: int = 1) -> np.ndarray:
        """Times `weeks` apart, with the origin among them, from well before day 0 to the end."""
        days = 7 * weeks
        return np.arange((self.origin + _LEAD_DAYS) % -days - _LEAD_DAYS, self.end + days, days)

    @cached_property
    def times(self) -> np.ndarray:
        """The start of each step, and the last one's end."""
        first = self.knots()[0] - _SETTLING_DAYS
        return np.arange(first * self.steps_per_day, self.end * self.steps_per_day + 1) / self.steps_per_day

    def rows(self, days: np.ndarray | int) -> np.ndarray:
        return np.rint((days - self.times[0]) * self.steps_per_day).astype(int)

    @cached_property
    def hats(self) -> dict[int, np.ndarray]:
        """(times, knots) Linear interpolation from the knots that are 1 or 2 weeks apart."""
        return {
            weeks: np.column_stack([np.interp(self.times, knots, row) for row in np.eye(len(knots))])
            for weeks, knots in ((1, self.knots(1)), (2, self.knots(2)))
        }

    def delayed(self, edges: np.ndarray, mean_days: float) -> np.ndarray:
        """(bins, times) Turns a rate per day into the counts between `edges`, after a gamma delay."""
        arrived = special.gammainc(_DELAY_SHAPE, (self.times - self.times[0]) * _DELAY_SHAPE / mean_days)
        elapsed = (self.rows(edges)[:, None] - np.arange(len(self.times))).clip(0)
        return np.diff(arrived[elapsed], axis=0) / self.steps_per_day
