"""The policy for fitting keeps totals, and lets no revision or backlog pass for a wave."""

import numpy as np
import pandas as pd
import pytest
from small_tables import PLACES

from epimesh.clean.cleaning import clean
from epimesh.clean.quality import describe
from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.files import read_csv, write_csv
from epimesh.join.counts import Reading
from epimesh.join.series import Series, from_frame, to_frame
from epimesh.read.account import Account
from epimesh.read.rows import Rows

FIRST = np.datetime64("2020-03-01")


def series_of(*columns, every=1):
    values = np.column_stack(columns).astype(float)
    units = PLACES.ids[: len(columns)]
    dates = FIRST + every * np.arange(len(values))
    return Series(dates, units, [[n] for n in range(len(units))], values, signal=Signal("deaths"))


def facts_of(series):
    rows = Rows(series.signal, Counts(path="any"), pd.DataFrame(), {"name": []}, [], "plain")
    strays = pd.DataFrame(columns=["place", "name", "count"])
    reading = Reading(series, rows, Account(), [], strays)
    return describe(reading, clean(series), PLACES, FIRST.item(), series.dates[-1].item())


@pytest.mark.parametrize("seed", range(10))
def test_any_revisions_leave_each_total_and_no_negative_day(seed):
    random = np.random.default_rng(seed)
    new = random.poisson(4, (90, 3)) + (random.random((90, 3)) < 0.05) * random.integers(-60, 200, (90, 3))
    new[-28:] = np.abs(new[-28:])  # a deep fall this late is in doubt, and has its own test
    series = series_of(*np.maximum(new.cumsum(axis=0), 0).T)
    cleaned = clean(series)
    np.testing.assert_allclose((cleaned.regular + cleaned.backlog).sum(axis=0), series.values[-1])
    assert min(cleaned.regular.min(), cleaned.backlog.min()) >= 0


@pytest.mark.parametrize("error", [58, -25])
def test_a_spike_or_dip_of_two_days_is_no_wave(error):
    reported = np.arange(60.0)
    reported[30:32] += error
    cleaned = clean(series_of(reported))
    assert cleaned.regular.max() <= 3
    assert (facts_of(series_of(reported))["falls"], cleaned.backlog.sum()) == (1, 0)


@pytest.mark.parametrize("days", [4, 20, 45])
@pytest.mark.parametrize("to_zero", [False, True])
def test_a_long_dip_that_recovers_leaves_the_past_and_makes_no_spike(days, to_zero):
    reported = 5.0 * np.arange(160)
    reported[60 : 60 + days] = 0 if to_zero else reported[60 : 60 + days] - 250
    cleaned = clean(series_of(reported))
    np.testing.assert_allclose(cleaned.regular[1:60], 5)
    assert cleaned.regular.max() <= 10
    assert cleaned.regular.sum() == pytest.approx(reported[-1])


@pytest.mark.parametrize("revision", [150, 190, 280, 390])
def test_the_usual_growth_that_soon_overtakes_a_revision_is_no_recovery(revision):
    reported = 100.0 * np.arange(120)
    reported[100:] -= revision
    cleaned = clean(series_of(reported))
    np.testing.assert_allclose(cleaned.regular[101:], 100)
    assert not cleaned.observed[100, 0]


def test_a_lasting_revision_scales_the_past_and_leaves_the_growth_that_overtakes_it():
    reported = 5.0 * np.arange(120)
    reported[60:] -= 64
    cleaned = clean(series_of(reported))
    np.testing.assert_allclose(cleaned.regular[1:60], 4)
    np.testing.assert_allclose(cleaned.regular[61:], 5)


@pytest.mark.parametrize(("rows", "every"), [(1, 1), (10, 1), (1, 7)])
@pytest.mark.parametrize("last", [0, 200])
def test_a_deep_fall_at_the_end_is_not_believed_yet(rows, every, last):
    reported = 5.0 * np.arange(80)
    reported[-rows:] = last
    cleaned = clean(series_of(reported, every=every))
    np.testing.assert_allclose(cleaned.regular[1 : -rows * every], 5 / every)
    assert not cleaned.regular[-rows * every :].any()


def test_a_slight_fall_at_the_end_keeps_the_total():
    assert clean(series_of([*range(0, 400, 5), 383])).regular.sum() == pytest.approx(383)


@pytest.mark.parametrize("week", [8, 14])
def test_a_backlog_in_weekly_rows_is_set_apart(week):
    new = np.full(15, 21)
    new[week] += 200
    series = series_of(new.cumsum(), np.arange(15), every=7)
    np.testing.assert_allclose(clean(series).regular[1:, 0], 3)
    assert facts_of(series)["backlogs"] == [{"date": str(FIRST + 7 * week), "county": "01011", "count": 200}]


def test_weekly_rows_that_quadruple_up_to_the_last_are_no_backlog():
    assert not clean(series_of(np.cumsum(4 ** np.arange(9)), every=7)).backlog.any()


def test_a_backlog_is_set_apart_and_flagged():
    new = np.full(80, 3)
    new[50] += 200
    series = series_of(new.cumsum(), np.arange(80))
    np.testing.assert_allclose(clean(series).regular[:, 0], 3)
    assert facts_of(series)["backlogs"] == [{"date": "2020-04-20", "county": "01011", "count": 200}]


def test_a_steep_wave_is_no_backlog():
    new = np.random.default_rng(1).poisson(500 * np.exp(-(((np.arange(90) - 60) / 9) ** 2)) + 1)
    assert not clean(series_of(new.cumsum())).backlog.any()


def test_a_county_that_stops_reporting_is_flagged_and_a_quiet_one_is_not():
    days = np.arange(80)
    facts = facts_of(series_of(5 * np.minimum(days, 59), np.minimum(days // 20, 2)))
    assert facts["silent"] == [{"county": "01011", "days": 20}]
    assert "stopped reporting deaths: São João." in facts["notes"][-1]


def test_the_report_that_ends_a_silence_goes_back_to_the_silent_days():
    reported = 5 * np.arange(80)
    reported[40:52] = reported[39]
    np.testing.assert_allclose(clean(series_of(reported)).regular[1:], 5)


def test_weekly_rows_are_shared_evenly_among_the_days():
    series = series_of([0, 7, 28], every=7)
    assert clean(series).regular[:, 0].tolist() == [0] + [1] * 7 + [3] * 7


def test_observed_csv_gives_back_counties_cases_beside_the_regions_deaths(tmp_path):
    cases = series_of([1, 2, 3], [0, 0, 4], [5, 5, 5])
    deaths = Series(cases.dates[1:], ["total"], [[0, 1, 2]], np.array([[1.0], [2.0]]))
    write_csv(tmp_path / "observed.csv", to_frame({"cases": cases, "deaths": deaths}))
    frame = read_csv(tmp_path / "observed.csv")
    for measure, given in (("cases", cases), ("deaths", deaths)):
        back = from_frame(frame, measure, PLACES.ids, {"total": [0, 1, 2]})
        assert (back.units, back.members) == (given.units, given.members)
        assert (back.dates.tolist(), back.values.tolist()) == (given.dates.tolist(), given.values.tolist())
