"""What was known at an origin. Rows are cut here, before they are joined, grouped or cleaned."""

import json
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.clean.cleaning import Cleaned, clean
from epimesh.clean.periods import as_reported, in_periods, needs_cleaning, with_doubts
from epimesh.config.inputs import Counts
from epimesh.core.calendar import Calendar
from epimesh.core.panel import Panel, Track
from epimesh.core.revisions import AGES
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError
from epimesh.files import atomic
from epimesh.join.joining import join
from epimesh.join.series import Series
from epimesh.read.places import Places
from epimesh.read.rows import ALWAYS, NAME_COLUMNS, Rows, day_number

FORMAT_VERSION = 1
WHEREABOUTS = {"path", "source", "url", "max_mb", "stale_days"}
"""The settings that do not change how a table is read. A record leaves them out."""


@dataclass(frozen=True)
class Record:
    """Every signal's rows, with their versions."""

    rows: dict[str, Rows]
    settings: dict[str, Counts]
    places: Places

    def at(self, origin: date, lag_days: int | None = None) -> "Known":
        """The rows up to `origin`, as published by `lag_days` after it. None gives the latest version."""
        published = None if lag_days is None else origin + timedelta(lag_days)
        cut = {name: rows.cut(origin, published) for name, rows in self.rows.items()}
        return Known(origin, lag_days, replace(self, rows=cut))

    @property
    def versioned(self) -> bool:
        return any(rows.versioned for rows in self.rows.values())


@dataclass(frozen=True)
class Known:
    """All that a forecast from `origin` may use."""

    origin: date
    lag_days: int | None
    _record: Record = field(repr=False)
    _cleaned: dict[str, Cleaned] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def series(self) -> dict[str, Series]:
        """Cumulative counts as reported, for the signals that have any by now."""
        record, series = self._record, {}
        for name, rows in record.rows.items():
            if joined := join(rows.current(), record.settings[name], name, record.places, self.origin):
                series[name] = joined.series
        return series

    @property
    def versioned(self) -> bool:
        """Whether these are the counts as they were published, and not as they were later revised."""
        return self._record.versioned

    def cleaned(self, name: str) -> Cleaned:
        """By day. The signal with the most counts shows the others on which days reports are made."""
        if name not in self._cleaned:
            counted = [other for other, one in self.series.items() if not one.measured] or [name]
            largest = max(counted, key=lambda other: self.series[other].values[-1].sum())
            self._cleaned[name] = clean(self.series[name], None if name == largest else self.cleaned(largest))
        return self._cleaned[name]

    def panel(self, calendar: Calendar, target: str | None = None) -> Panel:
        """Every signal that has a count by now, in periods. By default the first is the target."""
        if (target := target or next(iter(self._record.rows))) not in self.series:
            raise EpimeshError(f"no count of {target} is known on {self.origin}. Choose a later date.")
        first = min(one.dates[0] for one in self.series.values())
        periods = np.arange(calendar.offsets(self.origin, first) - 1, 1)
        edges = calendar.ends(self.origin, periods)
        tracks = {name: self._track(name, edges, calendar) for name in self.series}
        return Panel(self.origin, calendar, tracks, target)

    def _track(self, name: str, edges: np.ndarray, calendar: Calendar) -> Track:
        series, signal = self.series[name], Signal.of_kind(name, self._record.settings[name].kind)
        cleaned = self.cleaned(name) if needs_cleaning(series, signal, calendar) else None
        track = in_periods(series, cleaned, signal, edges, calendar, len(self._record.places))
        return with_doubts(replace(track, early=self._early(name, track, edges, calendar)), series, edges)

    def _early(self, name: str, track: Track, edges: np.ndarray, calendar: Calendar) -> np.ndarray | None:
        """Each period as it stood at each age. One join gives an age of all the periods at once."""
        record = self._record
        if not (rows := record.rows[name]).versioned:
            return None
        published = np.unique(rows["as_of"][np.isfinite(rows["count"])])
        lag = max(published[-1] - day_number(self.origin), 0) if self.lag_days is None else self.lag_days
        # Blank rows may come before the first period.
        period = calendar.offsets(self.origin, rows["date"].astype("datetime64[D]")).clip(1 - len(edges))
        if track.signal.flows and self.series[name].incident:  # `covered` allows for a period still running
            rows = rows.with_cells(count=rows["count"] / np.nan_to_num(rows["filled"], nan=1.0))
        ends, stood = calendar.ends(self.origin, np.arange(1 - len(edges), AGES + 1)).astype(int) + lag, []
        for age in range(AGES + (not self.series[name].incident)):  # a total is set beside the one before it
            then = rows.current(ends[period + len(edges) - 1 + age])
            joined = join(then, record.settings[name], name, record.places, self.origin)
            if joined is None or joined.series.units != track.units:
                return None
            stood.append(joined.series)
        stood.append(stood[-1])
        early = np.array(
            [as_reported(stood[age], stood[age + 1], track.signal, edges) for age in range(AGES)]
        )
        for age in range(AGES):  # an origin that brought no version shows nothing of the revisions
            seen = ends[age : age + len(edges)]
            early[age, np.diff(np.searchsorted(published, seen, side="right")) == 0] = np.nan
        return early

    def earlier(self, origin: date) -> "Known":
        """What was known at an earlier origin, with the same lag.

        The lag of the latest version is the time from this origin to its newest row. Before a signal's
        first version, that version stands in, and does not count as versioned.
        """
        if origin > self.origin:
            raise ValueError(f"{origin} is not known on {self.origin}")
        lag, cut = self.lag_days, {}
        if lag is None and self.versioned:
            newest = max(int(rows["as_of"].max(initial=ALWAYS)) for rows in self._record.rows.values())
            lag = max(newest - day_number(self.origin), 0)
        published = origin + timedelta(lag or 0)
        for name, rows in self._record.rows.items():
            versions = rows["as_of"][np.isfinite(rows["count"])]
            if len(versions) and versions.min() > day_number(published):
                first = rows.cut(origin, np.datetime64(int(versions.min()), "D").item()).current()
                cut[name] = first.with_cells(as_of=np.full(len(first), ALWAYS, np.int32))
            else:
                cut[name] = rows.cut(origin, published)
        return Known(origin, lag, replace(self._record, rows=cut))


