"""The answers, on forecasts whose draws are made here, so that the right answer is known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epimesh.answers.direction import direction, where_to_look
from epimesh.answers.draws import summed
from epimesh.answers.outlook import outlook_table
from epimesh.answers.record import change
from epimesh.answers.season import intensity_levels, peak, seasons
from epimesh.core.calendar import Calendar
from epimesh.core.forecast import Forecast
from epimesh.core.signal import Signal

ORIGIN = date(2025, 1, 4)


def forecast_of(history, means, family="counts", calendar=None, origin=ORIGIN):
    """Poisson draws about `means` (horizons, places), or for shares a tenth of noise."""
    history, means, random = np.array(history, float), np.array(means, float), np.random.default_rng(0)
    shape = (4000, *means.shape)
    draws = random.poisson(means, shape) if family == "counts" else means * random.lognormal(0, 0.1, shape)
    last = np.tile(pd.DataFrame(history).ffill().fillna(0).to_numpy()[-1], (len(draws), 1))
    places, calendar = list("ABCDEF"[: means.shape[1]]), calendar or Calendar(horizons=len(means))
    signal = Signal("cases", family)
    return Forecast(draws * 1.0, places, origin, calendar, signal, last, history, np.ones(len(places)))


def winters(heights, until=ORIGIN):
    """(weeks, 1) A wave of each height that peaks on 1 February. The last is this season's."""
    days = pd.date_range(end=until, periods=52 * len(heights) - 20, freq="7D")
    tops = pd.to_datetime([f"{2025 - back}-02-01" for back in range(len(heights))][::-1])
    away = (days.to_numpy()[:, None] - tops.to_numpy()) / np.timedelta64(1, "D")
    return ((np.exp(-np.abs(away) / 45) * heights).sum(axis=1, keepdims=True) + 5).round()


def test_the_five_classes_follow_the_poisson_chances_and_zeros_are_not_falling():
    means = [70, 93, 100, 107, 130, 0.02]
    found = direction(forecast_of([[100] * 5 + [0]] * 3, [means] * 2))
    assert found.direction.tolist() == [-2, -1, 0, 1, 2, 0]
    assert found.p_rising.to_numpy() == pytest.approx(stats.poisson.sf([100] * 5 + [0], means), abs=0.025)


def test_at_a_peak_it_has_been_rising_and_will_fall():
    (found,) = direction(forecast_of([[400], [700], [1000]], [[850], [600], [400]])).itertuples()
    assert (found.so_far, found.direction) == (600, -2)


def test_a_change_within_the_noise_of_counting_is_no_change_so_far():
    assert direction(forecast_of([[4, 400], [5, 500], [7, 700]], [[7, 700]] * 2)).so_far.tolist() == [0, 300]


def test_doubling_in_a_week_gives_its_growth_and_the_r_of_two_stages():
    found = direction(forecast_of([[1e4, 4e4, 2]] * 3, [[2e4, 2e4, 3], [4e4, 1e4, 4]]), generation_days=5)
    assert found.doubling_days[:2].tolist() == pytest.approx([7, -7], rel=0.01)
    # Euler and Lotka: 1 / R is the mean of exp(-r t) over the generation time.
    discount = stats.gamma(2, scale=2.5).expect(lambda days: np.exp(-np.log(2) / 7 * days))
    assert found.r["A"] == pytest.approx(1 / discount, rel=0.01)
    assert found.r_low_95["A"] < found.r["A"] < found.r_high_95["A"]
    assert found.loc["C", ["growth", "r"]].isna().all()


def test_a_district_has_the_chances_of_its_summed_draws():
    forecast = forecast_of([[30, 60, 10]] * 3, [[35, 65, 8]] * 2)
    districts = {"A": "North", "B": "North", "C": "South"}
    table = outlook_table({"cases": forecast}, districts, {"cases": [105]}, {"cases": np.zeros(3, bool)})
    north = table.query("location == 'North' and horizon == 2").iloc[0]
    assert [north.p_rising, north.p_above_105] == pytest.approx(stats.poisson.sf([90, 105], 100), abs=0.025)
    assert north.target_end_date == "2025-01-18"


