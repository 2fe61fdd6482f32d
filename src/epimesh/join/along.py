"""Look up and add up along the days of (days, units) arrays, where each unit may have rows of its own."""

import numpy as np


def numbered(cells: np.ndarray) -> np.ndarray:
    """(days, 1) The number of each row."""
    return np.arange(len(cells), dtype=np.int32)[:, None]


def at(cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.take_along_axis(cells, rows, axis=0)


def last_before(mask: np.ndarray) -> np.ndarray:
    """The row of the last True strictly above each cell, or 0."""
    rows = np.where(mask, numbered(mask), 0)
    return np.vstack([np.zeros_like(rows[:1]), np.maximum.accumulate(rows[:-1], axis=0)])


def next_from(mask: np.ndarray) -> np.ndarray:
    """The row of the first True at or below each cell, or 0."""
    return np.minimum.accumulate(np.where(mask, numbered(mask), len(mask))[::-1], axis=0)[::-1] % len(mask)


def carried(values: np.ndarray) -> np.ndarray:
    """Each NaN replaced by the last number above it, or by zero."""
    return np.nan_to_num(at(values, np.maximum.accumulate(numbered(values) * ~np.isnan(values), axis=0)))


def trailing(cells: np.ndarray, days: int) -> np.ndarray:
    """The sum of the `days` up to each row. The first row, which may hold all before it, is in none."""
    total = cells.cumsum(axis=0)
    return total - total[(np.arange(len(cells)) - days).clip(0)]


def by_day(days: np.ndarray, cells: np.ndarray, empty: float = 0) -> np.ndarray:
    """From a row for each of `days` to one for every day from their first to their last."""
    rows = (days - days[0]).astype(int)
    daily = np.full((rows[-1] + 1, cells.shape[1]), empty, cells.dtype)
    daily[rows] = cells
    return daily


def around(cells: np.ndarray, last: np.ndarray, row: np.ndarray, unit: np.ndarray, days: int) -> np.ndarray:
    """(reports, 2 × days) For reports that cover the rows after `last` up to `row`: the cells before them,
    and then those after, nearest first. NaN past the ends."""
    rows = np.hstack([last[:, None] - np.arange(days), row[:, None] + 1 + np.arange(days)])
    return np.pad(cells, ((days, days), (0, 0)), constant_values=np.nan)[rows + days, unit[:, None]]


def mean_known(cells: np.ndarray) -> np.ndarray:
    """Of each row, and zero if all are NaN."""
    return np.nansum(cells, axis=1) / np.isfinite(cells).sum(axis=1).clip(1)
