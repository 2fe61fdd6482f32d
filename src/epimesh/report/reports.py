"""A signal as it was reported in each period, by reporting unit and by place."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epimesh.core.panel import Track
from epimesh.join.series import Series


@dataclass(frozen=True)
class Reports:
    """Arrays are (periods, units). A unit is a county, a group of counties, or the whole region."""

    units: list[str]
    members: list[list[int]]
    by_unit: np.ndarray
    """Uncleaned. NaN is unknown."""
    exact: np.ndarray
    """Neither unknown nor suppressed."""
    backlog: np.ndarray
    running: np.ndarray
    """The count to date."""
    latest: np.ndarray
    """(units,) The count to the last report."""
    weights: np.ndarray | None
    """(units,) Those of a mean over the region, for a signal that does not add up."""
    places: int

    @classmethod
    def of(
        cls, track: Track, series: Series, ends: np.ndarray, backlogs: list[Any], sizes: np.ndarray
    ) -> "Reports":
        """For the periods with these `ends`. `sizes` are the counties' people."""
        before = (max(len(ends) - len(track.reported), 0), 0), (0, 0)
        values, slack = (
            np.pad(one, before, constant_values=np.nan)[-len(ends) :] for one in (track.reported, track.slack)
        )
        columns, backlog = {unit: at for at, unit in enumerate(track.units)}, np.zeros(values.shape)
        for one in backlogs:
            if ends[0] < (day := np.datetime64(one["date"])) <= ends[-1] and one["county"] in columns:
                backlog[np.searchsorted(ends, day), columns[one["county"]]] += one["count"]
        order = {unit: at for at, unit in enumerate(series.units)}
        own = [order[unit] for unit in track.units]
        counted = np.where(np.isfinite(track.reported).any(axis=0), 1.0, np.nan)
        return cls(
            track.units,
            [series.members[at] for at in own],
            values,
            np.isfinite(values) & (slack == 0),
            backlog,
            series.on(ends)[:, own] * counted,
            series.values[-1, own] * counted,
            None if track.signal.whole else track.members @ sizes,
            len(sizes),
        )

    def placed(self, by_unit: np.ndarray) -> np.ndarray:
        """From units, on the last axis, to places. NaN for a county in a group. The total is of the known."""
        table, known = np.full((*by_unit.shape[:-1], self.places + 1), np.nan), np.isfinite(by_unit)
        alone = [at for at, members in enumerate(self.members) if len(members) == 1]
        table[..., [self.members[at][0] for at in alone]] = by_unit[..., alone]
        weights = np.ones(len(self.units)) if self.weights is None else self.weights
        over = known.any(axis=-1) if self.weights is None else known @ weights
        table[..., -1] = np.nan_to_num(by_unit) @ weights / np.where(over, over, np.nan)
        return table

    @cached_property
    def by_place(self) -> np.ndarray:
        """(periods, places) NaN where a county has no exact value of its own."""
        exact = self.placed(np.where(self.exact, self.by_unit, np.nan))
        return np.column_stack([exact[:, :-1], self.placed(self.by_unit)[:, -1]])

    def estimated(self, periods: int) -> np.ndarray:
        """(counties,) Those with no exact value of their own for the last periods."""
        return np.isnan(self.by_place[-periods:, :-1]).any(axis=0)

    @property
    def unknown_note(self) -> str:
        some = self.exact.any(axis=1) & ~self.exact.all(axis=1)
        return " The region's figure lacks the reports that are unknown, which the model includes." * bool(
            some.any()
        )