def test_a_place_with_no_counts_leaves_the_total_its_history():
    forecast = forecast_of([[10, 20, np.nan], [np.nan, np.nan, 5]], [[1, 1, 1]])
    np.testing.assert_equal(summed(forecast).history[:, 0], [45, np.nan])


def test_seasons_begin_in_summer_and_levels_need_three_of_them():
    found = seasons(forecast_of(winters([900, 500, 700]), [[1]]))
    assert {day.month for day in found.starts.tolist()} <= {7, 8}
    assert np.nanargmax(found.values[:2, :, 0], axis=1) == pytest.approx([26, 26], abs=3)
    assert found.alike
    assert intensity_levels(forecast_of(winters([900, 500, 700]), [[1]])) == {}
    assert seasons(forecast_of(winters([900]), [[1]])) is None


def test_intensity_levels_are_points_of_a_lognormal_of_the_thirty_highest_past_weeks():
    history = winters([900, 500, 700, 5000])
    by_year = np.split(history[:, 0], [54, 106, 158])[:3]
    logs = np.log(np.concatenate([np.sort(year)[-10:] for year in by_year]))
    wanted = stats.lognorm(logs.std(ddof=1), scale=np.exp(logs.mean())).ppf([0.4, 0.9, 0.975])
    found = intensity_levels(forecast_of(history, [[1]]))
    assert [found[name][0] for name in ("moderate", "high", "very high")] == pytest.approx(wanted)


def test_the_peak_is_past_or_to_come_and_earlier_seasons_do_not_count():
    forecast = forecast_of([[9000, 9000], [50, 500], [100, 300]], [[200, 200], [400, 100], [400, 50]])
    found = peak(forecast, date(2024, 12, 28), date(2025, 5, 31))
    assert str(found.dates[0]) == "2024-12-28"
    assert pytest.approx(np.array([[0, 0, 0, 0.5, 0.5], [1, 0, 0, 0, 0]]), abs=0.03) == found.chances.T
    assert set(found.heights[:, 1]) == {500}


def test_each_reason_puts_its_place_on_the_list_and_a_rebound_does_not():
    history = [[20, 190, 50, 70, 80, 5]] * 3 + [[20, 190, 50, np.nan, 20, 5]]
    forecast = forecast_of(history, [[60, 192, 50, 70, 55, 5]] * 2)
    scores = pd.DataFrame(
        {"origin_date": ["2024-12-28", "2024-12-28", "2024-12-21"], "location": ["C", "F", "E"], "horizon": 1}
    ).assign(observed=[50, 5, 80], median=[10, 40, 10], covered_95=0)
    trend = direction(forecast).assign(late=[0, 0, 0, 1, 0, 0], silent=False)
    found = where_to_look(forecast, trend, [200], scores)
    assert found[["location", "reason"]].to_numpy().tolist() == [
        ["B", "threshold"],
        ["C", "surprise"],
        ["A", "rising"],
        ["D", "late"],
    ]


def test_the_reasons_take_turns_with_the_largest_change_of_each_first():
    forecast = forecast_of([[20, 20, 20, 50, 900]] * 4, [[40, 90, 60, 50, 900]] * 2)
    trend = direction(forecast).assign(late=[0, 0, 0, 1, 2], silent=False)
    assert where_to_look(forecast, trend, [], None).location.tolist() == list("BECDA")


def test_a_share_is_averaged_and_never_summed_over_the_weeks_that_two_forecasts_cover():
    total = forecast_of([[0.02]] * 3, [[0.03]] * 3, "share")
    earlier = pd.DataFrame(
        dict.fromkeys([0.025, 0.5, 0.975], 0.02), pd.date_range(ORIGIN, periods=3, freq="7D")
    )
    found = change(total, earlier, pd.Series([0.025], [pd.Timestamp(ORIGIN)]))
    assert [found[key] for key in ("weeks", "before", "now")] == pytest.approx([2, 0.02, 0.03], rel=0.01)
    assert found["outcome"] == {"last": str(ORIGIN), "median": 0.02, "range_95": None, "reported": 0.025}
