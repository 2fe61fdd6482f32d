"""What the network reads, on counts whose law is known."""

import numpy as np
import pytest

from epimesh.forecasters.learned.shapes import _lines
from epimesh.forecasters.learned.shares import shares
from epimesh.forecasters.learned.views import Seen

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SIZES = np.geomspace(1, 30, 60)


def seen(values, whole=True):
    return Seen(1.0 * values, 1.0 * values, np.zeros(values.shape[1]), whole)


def slope(truth, guess):
    """How much of the true departures the guessed ones have, and how alike the two are."""
    return np.polyfit(truth, guess, 1)[0], np.corrcoef(truth, guess)[0, 1]


def test_lines_are_those_of_least_squares_through_the_known_periods():
    logs, found = np.random.default_rng(0).normal(0, 0.3, 25) - 0.1 * np.arange(25), np.zeros(9, np.float32)
    logs[[2, 11]] = np.nan
    _lines(logs, found)
    for (end, rise, misfit), span in zip(found.reshape(3, 3), (5, 10, 20), strict=True):
        back = np.flatnonzero(np.isfinite(logs[:span]))
        line, (squares,), *_ = np.polyfit(back, logs[back], 1, full=True)
        assert [-rise / 4, end / 2] == pytest.approx(line, abs=1e-5)
        assert np.exp(2 * misfit - 2) - 0.01 == pytest.approx(np.sqrt(squares / (len(back) - 2)), rel=1e-4)


@pytest.mark.parametrize("whole", [True, False], ids=["counts", "rates"])
@pytest.mark.parametrize("keep", [0.0, 0.95])
def test_a_departure_is_carried_on_as_far_as_departures_have_lasted(keep, whole):
    random, departures = np.random.default_rng(0), np.zeros((80, 60))
    for week in range(1, 80):
        departures[week] = keep * departures[week - 1] + random.normal(0, 0.3 * (1 - keep**2) ** 0.5, 60)
    counts = random.poisson(300 * SIZES * np.exp(departures))
    found = shares(seen(counts if whole else counts / SIZES, whole), None, SIZES, None, 52).foretold[-1]
    assert slope(departures[-1], found[:, 1])[0] == pytest.approx(keep, abs=0.15)


def test_an_indicator_counts_only_where_it_has_led():
    random = np.random.default_rng(0)
    departures, unrelated = random.normal(0, 0.4, (2, 61, 60))
    counts = seen(random.poisson(20 * SIZES * np.exp(departures[:-1])))
    for logs, expected in ((departures, 1.0), (unrelated, 0.0)):
        leader = seen(random.poisson(200 * SIZES * np.exp(logs[1:])))
        found = shares(counts, leader, SIZES, None, 52).foretold[-1, :, 1]
        assert slope(logs[-1], found)[0] == pytest.approx(expected, abs=0.15)


def test_a_places_own_season_is_expected_again():
    weeks, timing = np.arange(212)[:, None], np.random.default_rng(0).uniform(0, 52, 60)
    departures = 0.6 * np.cos(4 * np.pi * (weeks - timing) / 52)
    counts = np.random.default_rng(1).poisson(20 * SIZES * np.exp(departures))
    lately, _, later = shares(seen(counts[:-4]), None, SIZES, None, 52).foretold[-1].T
    assert slope(departures[-1], later)[1] > 0.9 > 0.6 > slope(departures[-1], lately)[1]


def test_pure_counting_has_the_scatter_of_poisson_and_clusters_have_more():
    random = np.random.default_rng(0)
    for cluster in (1, 4):
        counts = cluster * random.poisson(np.tile(SIZES / 4 / cluster, (80, 1)))
        scatter = shares(seen(counts), None, SIZES, None, 52).scatter[-1, -1, 0]
        assert np.exp(2 * scatter) == pytest.approx(cluster, rel=0.3)
