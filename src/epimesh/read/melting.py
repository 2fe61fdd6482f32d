"""Bring a table of counts, long or wide, to one row for each place, stratum, date and version."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError, some
from epimesh.read.layouts import Layout, by_date, recognise
from epimesh.read.places import Places
from epimesh.read.rows import ALWAYS, CELL_TYPES, NAME_COLUMNS, TOTAL, Rows
from epimesh.read.strata import addable
from epimesh.read.tables import values
from epimesh.read.tables.dates import is_date, like_midnight, parse_dates, says_undated, unswapped
from epimesh.read.tables.table import NoRows, Table, first_column, joined_codes, read_table
from epimesh.read.tables.unpack import members

_WEEK_START = re.compile(r"start|begin|commenc|inicio|debut")


def read_rows(path: Path, settings: Counts, signal: str, places: Places) -> Iterator[tuple[Rows, Counts]]:
    """The rows of each table in a file, and the settings with the `kind` that its layout implies.

    Rows that total a state or the country have the id "total".
    """
    mend = f"Use the columns date,county,{signal}, or name yours with `date`, `id` and `column`."
    mend += " If each row is one person, set `kind: events`." * (settings.kind != "events")

    def layout_of(header: list[str]) -> Layout | None:
        return recognise(settings, signal, header) or by_date(settings, places, header)

    every, found = members(path), False
    parts = [member for member in every if not str(member).lower().endswith(".txt")] or every
    texts = [member for member in every if member not in parts]
    notes = [f"In {path.name}, these are taken for descriptions, and not read: {some(texts)}."] * bool(texts)
    for member in parts:
        try:
            table = read_table(path, settings.model_copy(update={"exclude": {}}), layout_of, mend, member)
        except NoRows:
            if found or member != parts[-1]:
                continue
            raise
        layout, found = layout_of(table.header), True
        assert layout is not None
        if layout.kind and "kind" not in settings.model_fields_set:
            settings = settings.model_copy(update={"kind": layout.kind})
        rows = _Melt(layout, settings, signal, places, notes.copy()).rows(table)
        del table
        yield rows, settings


@dataclass(frozen=True)
class _Melt:
    layout: Layout
    settings: Counts
    signal: str
    places: Places
    notes: list[str]

    def rows(self, table: Table) -> Rows:
        """Each entry of `cells` is first (rows, 1), (columns,) or (rows, columns), and then flat."""
        layout = self.layout
        by_place = bool(layout.date) and not layout.counts and self.settings.kind != "events"
        table = table.without(self._row_exclusions(table) if by_place else self.settings.exclude)
        if layout.date:
            table = table.without({layout.date[0]: [TOTAL, "grand total"]})
        if not len(table):
            raise EpimeshError(f"{table.path}: `exclude` leaves no row. Mend it.")
        if by_place:
            positions, name, names = self._place_columns(table)
        else:
            index, names = self._names(table)
            name, column = index[:, None], layout.counts.get(self.signal)
            positions = [table.position(column)] if column else []
        if layout.date:
            dates, told = self._row_dates(table)
        else:
            positions, dates = self._date_columns(table, names, index)
            told = np.zeros(1, bool)
        count, slack = self._counts(table, positions, by_place)
        cells = {
            "name": name,
            "date": dates.astype(np.int64),
            "as_of": _versions(table)[:, None],
            "count": count,
            "slack": slack,
            "has_cases": self._cases(table, count) > 0,
            "file": np.zeros(1),
            "line": table.cells.index.to_numpy()[:, None],
        }
        undated = np.isnat(dates) & np.isfinite(count) & (names.id != TOTAL).to_numpy()[name]
        if (blank := undated & ~told).any():
            table.fail(
                int(blank.any(axis=1).argmax()), "a count with no date. Fill in the date, or remove the row"
            )
        keep = self._strata(table, count)[:, None] & np.ones(count.shape, bool)
        self._note_undated(
            count * (undated & keep & self._ours(names)[name]) if undated.any() else np.zeros(1)
        )
        keep &= ~np.isnat(dates)
        flat = {
            key: np.broadcast_to(cells[key].astype(kind), keep.shape)[keep]
            for key, kind in CELL_TYPES.items()
            if key in cells
        }
        return Rows(names, flat, [str(table.path)], layout.name, self.notes)

    def _row_exclusions(self, table: Table) -> dict[str, list[str]]:
        return {column: cells for column, cells in self.settings.exclude.items() if table.has(column)}

    def _place_columns(self, table: Table) -> tuple[list[int], np.ndarray, pd.DataFrame]:
        """With a column for each place, `exclude: {county: [A, B]}` drops the columns A and B."""
        exclude, taken = self.settings.exclude, [*self.layout.date, *self.settings.sum_over, "as_of"]
        dropped = {values.code(text) for key in exclude if not table.has(key) for text in exclude[key]}
        if unknown := dropped - set(map(values.code, table.header)):
            raise EpimeshError(
                f"{table.path}: `exclude` names {some(sorted(unknown))}, which is no column. Mend it."
            )
        other = set(map(values.key, [*taken, *self.settings.where, *self._row_exclusions(table)]))
        positions = [
            at
            for at, text in enumerate(table.header)
            if table.keys[at] not in other and values.code(text) not in dropped
        ]
        # A first column with no name holds row numbers. Any other is a place that has lost its name.
        positions = [at for at in positions if at or table.header[at]]
        ids = [TOTAL if table.keys[at] == TOTAL else table.header[at] for at in positions]
        index, firsts = table.kinds(self.settings.sum_over)
        columns = {"id": ids * len(firsts), "stratum": np.repeat(self._stratum(firsts), len(ids))}
        names = pd.DataFrame(columns, dtype=object).assign(label="", area="")[NAME_COLUMNS].astype(object)
        return positions, len(ids) * index[:, None] + np.arange(len(ids)), names

    def _stratum(self, table: Table) -> np.ndarray:
        strata = [] if self.settings.kind == "events" else self.settings.sum_over
        return sum(
            (table.text(column, values.fold) + "\t" for column in strata), np.full(len(table), "", object)
        )

    def _names(self, table: Table) -> tuple[np.ndarray, pd.DataFrame]:
        """Each row's index into `Rows.names`, and those names."""
        layout, kind = self.layout, first_column(table.header, "place_type")
        strata = [] if self.settings.kind == "events" else self.settings.sum_over
        index, table = table.kinds([*layout.id, *strata, *filter(None, (layout.label, layout.area, kind))])
        blank = np.full(len(table), "", object)
        label = table.text(layout.label) if layout.label else blank
        area = table.text(layout.area, values.code) if layout.area else blank
        if not layout.id:
            identifier = np.full(len(table), TOTAL, object)
        else:
            identifier = joined_codes(table, layout.id)
            identifier = np.where(identifier == "", label, identifier)
            if layout.label:
                is_total = (identifier == "") | (area == TOTAL) | (identifier == layout.nation)
                if kind:
                    is_total |= table.text(kind, values.fold) == "state"
                identifier[is_total] = TOTAL
            identifier[[values.fold(text) == TOTAL for text in identifier]] = TOTAL
        columns = {"id": identifier, "label": label, "area": area, "stratum": self._stratum(table)}
        return index, pd.DataFrame(columns, dtype=object)

    def _ours(self, names: pd.DataFrame) -> np.ndarray:
        ids = names.id.to_numpy(object)
        return (self.places.match(ids)[0] >= 0) | (ids == TOTAL).all()

    def _dates(self, table: Table, texts: list[str]) -> np.ndarray:
        settings, named = self.settings, values.key(" ".join(self.layout.date))
        weeks = settings.weeks or ("mmwr" if "mmwr" in named else None)
        dates = parse_dates(texts, settings.date_order, self.layout.usual_order, weeks, settings.timezone)
        if not settings.timezone and (at := like_midnight(texts)) is not None:
            doubt = f"{texts[at]!r} could be midnight of the next day in a zone that the file does not name"
            mend = "Set `timezone`, such as Europe/Berlin or UTC"
            if table.path.suffix.lower() == ".rds":  # R showed its user local times, and others say UTC
                raise values.BadValue(at, f"{doubt}. {mend}")
            self.notes.append(f"In {table.path.name}, {doubt}. It is read as {dates[at]}. {mend}.")
        if (mended := unswapped(dates)) is not None:
            dates, at = mended, int(np.argmax((mended != dates) & ~np.isnat(dates)))
            self.notes.append(
                f"In {table.path.name}, a spreadsheet has swapped day and month where the day is 12 or less. "
                f"They are swapped back: {texts[at]} is read as {dates[at]}."
            )
        if not weeks and _WEEK_START.search(named) and settings.kind != "events":
            self.notes.append(
                f"Each count is dated by {some(self.layout.date)}. If that is its week's first day, set "
                "`weeks: starting`."
            )
        return dates + 6 * (weeks == "starting")

    def _row_dates(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """(rows, 1) each: the dates, and where it is no slip that there is none."""
        index, firsts = table.kinds(self.layout.date)
        parts = [firsts.text(column) for column in self.layout.date]
        joint = "-W" if len(parts) == 2 else "-"
        texts = [
            row[0]
            if len(row) == 1
            else joint.join(re.sub(r"^\D+", "", values.code(one)) for one in row) * all(row)
            for row in zip(*parts, strict=True)
        ]
        told = np.array([self.settings.kind == "events" or says_undated(text) for text in texts])
        try:
            dates = self._dates(table, ["" if says_undated(text) else text for text in texts])
        except values.BadValue as error:
            firsts.fail(error.index, f"in column {some(self.layout.date)}, {error}")
        return dates[index, None], told[index, None]

    def _date_columns(
        self, table: Table, names: pd.DataFrame, index: np.ndarray
    ) -> tuple[list[int], np.ndarray]:
        header = table.header
        positions = [at for at, text in enumerate(header) if is_date(text, self.settings.weeks)]
        try:
            dates = self._dates(table, [header[at] for at in positions])
        except values.BadValue as error:
            raise EpimeshError(f"{table.path}, header: {error}.") from None
        used = {*positions, *map(table.position, [*self.layout.id, *self.settings.sum_over])}
        others = [
            at for at, text in enumerate(header) if at not in used and text and table.keys[at] != "asof"
        ]
        if undated := [at for at in others if says_undated(header[at])]:
            self._note_undated(table.counts(undated, self.settings.suppressed)[0][self._ours(names)[index]])
        if left := [header[at] for at in others if at > positions[0] and at not in undated]:
            self.notes.append(f"These columns are no dates, and are not read: {some(left)}.")
        return positions, dates

    def _note_undated(self, counts: np.ndarray) -> None:
        if total := np.nansum(counts):
            self.notes.append(f"{self.signal.capitalize()} with no date, which are left out: {total:,.0f}.")

    def _counts(self, table: Table, positions: list[int], by_place: bool) -> tuple[np.ndarray, np.ndarray]:
        if self.settings.kind != "events":
            mend = ". Name a column of strata with `sum_over`" * by_place
            return table.counts(positions, self.settings.suppressed, mend)
        count = np.ones((len(table), 1))
        if positions and table.cells[positions[0]].nunique(dropna=False) > 1:
            count = np.nan_to_num(table.number_block(positions))
            column = table.header[positions[0]]
            self.notes.append(f"The column {column} is not always 1, so each row counts as many as it says.")
        return count, np.zeros(1)

    def _cases(self, table: Table, count: np.ndarray) -> np.ndarray:
        column = self.layout.counts.get("cases")
        if (
            self.layout.area
            and column
            and table.has(column)
            and column != self.layout.counts.get(self.signal)
        ):
            return table.counts([table.position(column)], self.settings.suppressed)[0]
        return count

    def _strata(self, table: Table, count: np.ndarray) -> np.ndarray:
        if not self.settings.sum_over or self.settings.kind == "events":
            return np.ones(len(table), bool)
        cell = [*self.layout.id, *self.layout.date, *["as_of"] * table.has("as_of")]
        cumulative = self.settings.kind == "cumulative"
        keep, notes = addable(table, self.settings.sum_over, cell, np.nansum(count, axis=1), cumulative)
        self.notes.extend(notes)
        return keep


def _versions(table: Table) -> np.ndarray:
    if not table.has("as_of"):
        return np.full(1, ALWAYS)
    days = table.dates("as_of")
    return np.where(np.isnat(days), ALWAYS, days.astype(np.int64))
