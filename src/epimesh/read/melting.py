"""Bring a table of counts, long or wide, to one row for each place, stratum, date and version."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError, some
from epimesh.read.account import Account
from epimesh.read.columns import NUMBER, date_positions, holds, is_header, judge
from epimesh.read.layouts import BY_PLACE, Source
from epimesh.read.meaning import KINDS, read_values
from epimesh.read.places import Places
from epimesh.read.rows import ALWAYS, CELL_TYPES, TOTAL, Rows, gather, tallied
from epimesh.read.strata import Keys, told_apart
from epimesh.read.tables.table import CORNER, NoRows, Table, first_column, joined_codes, read_table
from epimesh.read.tables.unpack import members
from epimesh.read.tables.values import code, fold, key
from epimesh.read.timing import periods_of, publication_days
from epimesh.read.words import saying, says


def tables_in(path: Path, settings: Counts, signal: str, account: Account) -> Iterator[Table]:
    """Each that has rows. Beside other tables, a `.txt` file is taken for their description."""
    every, found = members(path), False
    parts = [part for part in every if not part.lower().endswith(".txt")] or every
    if texts := [part for part in every if part not in parts]:
        account.notes.append(f"In {path.name}, these are taken for descriptions: {some(texts)}.")
    whole = settings.model_copy(update={"exclude": {}})  # it may name columns, and not rows
    for part in parts:
        try:
            yield read_table(path, whole, partial(is_header, settings, signal), part=part)
            found = True
        except NoRows:
            if not found and part == parts[-1]:
                raise


def read_rows(path: Path, settings: Counts, signal: str, places: Places, account: Account) -> Iterator[Rows]:
    """The rows of each table in a file. Those that total a state or the country have the id "total"."""
    for table in tables_in(path, settings, signal, account):
        of_rows = {column: cells for column, cells in settings.exclude.items() if table.has(column)}
        if not len(table := table.rows(table.selected({}, of_rows))):
            raise EpimeshError(f"{table.path}: `exclude` leaves no row. Mend it.")
        source = Source(table, settings, Signal.of_kind(signal, settings.kind), places, account)
        if (layout := judge(source)).hub and "kind" not in settings.model_fields_set:
            settings = settings.model_copy(update={"kind": "incident"})
        table = table.rows(table.selected({}, dict.fromkeys(layout.date, (TOTAL, "grand total"))))
        rows = _melted(replace(source, table=table, settings=settings, layout=layout))
        del table, source
        yield rows


def _melted(source: Source) -> Rows:
    """Each entry of `cells` is first (rows, 1), (columns,) or (rows, columns), and then flat."""
    table, layout, settings = source.table, source.layout, source.settings
    version = settings.as_of or first_column(table.header, "as_of") or ""
    roles = _roles(source, version)
    name, names, positions = _column_names(source, roles) if layout.name == BY_PLACE else _row_names(source)
    periods, ids = periods_of(source, positions), names.id.to_numpy(object)
    county = source.places.match(ids)[0] if source.places else pd.factorize(ids)[0]
    county[np.isin(ids, list(settings.groups)) | (ids == TOTAL).all()] = len(ids)
    ours = (county >= 0)[name]
    count, slack, provisional = read_values(source, positions, ours, periods.last)
    if (blank := periods.blank & np.isfinite(count) & (ids != TOTAL)[name]).any():
        table.fail(blank, "a count with no date. Fill in the date, or remove the row")

    used = {*positions, *map(table.position, roles)}
    others = [one for one, at in table.named.items() if at not in used]
    last = periods.last[:, 0].view(int) if layout.date else np.zeros(len(table), int)
    keys = Keys(county[name].max(axis=1), name[:, 0], last, np.nansum(count, axis=1))
    version, keep = told_apart(source, others, version, keys)
    said = [f"{column} is {role}" for column, role in _roles(source, version).items()]
    unread = some((one for one in others if one != version), 10)
    source.account.taken.append(("columns", "; ".join(said + [f"not read: {unread}"] * bool(unread))))

    undated = count[np.isnat(periods.last) & (ids != TOTAL)[name] & keep[:, None] & ours]
    if not layout.date and (own := [at for at, one in enumerate(table.header) if says(one, "undated")]):
        undated = table.counts(own, settings.suppressed).count * ours
    if total := np.nansum(undated):
        source.note(f"{source.signal.name.capitalize()} with no date, which are left out: {total:,.0f}.")

    published = as_of = publication_days(source, version) if version else np.full(1, ALWAYS)
    if not version and (updated := saying(others, "version")):
        with suppress(EpimeshError):  # one that tells no rows apart may hold anything
            published = publication_days(source, updated[0])
    cells = {
        "name": name,
        "date": periods.last.view(np.int64),
        "days": periods.days,
        "filled": np.where(provisional | periods.provisional, np.float32("nan"), periods.filled(published)),
        "as_of": as_of,
        "count": count,
        "slack": slack,
        "has_cases": _cases(source, count) > 0,
        "file": np.zeros(1),
        "line": table.cells.index.to_numpy()[:, None],
    }
    keep = np.broadcast_to(keep[:, None] & ~np.isnat(periods.last), count.shape)
    flat = {one: np.broadcast_to(cells[one].astype(of), keep.shape)[keep] for one, of in CELL_TYPES.items()}
    rows = Rows(source.signal, settings, names, flat, [str(table.path)], layout.name)
    if periods.split.any() and settings.kind == "incident":  # the two parts of one week add up
        parts = np.isin(rows["date"], periods.last[periods.split].astype(int))
        rows = gather([rows.take(~parts), tallied(rows.take(parts))])
    return rows


def _roles(source: Source, version: str) -> dict[str, str]:
    """What each column is, in words."""
    layout = source.layout
    roles = dict.fromkeys(layout.id, "the place") | {layout.label: "its name", layout.area: "its state"}
    roles |= dict.fromkeys(layout.date, "the date") | {layout.first: "the first day", layout.week: "the week"}
    roles[source.column] = f"read as {KINDS[source.settings.kind]}"
    roles |= dict.fromkeys(source.strata, "a stratum, which is added") | {version: "the version"}
    return {name: role for name, role in roles.items() if name}


def _row_names(source: Source) -> tuple[np.ndarray, pd.DataFrame, list[int]]:
    """(rows, 1) Each row's index into `Rows.names`; those names; and the positions of the values."""
    table, layout, level = source.table, source.layout, first_column(source.table.header, "place_type")
    table.selected({}, source.settings.exclude)  # refuses a column that the table lacks
    positions = [table.position(source.column)] if source.column else date_positions(table, source.settings)
    index, table = table.kinds([*layout.id, *source.strata, layout.label, layout.area, level or ""])
    blank = np.full(len(table), "", object)
    label = table.text(layout.label) if layout.label else blank
    area = table.text(layout.area, code) if layout.area else blank
    ids = joined_codes(table, layout.id) if layout.id else blank + TOTAL
    ids = np.where(ids == "", label, ids)
    if layout.label:
        is_total = (ids == "") | (area == TOTAL) | (label == "All") | ((ids == "US") & layout.hub)
        ids[is_total | (table.text(level, fold) == "state" if level else False)] = TOTAL
    ids[[fold(text) == TOTAL for text in ids]] = TOTAL
    names = {"id": ids, "label": label, "area": area, "stratum": _strata(table, source.strata)}
    return index[:, None], pd.DataFrame(names, dtype=object), positions


