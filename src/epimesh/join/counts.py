"""Read a signal's tables, and refuse what cannot be joined to the region's counties."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.base import MAX_DAYS
from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError, some
from epimesh.join.joining import join
from epimesh.join.last_day import supported_day
from epimesh.join.series import Series
from epimesh.join.units import Assignment, assign, in_areas
from epimesh.join.windows import hidden_window, without_overlaps
from epimesh.read.account import Account, Question
from epimesh.read.meaning import rolling
from epimesh.read.melting import read_rows
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL, Rows, day_number, day_of, gather, tallied
from epimesh.read.subtotals import subtotals
from epimesh.read.tables.values import code

_SMALL_REVISION = 5


@dataclass(frozen=True)
class Reading:
    """The latest version of a signal, and what was found on the way to it."""

    series: Series
    rows: Rows
    """Every version, up to `end`."""
    account: Account
    absent: list[str]
    """Units with no row at all."""
    unmatched: pd.DataFrame
    """`place,name,count`: rows that match no county, with their total, or else their last value."""
    later: bool = False
    """There are counts after `end`."""


def read_counts(
    paths: Sequence[Path], settings: Counts, signal: str, places: Places, end: date | None
) -> Reading:
    """Read a signal's counts by county, up to `end` or else the last day that most counties report."""
    rows = gathered(paths, settings, signal, places, account := Account())
    file, assigned = some(paths), assign(rows, places)
    rows = _our_areas(rows, assigned, file, places)
    listed = set(map(code, rows.names.id))
    for name, texts in settings.groups.items():
        places.find([text for text in texts if code(text) not in listed], f"{signal}.groups.{name}")
    if not len(counted := rows.take((assigned.unit >= 0)[rows["name"]] & np.isfinite(rows["count"]))):
        raise EpimeshError(f"{file}: every cell of {signal} is blank. Check `column`.")
    newest = day_of(counted["date"].max())
    if end is None:
        end = supported_day(counted, assigned.unit[counted["name"]], account)
    elif newest > end:
        later = f"Reports of {signal} go on to {newest}, after `end`. Set `end: latest` to use them."
        (account.warnings if (newest - end).days >= 7 else account.notes).append(later)
    _check_rows(counted.cut(end), assigned, end, account)
    del counted
    rows = rows.cut(end).changes()
    if not (joined := join(rows, places, end, account)):
        raise EpimeshError(f"{file}: it has no {signal} up to {end}. Move `end`, or check the dates.")
    _check_kind(joined.series, rows.settings, file, account)
    _check_signs(current := rows.current(), assigned, joined.series.incident)
    unmatched = _unmatched(current, assigned, joined.series, account)
    odd = [text for text in rows.names.id[assigned.unit < 0].unique() if not text.isascii()]
    if odd and joined.absent:
        account.warnings.append(
            f"Names such as {some(odd, 3)} match no county, while some counties have no row. If their "
            "letters are garbled, set `encoding` to the file's, such as cp1250 or cp850."
        )
    return Reading(joined.series, rows, account, joined.absent, unmatched, newest > end)


def gathered(paths: Sequence[Path], settings: Counts, signal: str, places: Places, account: Account) -> Rows:
    """All files' rows, not yet judged. Each part of a national table is at once cut down to our states."""
    parts = []
    for path in paths:
        for rows in read_rows(path, settings, signal, places, account):
            ours = (assign(rows, places).unit >= 0) & (rows.named("id") != TOTAL)
            parts.append(rows.take(in_areas(rows, ours)[rows["name"]]) if ours.any() else rows)
    if not len(rows := gather(parts)):
        raise EpimeshError(f"{some(paths)}: none of its rows has a date. Check `date`.")
    return tallied(rows) if settings.kind == "events" else without_overlaps(rows, account)


def _our_areas(rows: Rows, assigned: Assignment, file: str, places: Places) -> Rows:
    """Without the rows of other states."""
    names, ours = rows.names, assigned.unit >= 0
    if list(assigned.members) == [TOTAL] and names.area[ours].nunique() > 1:
        raise EpimeshError(f"{file}: it covers several regions. Choose yours with `where`.")
    if not ours.any():
        raise EpimeshError(
            f"{file}: none of its places ({some(names.id.unique(), 3) or 'all blank'}) is a county of "
            f"the boundary file ({some(places.ids, 3)}). Check `id` in both sections, "
            "and `encoding` if names are garbled."
        )
    return rows.take(in_areas(rows, ours)[rows["name"]])


