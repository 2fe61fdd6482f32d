"""Join one version of a signal's rows to the region's counties.

Every decision here is made from the rows given, so rows cut at an origin cannot leak.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy import sparse

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError, some
from epimesh.join import coverage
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
    restarts: list[str]
    """The days on which totals of a year or a season begin again."""
    lost: np.ndarray
    """(days, units) The cells with no row that are unknown."""


def assign(rows: Rows, settings: Counts, signal: str, places: Places) -> Assignment:
    present = np.flatnonzero(np.bincount(rows["name"], minlength=len(rows.names)))
    ids = rows.named("id")[present]
    unit, place = np.full(len(rows.names), -1), np.full(len(rows.names), "", object)
    if (ids == TOTAL).all():
        unit[present], place[present] = 0, TOTAL
        return Assignment([TOTAL], [list(range(len(places)))], unit, place)
    county, spelled = places.match(ids)
    groups = _groups(settings, signal, places)
    grouped = {index for members in groups.values() for index in members}
    single = [index for index in range(len(places)) if index not in grouped]
    units = [places.ids[index] for index in single] + list(groups)
    members = [[index] for index in single] + list(groups.values())
    unit_of = np.full(len(places) + 1, -1)
    unit_of[single] = np.arange(len(single))
    found, codes = unit_of[county], np.array([code(text) for text in ids] if groups else [], object)
    for number, (name, texts) in enumerate(settings.groups.items(), start=len(single)):
        found[
            np.isin(county, groups[name]) | ((county < 0) & np.isin(codes, [code(text) for text in texts]))
        ] = number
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
    taken = groups and set(groups) & {*places.ids, TOTAL, "pooled"}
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
    incident, family, lengths = settings.kind != "cumulative", Signal.of_kind(signal, settings.kind), days * 0
    if settings.kind == "events" and not rows["days"].any():  # a day with no row is a day with no event
        days = np.arange(days[0], day_number(last) + 1)
        lengths = np.ones_like(days)
    elif incident:  # a day of blanks is no day of zeros
        rows = rows.take(rows["date"] >= days[0])
        days, first = np.unique(rows["date"], return_index=True)
        days, lengths = coverage.every_period(days, rows["days"][first])
    columns, restarts = _columns(rows.take(np.isin(rows["date"], days)), days, assigned, places), list[str]()
    if not incident:
        totals, restarts = coverage.without_restarts(days, columns.count)
        columns = replace(columns, count=totals)
    counts, slack, superseded, absorbed = counted_once(columns, incident)

    add = sparse.csr_array(
        (np.ones(len(columns.unit), np.float32), (columns.unit, np.arange(len(columns.unit)))),
        shape=(len(assigned.units), len(columns.unit)),
    )
    values, slack, listed, unfilled = (
        (add @ block.T).T for block in (counts, slack, columns.listed, 1 - columns.filled)
    )
    if not family.whole:  # the places of one unit repeat its value, and a row of its own leaves theirs at 0
        values /= (add @ (counts != 0).T).T.clip(1)
    lost, deferred = _without_rows(values, listed == 0, days, columns, settings, family)
    if family.family == "counts" and np.isinf(slack).any():
        days_off = habitual_blanks(days, values if incident else None, np.isinf(slack))
        slack[days_off], deferred = 0.0, deferred | days_off
    slack[lost] = np.inf
    filled = 1 - np.nan_to_num(unfilled) / listed.clip(1) if unfilled.any() else 1
    # A period that the table skips stays if it is unknown or has zeros, and goes if the next one holds it.
    kept = listed.any(axis=1) | (~deferred.any(axis=1) & (family.flows | (lengths > 1)))
    series = Series(
        days[kept].astype("datetime64[D]"),
        assigned.units,
        assigned.members,
        values[kept].cumsum(axis=0) if incident else values,
        slack[kept] if slack[kept].any() else None,
        incident,
        (coverage.days_covered(lengths, deferred) * filled)[kept] if lengths.any() else None,
        unfilled[kept] != 0 if unfilled.any() else None,
        family.family != "counts",
    )
    absent = [assigned.units[index] for index in np.flatnonzero(~listed.any(axis=0))]
    return Joined(series, absent, superseded, absorbed, restarts, (lost & listed.any(axis=0))[kept])


def _without_rows(
    values: np.ndarray, absent: np.ndarray, days: np.ndarray, columns: Columns, settings: Counts, of: Signal
) -> tuple[np.ndarray, np.ndarray]:
    """Of the `absent` cells, those that are unknown and those that the next holds. The others add nothing."""
    none, unknown = np.zeros_like(absent), settings.missing == "unknown"
    if of.family != "counts" or not absent.any():
        return absent, none
    never, days_off = absent & absent.all(axis=0) & unknown, habitual_blanks(days, None, absent)
    if settings.kind != "incident":
        return absent & ~days_off if unknown and settings.kind == "cumulative" else never, none
    begun = np.logical_or.accumulate(columns.listed) & columns.listed.any(axis=1, keepdims=True)
    gappy = not unknown and (begun & ~columns.listed).sum() > 0.2 * begun.sum()
    omits_zeros = gappy or 0 < np.nanmin(np.abs(columns.count) + columns.slack) <= 2
    missing = coverage.unreported(values, absent, omits_zeros, unknown) | days_off
    daily = np.median(np.diff(days, append=days[-1] + 1)) < 7
    deferred = days_off | coverage.made_up(values, missing, 7 if daily else 2)
    return never | (missing & ~deferred), deferred


def _first_real_day(rows: Rows, ours: np.ndarray) -> int:
    """Skip first days on which every county shows zero while its state's own row does not."""
    first, areas = int(rows["date"].min()), rows.named("area")
    is_total = rows.named("id") == TOTAL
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
    keys = list(zip(assigned.place[present], rows.named("stratum")[present], strict=True))
    number = {key: index for index, key in enumerate(sorted(set(keys)))}
    column, unit = np.zeros(len(rows.names), int), np.zeros(len(number), int)
    column[present] = [number[key] for key in keys]
    unit[column[present]] = assigned.unit[present]
    row = np.zeros(days[-1] - days[0] + 1, int)
    row[days - days[0]] = np.arange(len(days))
    at = row[rows["date"] - days[0]], column[rows["name"]]
    shape = len(days), len(number)
    check_cells(f"{some(rows.files)}, as days by places and strata", *shape)
    count, slack, listed = np.full(shape, np.nan), np.zeros(shape), np.zeros(shape, bool)
    filled = np.ones(shape, np.float32)
    slack[at], listed[at], filled[at] = rows["slack"], True, rows["filled"]
    known = np.isfinite(rows["count"])
    count[at[0][known], at[1][known]] = rows["count"][known]
    place = np.array([key[0] for key in number], object)
    own = (place == np.array(assigned.units, object)[unit]) & np.array(
        [one not in places.parts for one in place], bool
    )
    return Columns(days.astype("datetime64[D]"), place, unit, own, count, slack, listed, filled)
