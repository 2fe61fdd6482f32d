"""Each part of a forecast has its effect, on counts simulated apart from the project's own simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from tables import medians, renewal, table

import epimesh
from epimesh.api import task_of
from epimesh.forecasters import member

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MEMBERS = ["learned", "boosted", "trend"]


@pytest.fixture(scope="module")
def backtests():
    """Draws (regions, draws, horizons, places) and outcomes (regions, 1, horizons, places)."""
    random, found = np.random.default_rng(0), []
    for region in range(40):
        counts = random.negative_binomial(60, 60 / (60 + renewal(random, 40, 12)))
        end = pd.Timestamp("2025-01-04") + pd.Timedelta(weeks=region)
        found.append((epimesh.forecast(table(end, cases=counts[:-4])).draws, counts[None, -4:]))
    return [np.array(one) for one in zip(*found, strict=True)]


def coverage(draws, outcomes, percent):
    return (np.abs((draws < outcomes).mean(axis=1) - 0.5) < percent / 200).mean()


def test_ranges_cover_at_every_horizon(backtests):
    for ahead in range(4):
        draws, outcomes = (one[:, :, ahead] for one in backtests)
        assert 0.42 < coverage(draws, outcomes, 50) < 0.65 and 0.91 < coverage(draws, outcomes, 95) < 0.995


@pytest.mark.parametrize(
    "added",
    [lambda one: one.sum(axis=-1), lambda one: one[..., :6].sum(axis=-1), lambda one: one.sum(axis=-2)],
    ids=["the total", "a district", "four weeks"],
)
def test_sums_cover_too_since_places_and_weeks_move_together(backtests, added):
    draws, outcomes = map(added, backtests)
    assert 0.4 < coverage(draws, outcomes, 50) < 0.7 and coverage(draws, outcomes, 95) > 0.9


def test_the_trend_expects_a_holiday_of_earlier_years_again():
    dates = pd.date_range(end="2026-07-04", periods=270, freq="W-SAT")
    holiday = np.abs(dates.strftime("%j").astype(int) - 192) <= 3
    counts = np.random.default_rng(0).poisson(np.outer(np.where(holiday, 300, 500), np.ones(8)))
    first, second, third, _ = medians(epimesh.forecast(table(dates[-1], cases=counts), members=["trend"]))
    assert first < 0.92 * second and third == pytest.approx(4000, rel=0.1)


@pytest.mark.parametrize("name", MEMBERS)
def test_a_wave_of_earlier_years_is_expected_again(name):
    weeks = np.arange(-260, 1)
    means = 30 + 1000 * np.exp(-(((weeks - 7 + 26) % 52.18 - 26) ** 2) / 18)
    counts = np.random.default_rng(0).poisson(np.outer(means, np.ones(4)))
    seasons, short = (table("2026-05-02", cases=one) for one in (counts, counts[-30:]))
    found = [medians(epimesh.forecast(one, members=[name]))[3] for one in (seasons, short)]
    assert found[0] > 1.15 * found[1]


@pytest.mark.parametrize("name", MEMBERS)
def test_a_county_takes_on_its_neighbours_growth(name):
    """Twenty in a row, of which the first five grow but for the third. The thirteenth is its twin."""
    means = np.full((30, 20), 60.0)
    means[-4:, [0, 1, 3, 4]] *= 1.4 ** np.arange(1, 5)[:, None]
    counts = np.random.default_rng(0).poisson(means)
    counts[:, 12] = counts[:, 2]
    task, row = task_of(table(cases=counts), "cases"), sparse.csr_array(np.eye(20, k=1) + np.eye(20, k=-1))
    draws = member(name)(task.panel(task.last_origin(), None), replace(task.ground, neighbours=row))
    assert np.median(draws[:, 3, 2]) > 1.1 * np.median(draws[:, 3, 12])


@pytest.mark.parametrize("name", MEMBERS)
def test_deaths_follow_a_turn_that_only_cases_show_yet(name):
    random, weeks = np.random.default_rng(0), np.arange(-45, 1)
    found = []
    for turn in (0.3, -0.3):
        cases = np.outer(4000 * np.exp(0.5 * np.sin(weeks / 4) + turn * (weeks + 3).clip(0)), np.ones(6))
        counts = table(cases=random.poisson(cases[3:]), deaths=random.poisson(cases[:-3] / 100))
        found.append(medians(epimesh.forecast(counts, "deaths", members=[name]))[3])
    assert found[0] > 2 * found[1]


def test_a_signal_that_comes_weeks_after_the_target_is_no_indicator_of_it():
    cases, deaths = np.random.default_rng(0).poisson([[[500]], [[5]]], (2, 30, 4))
    both, alone = (epimesh.forecast(table(cases=cases, **more), "cases") for more in ({"deaths": deaths}, {}))
    assert np.array_equal(both.draws, alone.draws)


def test_one_version_with_typos_teaches_little_of_revisions():
    final = table(cases=np.full((3, 20), 200))
    first = final.assign(as_of=final.date)
    first.loc[:4, "cases"] = 1400
    rows = pd.concat([first, final.assign(as_of=final.date + pd.Timedelta(weeks=1)).iloc[:-20]])
    assert epimesh.forecast(rows).sum().last.mean() == pytest.approx(4000, rel=0.1)


def test_a_newest_week_that_versions_have_always_raised_is_raised():
    final = table(cases=np.random.default_rng(0).poisson(200, (30, 3)))
    first = final.assign(as_of=final.date, cases=np.random.default_rng(1).binomial(final.cases, 0.6))
    rows = pd.concat([first, final.assign(as_of=final.date + pd.Timedelta(weeks=1)).iloc[:-3]])
    made = epimesh.forecast(rows)
    assert medians(made) == pytest.approx(600, rel=0.1)
    assert made.sum().last.mean() == pytest.approx(600, rel=0.1) and made.last.std(axis=0).min() > 5


def test_a_sudden_fall_holds_both_readings_and_a_lasting_one_is_followed():
    counts = np.random.default_rng(0).poisson(200, (30, 3))
    counts[-1] //= 4
    made = epimesh.forecast(table(cases=counts))
    low, high = np.percentile(made.sum().draws[:, 0], [10, 90])
    assert low < 300 and high > 600 and "may be incomplete" in made.notes[0]
    counts[-3:-1] //= 4
    assert medians(epimesh.forecast(table(cases=counts)))[0] < 250


@pytest.mark.parametrize("name", MEMBERS)
def test_ranges_are_wider_where_the_past_was_noisier(name):
    random, widths = np.random.default_rng(0), []
    for spread in (0.02, 0.3):
        counts = random.poisson(1000 * np.exp(random.normal(0, spread, (50, 6))))
        low, high = np.percentile(
            epimesh.forecast(table(cases=counts), members=[name]).draws[:, 0], [10, 90], 0
        )
        widths.append(np.log(high / low).mean())
    assert widths[1] == pytest.approx(2.56 * 0.3, rel=0.4) and widths[0] < widths[1] / 3


def test_the_trees_learn_what_the_simulator_does_not_know():
    """Here an indicator's spikes come back three weeks later, upside down."""
    random = np.random.default_rng(0)
    spikes = random.normal(0, 0.3, (303, 6))
    cases = random.poisson(500 * np.exp(-spikes))
    counts = table(cases=cases[:300], visits=random.poisson(500 * np.exp(spikes[3:])))
    draws = [
        epimesh.forecast(counts, "cases", members=[name]).draws[:, :3] for name in ("learned", "boosted")
    ]
    before, after = (np.abs(np.log(np.median(one, axis=0) / cases[300:])).mean() for one in draws)
    assert after < 0.95 * before


