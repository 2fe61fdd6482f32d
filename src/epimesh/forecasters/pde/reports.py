"""One signal's weekly counts, as the likelihood sees them. Days count from the fit's first."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from epimesh.core.panel import Panel

_DAYS_BEFORE_START = 7


@dataclass(frozen=True)
class Reports:
    edges: np.ndarray
    """(weeks + 1,) A week runs from one edge to the next."""
    counts: np.ndarray
    """(weeks, units) without backlogs."""
    ceiling: np.ndarray
    """(weeks, units) The most that a suppressed count can be. Elsewhere, the count."""
    exposure: np.ndarray
    """(weeks, units) The share of the week's reports that the count is expected to hold."""
    members: sparse.csr_array
    """(units, counties)"""
    due: np.ndarray
    """(horizons, units) As `Track.due`."""

    @cached_property
    def units(self) -> sparse.csr_array:
        """(counties, units)"""
        return self.members.T.tocsr()

    @cached_property
    def seen(self) -> np.ndarray:
        """(counties,) Whether any count covers the county, alone or in a group."""
        return self.exposure.any(axis=0) @ self.members > 0

    @cached_property
    def middle(self) -> np.ndarray:
        return (self.counts + self.ceiling) / 2

    def smoothed(self, population: np.ndarray) -> np.ndarray:
        """(weeks,) The region's counts for a whole week, in the mean of three."""
        pooled = self.pooled(population)
        counts, seen = (
            ndimage.uniform_filter1d(one[:, 0], 3, mode="nearest") for one in (pooled.counts, pooled.exposure)
        )
        return counts / np.maximum(seen, 0.1)

    def pooled(self, population: np.ndarray) -> "Reports":
        """As one unit. A week's exposure weighs the units by their counts, or with few by their people."""
        seen, people = self.exposure.sum(axis=0), self.members @ population
        rate = (self.middle.sum() + 1) / (seen @ people + 1e-9)
        weights = people * (self.middle.sum(axis=0) + 1) / (seen * people + 1 / rate)
        counts, exposure = self.middle.sum(axis=1), self.exposure @ weights / weights.sum()
        one = sparse.eye_array(1, format="csr")
        return Reports(self.edges, counts[:, None], counts[:, None], exposure[:, None], one, self.due[:, :1])


def recent_reports(panel: Panel, name: str, start: date) -> Reports | None:
    """The weeks that end later than a week before `start`. None if none of them is observed."""
    track, days = panel.tracks[name], (panel.dates - np.datetime64(start)).astype(int)
    observed = (days > -_DAYS_BEFORE_START) & (track.covered > 0).any(axis=1)
    if not observed.any():
        return None
    kept = slice(int(observed.argmax()), None)
    counts, exposure = np.nan_to_num(track.values[kept]), track.exposure[kept].copy()
    edges, ceiling = np.append(days[kept][0] - 7, days[kept]), counts + track.slack[kept] * (exposure > 0)
    return Reports(edges, counts, ceiling, exposure, track.members, track.due)
