"""Read a signal's tables, and refuse what cannot be joined to the region's counties."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.base import MAX_DAYS
from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError, some
from epimesh.join.joining import Assignment, Joined, assign, join
from epimesh.join.last_day import supported_day
from epimesh.join.series import Series
from epimesh.join.subtotals import sums
from epimesh.join.windows import hidden_window, without_overlaps
from epimesh.read.account import Account, Question
from epimesh.read.meaning import rolling
from epimesh.read.melting import read_rows
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL, Rows, day_number, gather, tallied
from epimesh.read.tables.values import code

_SMALL_REVISION = 5


@dataclass(frozen=True)
class Reading(Joined):
    """The latest version of a signal, and what was found on the way to it."""

    rows: Rows
    """Every version, up to `end`."""
    settings: Counts
    """With the `kind` that the layout implies."""
    account: Account
    unmatched: pd.DataFrame
    """`place,name,count`: rows that match no county, with their total, or else their last value."""
    sums: list[str]
    """Places in no county that add up others."""
    doubts: list[str]
    """On rows that are left out."""
    later: date | None
    """The last day with a count, if that is after `end`."""


def read_counts(
    paths: Sequence[Path], settings: Counts, signal: str, places: Places, end: date | None
) -> Reading:
    """Read a signal's counts by county, up to `end` or else the last row."""
    rows, settings = gathered(paths, settings, signal, places, account := Account())
    file, assigned = some(paths), assign(rows, settings, signal, places)
    rows = _our_areas(rows, assigned, file, places)
    _check_groups(rows, settings, signal, places)
    counted = rows.take((assigned.unit[rows["name"]] >= 0) & np.isfinite(rows["count"]))
    if not len(counted):
        raise EpimeshError(f"{file}: every cell of {signal} is blank. Check `column`.")
    last, early = _day(counted, int(counted["date"].argmax())), list[str]()
    if end is None:
        last, early = supported_day(counted, assigned.unit[counted["name"]], settings.kind == "events")
    del counted
    end = end or last
    rows = rows.cut(end)
    account.notes += _check_rows(rows, assigned, settings, end)
    rows = rows.changes()
    current = rows.current()
    if not (joined := join(current, settings, signal, places, end)):
        raise EpimeshError(f"{file}: it has no {signal} up to {end}. Move `end`, or check the dates.")
    account.warnings += _check_kind(joined.series, settings, signal, file)
    _check_signs(current, assigned, joined.series)
    summing = sums(current, assigned)
    strays = current.take(((assigned.unit < 0) & ~summing & (rows.named("id") != TOTAL))[current["name"]])
    _check_nameless(strays)
    return Reading(
        **vars(joined),
        rows=replace(rows, notes=list(dict.fromkeys(account.notes))),
        settings=settings,
        account=account,
        unmatched=_unmatched(strays, settings),
        sums=list(
            dict.fromkeys(one.label or one.id or "(blank)" for one in rows.names[summing].itertuples())
        ),
        doubts=_garbled(current, assigned, joined.absent) + early,
        later=last if last > end else None,
    )


def gathered(
    paths: Sequence[Path], settings: Counts, signal: str, places: Places, account: Account
) -> tuple[Rows, Counts]:
    """All files' rows, not yet judged. Each part of a national table is at once cut down to our states."""
    parts, implied = [], settings
    for path in paths:
        for rows, implied in read_rows(path, settings, signal, places, account):
            ours = (assign(rows, implied, signal, places).unit >= 0) & (rows.named("id") != TOTAL)
            parts.append(_in_areas(rows, ours) if ours.any() else rows)
    if not len(rows := gather(parts)):
        raise EpimeshError(f"{some(paths)}: none of its rows has a date. Check `date`.")
    if implied.kind == "events":
        return tallied(rows), implied
    return without_overlaps(rows, implied, Signal.of_kind(signal, implied.kind), account), implied


def _in_areas(rows: Rows, ours: np.ndarray) -> Rows:
    return rows.take(rows.names.area.isin(rows.names.area[ours]).to_numpy()[rows["name"]])


def _our_areas(rows: Rows, assigned: Assignment, file: str, places: Places) -> Rows:
    """Without the rows of other states."""
    names, ours = rows.names, assigned.unit >= 0
    if assigned.units == [TOTAL] and names.area[ours].nunique() > 1:
        raise EpimeshError(f"{file}: it covers several regions. Choose yours with `where`.")
    if not ours.any():
        raise EpimeshError(
            f"{file}: none of its places ({some(names.id.unique(), 3) or 'all blank'}) is a county of "
            f"the boundary file ({some(places.ids, 3)}). Check `id` in both sections, "
            "and `encoding` if names are garbled."
        )
    return _in_areas(rows, ours)


def _check_groups(rows: Rows, settings: Counts, signal: str, places: Places) -> None:
    listed = set(map(code, rows.names.id))
    for name, texts in settings.groups.items():
        places.find([text for text in texts if code(text) not in listed], f"{signal}.groups.{name}")