def _column_names(source: Source, roles: dict[str, str]) -> tuple[np.ndarray, pd.DataFrame, list[int]]:
    """The same by (rows, columns), where each place has a column. `exclude: {county: A}` drops column A."""
    table, exclude, named = source.table, source.settings.exclude, np.array(list(source.table.named), object)
    dropped = {code(text) for name, texts in exclude.items() if not table.has(name) for text in texts}
    if unknown := sorted(dropped - set(map(code, table.header))):
        raise EpimeshError(f"{table.path}: `exclude` names {some(unknown)}, which is no column. Mend it.")
    for name in named[source.places.match(named)[0] < 0]:  # remarks, strata, selectors and versions
        said = says(name, "stratum", "selector", "version") and not holds(table, name, NUMBER)
        if said or holds(table, name, lambda text: text[:3].isalpha()):
            dropped.add(code(name))
    # A first column with no name holds row numbers. Any other is a place that has lost its name.
    other = set(map(key, [*roles, *source.settings.where, *exclude, CORNER]))
    dropped |= {code(name) for name in table.header if key(name) in other}
    positions = [at for at, name in enumerate(table.header) if code(name) not in dropped]
    ids = [TOTAL if key(table.header[at]) == TOTAL else table.header[at] for at in positions]
    index, firsts = table.kinds(source.strata)
    strata = np.repeat(_strata(firsts, source.strata), len(ids))
    names = pd.DataFrame({"id": ids * len(firsts), "label": "", "area": "", "stratum": strata}, dtype=object)
    return len(ids) * index[:, None] + np.arange(len(ids)), names, positions


def _strata(table: Table, columns: list[str]) -> np.ndarray:
    return sum((table.text(column, fold) + "\t" for column in columns), np.full(len(table), "", object))


def _cases(source: Source, count: np.ndarray) -> np.ndarray:
    table, column = source.table, source.layout.counts.get("cases")
    if source.layout.area and column and table.has(column) and column != source.column:
        return table.counts([table.position(column)], source.settings.suppressed).count
    return count
