"""Each period of a panel says how much it covers, and a newest one that may be incomplete is in doubt."""

import numpy as np
import pandas as pd
import pytest
from small_tables import SATURDAYS, long, read, steady, track_of

from epimesh.clean.doubts import sudden_falls

DAYS = pd.date_range("2025-07-27", SATURDAYS[-1])
MONTHS = pd.date_range("1996-01-31", "2025-12-31", freq="ME")


@pytest.mark.parametrize("dates", [SATURDAYS, MONTHS])
@pytest.mark.parametrize(("row", "units"), [(-2, [0, 1, 2]), (-1, [0]), (9, [2])])
def test_a_period_or_a_county_with_no_row_is_unknown(tmp_path, dates, row, units):
    counts = steady(dates).astype(float)
    counts.iloc[row, units] = np.nan
    track = track_of(read(tmp_path, long(counts)))
    np.testing.assert_array_equal(track.levels, counts)
    np.testing.assert_array_equal(track.covered, counts.notna())
    assert track.doubtful is None


def test_a_report_that_holds_the_skipped_week_covers_both(tmp_path):
    counts = steady()
    counts.iloc[-3] += counts.iloc[-4]
    track = track_of(read(tmp_path, long(counts.drop(SATURDAYS[-4]))))
    assert track.covered[-4:].tolist() == [[0] * 3, [2] * 3, [1] * 3, [1] * 3]


@pytest.mark.parametrize("made_up", [0, 1])
def test_a_zero_between_large_counts_is_a_missing_report(tmp_path, made_up):
    counts = steady(means=(300, 200, 2))
    counts.iloc[-2] += made_up * counts.iloc[-3]
    counts.iloc[-3] = 0
    track = track_of(read(tmp_path, long(counts)))
    assert track.covered[-3:].tolist() == [[0, 0, 1], [1 + made_up, 1 + made_up, 1], [1, 1, 1]]
    np.testing.assert_array_equal(track.reported, counts)


def test_a_table_that_leaves_out_its_zeros_has_them(tmp_path):
    counts = steady(means=(1, 0.5, 0.2), seed=4)
    counts.iloc[[0, -1], 0] = 1
    np.testing.assert_array_equal(track_of(read(tmp_path, long(counts).query("deaths > 0"))).levels, counts)


def test_days_with_no_rows_are_unknown_and_days_off_are_not(tmp_path):
    counts = steady(DAYS, (40, 30, 20))
    gap = track_of(read(tmp_path, long(counts.drop(DAYS[-14:-7]))))
    assert not gap.covered[-2].any() and gap.values[-1].tolist() == counts[-7:].sum().tolist()
    working = counts[(DAYS.day_of_week < 5) | (DAYS[-1] == DAYS)]
    assert track_of(read(tmp_path, long(working))).reported[-2].tolist() == working[-11:-6].sum().tolist()


@pytest.mark.parametrize(("dates", "year_ends"), [(SATURDAYS, "DEC"), (MONTHS, "DEC"), (SATURDAYS, "SEP")])
def test_totals_that_restart_each_year_or_season_go_on(tmp_path, dates, year_ends):
    counts = steady(dates)
    totals = counts.groupby(dates.to_period(f"Y-{year_ends}")).cumsum()
    reading = read(tmp_path, long(totals), kind="cumulative")
    np.testing.assert_array_equal(reading.series.values, counts.cumsum())


def test_totals_that_vanish_for_a_day_in_january_do_not_restart(tmp_path):
    totals = steady(DAYS).cumsum()
    totals.loc["2026-01-05"] = 0
    np.testing.assert_array_equal(read(tmp_path, long(totals), kind="cumulative").series.values, totals)


@pytest.mark.parametrize(
    ("factors", "doubted"),
    [
        ([2 / 7], [True] * 3),
        ([0.7, 0.25], [True] * 3),
        ([[0.2, 1, 1]], [True, False, False]),
        ([0.25, 0.25], None),
        ([0.4, 0.1], None),
        (0.8 ** np.arange(1, 6), None),
        ([3, 1], None),
    ],
)
def test_a_sudden_fall_is_in_doubt_and_a_collapse_or_a_decline_is_not(tmp_path, factors, doubted):
    counts = steady().astype(float)
    counts.iloc[-len(factors) :] *= np.reshape(factors, (len(factors), -1))
    doubtful = track_of(read(tmp_path, long(counts.round()))).doubtful
    assert (doubtful if doubtful is None else doubtful.tolist()) == doubted


def test_days_that_are_still_filling_in_are_in_doubt(tmp_path):
    counts = steady(DAYS, (43, 29, 14)).astype(float)
    counts.iloc[-3:] *= np.array([[0.8], [0.5], [0.2]])
    assert track_of(read(tmp_path, long(counts.round()))).doubtful.all()


def test_a_fall_that_versions_show_to_be_complete_is_believed(tmp_path):
    counts = steady()
    counts.iloc[-1] //= 4
    table = long(counts).assign(as_of=lambda rows: rows.date + pd.Timedelta(days=4))
    assert track_of(read(tmp_path, table)).doubtful is None


@pytest.mark.parametrize(("mean", "shape"), [(2, 1e6), (200, 1e6), (200, 10), (5000, 100)])
def test_noise_is_seldom_in_doubt(mean, shape):
    counts = np.random.default_rng(0).negative_binomial(shape, shape / (shape + mean), (300, 30, 5))
    assert np.mean([sudden_falls(one * 1.0, True) for one in counts]) < 0.01


def test_a_percentage_keeps_its_fractions_and_an_absent_row_is_never_zero(tmp_path):
    shares = steady(means=(3, 2, 1)) / 8
    shares.iloc[[0, 5, -1], 2] = np.nan
    np.testing.assert_allclose(track_of(read(tmp_path, long(shares), kind="percent")).levels, shares)


def test_a_daily_stock_has_its_mean_in_a_week(tmp_path):
    beds = steady(DAYS)[DAYS.day_of_week != 2]
    np.testing.assert_allclose(
        track_of(read(tmp_path, long(beds), kind="stock")).levels[-1], beds[-6:].mean()
    )
