"""Give each of a table's places its unit."""

from dataclasses import dataclass

import numpy as np

from epimesh.errors import EpimeshError
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL, Rows
from epimesh.read.tables.values import code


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
