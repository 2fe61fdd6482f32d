"""What was known at an origin. Rows are cut here, before they are joined, grouped or cleaned."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from epimesh.clean.cleaning import Cleaned, clean
from epimesh.clean.doubts import in_doubt
from epimesh.clean.periods import in_periods, needs_cleaning
from epimesh.config.inputs import Counts
from epimesh.core.calendar import Calendar
from epimesh.core.panel import Panel
from epimesh.core.revisions import AGES
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError
from epimesh.files import read_parquet, write_parquet
from epimesh.join.joining import Joined, join
from epimesh.join.series import Series
from epimesh.read.account import Account
from epimesh.read.places import Places
from epimesh.read.rows import NAME_COLUMNS, Rows, day_number, day_of

WHEREABOUTS = {"path", "source", "url", "max_mb", "stale_days"}
"""The settings that do not change how a table is read. A record leaves them out."""


@dataclass(frozen=True)
class Record:
    """Every signal's rows, with their versions."""

    rows: dict[str, Rows]
    places: Places

    def at(self, origin: date, lag_days: int | None = None) -> "Known":
        """The rows up to `origin`, as published by `lag_days` after it. None gives the latest version."""
        published = None if lag_days is None else origin + timedelta(lag_days)
        cut = {name: rows.cut(origin, published) for name, rows in self.rows.items()}
        return Known(cut, self.places, origin, lag_days)

    @property
    def versioned(self) -> bool:
        """Whether it has counts as they were published, and not only as they were later revised."""
        return any(rows.versioned for rows in self.rows.values())


@dataclass(frozen=True)
class Known(Record):
    """All that a forecast from `origin` may use."""

    origin: date
    lag_days: int | None
    _cleaned: dict[str, Cleaned] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def _joined(self) -> dict[str, Joined]:
        every = {name: join(rows, self.places, self.origin, Account()) for name, rows in self.rows.items()}
        return {name: joined for name, joined in every.items() if joined}

    @property
    def series(self) -> dict[str, Series]:
        """Cumulative counts as reported, for the signals that have any by now."""
        return {name: joined.series for name, joined in self._joined.items()}

    def cleaned(self, name: str) -> Cleaned:
        """By day. The signal with the most counts shows the others on which days reports are made."""
        if name not in self._cleaned:
            counted = [other for other, one in self.series.items() if not one.measured] or [name]
            largest = max(counted, key=lambda other: self.series[other].values[-1].sum())
            self._cleaned[name] = clean(self.series[name], None if name == largest else self.cleaned(largest))
        return self._cleaned[name]

    def panel(self, calendar: Calendar, target: str | None = None) -> Panel:
        """Every signal that has a count by now, in periods. By default the first is the target."""
        if (target := target or next(iter(self.rows))) not in self.series:
            raise EpimeshError(f"no count of {target} is known on {self.origin}. Choose a later date.")
        first, tracks = min(one.dates[0] for one in self.series.values()), {}
        edges = calendar.ends(self.origin, np.arange(calendar.offsets(self.origin, first) - 1, 1))
        for name, series in self.series.items():
            cleaned = self.cleaned(name) if needs_cleaning(series, calendar) else None
            track = in_periods(series, cleaned, edges, calendar.horizons, len(self.places))
            track = replace(track, early=self._early(name, edges, calendar))
            tracks[name] = replace(track, doubtful=in_doubt(track, series, edges))
        return Panel(self.origin, calendar, tracks, target)

    def _early(self, name: str, edges: np.ndarray, calendar: Calendar) -> np.ndarray | None:
        """`Track.early`. For one age, each row is taken in the version that its own period had then."""
        rows, (series, _, version) = self.rows[name], self._joined[name]
        if version is None:
            return None
        published = np.unique(rows["as_of"][np.isfinite(rows["count"])])
        ends = calendar.ends(self.origin, np.arange(1 - len(edges), AGES + 1))
        seen = ends.astype(int) + self._lag(published)  # when each period, and a few to come, was the newest
        period = np.searchsorted(edges.astype(int), rows["date"])
        # A total is set beside the one before it, which is a period older.
        stood = [version(rows.current(seen[period + age])) for age in range(AGES + (not series.incident))]
        earlier = stood if series.incident else stood[1:]
        early = np.array([stood[age].reported(edges, earlier[age]) for age in range(AGES)])
        # An origin that brought no version shows nothing of the revisions.
        brought = np.diff(np.searchsorted(published, seen, side="right")) > 0
        early[~brought[np.arange(AGES)[:, None] + np.arange(len(edges) - 1)]] = np.nan
        return early

    def _lag(self, published: np.ndarray) -> int:
        """That of the latest version is the time from the origin to its newest row."""
        origin = day_number(self.origin)
        return int(published.max(initial=origin)) - origin if self.lag_days is None else self.lag_days

    def earlier(self, origin: date) -> "Known":
        """What was known at an earlier origin, with the same lag. Before the first version, it stands in."""
        if origin > self.origin:
            raise ValueError(f"{origin} is not known on {self.origin}")
        lag, cut = max(self._lag(rows["as_of"]) for rows in self.rows.values()), {}
        for name, rows in self.rows.items():
            first = rows["as_of"][np.isfinite(rows["count"])].min(initial=day_number(self.origin) + lag)
            cut[name] = rows.cut(origin, day_of(max(day_number(origin) + lag, first)))
        return Known(cut, self.places, origin, lag)


def write_record(path: Path, record: Record) -> None:
    """One Parquet table of all signals' cells, one signal after another. The rest is in its metadata."""
    signals = {
        name: {
            "length": len(rows),
            "names": rows.names.to_dict("list"),
            "files": rows.files,
            "layout": rows.layout,
            "settings": rows.settings.model_dump(mode="json", exclude=WHEREABOUTS),
        }
        for name, rows in record.rows.items()
    }
    tables = (pa.table(dict(sorted(rows.cells.items()))) for rows in record.rows.values())
    write_parquet(path, tables, {"signals": signals})


def read_record(path: Path, places: Places) -> Record:
    table, about = read_parquet(path)
    rows, first = {}, 0
    for name, entry in about["signals"].items():
        part = table.slice(first, entry["length"])
        cells = {column: part[column].to_numpy() for column in part.column_names}
        names = pd.DataFrame(entry["names"], columns=NAME_COLUMNS, dtype=object)
        settings, first = Counts.model_construct(**entry["settings"]), first + entry["length"]
        signal = Signal.of_kind(name, settings.kind)
        rows[name] = Rows(signal, settings, names, cells, entry["files"], entry["layout"])
    return Record(rows, places)