def _check_rows(rows: Rows, assigned: Assignment, end: date, account: Account) -> None:
    """Refuse dates too far back, and counts that contradict each other."""
    if (ancient := rows["date"] < day_number(end) - MAX_DAYS).any():
        raise EpimeshError(
            f"{rows.where(row := int(ancient.argmax()))}: {day_of(rows['date'][row])} is over {MAX_DAYS:,} "
            "days before `end`, the limit. Mend that date, or remove the oldest rows."
        )
    repeats, differ = _repeats(rows, assigned.column)
    # Two equal rows of new counts could be a copy, or two reports. So could those of a line list.
    line_list = "kind" not in rows.settings.model_fields_set and (rows["count"] == 1).all()
    clashes = repeats[differ] if rows.settings.kind == "cumulative" and not line_list else repeats
    if list(assigned.members) == [TOTAL] and len(clashes) > 0.3 * len(rows):
        cause = "it has several rows for each date but no column `county`"
        raise EpimeshError(f"{some(rows.files)}: {cause}. Name yours with `id`.")
    if len(clashes):
        day = day_of(rows["date"][row := int(clashes.min())])
        raise EpimeshError(
            f"{rows.where(row)}: a second count for {assigned.place[rows['name'][row]]} on {day}. If such "
            "rows are strata, name their columns with `sum_over`; if each is one person, set `kind: events`. "
            "Otherwise remove one, or name the column of places with `id`."
        )
    if len(repeats):
        account.notes.append(f"Rows that only repeat another's total, and count once: {len(repeats):,}.")


def _repeats(rows: Rows, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that follow another of the same date, version and `column` (names,), and if they differ."""
    keys = (rows["as_of"], rows["date"], pd.factorize(column)[0][rows["name"]])
    order = np.lexsort(keys)
    again = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
    return order[1:][again], (np.diff(rows["count"][order]) != 0)[again]


def _check_kind(series: Series, settings: Counts, file: str, account: Account) -> None:
    """Doubts about `kind`. One that the user has stated is obeyed."""
    if settings.kind == "incident" and not settings.window_days and (days := hidden_window(series)):
        raise rolling(file, "the counts move so smoothly as to show", days)
    change, signal = np.diff(series.known, axis=0), series.signal.name
    falls, rises = int((change < 0).sum()), int((change > 0).sum())
    if settings.kind == "incident" and rises >= 30 and falls < 0.05 * rises:
        account.warnings.append(
            f"The new {signal} rise {rises:,} times and fall {falls:,} times, as totals to date would. "
            "If that is what they are, remove `kind: incident`."
        )
    if settings.kind == "cumulative" and falls >= 3 and falls > 0.4 * rises:
        fault = f"fall {falls:,} times and rise {rises:,} times"
        mend = "If they are new counts per day or week, set `kind: incident`."
        if "kind" not in settings.model_fields_set:
            raise Question(file, "kind", f"the counts {fault}, so they are not cumulative. {mend}")
        account.warnings.append(f"The totals of {signal} {fault}. {mend}")


def _check_signs(rows: Rows, assigned: Assignment, incident: bool) -> None:
    """Refuse a total below zero, and a revision that takes back more than its unit ever reported."""
    unit, count = assigned.unit[rows["name"]], rows["count"]
    negative = np.flatnonzero((count < 0) & (unit >= 0))
    if incident:  # a table may begin after the outbreak did, so a small revision may exceed its past
        given = np.bincount(unit[unit >= 0], np.nan_to_num(count[unit >= 0]).clip(0.0))
        negative = negative[-count[negative] > given[unit[negative]] + _SMALL_REVISION]
    if len(negative):
        row = int(negative[0])
        fault = f"{count[row]:,.0f} makes the total" if incident else "a cumulative count is"
        raise EpimeshError(
            f"{rows.where(row)}: {fault} negative. Mend or empty that cell, or, if it hides a count, "
            f"set `suppressed: [{count[row]:.0f}]`."
        )


def _unmatched(rows: Rows, assigned: Assignment, series: Series, account: Account) -> pd.DataFrame:
    """The counts of the places that are in no county, and are no sums of others."""
    stray = (assigned.unit < 0) & (rows.named("id") != TOTAL)
    if (sums := stray & (stray.any() and subtotals(rows, assigned.unit >= 0))).any():
        named = some(dict.fromkeys(one.label or one.id or "(blank)" for one in rows.names[sums].itertuples()))
        account.notes.append(f"These are sums of {series.signal.name}, and are not counted again: {named}.")
    rows = rows.take((stray & ~sums)[rows["name"]] & np.isfinite(rows["count"]))
    nameless = rows.take((rows.named("id") == "")[rows["name"]])
    if len(_repeats(nameless, rows.named("stratum"))[0]):
        raise EpimeshError(
            f"{nameless.where(0)}: a count with no place, as merged cells leave. Name the place in every "
            "row, or drop subtotals with `exclude`."
        )
    order = np.argsort(rows["date"], kind="stable")
    by_name = pd.Series(rows["count"][order]).groupby(rows["name"][order])
    counts = by_name.sum() if series.incident and not series.measured else by_name.last()
    named = rows.names.loc[counts.index].assign(count=counts).groupby(["area", "id", "label"])["count"].sum()
    frame = named[named != 0].sort_values(ascending=False, kind="stable").reset_index()
    place = [code(text) if text[:1].isdigit() else text for text in frame.id]
    return pd.DataFrame({"place": place, "name": frame.label, "count": frame["count"]})
