"""Give each of a table's places its unit, and recognise those that only add up others."""

import re
from dataclasses import dataclass

import numpy as np

from epimesh.errors import EpimeshError
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL, Rows
from epimesh.read.tables.values import code
from epimesh.read.words import says

_MOST_STRAYS = 200


@dataclass(frozen=True)
class Assignment:
    """Where the rows' names belong. Each array is (names,)."""

    members: dict[str, list[int]]
    """The counties of each unit."""
    unit: np.ndarray
    """Its number, or −1."""
    place: np.ndarray
    """The place under one spelling."""
    column: np.ndarray
    """The same with its stratum."""


def assign(rows: Rows, places: Places) -> Assignment:
    present, groups = np.bincount(rows["name"], minlength=len(rows.names)) > 0, rows.settings.groups
    unit, place = np.full(len(present), -1), np.full(len(present), "", object)
    if ((ids := rows.named("id")[present]) == TOTAL).all():
        members, unit[present], place[present] = {TOTAL: list(range(len(places)))}, 0, TOTAL
    else:
        members, (county, spelled) = _members(rows, places), places.match(ids)
        unit_of = {index: number for number, own in enumerate(members.values()) for index in own}
        found = np.array([unit_of.get(index, -1) for index in county.tolist()])
        codes = np.array([code(text) for text in ids] if groups else [], object)
        # A group also has the rows that it lists and that are no county's, and the row of its own name.
        for number, (name, texts) in enumerate(groups.items(), len(members) - len(groups)):
            found[(county < 0) & np.isin(codes, [code(text) for text in texts])] = number
            found[codes == code(name)], spelled[codes == code(name)] = number, name
        unit[present], place[present] = found, spelled
    return Assignment(members, unit, place, place + "\n" + rows.named("stratum"))


def _members(rows: Rows, places: Places) -> dict[str, list[int]]:
    """The counties that are in no group, and then the groups."""
    groups = {
        name: [int(index) for text in texts for index in places.found([text])]
        for name, texts in rows.settings.groups.items()
    }
    grouped, taken = {index for own in groups.values() for index in own}, {*places.ids, TOTAL, "pooled"}
    if taken & set(groups) or len(grouped) < sum(map(len, groups.values())) or not all(groups.values()):
        raise EpimeshError(f"{rows.signal.name}.groups: give each group a name and counties of its own.")
    return {one: [index] for index, one in enumerate(places.ids) if index not in grouped} | groups


def in_areas(rows: Rows, ours: np.ndarray) -> np.ndarray:
    """(names,) Those of the same states as `ours`."""
    return rows.names.area.isin(rows.names.area[ours]).to_numpy()


def subtotals(rows: Rows, assigned: Assignment) -> np.ndarray:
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
