"""One invented series, written as publishers write theirs, and a user who does what each message says."""

import json

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError
from epimesh.join.counts import read_counts
from epimesh.read.places import Places

PLACES = Places(["13001", "13089", "13121"], ["St. Müller", "DeKalb", "São João"])
NAMES = dict(zip(PLACES.ids, PLACES.names, strict=True))
SATURDAYS = pd.date_range("2024-08-03", "2026-02-21", freq="7D")
DAY = pd.Timedelta(days=1)


def truth(dates=SATURDAYS, means=(300, 40, 9), seed=0):
    """`date,county,n`: new counts."""
    index = pd.MultiIndex.from_product([dates, PLACES.ids], names=["date", "county"])
    return pd.DataFrame({"n": np.random.default_rng(seed).poisson(means * len(dates))}, index).reset_index()


def epi(dates, ends=5):
    """The year and the number of weeks that end on this weekday: those of their fourth day."""
    fourth = dates + pd.to_timedelta((ends - dates.dt.day_of_week) % 7 - 3, "D")
    return fourth.dt.year, (fourth.dt.day_of_year - 1) // 7 + 1


def labelled(dates, pattern, ends=5):
    return [pattern.format(y=year, w=week) for year, week in zip(*epi(dates, ends), strict=True)]


def plain(rows, **columns):
    """The plain layout. A column that is None is dropped."""
    columns = {"date": rows.date, "county": rows.county, "admissions": rows.n} | columns
    return pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})


def across(rows, labels, corner="county"):
    wide = rows.assign(label=labels).pivot_table("n", "county", "label", aggfunc="sum", sort=False)
    return wide.rename_axis(corner).reset_index()


def by_place(rows, labels, corner):
    return across(rows, labels).set_index("county").rename(NAMES).T.rename_axis(corner).reset_index()


def stacked(*tables):
    return pd.concat(tables, ignore_index=True)


def titled(title, table, footer="", sep=","):
    return f"{title}\n{table.to_csv(index=False, sep=sep)}{footer}"


def as_arcgis(table):
    return json.dumps({"features": [{"attributes": row} for row in table.to_dict("records")]})


def written(folder, table):
    path = folder / "table.csv"
    path.write_text(table if isinstance(table, str) else table.to_csv(index=False), encoding="utf-8")
    return path


def obeyed(path, knows, settings, signal="admissions", may_refuse=False):
    """The reading, after a refusal's own advice, or what the user `knows` of a key that it names."""
    knows = dict(knows)
    for _ in range(6):
        try:
            reading = read_counts([path], Counts(**settings | {"path": str(path)}), signal, PLACES, None)
            said, advice = " ".join(reading.account.warnings), None
        except EpimeshError as error:
            reading, said, advice = None, str(error), getattr(error, "answer", None)
        advice = advice or {key: knows.pop(key) for key in [key for key in knows if f"`{key}" in said][:1]}
        if not advice:
            assert reading or may_refuse, said
            return reading
        settings = settings | advice
    raise AssertionError(f"the advice does not end: {settings}")


def assert_holds(reading, rows):
    expected = rows.pivot(index="date", columns="county", values="n")
    assert reading.series.dates.tolist() == list(expected.index.date)
    new = np.diff(reading.series.values, axis=0, prepend=0)
    np.testing.assert_allclose(np.where(reading.series.exact, new, np.nan), expected, atol=1e-6)