def test_the_trends_own_past_overrules_its_prior_that_growth_fades():
    counts = np.rint(np.outer(20 * 1.1 ** np.arange(50), [1, 2]))
    found = medians(epimesh.forecast(table(cases=counts), members=["trend"]))
    assert found[3] > 1.1 * found[0]


def test_the_network_expects_a_winter_wave_to_break_at_new_year():
    """Its growth wanders, as a wave's does. A perfect exponential would be taken to go on."""
    random = np.random.default_rng(0)
    means = 20 * np.exp(random.normal(np.log(1.25), 0.08, (14, 9)).cumsum(axis=0))
    counts = random.negative_binomial(40, 40 / (40 + means))
    autumn, new_year = (
        medians(epimesh.forecast(table(end, cases=counts), members=["learned"]))[3]
        for end in ("2025-11-15", "2026-01-03")
    )
    assert new_year < 0.7 * autumn


def test_a_local_outbreak_is_not_pooled_away():
    """The trend alone is slow to believe it, but it is not left near the usual five."""
    counts = np.random.default_rng(0).poisson(5, (20, 40))
    counts[-3:, 7] = 30, 120, 500
    made = epimesh.forecast(table(cases=counts))
    assert np.median(made.draws[:, 0, 7]) > 350 and np.median(made.members["trend"].draws[:, 0, 7]) > 100
