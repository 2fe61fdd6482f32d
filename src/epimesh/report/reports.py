"""A signal as it was reported in each period, by reporting unit and by place."""

from typing import Any

import numpy as np

from epimesh.core.panel import Track
from epimesh.join.series import Series

_RECENT = 4


class Reports:
    """Arrays are (periods, units). A unit is a county, a group of counties, or the whole region."""

    def __init__(
        self, track: Track, series: Series, ends: np.ndarray, backlogs: list[Any], sizes: np.ndarray
    ) -> None:
        """For the periods with these `ends`. `sizes` are the counties' people."""
        self.units, self.membership = track.units, track.members
        self.members = np.split(track.members.indices, track.members.indptr[1:-1])
        self._weights = None if track.signal.whole else track.members @ sizes
        before = (max(len(ends) - len(track.reported), 0), 0), (0, 0)
        self.by_unit = np.pad(track.reported, before, constant_values=np.nan)[-len(ends) :]
        """Uncleaned. NaN is unknown."""
        self.exact = np.isfinite(self.by_unit) & (np.pad(track.slack, before)[-len(ends) :] == 0)
        """Neither unknown nor suppressed."""
        self.by_place = self.placed(np.where(self.exact, self.by_unit, np.nan))
        """(periods, places) NaN where a county has no exact value of its own."""
        self.by_place[:, -1] = self.placed(self.by_unit)[:, -1]
        recent = slice(-min(_RECENT, len(track.reported)), None)
        self.gaps = ~self.exact[recent].all(axis=0)
        """(units,) Those with a recent period that is not exact."""
        self.estimated = np.isnan(self.by_place[recent, :-1]).any(axis=0)
        """(counties,) Those with no exact value of their own for a recent period."""
        self.doubtful = [] if track.doubtful is None else np.array(self.units)[track.doubtful].tolist()
        """The units whose newest period may be incomplete."""
        partly = (self.exact.any(axis=1) & ~self.exact.all(axis=1)).any()
        self.unknown_note = " The region's bars lack the unknown reports, which the model includes." * int(
            partly
        )
        columns, self.backlog = {unit: at for at, unit in enumerate(self.units)}, np.zeros(self.exact.shape)
        for one in backlogs:
            if ends[0] < (day := np.datetime64(one["date"])) <= ends[-1] and one["county"] in columns:
                self.backlog[np.searchsorted(ends, day), columns[one["county"]]] += one["count"]
        order = {unit: at for at, unit in enumerate(series.units)}
        running = np.vstack([series.on(ends), series.values[-1]])[:, [order[unit] for unit in self.units]]
        running = np.where(np.isfinite(track.reported).any(axis=0), running, np.nan)
        self.running, self.latest = running[:-1], running[-1]
        """The count to each period's end, and to the last report."""

    def placed(self, by_unit: np.ndarray) -> np.ndarray:
        """From units, on the last axis, to places. NaN for a county in a group. The total is of the known."""
        table = np.full((*by_unit.shape[:-1], self.membership.shape[1] + 1), np.nan)
        alone, known = np.flatnonzero(np.diff(self.membership.indptr) == 1), np.isfinite(by_unit)
        table[..., self.membership[alone].indices] = by_unit[..., alone]
        weights = np.ones(len(self.units)) if self._weights is None else self._weights
        over = known.any(axis=-1) if self._weights is None else known @ weights
        table[..., -1] = np.nan_to_num(by_unit) @ weights / np.where(over, over, np.nan)
        return table
