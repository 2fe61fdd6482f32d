"""The PDE as a member, on ordinary counts and on extreme ones."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from made_up import START, islands, panel_of
from toy import IDS, PEOPLE, prepare, toy_counts, toy_region

from epimesh import stages
from epimesh.core.calendar import Calendar
from epimesh.core.member import DRAWS
from epimesh.files import read_csv
from epimesh.forecasters.pde import calibration
from epimesh.forecasters.pde.forecaster import PdeMember
from epimesh.forecasters.pde.mapped import from_boundaries
from epimesh.stages.calibration import pde_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SHARES = {"cases": 1, "admissions": 0.08, "deaths": 0.02}


def problem(people, rate, weeks=10, signals=("deaths", "cases"), horizons=4, fit_file=None):
    """`rate` is of cases, per person and day."""
    random, (ground, setting) = np.random.default_rng(0), islands(people := np.array(people, float))
    daily = {
        name: random.poisson(SHARES[name] * rate * people, (7 * weeks + 1, len(people))) for name in signals
    }
    return PdeMember(setting, START, fit_file), panel_of(daily, horizons=horizons), ground


def each_signal(member, panel, ground):
    return {name: member(replace(panel, target=name), ground) for name in panel.tracks}


@pytest.mark.parametrize(("weeks", "horizons"), [(2, 1), (5, 4), (10, 26)])
def test_steady_counts_go_on_however_short_their_history(weeks, horizons):
    for signal, draws in each_signal(*problem(10 * PEOPLE, 1e-4, weeks, SHARES, horizons)).items():
        assert draws.shape == (DRAWS, horizons, len(PEOPLE))
        steady = 7e-3 * PEOPLE.sum() * SHARES[signal]
        assert np.median(draws[:, :2].sum(axis=-1), axis=0) == pytest.approx(steady, rel=0.25), signal


def test_counties_and_weeks_move_together_in_a_draw():
    member, panel, ground = problem(10 * PEOPLE, 3e-4, signals=["cases"])
    logs = np.log(member(panel, ground))
    assert np.corrcoef(logs[:, 3, 0], logs[:, 3, 1])[0, 1] > 0.3
    assert np.corrcoef(logs[:, 2, 0], logs[:, 3, 0])[0, 1] > 0.7


def test_one_fit_serves_every_signal_and_scenario_and_a_replay_leaves_it_alone(tmp_path, monkeypatch):
    member, panel, ground = problem(PEOPLE, 3e-4, fit_file=tmp_path / "fit.npz")
    fits, calibrate = [], calibration.calibrate
    monkeypatch.setattr(calibration, "calibrate", lambda *given: fits.append(given[0]) or calibrate(*given))
    first, stored = member(panel, ground), member.fit_file.read_bytes()
    replay = member(panel.before(4), ground)
    each_signal(member, panel, ground)
    contacts = {factor: np.full((28, len(PEOPLE)), factor) for factor in (0.8, 1.0, 1.2)}
    milder, same, severe = (one["cases"] for one in member.effects(panel, ground, contacts).values())
    assert [one.timeline.origin for one in fits] == [70, 42] and member.fit_file.read_bytes() == stored
    assert same == pytest.approx(1) and (milder < 1).all() and (np.diff(severe, axis=0) > 0).all()
    assert np.median(replay.sum(axis=-1)) == pytest.approx(np.median(first.sum(axis=-1)), rel=0.25)


def test_it_has_nothing_to_say_of_months_rates_or_signals_that_the_disease_lacks():
    member, panel, ground = problem(PEOPLE, 3e-4, signals=["cases"])
    rates = replace(panel.own, signal=replace(panel.own.signal, family="rate"))
    for change in (
        {"calendar": Calendar("month")},
        {"tracks": {"cases": rates}},
        {"tracks": {"cases": panel.own, "calls": panel.own}, "target": "calls"},
    ):
        assert member(replace(panel, **change), ground) is None


def test_polygons_in_memory_give_the_workflows_draws(tmp_path):
    job = replace(
        prepare(toy_region(tmp_path, mesh=None, start=None), tmp_path / "results"), run="calibrated"
    )
    member, neighbours = from_boundaries(
        gpd.read_file(tmp_path / "counties.geojson"), PEOPLE, job.region.disease
    )
    panel = job.panel(job.record.at(job.region.origin))
    assert (neighbours != job.ground.neighbours).nnz == 0
    np.testing.assert_allclose(member(panel, job.ground), pde_of(job)(panel, job.ground), atol=1e-3)


def test_an_unknown_county_and_those_of_a_group_are_forecast(tmp_path):
    counts = {"path": "counts.csv", "missing": "unknown", "groups": {"North": IDS[3:5]}}
    file = toy_region(tmp_path, cases=counts, deaths=counts, runs={"pde": {"ensemble": []}}, backtest=None)
    toy_counts().query("county != '02'").to_csv(tmp_path / "counts.csv", index=False)
    stages.forecast(job := replace(prepare(file, tmp_path / "results"), run="pde"))
    table = read_csv(job.run_folder / "forecast.csv").query("target == 'wk inc case' and horizon == 1")
    medians = table[table.output_type_id == 0.5].set_index("location").value
    rates = medians[IDS] / pd.Series(PEOPLE, IDS)
    assert (rates / rates["01"]).between(0.6, 1.6).all()
    assert medians["total"] == pytest.approx(medians[IDS].sum(), rel=0.07)


JUMP = np.where(np.arange(7 * 24 + 1) > 7 * 23, 100, 1)[:, None]
EXTREMES = {
    "no count at all": (PEOPLE, 0.0, 24, SHARES),
    "no admission at all": (PEOPLE, 0.0, 24, ["admissions"]),
    "one county": ([5e4], 3e-4, 24, SHARES),
    "two weeks": (PEOPLE, 3e-4, 2, SHARES),
    "states with a hundredfold jump": ([4e7, 2e7, 9e6, 3e6, 1e6, 6e5], 5e-5 * JUMP, 24, SHARES),
    "states with a hundredfold fall": ([4e7, 2e7, 9e6, 3e6, 1e6, 6e5], 1e-3 / JUMP, 24, SHARES),
}


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_counts_give_draws_of_a_possible_size_and_no_warning(name):
    member, panel, ground = problem(*EXTREMES[name])
    panel = replace(panel, tracks={name: replace(one, doubtful=None) for name, one in panel.tracks.items()})
    for signal, draws in each_signal(member, panel, ground).items():
        most = np.nansum(panel.tracks[signal].reported, axis=1).max()
        assert np.isfinite(draws).all() and (draws <= ground.population).all()
        assert np.median(draws.round().sum(axis=-1), axis=0).max() <= 1000 * most + 3, signal


def wave(factor):
    """Steady counts in six states, whose cases rise by `factor` over the last four weeks."""
    people, days = np.full(6, 5e6), np.arange(-140, 1)[:, None]
    random, rise = np.random.default_rng(0), factor ** (days / 28 + 1).clip(0)
    daily = {
        "deaths": random.poisson(6e-6 * people * (factor / 2) ** ((days + 7) / 28).clip(0)),
        "cases": random.poisson(3e-4 * people * rise),
    }
    ground, setting = islands(people)
    return np.median(PdeMember(setting)(panel_of(daily), ground)[:, 3].sum(axis=-1))


def test_deaths_follow_a_large_wave_of_cases_less_than_in_proportion():
    assert 2 < wave(8) / wave(1) < 6


def test_a_county_with_erratic_reports_gets_wider_ranges_than_its_twins():
    random, (ground, setting) = np.random.default_rng(0), islands(np.full(6, 2e5))
    weekly = np.ones((21, 6))
    weekly[:, 0] = random.gamma(6, 1 / 6, 21)
    daily = {"cases": random.poisson(30 * weekly.repeat(7, axis=0)[-141:])}
    spread = np.log(PdeMember(setting)(panel_of(daily), ground)[:, 0] + 1).std(axis=0)
    assert spread[0] > 1.5 * spread[1:].max()
