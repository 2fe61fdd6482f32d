"""The reports that an epidemic is expected to give, and their likelihood, against SciPy and by hand."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from made_up import START, islands, panel_of
from scipy import stats

from epimesh.forecasters.pde.observation import STRAY, Noise, deviance
from epimesh.forecasters.pde.problem import build_posterior
from epimesh.forecasters.pde.stepper import Trajectory
from epimesh.forecasters.pde.timeline import Delay

PEOPLE = np.array([2e5, 5e4, 1e4])


@pytest.fixture(scope="module")
def posterior():
    random = np.random.default_rng(0)
    daily = {
        name: random.poisson(rate * PEOPLE, (36, 3)) for name, rate in (("cases", 2e-4), ("deaths", 2e-5))
    }
    return build_posterior(panel_of(daily, START - timedelta(7)), *islands(PEOPLE), START)


@pytest.mark.parametrize("step", [1.0, 0.25])
def test_a_steps_infections_are_reported_after_a_gamma_delay(step):
    times, edges = np.arange(-10, 30, step), np.arange(0, 57, 7)
    expected = step * np.diff(stats.gamma.cdf(edges[:, None] - times, 4.0, scale=12 / 4), axis=0)
    assert Delay(times, edges).matrix(12.0, 4.0) == pytest.approx(expected, abs=2e-3 * step)


def test_the_deviance_is_the_negative_binomials():
    counts, expected, size = np.array([0.0, 3, 40]), np.array([1.5, 3.0, 22.0]), 7.0
    best, fitted = (stats.nbinom.logpmf(counts, size, size / (size + mean)) for mean in (counts, expected))
    assert deviance(counts, expected, size) == pytest.approx(2 * (best - fitted))


@pytest.mark.parametrize(("name", "compartment"), [("cases", 1), ("deaths", 2)])
def test_a_steady_epidemic_gives_its_share_of_each_weeks_flow(posterior, name, compartment):
    one = posterior.observations[name]
    one = replace(one, delay_days=5.0, priors=replace(one.priors, size_effect=0.2))
    shares = np.array([[0.9, 0.01, 0.02], [0.8, 0.02, 0.01], [0.7, 0.03, 0.06]])
    path = Trajectory(np.tile(shares, (len(one.timeline.times), 1, 1)), None, None, None)
    parts = posterior.split(posterior.zeros())
    parts[one.key("level")][:], parts[one.key("shocks")][:] = 0.4, -0.1
    leaving = one.course.alpha if name == "cases" else one.course.gamma_i + one.course.delta
    size = PEOPLE / stats.gmean(PEOPLE, weights=PEOPLE)
    weekly = 7 * leaving * shares[:, compartment] * PEOPLE * one.share * np.exp(0.3) * size**0.2
    assert one.expected(parts, one.flux(path, one.counted(parts)))[-1] == pytest.approx(weekly, rel=1e-3)
    assert one.delay({one.key("delay"): np.log([2.0])})[0] == pytest.approx(10)


def partly_seen(one):
    """Whole weeks in the first county, half weeks in the second, and from 1 to 4 in the third."""
    rows = [30.0, 9, 1], [30.0, 9, 4], [1, 0.5, 1]
    counts, ceiling, exposure = (np.tile(row, (len(one.reports.counts), 1)) for row in rows)
    return replace(one, reports=replace(one.reports, counts=counts, ceiling=ceiling, exposure=exposure))


@pytest.mark.parametrize(("mean", "nearest"), [(0.0, 1), (2.5, 2.5 + STRAY), (10.0, 4)])
def test_a_short_week_expects_less_and_a_suppressed_count_is_the_nearest_it_can_be(posterior, mean, nearest):
    one = partly_seen(posterior.guide)
    expected, counts = one.observable(np.full(one.reports.counts.shape, mean))
    assert expected[0] == pytest.approx(np.array([mean, mean / 2, mean]) + STRAY)
    assert counts[0] == pytest.approx([30, 9, nearest])


def test_the_gradient_holds_with_dispersion_short_weeks_gaps_and_suppressed_counts(posterior):
    observations = {name: partly_seen(one) for name, one in posterior.observations.items()}
    for one in observations.values():
        one.reports.exposure[1, 0] = 0
    posterior, random = replace(posterior, observations=observations), np.random.default_rng(0)
    point = 0.2 * random.standard_normal(len(posterior.zeros()))
    posterior.split(point)["incidence"][:] -= 8

    def objective(point, dispersion=2.5):
        return posterior.objective(point, dict.fromkeys(observations, Noise(dispersion, {})))

    for name, shape in posterior.shapes.items():
        step = posterior.zeros()
        posterior.split(step)[name][:] = 1e-6 * random.standard_normal(shape)
        slope = (objective(point + step)[0] - objective(point - step)[0]) / 2
        assert objective(point)[1] @ step == pytest.approx(slope, rel=1e-5), name
    prior, once, twice = (objective(point, dispersion)[0] for dispersion in (np.inf, 1.0, 2.0))
    assert once - prior == pytest.approx(2 * (twice - prior))


@pytest.mark.parametrize("signal", ["cases", "admissions"])
def test_the_gradient_holds_with_one_signal_alone(signal):
    random = np.random.default_rng(0)
    panel = panel_of({signal: random.poisson(5e-5 * PEOPLE, (36, 3))}, START - timedelta(7))
    posterior, noise = build_posterior(panel, *islands(PEOPLE), START), {signal: Noise(2.0, {})}
    point = 0.2 * random.standard_normal(len(posterior.zeros()))
    posterior.split(point)["incidence"][:] -= 8
    gradient = posterior.objective(point, noise)[1]
    for name, shape in posterior.shapes.items():
        step = posterior.zeros()
        posterior.split(step)[name][:] = 1e-6 * random.standard_normal(shape)
        above, below = (posterior.objective(point + sign * step, noise)[0] for sign in (1, -1))
        assert gradient @ step == pytest.approx((above - below) / 2, rel=1e-5), name
