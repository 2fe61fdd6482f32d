"""Cumulative counts by reporting unit, and their form in `observed.csv`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy import sparse


@dataclass(frozen=True)
class Series:
    """Cumulative counts as reported. A unit is a county, a group of counties, or the whole region."""

    dates: np.ndarray
    """(days,) datetime64[D]: the days that have a report."""
    units: list[str]
    members: list[list[int]]
    """The counties of each unit."""
    values: np.ndarray
    """(days, units) A cell that is unknown adds nothing, and one such as `<5` adds the least it can."""
    slack: np.ndarray | None = None
    """(days, units) How much more each cell may hold: infinite where it is unknown. None if all are exact."""
    incident: bool = False
    """The table's cells are new counts. So an unknown one is lost, and no later total makes up for it."""
    covers: np.ndarray | None = None
    """(days, units) The days that each new count covers: none if it comes with the next, and fewer while
    its period is still running. None if that is not known."""
    provisional: np.ndarray | None = None
    """(days, units) The cells that their table calls provisional, or published before their period ended."""
    measured: bool = False
    """The cells are shares, rates or stocks, whose running sum means nothing but by its differences."""

    @property
    def cells(self) -> np.ndarray:
        """(days, units) As the table has them."""
        return np.diff(self.values, axis=0, prepend=0.0).round(9) if self.incident else self.values

    @property
    def exact(self) -> np.ndarray:
        """(days, units)"""
        return np.ones(self.values.shape, bool) if self.slack is None else self.slack == 0

    def until(self, last: date) -> "Series":
        keep = self.dates <= np.datetime64(last)
        by_day = {name: one[keep] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **by_day)  # type: ignore[arg-type]

    def exact_between(self, first: np.datetime64 | date, last: np.datetime64 | date) -> np.ndarray:
        """(units,) Whether `on(last) - on(first)` rests on no unknown or suppressed cell."""
        low, high = np.searchsorted(self.dates, np.array([first, last], "datetime64[D]"), side="right")
        rows = np.arange(low, high) if self.incident else np.array([low, high]) - 1
        return np.all(self.exact[rows[rows >= 0]], axis=0, keepdims=True)[0]

    def on(self, days: np.ndarray | np.datetime64 | date) -> np.ndarray:
        """The latest report on or before each day; zero before the first."""
        rows = np.searchsorted(self.dates, np.asarray(days, "datetime64[D]"), side="right")
        return np.vstack([np.zeros(len(self.units)), self.values])[rows]

    def membership(self, counties: int) -> sparse.csr_array:
        """(units, counties): the matrix that sums counties into units."""
        rows = np.repeat(np.arange(len(self.units)), [len(members) for members in self.members])
        columns = np.concatenate(self.members).astype(int)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(self.units), counties))

    def shared_out(self, counts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Counts by unit, shared among each unit's counties in proportion to `weights`."""
        members, weights = self.membership(len(weights)), weights + 1e-12
        return (members.T @ (counts / (members @ weights))) * weights


def to_frame(series: Mapping[str, Series | None]) -> pd.DataFrame:
    """`date,county,cases,deaths`, and any other signal, with a blank where a unit or day lacks one."""
    columns = {
        measure: pd.DataFrame(
            np.where(one.exact, one.cells, np.nan) if one.measured else one.values,
            index=one.dates.astype(str),
            columns=one.units,
        ).stack()
        for measure, one in series.items()
        if one is not None
    }
    frame = pd.concat(columns, axis=1).reindex(columns=list(series)).rename_axis(["date", "county"])
    return frame.reset_index().sort_values("date", kind="stable")


def from_frame(
    frame: pd.DataFrame, measure: str, ids: Sequence[str], groups: Mapping[str, list[int]]
) -> Series | None:
    wide = frame.dropna(subset=measure).pivot(index="date", columns="county", values=measure)
    if wide.empty:
        return None
    members = {identifier: [index] for index, identifier in enumerate(ids)} | dict(groups)
    units = [unit for unit in members if unit in wide]
    dates = np.array(wide.index, "datetime64[D]")
    return Series(dates, units, [members[unit] for unit in units], wide[units].to_numpy(float))