def write_record(path: Path, record: Record) -> None:
    """One Parquet table of all signals' cells, one signal after another. The rest is in its metadata."""
    import pyarrow as pa
    from pyarrow import parquet

    signals = {
        name: {
            "length": len(rows),
            "names": rows.names.to_dict("list"),
            "files": rows.files,
            "layout": rows.layout,
            "notes": rows.notes,
            "settings": record.settings[name].model_dump(mode="json", exclude=WHEREABOUTS),
        }
        for name, rows in record.rows.items()
    }
    table = pa.concat_tables(pa.table(dict(sorted(rows.cells.items()))) for rows in record.rows.values())
    about = json.dumps({"format_version": FORMAT_VERSION, "signals": signals})
    with atomic(path) as scratch:
        parquet.write_table(table.replace_schema_metadata({"epimesh": about}), scratch, compression="zstd")


def read_record(path: Path, places: Places) -> Record:
    from pyarrow import parquet

    try:
        table = parquet.read_table(path)
        about = json.loads(table.schema.metadata[b"epimesh"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise EpimeshError(f"{path}: cannot be read ({error}). Delete it and run again.") from None
    if (version := about["format_version"]) > FORMAT_VERSION:
        raise EpimeshError(f"{path}: written in format {version} by a newer epimesh. Upgrade epimesh.")
    rows, settings, first = {}, {}, 0
    for name, entry in about["signals"].items():
        part = table.slice(first, entry["length"])
        cells = {column: part[column].to_numpy() for column in part.column_names}
        names = pd.DataFrame(entry["names"], columns=NAME_COLUMNS, dtype=object)
        rows[name] = Rows(names, cells, entry["files"], entry["layout"], entry["notes"])
        settings[name], first = Counts.model_construct(**entry["settings"]), first + entry["length"]
    return Record(rows, settings, places)
