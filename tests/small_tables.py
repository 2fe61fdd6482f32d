"""A region of three counties, and ways to read small tables into it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from epimesh.clean.cleaning import clean
from epimesh.clean.periods import in_periods
from epimesh.clean.region import record_of
from epimesh.config.inputs import Counts, PopulationTable
from epimesh.core.calendar import Calendar
from epimesh.join.counts import read_counts
from epimesh.read.places import Places
from epimesh.read.population import read_population

PLACES = Places(["01011", "01013", "01015"], ["São João", "Butler", "Calhoun"])
DAYS = [date(2020, 3, 11) + timedelta(days=day) for day in range(4)]
DEATHS = np.array([[0, 1, 998], [2, 1, 1200], [3, 5, 12345], [7, 5, 1234567]])
ROWS = [
    (day, county, int(DEATHS[row, column]))
    for row, day in enumerate(DAYS)
    for column, county in enumerate(PLACES.ids)
]
CLEAN = "date,county,deaths\n" + "".join(f"{day},{county},{count}\n" for day, county, count in ROWS)


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def deaths_in(path, places=PLACES, measure="deaths", **settings):
    return read_counts([path], Counts(path=str(path), **settings), measure, places, date(2020, 12, 31))


def people_in(path, places=PLACES, **settings):
    return read_population([path], PopulationTable(path=str(path), **settings), places)[0]


SATURDAYS = pd.date_range("2025-08-02", "2026-02-21", freq="7D")


def steady(dates=SATURDAYS, means=(300, 200, 100), seed=0):
    """New counts by date and county."""
    counts = np.random.default_rng(seed).poisson(means, (len(dates), len(PLACES)))
    return pd.DataFrame(counts, pd.Index(dates, name="date"), pd.Index(PLACES.ids, name="county"))


def long(wide, name="deaths"):
    return wide.stack().dropna().rename(name).reset_index()


def read(folder, table, places=PLACES, measure="deaths", **settings):
    path = saved(folder, table if isinstance(table, str) else table.to_csv(index=False, float_format="%.10g"))
    return read_counts(
        [path], Counts(path=str(path), **{"kind": "incident"} | settings), measure, places, None
    )


def track_of(reading, places=PLACES):
    """The reading in the periods that it keeps to, at its latest origin."""
    calendar = Calendar.of(reading.series.dates) or Calendar()
    origin = calendar.last_end(reading.series.dates[-1].item())
    return record_of({"deaths": reading}, places).at(origin).panel(calendar).own


def in_weeks(series, origin, guide=None):
    """The cleaned counts, in weeks that end on `origin`."""
    calendar = Calendar(weekday=origin.weekday())
    edges = calendar.ends(origin, np.arange(calendar.offsets(origin, series.dates[0]) - 1, 1))
    return in_periods(series, clean(series, guide), edges, calendar.horizons, len(series.units))
