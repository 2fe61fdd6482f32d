"""A signal's rows as a table of days by columns. A column is one stratum of one place."""

import numpy as np
import pandas as pd
from scipy import sparse

from epimesh.errors import some
from epimesh.join.units import Assignment
from epimesh.read.places import Places
from epimesh.read.rows import Rows
from epimesh.read.tables.unpack import check_cells


class Grid:
    """For each column it has the `place`, the `unit`, and whether that is the unit's `own` row or a part's.

    Its cells say if there is a row (`listed`), and have its `count` or NaN, its `slack` and `filled`.
    """

    def __init__(self, rows: Rows, days: np.ndarray, assigned: Assignment, places: Places) -> None:
        self.dates, self._days, self.places = days.astype("datetime64[D]"), pd.Index(days), places
        names = np.flatnonzero(np.bincount(rows["name"]))
        columns, first = np.unique(assigned.column[names], return_index=True)
        check_cells(f"{some(rows.files)}, as days by places and strata", len(days), len(columns))
        self._column = np.where(assigned.unit >= 0, pd.Index(columns).get_indexer(assigned.column), -1)
        self.place, self.unit = assigned.place[names[first]], assigned.unit[names[first]]
        units = np.array(list(assigned.members), object)
        self.own = (self.place == units[self.unit]) & ~pd.Index(self.place).isin(list(places.parts))
        self._add = sparse.eye_array(len(units), dtype=np.float32, format="csc")[:, self.unit]
        self.listed, self.count, self.slack, self.filled = self.cells(rows)

    def cells(self, rows: Rows) -> tuple[np.ndarray, ...]:
        """`listed`, `count`, `slack` and `filled`, of any version. A count prevails over a blank."""
        day, column = self._days.get_indexer(rows["date"]), self._column[rows["name"]]
        row, inside = np.full((len(self.dates), len(self.unit)), -1, np.int32), (day >= 0) & (column >= 0)
        for chosen in (inside & np.isnan(rows["count"]), inside & ~np.isnan(rows["count"])):
            row[day[chosen], column[chosen]] = np.flatnonzero(chosen)
        empty: dict = {"count": np.nan, "slack": 0.0, "filled": np.float32(1)}
        return row >= 0, *(np.append(rows[key], value)[row] for key, value in empty.items())

    def by_unit(self, cells: np.ndarray) -> np.ndarray:
        return (self._add @ cells.T).T
