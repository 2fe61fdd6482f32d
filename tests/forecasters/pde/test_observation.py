"""The reports that an epidemic is expected to give, and their likelihood, against SciPy and by hand."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from made_up import START, assert_gradients, islands, panel_of
from scipy import stats

from epimesh.forecasters.pde.calibration import calibrate
from epimesh.forecasters.pde.observation import STRAY, deviance
from epimesh.forecasters.pde.priors import SEVERE
from epimesh.forecasters.pde.problem import build_problem
from epimesh.forecasters.pde.timeline import Timeline

PEOPLE = np.array([2e5, 5e4, 1e4])


@pytest.fixture(scope="module")
def problem():
    random = np.random.default_rng(0)
    daily = {
        name: random.poisson(rate * PEOPLE, (36, 3)) for name, rate in (("cases", 2e-4), ("deaths", 2e-5))
    }
    return build_problem(panel_of(daily, START - timedelta(7)), *islands(PEOPLE), START, 2)


@pytest.mark.parametrize("step", [1.0, 0.25])
def test_a_steps_infections_are_reported_after_a_gamma_delay(step):
    timeline, edges = Timeline(56, 56, round(1 / step)), np.arange(0, 57, 7)
    expected = step * np.diff(stats.gamma.cdf(edges[:, None] - timeline.times, 3.0, scale=12 / 3), axis=0)
    assert timeline.delayed(edges, 12.0) == pytest.approx(expected, abs=2e-3 * step)


def test_the_deviance_is_the_negative_binomials():
    counts, expected, size = np.array([0.0, 3, 40]), np.array([1.5, 3.0, 22.0]), 7.0
    best, fitted = (stats.nbinom.logpmf(counts, size, size / (size + mean)) for mean in (counts, expected))
    assert deviance(counts, expected, size) == pytest.approx(2 * (best - fitted))


@pytest.mark.parametrize(("name", "compartment"), [("cases", 1), ("deaths", 2)])
def test_a_steady_epidemic_gives_its_share_of_each_weeks_flow(problem, name, compartment):
    one = replace(problem.observations[name], delay_days=5.0)
    shares = np.array([[0.9, 0.01, 0.02], [0.8, 0.02, 0.01], [0.7, 0.03, 0.06]])
    level, shocks = np.full((len(one.timeline.knots()), 1), 0.4), np.full((len(one.edges) - 1, 1), -0.1)
    parts = {one.key("level"): level, one.key("shocks"): shocks}
    leaving = one.course.alpha if name == "cases" else one.course.gamma_i + one.course.delta
    weekly = 7 * leaving * shares[:, compartment] * PEOPLE * one.share * np.exp(0.3)
    if name == "deaths":
        weekly *= (PEOPLE / stats.gmean(PEOPLE, weights=PEOPLE)) ** SEVERE.size_effect
        weekly *= ((shares[:, 2] + 0.004) / 0.007) ** -SEVERE.crowding
    flux = one.flux(parts, np.tile(shares, (len(one.timeline.times), 1, 1)))
    assert (one.weekly(parts) @ flux)[-1] == pytest.approx(weekly, rel=1e-3)
    assert one.delay({one.key("delay"): np.log([2.0])}) == pytest.approx(10)


def partly_seen(one):
    """Whole weeks in the first county, half weeks in the second, and from 1 to 4 in the third."""
    rows = [30.0, 9, 1], [0.0, 0, 3], [1, 0.5, 1]
    counts, slack, exposure = (np.tile(row, (len(one.reports.counts), 1)) for row in rows)
    return replace(one, reports=replace(one.reports, counts=counts, slack=slack, exposure=exposure))


@pytest.mark.parametrize(("mean", "nearest"), [(0.0, 1), (2.5, 2.5 + STRAY), (10.0, 4)])
def test_a_short_week_expects_less_and_a_suppressed_count_is_the_nearest_it_can_be(problem, mean, nearest):
    one = partly_seen(problem.observations["cases"])
    expected, counts = one.observable(np.full(one.reports.counts.shape, mean))
    assert expected[0] == pytest.approx(np.array([mean, mean / 2, mean]) + STRAY)
    assert counts[0] == pytest.approx([30, 9, nearest])


def test_the_gradient_holds_with_dispersion_short_weeks_gaps_and_suppressed_counts(problem):
    observations = {name: partly_seen(one) for name, one in problem.observations.items()}
    for one in observations.values():
        one.reports.exposure[1, 0] = 0
    fit = calibrate(replace(problem, observations=observations))
    assert_gradients(fit)
    prior, once, twice = (
        replace(fit, noise=dict.fromkeys(observations, dispersion)).objective()[0]
        for dispersion in (np.inf, 1, 2)
    )
    assert once - prior == pytest.approx(2 * (twice - prior))


@pytest.mark.parametrize("signal", ["cases", "admissions"])
def test_the_gradient_holds_with_one_signal_alone(signal):
    random = np.random.default_rng(0)
    panel = panel_of({signal: random.poisson(5e-5 * PEOPLE, (36, 3))}, START - timedelta(7))
    assert_gradients(calibrate(build_problem(panel, *islands(PEOPLE), START)))
