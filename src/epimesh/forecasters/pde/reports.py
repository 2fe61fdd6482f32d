"""One signal's weekly counts, as the likelihood sees them. Days count from the fit's first."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy import ndimage, sparse

from epimesh.core.panel import Panel


@dataclass(frozen=True)
class Reports:
    days: np.ndarray
    """(weeks,) The last of each week."""
    counts: np.ndarray
    """(weeks, units) without backlogs."""
    slack: np.ndarray
    """(weeks, units) How much more a suppressed count can be."""
    exposure: np.ndarray
    """(weeks, units) The share of the week's reports that the count is expected to hold."""
    members: sparse.csr_array
    """(units, counties)"""

    @property
    def seen(self) -> np.ndarray:
        """(counties,) Whether any count covers the county, alone or in a group."""
        return self.exposure.any(axis=0) @ self.members > 0

    @property
    def middle(self) -> np.ndarray:
        return self.counts + self.slack / 2

    def smoothed(self, population: np.ndarray) -> np.ndarray:
        """(weeks,) The region's counts for a whole week, in the mean of three."""
        pooled = self.pooled(population)
        counts, seen = ndimage.uniform_filter1d([pooled.counts, pooled.exposure], 3, axis=1, mode="nearest")
        return (counts / np.maximum(seen, 0.1))[:, 0]

    def pooled(self, population: np.ndarray) -> "Reports":
        """As one unit. A week's exposure weighs the units by their counts, or with few by their people."""
        seen, people = self.exposure.sum(axis=0), self.members @ population
        rate = (self.middle.sum() + 1) / (seen @ people + 1e-9)
        weights = people * (self.middle.sum(axis=0) + 1) / (seen * people + 1 / rate)
        counts, exposure = self.middle.sum(axis=1)[:, None], self.exposure @ weights / weights.sum()
        return Reports(self.days, counts, 0 * counts, exposure[:, None], sparse.eye_array(1, format="csr"))


def recent_reports(panel: Panel, name: str, start: date) -> Reports | None:
    """The weeks that end later than a week before `start`. None if none of them is observed."""
    track, days = panel.tracks[name], (panel.dates - np.datetime64(start)).astype(int)
    observed = (days > -7) & (track.covered > 0).any(axis=1)
    if not observed.any():
        return None
    kept = slice(int(observed.argmax()), None)
    counts, exposure = np.nan_to_num(track.values[kept]), track.exposure[kept].copy()
    return Reports(days[kept], counts, track.slack[kept] * (exposure > 0), exposure, track.members)
