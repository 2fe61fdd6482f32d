"""Count each person once, where a unit has several places whose rows start, stop or overlap."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_RECENT_ROWS = 14


@dataclass(frozen=True)
class Columns:
    """A table of days by columns. A column is one stratum of one place."""

    dates: np.ndarray
    place: np.ndarray
    unit: np.ndarray
    own: np.ndarray
    """(columns,) The place is the unit itself, and not a part of it."""
    count: np.ndarray
    """(days, columns) NaN where there is no row, or no count in it."""
    slack: np.ndarray
    listed: np.ndarray
    """(days, columns) There is a row."""
    filled: np.ndarray


class Merger(NamedTuple):
    """The rows of `place` stop on `day`, as the total of `taker` jumps by its total."""

    place: str
    taker: str
    day: str
    within: bool
    """Both belong to one unit, so the place's total is no longer carried."""


def carried(values: np.ndarray) -> np.ndarray:
    """Each NaN replaced by the last number above it, or by zero."""
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    return np.nan_to_num(np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0))


def counted_once(columns: Columns, incident: bool) -> tuple[np.ndarray, np.ndarray, list[str], list[Merger]]:
    """Counts and slack that add up within each unit; then `Joined.superseded` and `Joined.absorbed`."""
    unknown = np.isnan(columns.count)
    if incident:
        counts, slack = np.nan_to_num(columns.count), columns.slack.copy()
    else:
        counts, slack = carried(columns.count), carried(np.where(unknown, np.nan, columns.slack))
    slack[unknown & columns.listed] = np.inf
    absorbed = [] if incident else _drop_absorbed(columns, counts, slack)
    superseded: list[str] = []
    for unit in np.intersect1d(columns.unit[columns.own], columns.unit[~columns.own]):
        own, parts = (
            np.flatnonzero((columns.unit == unit) & (columns.own == side)) for side in (True, False)
        )
        by_own, by_parts = _sources(columns, counts, own, parts, incident)
        left_out = (columns.count[~by_parts][:, parts] > 0)[slice(None) if incident else slice(-1, None)]
        superseded += columns.place[parts[left_out.any(axis=0)]].tolist()
        for days, which in ((by_own, own), (by_parts, parts)):
            counts[np.ix_(~days, which)] = slack[np.ix_(~days, which)] = 0.0
    return counts, slack, list(dict.fromkeys(superseded)), absorbed


def _sources(
    columns: Columns, counts: np.ndarray, own: np.ndarray, parts: np.ndarray, incident: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The days on which a unit's own row counts, and those on which its parts do.

    The own row stands for the parts from its first count above zero to its last row.
    """
    whole, summed, days = counts[:, own].sum(axis=1), counts[:, parts].sum(axis=1), np.arange(len(counts))
    if not (whole > 0).any():
        return days < 0, days >= 0
    first, last = np.argmax(whole > 0), days[columns.listed[:, own].any(axis=1)][-1]
    handed_over = not columns.listed[first + 1 :, parts].any() and not columns.listed[first, parts].any()
    if not incident and handed_over and whole[first] < summed[first] / 2:  # the new code starts from zero
        return days >= first, days >= 0
    by_own = (days >= first) & ((days <= last) | (not incident and whole >= summed))
    return by_own, ~by_own


def _drop_absorbed(columns: Columns, counts: np.ndarray, slack: np.ndarray) -> list[Merger]:
    """Find totals whose rows stop as another total jumps by as much. Within a unit, stop carrying them."""
    stops = len(counts) - np.argmax(np.isfinite(columns.count)[::-1], axis=0)
    found = []
    for day in np.unique(stops[(stops < len(counts)) & (counts[-1] > 0)]):
        rises = np.diff(counts[max(day - _RECENT_ROWS, 0) : day + 1], axis=0)
        usual = rises[:-1].max(axis=0, initial=0)
        stopped = np.flatnonzero((stops == day) & (counts[-1] > 0))
        for unit in np.unique(columns.unit[stopped]):
            gone = stopped[columns.unit[stopped] == unit]
            total, within = counts[day, gone].sum(), (columns.unit == unit) & (stops > day)
            if rises[-1, within].sum() >= 0.9 * total > usual[within].sum():
                taker = int(np.argmax(np.where(within, rises[-1], -np.inf)))
                counts[day:, gone] = slack[day:, gone] = 0.0
            else:  # among all other places, a jump of the same size could be chance unless it is rare
                alike = (np.abs(rises[-1] - total) <= 0.1 * total + 2 * usual) & (total > 5 * usual + 10)
                if not (alike := alike & (columns.unit != unit)).any():
                    continue
                taker = int(np.argmax(alike))
            by = columns.place[taker], str(columns.dates[day]), bool(columns.unit[taker] == unit)
            found += [Merger(place, *by) for place in columns.place[gone]]
    return list(dict.fromkeys(found))
