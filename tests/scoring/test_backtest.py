from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from epimesh.core.signal import Signal
from epimesh.hub import LEVELS, forecast_table
from epimesh.join.series import Series
from epimesh.scoring.backtest import Truth, aligned, enclosure, score_quantiles, skill

ORIGIN = date(2021, 1, 30)
DAYS = np.arange("2021-01-01", "2021-02-17", dtype="datetime64[D]")
TOTALS = np.outer(np.arange(len(DAYS)), [1.0, 3.0])
DEATHS = Series(DAYS, ["a", "b"], [[0], [1]], TOTALS, signal=Signal("deaths"))


def means(a, b):
    return forecast_table(ORIGIN, ["a", "b", "total"], {"wk inc death": np.tile([a, b, a + b], (4, 1))})


@pytest.fixture
def outcomes():
    return Truth({"deaths": DEATHS, "cases": None}).outcomes(ORIGIN)


def test_only_whole_reported_weeks_are_outcomes(outcomes):
    assert outcomes.horizon.tolist() == [1, 1, 1, 2, 2, 2]
    assert outcomes.observed.tolist() == [7, 21, 28] * 2


def test_a_total_that_was_first_reported_within_a_week_is_not_that_weeks_count():
    outcomes = Truth({"deaths": DEATHS}).outcomes(date(2020, 12, 26))
    assert outcomes.horizon.unique().tolist() == [2, 3, 4]


@pytest.mark.parametrize(("incident", "lost"), [(True, {2}), (False, {2, 3})])
@pytest.mark.parametrize("hidden", [3.0, np.inf], ids=["suppressed", "unknown"])
def test_a_week_that_rests_on_a_hidden_cell_has_no_outcome_nor_has_its_total(incident, lost, hidden):
    sundays = np.datetime64("2021-01-31") + 7 * np.arange(5)
    slack = np.zeros((5, 2))
    slack[2, 0] = hidden
    counts = np.outer(np.arange(5), [5.0, 8.0])
    series = replace(DEATHS, dates=sundays, values=counts, slack=slack, incident=incident)
    outcomes = Truth({"admissions": replace(series, signal=Signal("admissions"))}).outcomes(date(2021, 1, 31))
    assert set(outcomes.target) == {"wk inc hosp"}
    weeks = outcomes.groupby("location").horizon.agg(set).to_dict()
    assert weeks == {"a": {1, 2, 3, 4} - lost, "b": {1, 2, 3, 4}, "total": {1, 2, 3, 4} - lost}
    assert set(zip(outcomes.location, outcomes.observed, strict=True)) == {("a", 5), ("b", 8), ("total", 13)}


def test_relative_wis_is_a_ratio_of_sums(outcomes):
    mine, baseline = (aligned(one, outcomes) for one in (means(8, 24), means(15, 13)))
    scores = score_quantiles(mine, baseline, outcomes).assign(model="mine")
    table = skill(scores, ["a", "b"], np.array([1e3, 1e6]))
    mine = table[table.level == "county"].set_index("group").relative_wis
    assert mine["all"] == pytest.approx((1 + 3) / (8 + 8))
    assert mine["under 25,000"] == pytest.approx(1 / 8)
    assert mine["over 500,000"] == pytest.approx(3 / 8)


def test_enclosure_counts_outcomes_between_the_scenarios(outcomes):
    assert enclosure(pd.concat([means(6, 10), means(9, 20)]), outcomes).enclosed.tolist() == [0.5, 0.5]


def test_each_score_is_of_its_own_forecast_and_outcome(outcomes):
    quantiles = np.tile(40 * LEVELS, (6, 1))
    scores = score_quantiles(quantiles, quantiles, outcomes.assign(observed=[20, 29, 35, 3, 0, 39.5]))
    assert scores.absolute_error.tolist() == pytest.approx([0, 9, 15, 17, 20, 19.5])
    held = scores[["covered_50", "covered_80", "covered_95"]].to_numpy()
    assert held.T.tolist() == [[1, 1, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0], [1, 1, 1, 1, 0, 0]]
