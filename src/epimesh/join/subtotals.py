"""Recognise the places of a table that only add up others: subtotal rows and sum columns."""

import re

import numpy as np

from epimesh.join.joining import Assignment
from epimesh.read.rows import TOTAL, Rows
from epimesh.read.tables.values import code
from epimesh.read.words import says

_MOST_STRAYS = 200


def sums(rows: Rows, assigned: Assignment) -> np.ndarray:
    """(names,) The names in no county that say they are sums, or whose counts show it.

    The counts show it if they equal, day by day, those of two or more neighbouring places
    in the table's order, which may be all of them. A code that begins the codes of counties, as a state's
    does, need only have about their counts: it also has those of unknown county, and suppressed ones.
    """
    names, stray = rows.names, (assigned.unit < 0) & (rows.named("id") != TOTAL)
    found = np.zeros(len(names), bool)
    found[stray] = [says(one.id, "sum") or says(one.label, "sum") for one in names[stray].itertuples()]
    rows = rows.take(np.isfinite(rows["count"]))
    totals = np.bincount(rows["name"], rows["count"], len(names))
    doubtful = np.flatnonzero(stray & ~found & (totals >= 10))
    plain = ~found & (names.id != TOTAL).to_numpy()
    codes = np.array([code(text) for text in assigned.place] if len(doubtful) else [], str)
    for name in doubtful[np.argsort(totals[doubtful])][-_MOST_STRAYS:]:
        others = np.flatnonzero(plain & (names.stratum == names.stratum[name]).to_numpy())
        others, stem = others[others != name], re.sub(r"^\w{7}us|0{3}$", "", code(names.id[name]))
        within = others[np.char.startswith(codes[others], stem) & (assigned.unit[others] >= 0)]
        found[name] = len(within) > 1 and 0.98 <= totals[name] / max(totals[within].sum(), 50) <= 1.25
        above, below = others[others < name][::-1], others[others > name]
        for side in (others, others[assigned.unit[others] >= 0], above, below):
            parts = side[: np.searchsorted(np.maximum.accumulate(totals[side].cumsum()), totals[name]) + 1]
            if np.count_nonzero(totals[parts]) > 1 and totals[parts].sum() == totals[name]:
                found[name] |= _equal_by_day(rows, name, parts)
        plain[name] = not found[name]
    return found


def _equal_by_day(rows: Rows, name: int, parts: np.ndarray) -> bool:
    own, theirs = rows["name"] == name, np.isin(rows["name"], parts)
    day = rows["date"] - rows["date"].min()
    apart = np.bincount(day, rows["count"] * (own.astype(int) - theirs))[day[own]]
    return bool((apart == 0).all())
