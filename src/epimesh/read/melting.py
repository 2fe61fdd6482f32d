"""Bring a table of counts, long or wide, to one row for each place, stratum, date and version."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError, some
from epimesh.read import dating, naming, strata
from epimesh.read.account import Account
from epimesh.read.columns import date_positions, is_header, judge
from epimesh.read.layouts import BY_PLACE, Source
from epimesh.read.meaning import read_values
from epimesh.read.places import Places
from epimesh.read.rows import ALWAYS, CELL_TYPES, TOTAL, Rows, gather, tallied
from epimesh.read.tables.table import NoRows, read_table
from epimesh.read.tables.unpack import members, table_members
from epimesh.read.words import saying, says


def read_rows(
    path: Path, settings: Counts, signal: str, places: Places, account: Account
) -> Iterator[tuple[Rows, Counts]]:
    """The rows of each table in a file, and the settings with the `kind` that its layout implies.

    Rows that total a state or the country have the id "total".
    """
    parts, found = table_members(path), False
    if texts := [member for member in members(path) if member not in parts]:
        account.notes.append(f"In {path.name}, these are taken for descriptions: {some(texts)}.")
    for member in parts:
        try:
            whole = settings.model_copy(update={"exclude": {}})
            table = read_table(path, whole, partial(is_header, settings, signal), part=member)
        except NoRows:
            if found or member != parts[-1]:
                continue
            raise
        # With a column for each place, `exclude: {county: [A, B]}` drops the columns A and B.
        of_rows = {column: cells for column, cells in settings.exclude.items() if table.has(column)}
        if not len(table := table.without(of_rows)):
            raise EpimeshError(f"{table.path}: `exclude` leaves no row. Mend it.")
        layout, found = judge(table, settings, signal, places, account), True
        if layout.kind and "kind" not in settings.model_fields_set:
            settings = settings.model_copy(update={"kind": layout.kind})
        table = table.without({name: [TOTAL, "grand total"] for name in layout.date})
        rows = _melted(
            Source(table, layout, settings, Signal.of_kind(signal, settings.kind), places, account)
        )
        del table
        yield rows, settings


def _melted(source: Source) -> Rows:
    """Each entry of `cells` is first (rows, 1), (columns,) or (rows, columns), and then flat."""
    table, layout, settings, places = source.table, source.layout, source.settings, source.places
    if layout.name == BY_PLACE:
        name, names, positions = naming.column_names(source)
    else:
        table.without(settings.exclude)  # refuses a column that the table lacks
        name, names = naming.row_names(source)
        positions = [table.position(source.column)] if source.column else date_positions(table, settings)
    if layout.date:
        periods, told = dating.row_periods(source)
    else:
        periods, told = dating.column_periods(source, positions), np.zeros(1, bool)
    ids = names.id.to_numpy(object)
    county = places.match(ids)[0] if len(places) else pd.factorize(ids)[0]
    county[np.isin(ids, list(settings.groups)) | (ids == TOTAL).all()] = len(ids)
    ours = (county >= 0)[name]
    count, slack, provisional = read_values(source, positions, ours, periods.last)
    undated = np.isnat(periods.last) & np.isfinite(count) & (ids != TOTAL)[name]
    if (blank := (undated & ~told).any(axis=1)).any():
        table.fail(int(blank.argmax()), "a count with no date. Fill in the date, or remove the row")

    used = {*positions, *map(table.position, roles := source.roles)}
    others = [one for one, at in table.named.items() if at not in used]
    last = periods.last[:, 0].view(int) if layout.date else np.zeros(len(table), int)
    keys = strata.Keys(county[name].max(axis=1), name[:, 0], last, np.nansum(count, axis=1))
    version, keep = strata.told_apart(source, others, keys)
    _note_columns(source, roles | ({version: "the version"} if version else {}), others)
    _note_undated(source, count[undated & keep[:, None] & ours], ours)
    column = version or next(iter(saying(others, "version")), None)
    published = dating.publication_days(source, column, bool(version)) if column else np.full(1, ALWAYS)
    filled = dating.filled(periods, published)
    cells = {
        "name": name,
        "date": periods.last.view(np.int64),
        "days": periods.days,
        "filled": np.where(provisional | periods.provisional, np.float32("nan"), filled),
        "as_of": published if version else np.full(1, ALWAYS),
        "count": count,
        "slack": slack,
        "has_cases": _cases(source, count) > 0,
        "file": np.zeros(1),
        "line": table.cells.index.to_numpy()[:, None],
    }
    keep = np.broadcast_to(keep[:, None] & ~np.isnat(periods.last), count.shape)
    flat = {key: np.broadcast_to(cells[key].astype(of), keep.shape)[keep] for key, of in CELL_TYPES.items()}
    rows = Rows(names, flat, [str(table.path)], layout.name, [])
    if periods.split.any() and settings.kind == "incident":  # the two parts of one week add up
        parts = np.isin(rows["date"], periods.last[periods.split].astype(int))
        rows = gather([rows.take(~parts), tallied(rows.take(parts))])
    return rows


def _note_columns(source: Source, roles: dict[str, str], others: list[str]) -> None:
    said = [f"{column} is {role}" for column, role in roles.items()]
    if unread := [one for one in others if one not in roles]:
        said.append(f"not read: {some(unread, 10)}")
    source.account.taken.append(("columns", "; ".join(said)))


def _note_undated(source: Source, counts: np.ndarray, ours: np.ndarray) -> None:
    """A table with a column for each date has them in columns of their own."""
    table, title = source.table, source.signal.name.capitalize()
    if not source.layout.date and (
        own := [at for at, one in enumerate(table.header) if says(one, "undated")]
    ):
        counts = table.counts(own, source.settings.suppressed).count * ours
    if total := np.nansum(counts):
        source.account.notes.append(f"{title} with no date, which are left out: {total:,.0f}.")


def _cases(source: Source, count: np.ndarray) -> np.ndarray:
    table, column = source.table, source.layout.counts.get("cases")
    if source.layout.area and column and table.has(column) and column != source.column:
        return table.counts([table.position(column)], source.settings.suppressed).count
    return count
