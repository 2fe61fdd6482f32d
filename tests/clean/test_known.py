"""An origin sees the rows and versions up to it, and nothing later can change what it sees."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from small_tables import PLACES, deaths_in, long, read, saved, steady

from epimesh import files
from epimesh.clean.known import read_record, write_record
from epimesh.clean.region import record_of
from epimesh.core.calendar import Calendar
from epimesh.errors import EpimeshError

VERSIONS = """as_of,date,county,deaths
2020-03-08,2020-03-07,1011,5
2020-03-15,2020-03-07,1011,5
2020-03-15,2020-03-14,1011,6
2020-03-22,2020-03-14,01011,9
2020-03-22,2020-03-21,1011,7
2020-03-29,2020-03-07,1011,
"""


def record_in(path, **settings):
    return record_of({"deaths": deaths_in(path, **settings)}, PLACES)


def totals(seen):
    return seen.series["deaths"].values[:, 0].tolist() if seen.series else None


@pytest.mark.parametrize(
    ("day", "lag_days", "expected"),
    [
        (7, 0, None),
        (14, 0, [5]),
        (14, 1, [5, 11]),
        (14, 8, [5, 14]),
        (21, 1, [5, 14, 21]),
        (21, None, [9, 16]),
    ],
)
def test_a_row_holds_from_its_version_until_the_next(tmp_path, day, lag_days, expected):
    write_record(tmp_path / "rows.parquet", record_in(saved(tmp_path, VERSIONS), kind="incident"))
    assert totals(read_record(tmp_path / "rows.parquet", PLACES).at(date(2020, 3, day), lag_days)) == expected


def test_an_earlier_origin_has_the_same_lag_and_never_a_later_row(tmp_path):
    seen = record_in(saved(tmp_path, VERSIONS), kind="incident").at(date(2020, 3, 21), 1)
    assert totals(seen.earlier(date(2020, 3, 14))) == [5, 11] and seen.versioned
    with pytest.raises(ValueError, match="not known"):
        seen.earlier(date(2020, 3, 28))


def test_a_record_of_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(files, "FORMAT_VERSION", files.FORMAT_VERSION + 1)
        write_record(tmp_path / "rows.parquet", record_in(saved(tmp_path, VERSIONS), kind="incident"))
    with pytest.raises(EpimeshError, match="newer epimesh"):
        read_record(tmp_path / "rows.parquet", PLACES)


@pytest.mark.parametrize("seed", range(8))
def test_no_later_row_or_version_changes_what_is_known(tmp_path, seed):
    random, origin = np.random.default_rng(seed), date(2020, 5, 2)
    days = pd.date_range(end=origin, periods=60)
    index = pd.MultiIndex.from_product([days, PLACES.ids], names=["date", "county"])
    past = (
        pd.DataFrame({"deaths": random.poisson(4, len(index))}, index)
        .groupby("county")
        .cumsum()
        .reset_index()
    )
    past["as_of"] = past.date + pd.Timedelta(days=1)
    # Later rows bring a group's own row, places by name, falls, jumps and revisions of the past.
    places = [*PLACES.ids, *PLACES.names, "Pair", "Total", "Stranger"]
    index = pd.MultiIndex.from_product(
        [pd.date_range(origin - timedelta(9), periods=30), places], names=index.names
    )
    later = pd.DataFrame({"deaths": random.integers(0, 900, len(index))}, index).sample(
        80, random_state=random
    )
    later = later.reset_index().assign(as_of=pd.Timestamp(origin + timedelta(2)))
    later.loc[later.date > pd.Timestamp(origin), "as_of"] = pd.Timestamp(origin)

    seen = []
    for name, rows in (("past", past), ("all", pd.concat([later, past]))):
        rows.to_csv(path := tmp_path / f"{name}.csv", index=False)
        at = record_in(path, kind="cumulative", groups={"Pair": PLACES.ids[:2]}).at(origin, 1)
        tracks = [
            one.panel(Calendar(weekday=origin.weekday())).own
            for one in (at, at.earlier(origin - timedelta(7)))
        ]
        seen.append([vars(track) | {"members": track.members.toarray()} for track in tracks])
    np.testing.assert_equal(*seen)
    assert np.nansum(seen[0][0]["reported"]) == past.deaths[-3:].sum()


@pytest.mark.parametrize("kind", ["incident", "cumulative"])
def test_days_that_are_published_late_are_allowed_for_once(tmp_path, kind):
    """The newest week covers five days. Versions must not also teach that it has five sevenths of them."""
    new = steady(pd.date_range("2020-01-05", periods=160), means=(900, 700, 500))
    table = long(new if kind == "incident" else new.cumsum())
    reading = read(tmp_path, table.assign(as_of=table.date + pd.Timedelta(days=2)), kind=kind)
    track = record_of({"deaths": reading}, PLACES).at(date(2020, 6, 6), 0).panel(Calendar()).own
    np.testing.assert_allclose(track.covered[-1], 5 / 7)
    np.testing.assert_allclose(track.levels[-1], [6300, 4900, 3500], rtol=0.05)


def test_a_row_that_a_line_list_gains_later_was_a_zero_at_first(tmp_path):
    days = pd.date_range("2020-01-05", periods=140)
    cases = pd.DataFrame({"date": days, "county": "01011"})
    late = np.where(days.day_of_week == 4, 7, 0)  # Friday's case misses its own week's version
    reading = read(tmp_path, cases.assign(as_of=days + pd.to_timedelta(late, "D")), kind="events")
    track = record_of({"deaths": reading}, PLACES).at(date(2020, 5, 9), 0).panel(Calendar()).own
    assert track.early[:, -5, 0].tolist() == [6, 7, 7]
