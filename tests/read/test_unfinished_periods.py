"""A steady 600 a week is forecast at about 600, whatever its newest rows lack."""

import numpy as np
import pandas as pd
import pytest
from publishers_forms import PLACES, SATURDAYS, plain, truth

import epimesh

WEEKLY = truth(SATURDAYS[-30:], (300, 200, 100))
DAILY = truth(pd.date_range("2025-07-27", SATURDAYS[-1]), (300 / 7, 200 / 7, 100 / 7))


def total(rows, *newest):
    """The 10%, 50% and 90% quantiles over four weeks, with the newest periods cut to these shares."""
    shares = dict(zip(rows.date.unique()[::-1], newest[::-1], strict=False))
    made = epimesh.forecast(plain(rows, admissions=(rows.n * rows.date.map(shares).fillna(1)).round()))
    return np.quantile(made.draws.sum(axis=2), [0.1, 0.5, 0.9], axis=0).mean(axis=1), " ".join(made.notes)


@pytest.mark.parametrize(
    ("rows", "newest"), [(WEEKLY, [2 / 7]), (DAILY, [0.95, 0.9, 0.8, 0.7, 0.5, 0.3, 0.1])]
)
def test_a_week_that_may_be_unfinished_is_warned_of_and_the_interval_holds_the_steady_level(rows, newest):
    (low, median, high), notes = total(rows, *newest)
    assert median >= 420 and low <= 600 <= high and "both readings" in notes


@pytest.mark.parametrize(("week", "counties"), [(-2, PLACES.ids), (-1, PLACES.ids[:1])])
def test_absent_rows_are_unknown(week, counties):
    absent = WEEKLY.date.eq(SATURDAYS[week]) & WEEKLY.county.isin(counties)
    assert total(WEEKLY[~absent])[0][1] == pytest.approx(600, rel=0.1)


def test_a_collapse_that_lasts_is_followed():
    assert total(WEEKLY, 0.25, 0.25)[0][1] < 250
