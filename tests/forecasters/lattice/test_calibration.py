"""The chain of calibrations, and the forecast from its last."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from small_lattice import PEOPLE, SITES

from epimesh.config.runs import Lattice
from epimesh.errors import EpimeshError
from epimesh.forecasters.lattice.calibration import calibrations, weekly_cases
from epimesh.forecasters.lattice.sir import LatticeSIR
from epimesh.join.series import Series

MODEL, FIRST, ORIGIN = LatticeSIR(SITES), date(2021, 1, 1), date(2021, 3, 6)
UNCHANGED = np.ones((28, 3))


def series(daily):
    values = np.broadcast_to(daily, (100, 3)).cumsum(axis=0).astype(float)
    return Series(np.datetime64(FIRST) + np.arange(100), ["a", "b", "c"], [[0], [1], [2]], values)


def forecast(cases, contact=UNCHANGED, model=MODEL, **keys):
    settings = Lattice(**keys)
    last = calibrations(model, settings, cases, FIRST, ORIGIN)[-1]
    assert last.estimate.converged
    return weekly_cases(model, settings, last, ORIGIN, contact)


@pytest.mark.parametrize("every_days", [14, 10])
def test_the_chain_counts_back_from_the_week_before_the_origin(every_days):
    chain = calibrations(MODEL, Lattice(every_days=every_days), series(5), FIRST, ORIGIN)
    assert chain[-1].base == ORIGIN - timedelta(7)
    assert set(np.diff([one.base for one in chain])) == {timedelta(every_days)}
    assert 7 <= (chain[0].base - FIRST).days < 7 + every_days


def test_each_calibration_is_the_prior_of_the_next():
    chain = calibrations(MODEL, Lattice(beta=0.5), series(1), FIRST, ORIGIN)
    first, second = (np.abs(one.estimate.multipliers) for one in chain[:2])
    assert (second < first / 100).all()


def test_the_infected_are_last_weeks_cases_and_the_removed_all_before():
    last = calibrations(MODEL, Lattice(ascertainment=0.25), series(5), FIRST, ORIGIN)[-1]
    np.testing.assert_allclose(last.start.infected * PEOPLE, 4 * 35)
    np.testing.assert_allclose((1 - last.start.susceptible) * PEOPLE, 4 * 5 * 58)


@pytest.mark.parametrize("by_density", [False, True])
def test_steady_cases_stay_steady(by_density):
    weeks = forecast(series([20, 4, 1]), model=LatticeSIR(SITES, by_density), calibrate=["beta"])
    np.testing.assert_allclose(weeks, np.tile([140, 28, 7], (5, 1)), rtol=0.02)


def test_a_backlog_does_not_pass_for_a_wave():
    daily = np.full((100, 3), 10)
    daily[(ORIGIN - FIRST).days - 2, 1] += 900
    assert forecast(series(daily))[1:, 1].max() < 80


def test_contact_changes_only_after_the_origin_and_where_asked():
    usual, closed = (forecast(series(10), UNCHANGED * factors) for factors in (1, [1, 1, 0]))
    np.testing.assert_array_equal(closed[0], usual[0])
    assert not closed[1:, 2].any()
    np.testing.assert_allclose(closed[:, 0], usual[:, 0], rtol=1e-4)


def test_weekly_reports_on_another_weekday_are_carried_to_the_origin():
    daily = series(20 * 1.02 ** np.arange(100)[:, None])
    weekly = replace(daily, dates=daily.dates[4::7], values=daily.values[4::7], slack=daily.slack[4::7])
    assert calibrations(MODEL, Lattice(), weekly, FIRST, ORIGIN)[-1].base == date(2021, 2, 23)
    np.testing.assert_allclose(forecast(weekly)[:2], forecast(daily)[:2], rtol=0.05)


def test_counties_with_no_cases_or_no_people_forecast_next_to_none():
    model = LatticeSIR(replace(SITES, people=SITES.people * (SITES.county != 2)))
    weeks = forecast(series([100, 0, 0]), model=model)
    assert 0 < weeks[:, 1].max() < 1
    assert not weeks[:, 2].any()


def test_more_infections_than_people_are_refused():
    with pytest.raises(EpimeshError, match="exceed the people of c. Raise it"):
        forecast(series(100), ascertainment=0.1)


def test_the_days_since_a_weekly_report_are_no_zeros():
    tuesdays = 70.0 * (np.arange(100) % 7 == 4)[:, None]
    np.testing.assert_allclose(forecast(series(tuesdays)), forecast(series(10)), rtol=0.01)