def _check_rows(rows: Rows, assigned: Assignment, settings: Counts, end: date) -> list[str]:
    """Refuse dates too far back and counts that contradict each other. Gives a note on copies."""
    ours = rows.take(np.isfinite(rows["count"]) & (assigned.unit[rows["name"]] >= 0))
    if (ancient := ours["date"] < day_number(end) - MAX_DAYS).any():
        row = int(ancient.argmax())
        raise EpimeshError(
            f"{ours.where(row)}: {_day(ours, row)} is over {MAX_DAYS:,} days "
            "before `end`, the limit. Mend that date, or remove the oldest rows."
        )
    column = pd.factorize(assigned.place + "\n" + rows.named("stratum"))[0][ours["name"]]
    repeats, differ = _repeats(ours, column)
    # Two equal rows of new counts could be a copy, or two reports. So could those of a line list.
    line_list = "kind" not in settings.model_fields_set and (ours["count"] == 1).all()
    if len(clashes := repeats[differ] if settings.kind == "cumulative" and not line_list else repeats):
        row = int(clashes.min())
        if assigned.units == [TOTAL] and len(clashes) > 0.3 * len(ours):
            raise EpimeshError(
                f"{some(rows.files)}: it has several rows for each date but no column `county`. "
                "Name yours with `id`."
            )
        raise EpimeshError(
            f"{ours.where(row)}: a second count for {assigned.place[ours['name'][row]]} on "
            f"{_day(ours, row)}. If such rows are strata, name their columns with `sum_over`; if each is one "
            "person, set `kind: events`. Otherwise remove one, or name the column of places with `id`."
        )
    return [f"Rows that only repeat another's total, and count once: {len(repeats):,}."] * bool(len(repeats))


def _check_nameless(strays: Rows) -> None:
    blank = strays.take(np.isfinite(strays["count"]) & (strays.named("id") == "")[strays["name"]])
    stratum = pd.factorize(strays.names.stratum)[0][blank["name"]]
    if len(_repeats(blank, stratum)[0]):
        raise EpimeshError(
            f"{blank.where(0)}: a count with no place, as merged cells leave. Name the place in every row, "
            "or drop subtotals with `exclude`."
        )


def _garbled(rows: Rows, assigned: Assignment, absent: list[str]) -> list[str]:
    strays = rows.names.id[assigned.unit < 0]
    if absent and (odd := [text for text in strays.unique() if not text.isascii()]):
        return [
            f"Names such as {some(odd, 3)} match no county, while some counties have no row. If their "
            "letters are garbled, set `encoding` to the file's, such as cp1250 or cp850."
        ]
    return []


def _day(rows: Rows, row: int) -> date:
    return date(1970, 1, 1) + timedelta(int(rows["date"][row]))


def _repeats(rows: Rows, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that follow another of the same column, date and version, and if their counts differ."""
    keys = (rows["as_of"], rows["date"], column)
    order = np.lexsort(keys)
    again = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
    return order[1:][again], (np.diff(rows["count"][order]) != 0)[again]


def _check_kind(series: Series, settings: Counts, signal: str, file: str) -> list[str]:
    """Doubts about `kind`. One that the user has stated is obeyed."""
    if settings.kind == "incident" and not settings.window_days and (days := hidden_window(series)):
        raise rolling(file, "the counts move so smoothly as to show", days)
    change = np.diff(np.where(series.exact, series.cells, np.nan), axis=0)
    falls, rises = int((change < 0).sum()), int((change > 0).sum())
    if settings.kind == "incident" and rises >= 30 and falls < 0.05 * rises:
        return [
            f"The new {signal} rise {rises:,} times and fall {falls:,} times, as totals to date would. "
            "If that is what they are, remove `kind: incident`."
        ]
    if settings.kind == "cumulative" and falls >= 3 and falls > 0.4 * rises:
        fault = f"fall {falls:,} times and rise {rises:,} times"
        mend = "If they are new counts per day or week, set `kind: incident`."
        if "kind" not in settings.model_fields_set:
            raise Question(file, "kind", f"the counts {fault}, so they are not cumulative. {mend}")
        return [f"The totals of {signal} {fault}. {mend}"]
    return []


def _check_signs(rows: Rows, assigned: Assignment, series: Series) -> None:
    """Refuse a total below zero, and a revision that takes back more than its unit ever reported."""
    unit = assigned.unit[rows["name"]]
    negative = np.flatnonzero((rows["count"] < 0) & (unit >= 0))
    if series.incident:  # a table may begin after the outbreak did, so a small revision may exceed its past
        given = np.bincount(unit[unit >= 0], np.nan_to_num(rows["count"][unit >= 0]).clip(0.0))
        negative = negative[-rows["count"][negative] > given[unit[negative]] + _SMALL_REVISION]
    if len(negative):
        count = rows["count"][negative[0]]
        fault = (
            f"{count:,.0f} makes the total negative" if series.incident else "a cumulative count is negative"
        )
        raise EpimeshError(
            f"{rows.where(int(negative[0]))}: {fault}. Mend or empty that cell, or, if it hides a count, "
            f"set `suppressed: [{count:.0f}]`."
        )


def _unmatched(rows: Rows, settings: Counts) -> pd.DataFrame:
    rows = rows.take(np.isfinite(rows["count"]))
    order = np.argsort(rows["date"], kind="stable")
    by_name = pd.Series(rows["count"][order]).groupby(rows["name"][order])
    counts = by_name.sum() if settings.kind in ("incident", "events") else by_name.last()
    named = rows.names.loc[counts.index].assign(count=counts).groupby(["area", "id", "label"])["count"].sum()
    frame = named[named != 0].sort_values(ascending=False, kind="stable").reset_index()
    place = [code(text) if text[:1].isdigit() else text for text in frame.id]
    return pd.DataFrame({"place": place, "name": frame.label, "count": frame["count"]})
