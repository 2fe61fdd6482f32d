"""Days with no report are unobserved, and not zeros, under any habit of reporting."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from small_tables import in_weeks

from epimesh.clean.cleaning import clean
from epimesh.join.series import Series

FIRST = date(2021, 1, 4)  # a Monday
DAYS = np.arange(7 * 24)
SATURDAY = 7 * 18 + 5
HABITS = {
    "daily": DAYS >= 0,
    "working days": DAYS % 7 < 5,
    "three days": np.isin(DAYS % 7, [0, 2, 4]),
    "two days": np.isin(DAYS % 7, [1, 4]),
    **{f"weekly on day {day}": day == DAYS % 7 for day in range(7)},
    **{f"fortnightly on day {day}": day == DAYS % 14 for day in (1, 5, 8, 13)},
    "daily, then weekly": (DAYS < SATURDAY - 25) | (DAYS % 7 == 1),
    "weekly, then daily": (DAYS > SATURDAY - 25) | (DAYS % 7 == 1),
    "Tuesdays, then Thursdays": np.where(DAYS < SATURDAY - 19, 1, 3) == DAYS % 7,
}


def published(new, reports):
    """The totals of `new` in a daily table that moves only on the days of `reports`."""
    shown = np.maximum.accumulate(np.where(reports.reshape(len(new), -1), DAYS[: len(new), None], 0))
    return np.take_along_axis(new.cumsum(axis=0), np.broadcast_to(shown, new.shape), axis=0).astype(float)


def series_of(totals, every=1, **more):
    units = list(range(totals.shape[1]))
    dates = np.datetime64(FIRST) + every * np.arange(len(totals))
    return Series(dates, list(map(str, units)), [[unit] for unit in units], totals.astype(float), **more)


def weekly_at(totals, day=SATURDAY, guide=None):
    guide = None if guide is None else clean(series_of(guide[: day + 1]))
    return in_weeks(series_of(totals[: day + 1]), FIRST + timedelta(day), guide)


def observed_in_last_week(totals, guide=None):
    guide = None if guide is None else clean(series_of(guide[: SATURDAY + 1]))
    return clean(series_of(totals[: SATURDAY + 1]), guide).observed[-7:].sum(axis=0).tolist()


def weekly_rows(*columns, **more):
    series = series_of(np.column_stack(columns).cumsum(axis=0), every=7, **more)
    return in_weeks(series, series.dates[-1].item())


@pytest.mark.parametrize("habit", HABITS)
def test_steady_counts_give_their_rate_and_the_coming_reports_under_every_habit(habit):
    rates = np.array([60, 20, 4, 1, 0.2])
    totals = published(np.random.default_rng(0).poisson(rates, (len(DAYS), 5)), HABITS[habit])
    weekly = weekly_at(totals)
    assert np.nansum(weekly.values[-3:]) / (7 * weekly.covered[-3:] @ rates).sum() == pytest.approx(
        1, abs=0.07
    )
    assert not clean(series_of(totals[: SATURDAY + 1])).backlog.any()
    reached = [DAYS[: day + 1][HABITS[habit][: day + 1]][-1] for day in SATURDAY + 7 * np.arange(5)]
    assert (np.diff(reached) / 7 == weekly.due.T).all()


def test_each_unit_keeps_its_own_habit():
    habits = np.column_stack([HABITS[name] for name in ("daily", "weekly on day 1", "working days")])
    weekly = weekly_at(published(np.full((len(DAYS), 3), 5), habits))
    np.testing.assert_allclose(weekly.values[-2:], 35)
    assert observed_in_last_week(published(np.full((len(DAYS), 3), 5), habits)) == [7, 3, 6]


def test_rare_counts_of_a_daily_reporter_are_true_zeros():
    weekly = weekly_at(np.random.default_rng(1).poisson(0.15, (len(DAYS), 200)).cumsum(axis=0))
    assert weekly.covered[-1].mean() == pytest.approx(1, abs=0.01)


def test_rare_deaths_follow_the_cases_days_unless_they_show_days_of_their_own():
    random = np.random.default_rng(2)
    cases = published(random.poisson(30, (len(DAYS), 2)), HABITS["weekly on day 1"])
    deaths = random.poisson(0.08, (len(DAYS), 2))
    assert observed_in_last_week(published(deaths, HABITS["weekly on day 1"]), cases) == [3, 3]
    assert observed_in_last_week(deaths.cumsum(axis=0), cases) == [7, 7]


@pytest.mark.parametrize("holds_extra_days", [False, True])
def test_a_report_two_days_late_changes_neither_the_rate_nor_the_habit(holds_extra_days):
    totals, due = published(np.full((len(DAYS), 1), 50), HABITS["weekly on day 1"]), SATURDAY - 4
    totals[due : due + 2] = totals[due - 1]
    totals[due + 2 : due + 7] += 100 * holds_extra_days
    weekly = weekly_at(totals)
    np.testing.assert_allclose(weekly.values[-3:] / weekly.covered[-3:], 350)
    assert weekly.due[:, 0].tolist() == [5 / 7 if holds_extra_days else 1, 1, 1, 1]


def test_a_skipped_week_is_unobserved_until_the_double_report_comes():
    skipped = weekly_rows([700] * 10 + [0])
    assert skipped.covered[-2:, 0].tolist() == [1, 0]
    assert skipped.due[:, 0].tolist() == [2, 1, 1, 1]
    np.testing.assert_allclose(weekly_rows([700] * 10 + [0, 1400]).levels[-3:, 0], [700, np.nan, 700])


def test_a_negative_revision_hides_its_own_week_and_spares_the_one_before():
    weekly = weekly_rows([700] * 30 + [-600, 700])
    assert weekly.covered[-3:, 0].tolist() == [1, 0, 1]
    np.testing.assert_allclose(weekly.values[[-3, -1], 0], 700, rtol=0.03)


def test_a_newest_week_that_quadruples_is_a_backlog_alone_and_a_wave_in_company():
    steady, rising = [700] * 11, [700] * 10 + [1500]
    jump = [700] * 10 + [2800]
    assert weekly_rows(jump, *[steady] * 7).values[-1, 0] == pytest.approx(700)
    assert weekly_rows(jump, *[rising] * 7).values[-1, 0] == pytest.approx(2800)


def test_a_row_that_the_table_still_lacks_is_unobserved_but_expected():
    series = series_of(np.arange(10)[:, None] * 70, every=7)
    weekly = in_weeks(series, series.dates[-1].item() + timedelta(7))
    assert (weekly.covered[-1, 0], weekly.due[:, 0].tolist()) == (0, [1, 1, 1, 1])


def test_an_unknown_new_count_is_lost_and_a_suppressed_one_is_bounded():
    slack = np.zeros((8, 1))
    slack[[4, 6], 0] = np.inf, 4
    weekly = weekly_rows([7, 7, 7, 7, 0, 7, 0, 7], slack=slack, incident=True)
    assert weekly.covered[3:, 0].tolist() == [1, 0, 1, 1, 1]
    np.testing.assert_allclose(weekly.values[3:, 0], [7, np.nan, 7, 0, 7])
    np.testing.assert_array_equal(weekly.slack[3:, 0], [0, 0, 0, 4, 0])


def test_an_unknown_total_is_made_up_by_the_next_and_a_suppressed_one_bounds_two_weeks():
    slack = np.array([[4, 4, 0, 0, np.inf, 0]], float).T
    weekly = weekly_rows([0, 0, 9, 7, 0, 14], slack=slack)
    np.testing.assert_allclose(weekly.values[1:, 0], [0, 5, 7, np.nan, 14])
    np.testing.assert_array_equal((weekly.values + weekly.slack)[1:4, 0], [4, 9, 7])


@pytest.mark.filterwarnings("error")
def test_any_short_or_ragged_series_gives_sound_weeks():
    for seed in range(150):
        random = np.random.default_rng(seed)
        rows, units = random.choice([1, 2, 3, 9, 40, 120]), random.integers(1, 8)
        new = random.poisson(random.choice([0, 0.1, 3, 300], units), (rows, units))
        new *= random.choice([1, 0, 20, -3], new.shape, p=[0.6, 0.3, 0.05, 0.05])
        slack = random.choice([0, 4, np.inf], new.shape, p=[0.7, 0.1, 0.2]) if seed % 2 else 0
        dates = np.datetime64(FIRST) + random.choice(random.choice([1, 7, 8, 30], 2), rows).cumsum()
        series = replace(series_of(new.cumsum(axis=0), slack=slack, incident=seed % 4 == 1), dates=dates)
        weekly = in_weeks(series, dates[-1].item() + timedelta(int(random.integers(20))))
        assert ((weekly.values >= 0) == (weekly.covered > 0)).all() and (clean(series).backlog >= 0).all(), (
            seed
        )
        assert (np.arange(len(weekly.covered)) + 1 + 1e-9 >= weekly.covered.cumsum(axis=0).T).all(), seed
        assert (weekly.slack >= 0).all() and (weekly.due >= 0).all(), seed
