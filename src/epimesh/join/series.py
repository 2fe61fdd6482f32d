"""Cumulative counts by reporting unit, their values by period, and their form in `observed.csv`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy import sparse

from epimesh.core.signal import Signal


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
    slack: np.ndarray = 0.0  # type: ignore[assignment]
    """(days, units) How much more each cell may hold: infinite where it is unknown."""
    incident: bool = False
    """The table's cells are new counts. So an unknown one is lost, and no later total makes up for it."""
    covers: np.ndarray | None = None
    """(days, units) The days that each new count covers: none if it comes with the next, and fewer while
    its period is still running. None if that is not known."""
    provisional: np.ndarray | None = None
    """(days, units) The cells that their table calls provisional, or published before their period ended."""
    signal: Signal = Signal("")

    def __post_init__(self) -> None:
        object.__setattr__(self, "slack", np.broadcast_to(self.slack, self.values.shape))

    @property
    def measured(self) -> bool:
        """The cells are shares, rates or stocks, whose running sum means nothing but by its differences."""
        return self.signal.family != "counts"

    @property
    def cells(self) -> np.ndarray:
        """(days, units) As the table has them."""
        return np.diff(self.values, axis=0, prepend=0.0).round(9) if self.incident else self.values

    @property
    def exact(self) -> np.ndarray:
        return self.slack == 0

    @property
    def known(self) -> np.ndarray:
        """The `cells`, with NaN for those that are not exact."""
        return np.where(self.exact, self.cells, np.nan)

    def until(self, last: date) -> "Series":
        keep = self.dates <= np.datetime64(last)
        by_day = {name: one[keep] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **by_day)  # type: ignore[arg-type]

    def on(self, days: np.ndarray | np.datetime64 | date, cells: np.ndarray | None = None) -> np.ndarray:
        """The latest row of `cells`, by default of `values`, on or before each day; zero before the first."""
        rows = np.searchsorted(self.dates, np.asarray(days, "datetime64[D]"), side="right")
        return np.vstack([np.zeros(len(self.units)), self.values if cells is None else cells])[rows]

    def summed(self, cells: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """(periods, units) A period runs from the day after one of the `edges` to the next."""
        return np.diff(self.on(edges, cells.cumsum(axis=0, dtype=float)), axis=0)

    def behind(self, cells: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The same for the cells that each period's value rests on: its own, or the totals at its ends."""
        if self.incident:
            return self.summed(cells, edges)
        return self.on(edges[:-1], cells) + self.on(edges[1:], cells)

    def reported(self, edges: np.ndarray, earlier: "Series | None" = None) -> np.ndarray:
        """(periods, units) Each period's value, uncleaned; NaN if it is unknown. For a share, the mean.

        The total to date at a period's start may be taken from another version, `earlier`.
        """
        rows = np.diff(np.searchsorted(self.dates, edges, side="right"))[:, None]
        values = self.on(edges[1:]) - (earlier or self).on(edges[:-1])
        values, blanks = values.round(9), self.behind(np.isinf(self.slack), edges)
        if self.signal.flows:
            return np.where((rows > 0) & (blanks == 0), values, np.nan)
        return values / np.where(rows > blanks, rows - blanks, np.nan)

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
        key: pd.DataFrame(one.known if one.measured else one.values, one.dates.astype(str), one.units).stack()
        for key, one in series.items()
        if one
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
    dates, values = np.array(wide.index, "datetime64[D]"), wide[units].to_numpy(float)
    return Series(dates, units, [members[unit] for unit in units], values, signal=Signal(measure))
