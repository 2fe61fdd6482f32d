"""Read all of a region's signals, and settle the dates that follow from them."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np

from epimesh.clean.known import Record
from epimesh.config import Region
from epimesh.core.calendar import Calendar
from epimesh.errors import EpimeshError, some
from epimesh.join.counts import Reading, read_counts
from epimesh.join.series import Series
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places

_START_COUNT = 10
_LONGEST = timedelta(3660)  # the most that is simulated, unless `start` is stated


def load_counts(region: Region, store: Store, places: Places) -> dict[str, Reading]:
    """Each signal, the headline first. Nothing is written."""
    readings = {}
    for name, settings in region.signals.items():
        paths = store.paths(settings)
        readings[name] = read_counts(paths, settings, name, places, region.end)
        if region.start and (last := readings[name].series.dates[-1].item()) <= region.start:
            raise EpimeshError(f"{some(paths)}: its {name} stop on {last}. Move `start` before that.")
    for (graver, one), (name, other) in combinations(readings.items(), 2):
        if one.series.values.any() and np.array_equal(one.series.values, other.series.values):
            mend = "Give each its own file or `column`."
            raise EpimeshError(f"{some(one.rows.files)}: {name} and {graver} are the same. {mend}")
    return readings


def record_of(readings: Mapping[str, Reading], places: Places) -> Record:
    return Record({name: reading.rows for name, reading in readings.items()}, places)


def calendar_of(series: Iterable[Series]) -> Calendar:
    """Days and weeks can be summed to months, but a month cannot be split."""
    calendars = [one for one in (Calendar.of(one.dates) for one in series if len(one.dates) > 2) if one]
    return min(calendars, key=lambda one: one.step != "month", default=Calendar())


def with_dates(region: Region, readings: Mapping[str, Reading], file: Path) -> Region:
    """The region with its `start`, its `end` and the end of its weeks."""
    series = [reading.series for reading in readings.values()]
    end = region.end or max(one.dates[-1].item() for one in series)
    start = first_day(series[0], end)
    if region.backtest:
        start = min(start, region.backtest.first - timedelta(weeks=2))
    dated = region.dated(start, end, calendar_of(series))
    try:
        dated.check_dates()
    except ValueError as error:
        raise EpimeshError(f"{file}: {error}. Its dates are {dated.start} to {dated.end}.") from None
    return dated


def first_day(series: Series, end: date) -> date:
    """The day of the tenth count, or an earlier one if that leaves under four weeks."""
    outbreak = series.dates[np.argmax(series.values.sum(axis=1) >= _START_COUNT)].item()
    return max(series.dates[0].item(), min(outbreak, end - timedelta(weeks=4)), end - _LONGEST)
