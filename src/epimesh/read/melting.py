"""Bring a table of counts, long or wide, to one row for each place, stratum, date and version."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError, some
from epimesh.read import strata
from epimesh.read.account import Account, Question
from epimesh.read.columns import date_positions, is_descriptive, is_header, judge
from epimesh.read.layouts import Layout
from epimesh.read.meaning import read_values
from epimesh.read.places import Places
from epimesh.read.rows import ALWAYS, CELL_TYPES, NAME_COLUMNS, TOTAL, Rows, gather, tallied
from epimesh.read.tables import values
from epimesh.read.tables.dates import is_day
from epimesh.read.tables.table import CORNER, NoRows, Table, first_column, joined_codes, read_table
from epimesh.read.tables.unpack import members, table_members
from epimesh.read.timing import Periods, Timing
from epimesh.read.words import saying, says


def read_rows(
    path: Path, settings: Counts, signal: str, places: Places, account: Account
) -> Iterator[tuple[Rows, Counts]]:
    """The rows of each table in a file, and the settings with the `kind` that its layout implies.

    Rows that total a state or the country have the id "total". With no `places`, every place is the region's.
    """
    parts, found = table_members(path), False
    if texts := [member for member in members(path) if member not in parts]:
        account.notes.append(
            f"In {path.name}, these are taken for descriptions, and not read: {some(texts)}."
        )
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
        if layout.date:
            table = table.without({name: [TOTAL, "grand total"] for name in layout.date})
        rows = _Melt(table, layout, settings, signal, places, account).rows()
        del table
        yield rows, settings


@dataclass(frozen=True)
class _Melt:
    table: Table
    layout: Layout
    settings: Counts
    signal: str
    places: Places
    account: Account

    def rows(self) -> Rows:
        """Each entry of `cells` is first (rows, 1), (columns,) or (rows, columns), and then flat."""
        table, layout, settings = self.table, self.layout, self.settings
        column = layout.counts.get(self.signal)
        if layout.by_place:
            positions, name, names = self._place_columns()
        else:
            table.without(settings.exclude)  # refuses a column that the table lacks
            index, names = self._names()
            name, positions = index[:, None], [table.position(column)] if column else []
        if layout.date:
            periods, told = self._row_periods()
        else:
            positions, told = date_positions(table, settings), np.zeros(1, bool)
            periods = self._column_periods(positions)
        ids = names.id.to_numpy(object)
        county = self.places.match(ids)[0] if len(self.places) else pd.factorize(ids)[0]
        county[np.isin(ids, list(settings.groups)) | (ids == TOTAL).all()] = len(ids)
        ours = (county >= 0)[name]
        count, slack, provisional = read_values(
            table, positions, layout, ours, periods.last, settings, self.signal, self.account
        )

        undated = np.isnat(periods.last) & np.isfinite(count) & (ids != TOTAL)[name]
        if (blank := undated & ~told).any():
            table.fail(
                int(blank.any(axis=1).argmax()), "a count with no date. Fill in the date, or remove the row"
            )
        last = periods.last[:, 0].view(int) if layout.date else np.zeros(len(table), int)
        keep, as_of, published = self._apart(positions, name, county[name], last, np.nansum(count, axis=1))
        self._note_undated(count * (undated & keep & ours) if undated.any() else np.zeros(1))
        if not layout.date and (
            unknown := [at for at, text in enumerate(table.header) if says(text, "undated")]
        ):
            self._note_undated(table.counts(unknown, settings.suppressed).count * ours)
        cells = {
            "name": name,
            "date": periods.last.astype(np.int64),
            "days": periods.days,
            "filled": np.where(
                provisional | periods.provisional, np.float32("nan"), _filled(periods, published)
            ),
            "as_of": as_of,
            "count": count,
            "slack": slack,
            "has_cases": self._cases(count) > 0,
            "file": np.zeros(1),
            "line": table.cells.index.to_numpy()[:, None],
        }
        keep = keep & ~np.isnat(periods.last) & np.ones(count.shape, bool)
        flat = {
            key: np.broadcast_to(cells[key].astype(kind), keep.shape)[keep]
            for key, kind in CELL_TYPES.items()
        }
        rows = Rows(names, flat, [str(table.path)], layout.name, [])
        if periods.split.any() and settings.kind == "incident":  # the two parts of one week add up
            parts = np.isin(rows["date"], periods.last[periods.split].astype(int))
            rows = gather([rows.take(~parts), tallied(rows.take(parts))])
        return rows

    def _apart(
        self, positions: list[int], name: np.ndarray, county: np.ndarray, last: np.ndarray, count: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(rows, 1) each: the rows to keep, their versions, and the days on which they were published."""
        table, layout, settings = self.table, self.layout, self.settings
        roles, version = (
            layout.roles(self.signal, settings),
            settings.as_of or first_column(table.header, "as_of"),
        )
        used = {*positions, *map(table.position, filter(None, [*roles, version]))}
        others = [one for one, at in table.named.items() if at not in used]
        ours, keep = county.max(axis=1) >= 0, np.ones(len(table), bool)
        when = [*layout.date, *filter(None, [layout.first, version])]
        if settings.kind != "events" and ours.any() and others:
            self._check_places(others, ours, county[:, 0], last, count)
            if not _each_once(name[:, 0], last):
                cell = [one[ours] for one in (county[:, 0], name[:, 0], last, table.kinds(when)[0])]
                found, keep[ours] = strata.told_apart(
                    table.rows(ours), others, cell, count[ours], settings, self.signal
                )
                if found and not version:
                    self.account.chosen["as_of"] = (version := found), "it tells a count's versions apart"
                    when.append(version)
        if copies := (~keep).sum():
            self.account.notes.append(f"Rows that only repeat another, and count once: {copies:,}.")
        if settings.sum_over and settings.kind != "events":
            keep &= strata.addable(
                table, settings, [table.kinds([*layout.id, *when])[0], last], count, self.account
            )
        roles |= {version: "the version"} if version else {}
        unread = [one for one in others if one != version]
        said = [f"{column} is {role}" for column, role in roles.items()]
        self.account.taken.append(
            ("columns", "; ".join(said + [f"not read: {some(unread, 10)}"] * bool(unread)))
        )
        published = self._days_in(version or next(iter(saying(others, "version")), None), bool(version))
        return keep[:, None], published if version else np.full(1, ALWAYS), published

    def _check_places(self, others: list[str], ours: np.ndarray, *cell: np.ndarray) -> None:
        """Refuse what would count twice: places beside their parts, or an area's count in each county."""
        path, places = self.table.path, self.places
        if not len(places):
            if levels := [one for one in saying(others, "level") if len(self.table.sample(one)) > 1]:
                raise strata.selection(self.table, levels[0], cell[0], self.settings, self.signal)
            return
        if self.layout.area or not self.layout.counts or not (areas := saying(others, "place")):
            return
        table, (county, last, count) = self.table.rows(ours), (one[ours] for one in cell)
        if not (area := strata.shared_area(table, areas, county, last, count)):
            return
        said = f"counties of one {area} repeat its value"
        if self.settings.kind in ("share", "percent", "rate"):
            self.account.notes.append(f"The {said}, so their {self.signal} are the area's.")
            return
        pairs = pd.Series(county).groupby(table.text(area)).unique()
        groups = {name: [places.ids[at] for at in found] for name, found in pairs.items()}
        raise Question(path, "groups", f"{said}, which must count once. Set {{}}.", id=area, groups=groups)

    def _days_in(self, column: str | None, needed: bool) -> np.ndarray:
        """(rows, 1) As days since 1970. A version that is named by a week is there at that week's end."""
        try:
            if column:
                index, texts = self.table.distinct(column)
                weeks = (
                    "ending" if any(map(is_day, texts)) else "iso" if self.settings.weeks == "iso" else "mmwr"
                )
                plain = self.settings.model_copy(update={"weeks": weeks})
                days = Timing(self.table, "", plain, Account()).periods(texts, index).last
                return np.where(np.isnat(days), ALWAYS, days.astype(np.int64))[:, None]
        except (values.BadValue, Question) as error:
            if needed:
                self.table.fail(
                    int(np.argmax(index == getattr(error, "index", 0))), f"in column {column}, {error}"
                )
        return np.full(1, ALWAYS)

    def _place_columns(self) -> tuple[list[int], np.ndarray, pd.DataFrame]:
        table, settings = self.table, self.settings
        dropped = [text for key, texts in settings.exclude.items() if not table.has(key) for text in texts]
        if unknown := [text for text in dropped if values.code(text) not in map(values.code, table.header)]:
            raise EpimeshError(f"{table.path}: `exclude` names {some(unknown)}, which is no column. Mend it.")
        # A first column with no name holds row numbers. Any other is a place that has lost its name.
        other = [*self.layout.roles(self.signal, settings), *settings.where, *settings.exclude, CORNER]
        keys, codes = (
            set(map(values.key, [*other, settings.as_of or "as_of"])),
            set(map(values.code, dropped)),
        )
        strays = (named := np.array(list(table.named), object))[self.places.match(named)[0] < 0]
        codes |= {values.code(name) for name in strays if is_descriptive(table, name)}
        header = enumerate(table.header)
        positions = [
            at for at, text in header if table.keys[at] not in keys and values.code(text) not in codes
        ]
        ids = [TOTAL if table.keys[at] == TOTAL else table.header[at] for at in positions]
        index, firsts = table.kinds(settings.sum_over)
        columns = {"id": ids * len(firsts), "stratum": np.repeat(self._stratum(firsts), len(ids))}
        names = pd.DataFrame(columns, dtype=object).assign(label="", area="")[NAME_COLUMNS].astype(object)
        return positions, len(ids) * index[:, None] + np.arange(len(ids)), names

    def _stratum(self, table: Table) -> np.ndarray:
        columns = [] if self.settings.kind == "events" else self.settings.sum_over
        return sum(
            (table.text(column, values.fold) + "\t" for column in columns), np.full(len(table), "", object)
        )

    def _names(self) -> tuple[np.ndarray, pd.DataFrame]:
        """Each row's index into `Rows.names`, and those names."""
        layout, kind = self.layout, first_column(self.table.header, "place_type")
        columns = [] if self.settings.kind == "events" else self.settings.sum_over
        index, table = self.table.kinds(
            [*layout.id, *columns, *filter(None, (layout.label, layout.area, kind))]
        )
        blank = np.full(len(table), "", object)
        label = table.text(layout.label) if layout.label else blank
        area = table.text(layout.area, values.code) if layout.area else blank
        identifier = joined_codes(table, layout.id) if layout.id else blank + TOTAL
        identifier = np.where(identifier == "", label, identifier)
        if layout.label:
            is_total = (identifier == "") | (area == TOTAL) | (identifier == layout.nation) | (label == "All")
            identifier[is_total | (table.text(kind, values.fold) == "state" if kind else False)] = TOTAL
        identifier[[values.fold(text) == TOTAL for text in identifier]] = TOTAL
        return index, pd.DataFrame(
            {"id": identifier, "label": label, "area": area, "stratum": self._stratum(table)}, dtype=object
        )

    def _row_periods(self) -> tuple[Periods, np.ndarray]:
        """(rows, 1) each: the periods, and where it is no slip that there is none."""
        layout, table = self.layout, self.table
        index, firsts = table.kinds(layout.date)
        parts = [firsts.text(column, lambda text: re.sub(r"\.0$", "", text)) for column in layout.date]
        joint = "-" if len(parts) == 3 else " " if says(layout.date[-1], "month") else " week "
        texts = [
            joint.join([*row[:-1], re.sub(r"^\D+(?=\d)", "", row[-1])] if row[1:] else row) * all(row)
            for row in zip(*parts, strict=True)
        ]
        told = np.array([self.settings.kind == "events" or says(text, "undated") for text in texts])
        timing = Timing(table, " and ".join(layout.date), self.settings, self.account, layout.usual_order)
        try:
            periods = timing.periods(texts, index, firsts.week_numbers(layout.week) if layout.week else None)
        except values.BadValue as error:
            firsts.fail(error.index, f"in column {some(layout.date)}, {error}")
        if layout.first and self.settings.kind != "cumulative":
            days = np.nan_to_num(
                (periods.last - table.dates(layout.first)) / np.timedelta64(1, "D") + 1
            ).clip(0, 9999)
            exclusive = int(np.median(days) == 8)  # a week's end is the next one's first day
            periods = periods._replace(last=periods.last - exclusive, days=(days - exclusive).clip(0))
        return Periods(*(one[:, None] for one in periods)), told[index, None]

    def _column_periods(self, positions: list[int]) -> Periods:
        header, timing = (
            self.table.header,
            Timing(self.table, "", self.settings, self.account, self.layout.usual_order),
        )
        try:
            periods = timing.periods([header[at] for at in positions], np.arange(len(positions)))
        except values.BadValue as error:
            raise EpimeshError(f"{self.table.path}, header: {error}.") from None
        return periods

    def _note_undated(self, counts: np.ndarray) -> None:
        if total := np.nansum(counts):
            self.account.notes.append(
                f"{self.signal.capitalize()} with no date, which are left out: {total:,.0f}."
            )

    def _cases(self, count: np.ndarray) -> np.ndarray:
        column, own = self.layout.counts.get("cases"), self.layout.counts.get(self.signal)
        if self.layout.area and column and self.table.has(column) and column != own:
            return self.table.counts([self.table.position(column)], self.settings.suppressed).count
        return count


def _each_once(name: np.ndarray, last: np.ndarray) -> bool:
    """Most tables have one row for each place and date. This shows it at little cost."""
    keys = last + (name.astype(np.int64) << 32)
    keys.sort()
    return bool((keys[1:] != keys[:-1]).all())


def _filled(periods: Periods, published: np.ndarray) -> np.ndarray:
    """The share of a week or month that had passed when its row was published, by noon of that day."""
    gaps = np.diff(np.unique(periods.last[~np.isnat(periods.last)])).astype(int)
    if (published == ALWAYS).all() or not (len(gaps) or periods.days.any()):
        return np.ones(1, np.float32)
    length = np.where(periods.days > 0, periods.days, np.median(gaps) if len(gaps) else 1)
    to_come = periods.last.astype(float) - published
    return np.where((to_come > 0) & (to_come < length), 1 - (to_come + 0.5) / length, 1).astype(np.float32)
