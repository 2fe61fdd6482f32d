"""Join one version of a signal's rows to the region's counties.

Every decision here is made from the rows given, so rows cut at an origin cannot leak.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy import sparse

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError, some
from epimesh.join.mergers import Columns, Merger, counted_once
from epimesh.join.rhythm import habitual_blanks
from epimesh.join.series import Series
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL, Rows, day_number
from epimesh.read.tables.unpack import check_cells
from epimesh.read.tables.values import code


@dataclass(frozen=True)
class Assignment:
    """Where each of the rows' names belongs."""

    units: list[str]
    members: list[list[int]]
    unit: np.ndarray
    """(names,) The unit, or −1."""
    place: np.ndarray
    """(names,) The place under one spelling."""


@dataclass(frozen=True)
class Joined:
    series: Series
    absent: list[str]
    """Units with no row at all."""
    superseded: list[str]
    """Places whose counts are left out, because the unit that they are part of has a row of its own."""
    absorbed: list[Merger]


def assign(rows: Rows, settings: Counts, signal: str, places: Places) -> Assignment:
    present = np.flatnonzero(np.bincount(rows["name"], minlength=len(rows.names)))
    ids = rows.names.id.to_numpy(object)[present]
    unit, place = np.full(len(rows.names), -1), np.full(len(rows.names), "", object)
    if (ids == TOTAL).all():
        unit[present], place[present] = 0, TOTAL
        return Assignment([TOTAL], [list(range(len(places)))], unit, place)
    county, spelled = places.match(ids)
    groups = _groups(settings, signal, places)
    grouped = [index for members in groups.values() for index in members]
    single = np.setdiff1d(np.arange(len(places)), grouped).tolist()
    units = [places.ids[index] for index in single] + list(groups)
    members = [[index] for index in single] + list(groups.values())
    unit_of = np.full(len(places) + 1, -1)
    unit_of[np.concatenate(members)] = np.repeat(np.arange(len(units)), list(map(len, members)))
    found, codes = unit_of[county], np.array([code(text) for text in ids], object)
    for number, (name, texts) in enumerate(settings.groups.items(), start=len(single)):
        found[(county < 0) & np.isin(codes, [code(text) for text in texts])] = number
        found[codes == code(name)], spelled[codes == code(name)] = number, name
    unit[present], place[present] = found, spelled
    return Assignment(units, members, unit, place)


def _groups(settings: Counts, signal: str, places: Places) -> dict[str, list[int]]:
    """Each group's counties. Its other places are rows of the table."""
    groups = {}
    for name, texts in settings.groups.items():
        found = [int(places.match(np.array([text], object))[0][0]) for text in texts]
        groups[name] = [index for index in found if index >= 0]
    grouped = [index for members in groups.values() for index in members]
    taken = set(groups) & {*places.ids, TOTAL, "pooled"}
    if taken or len(set(grouped)) < len(grouped) or not all(groups.values()):
        raise EpimeshError(f"{signal}.groups: give each group a name and counties of its own.")
    return groups


def join(rows: Rows, settings: Counts, signal: str, places: Places, last: date) -> Joined | None:
    """Cumulative counts by unit, from rows that end by `last`. None if no county has a count.

    A day has a report if any of our counties has a count on it.
    """
    if not len(rows):
        return None
    assigned = assign(rows, settings, signal, places)
    ours = assigned.unit[rows["name"]] >= 0
    rows = rows.take(ours & (rows["date"] >= _first_real_day(rows, ours)))
    if not len(days := np.unique(rows["date"][np.isfinite(rows["count"])])):
        return None
    if settings.kind == "events":  # a day with no row is a day with no event
        days = np.arange(days[0], day_number(last) + 1)
    elif settings.kind != "cumulative":  # a day of blanks is no day of zeros
        days = np.unique(rows["date"][rows["date"] >= days[0]])
    columns = _columns(rows.take(np.isin(rows["date"], days)), days, assigned, places)
    incident = settings.kind != "cumulative"
    counts, slack, superseded, absorbed = counted_once(columns, incident)

    add = sparse.csr_array(
        (np.ones(len(columns.unit)), (columns.unit, np.arange(len(columns.unit)))),
        shape=(len(assigned.units), len(columns.unit)),
    )
    values, slack, listed = ((add @ block.T).T for block in (counts, slack, columns.listed))
    if settings.missing == "unknown":
        omits_zeros = settings.kind == "events" or (incident and np.nanmin(np.abs(rows["count"])) == 1)
        slack[np.broadcast_to(~listed.any(axis=0) if omits_zeros else listed == 0, slack.shape)] = np.inf
    if np.isinf(slack).any():
        slack[habitual_blanks(days, values if incident else None, np.isinf(slack))] = 0.0
    series = Series(
        days.astype("datetime64[D]"),
        assigned.units,
        assigned.members,
        values.cumsum(axis=0) if incident else values,
        slack if slack.any() else None,
        incident,
    )
    absent = [assigned.units[index] for index in np.flatnonzero(~listed.any(axis=0))]
    return Joined(series, absent, superseded, absorbed)


def _first_real_day(rows: Rows, ours: np.ndarray) -> int:
    """Skip first days on which every county shows zero while its state's own row does not."""
    first, areas = int(rows["date"].min()), rows.names.area.to_numpy(object)
    is_total = rows.names.id.to_numpy(object) == TOTAL
    if not is_total.any():
        return first
    of_state = (is_total & np.isin(areas, areas[np.unique(rows["name"][ours])]))[rows["name"]] & ~ours
    days = np.unique(rows["date"][ours & np.isfinite(rows["count"])])
    state, counties = (np.isin(days, rows["date"][part & rows["has_cases"]]) for part in (of_state, ours))
    real = days[counties | ~state]
    return int(real[0]) if len(real) else int(rows["date"].max()) + 1


def _columns(rows: Rows, days: np.ndarray, assigned: Assignment, places: Places) -> Columns:
    """The rows as a table of days by places and strata."""
    present = np.flatnonzero(np.bincount(rows["name"], minlength=len(rows.names)))
    keys = list(zip(assigned.place[present], rows.names.stratum.to_numpy(object)[present], strict=True))
    number = {key: index for index, key in enumerate(sorted(set(keys)))}
    column, unit = np.zeros(len(rows.names), int), np.zeros(len(number), int)
    column[present] = [number[key] for key in keys]
    unit[column[present]] = assigned.unit[present]
    at = np.searchsorted(days, rows["date"]), column[rows["name"]]
    shape = len(days), len(number)
    check_cells(f"{some(rows.files)}, as days by places and strata", *shape)
    count, slack, listed = np.full(shape, np.nan), np.zeros(shape), np.zeros(shape, bool)
    slack[at], listed[at] = rows["slack"], True
    known = np.isfinite(rows["count"])
    count[at[0][known], at[1][known]] = rows["count"][known]
    place = np.array([key[0] for key in number], object)
    own = (place == np.array(assigned.units, object)[unit]) & ~pd.Index(place).isin(places.parts)
    return Columns(days.astype("datetime64[D]"), place, unit, own, count, slack, listed)
