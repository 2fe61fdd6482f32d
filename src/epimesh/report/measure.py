"""A signal as it was reported in each period, by reporting unit and by place."""

from typing import Any

import numpy as np

from epimesh.core.panel import Panel
from epimesh.join.series import Series
from epimesh.report.wording import Words

_RECENT = 4


class Measure(Words):
    """Arrays are (periods, units). A unit is a county, a group of counties, or the whole region."""

    def __init__(self, panel: Panel, series: Series, facts: Any, ends: np.ndarray, sizes: np.ndarray) -> None:
        """The panel's target, in the periods with these `ends`. `sizes` are the counties' people."""
        super().__init__((track := panel.own).signal, panel.calendar)
        self.facts, self.units, self.members = facts, track.units, track.members
        self.grouped = np.diff(track.members.indptr) > 1
        self._weights = np.ones(len(self.units)) if track.signal.whole else track.members @ sizes
        before = (max(len(ends) - len(track.reported), 0), 0), (0, 0)
        self.by_unit = np.pad(track.reported, before, constant_values=np.nan)[-len(ends) :]
        """Uncleaned. NaN is unknown."""
        self.exact = np.isfinite(self.by_unit) & (np.pad(track.slack, before)[-len(ends) :] == 0)
        """Neither unknown nor suppressed."""
        self.by_place = self.placed(np.where(self.exact, self.by_unit, np.nan))
        """(periods, places) NaN where a county has no exact value of its own."""
        self.by_place[:, -1] = self.placed(self.by_unit)[:, -1]
        self.gaps = ~self.exact[-min(_RECENT, len(track.reported)) :].all(axis=0)
        """(units,) Those with a recent period that is not exact."""
        self.estimated = (self.gaps | self.grouped) @ self.members > 0
        """(counties,) Those with no exact value of their own for a recent period."""
        self.doubtful: Any = [] if track.doubtful is None else np.compress(track.doubtful, self.units)
        """The units whose newest period may be incomplete."""
        self.silent = [one["county"] for one in facts["silent"]]
        self.stopped = np.isin(self.units, self.silent) @ self.members > 0
        """(counties,) Those of the `silent` units, whose totals have frozen."""
        partly = (self.exact.any(axis=1) & ~self.exact.all(axis=1)).any()
        self.note = " The region's bars lack the unknown reports, which the model includes." if partly else ""
        columns, backlog = {unit: at for at, unit in enumerate(self.units)}, np.zeros(self.exact.shape)
        for one in facts["backlogs"]:
            if ends[0] < (day := np.datetime64(one["date"])) <= ends[-1] and one["county"] in columns:
                backlog[np.searchsorted(ends, day), columns[one["county"]]] += one["count"]
        self.backlog = self.placed(backlog)
        """(periods, places)"""
        order = {unit: at for at, unit in enumerate(series.units)}
        running = np.vstack([series.on(ends), series.values[-1]])[:, [order[unit] for unit in self.units]]
        running = np.where(np.isfinite(track.reported).any(axis=0), running, np.nan)
        self.running, self.latest, self.to_date = running[:-1], running[-1], series.values[-1].sum()
        """The count to each period's end, and to the last report; and the region's."""

    def placed(self, by_unit: np.ndarray) -> np.ndarray:
        """From units, on the last axis, to places. NaN for a county in a group. The total is of the known."""
        table = np.full((*by_unit.shape[:-1], self.members.shape[1] + 1), np.nan)
        table[..., self.members[~self.grouped].indices] = by_unit[..., ~self.grouped]
        known = np.isfinite(by_unit)
        over = known.any(axis=-1) if self.signal.whole else known @ self._weights
        table[..., -1] = np.nan_to_num(by_unit) @ self._weights / np.where(over, over, np.nan)
        return table
