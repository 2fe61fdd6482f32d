import shutil
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from made_up import assert_gradients
from toy import DAYS, IDS, PEOPLE, START, forecast_from, needs_mirror, prepare, toy_counts, toy_region

from epimesh import stages
from epimesh.files import read_arrays, read_csv
from epimesh.forecasters.pde import calibration, storage
from epimesh.forecasters.pde.curvature import curvature
from epimesh.forecasters.pde.priors import SEVERE
from epimesh.forecasters.pde.problem import build_problem
from epimesh.hub import COLUMNS
from epimesh.project import bundled_project
from epimesh.stages.calibration import pde_of

ORIGIN = date(2021, 4, 24)


def toy_job(folder, counts=None, run=None, **settings):
    path = toy_region(folder, runs={"fit": run or {}}, **settings)
    if counts is not None:
        counts.to_csv(folder / "counts.csv", index=False)
    return replace(prepare(path, folder / "results"), run="fit")


def problem_of(job, origin=ORIGIN):
    return build_problem(job.panel(job.record.at(origin)), job.ground, pde_of(job).setting, START)


def solved(job):
    for step in (stages.calibrate, stages.solve_calibrated, stages.score):
        step(job)
    return read_csv(job.run_folder / "errors.csv").set_index("county").relative_l2


def medians(job, target="wk inc death", origin=ORIGIN):
    table = forecast_from(job, origin)
    return (
        table[(table.output_type_id == 0.5) & (table.target == target)]
        .set_index(["location", "horizon"])
        .value
    )


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = toy_job(tmp_path_factory.mktemp("toy"), scenarios={"shut": [{"contact": 0.2, "counties": ["04"]}]})
    solved(job)
    stages.forecast(job)
    return job


@pytest.mark.parametrize(
    "run", [{}, {"use_cases": False, "step_days": 0.5, "model": {"beta_e": 0.1, "diffusion_km2_per_day": 30}}]
)
def test_the_gradient_matches_finite_differences(tmp_path, run):
    grouped = {"path": "counts.csv", "groups": {"north": ["05", "06"]}}
    assert_gradients(calibration.calibrate(problem_of(toy_job(tmp_path, run=run, deaths=grouped), ORIGIN)))


def test_the_curvature_is_near_the_true_one(job):
    fit = storage.load_fit(job.run_folder / "fit.npz", problem_of(job, job.region.end))
    for level in (fit, fit.region):
        root = curvature(level).root
        white = np.random.default_rng(0).standard_normal(root.shape[:2])
        step = np.vecmat(white, root).T
        above, below = (level.moved(sign * step).objective()[1] for sign in (1e-4, -1e-4))
        assert np.vdot(step, above - below) / 2e-4 / np.vdot(white, white) == pytest.approx(1, abs=0.15)


def test_the_fit_keeps_every_resident_and_follows_the_deaths(job):
    people = (
        read_csv(job.run_folder / "counties.csv")
        .set_index(["date", "county"])
        .drop(columns="reported_deaths")
    )
    np.testing.assert_allclose(people.sum(axis=1), np.tile(PEOPLE, DAYS + 1), rtol=1e-9)
    assert people.min(axis=None) >= 0
    assert read_csv(job.run_folder / "errors.csv").set_index("county").relative_l2["total"] < 0.04


def test_forecasts_have_the_hub_layout_and_whole_quantiles_that_never_cross(job):
    table = read_csv(job.run_folder / "forecast.csv")
    assert list(table) == COLUMNS
    assert len(table) == 3 * 4 * 7 * 23
    assert set(table.origin_date) == {"2021-05-29"}
    assert table.value.dtype.kind == "i"
    assert (np.diff(table.value.to_numpy().reshape(-1, 23)) >= 0).all()
    first = table[(table.horizon == 1) & (table.location == "total")].groupby("target").value.apply(np.array)
    assert (first["wk cum death"] - first["wk inc death"] == job.deaths.on(job.region.origin).sum()).all()


def test_scenarios_change_contact_where_they_say(job):
    def cases(name):
        table = read_csv(job.run_folder / name).query(
            "target == 'wk inc case' and horizon == 4 and output_type_id == 0.5"
        )
        return table.set_index("location").value

    central, shut = cases("forecast.csv"), cases("forecast_shut.csv")
    assert (cases("forecast_milder.csv") < central).all()
    assert (cases("forecast_severe.csv") > central).all()
    assert shut["04"] < 0.2 * central["04"]
    assert shut["03"] > 0.8 * central["03"]


@pytest.mark.parametrize(("cases", "deaths"), [(6000, 150), (-400, -8)])
def test_neither_a_backlog_nor_a_revision_passes_for_a_wave(job, tmp_path, cases, deaths):
    counts = toy_counts()
    counts.loc[
        (counts.date >= ORIGIN - timedelta(days=2)) & (counts.county == "01"), ["cases", "deaths"]
    ] += [cases, deaths]
    altered = toy_job(tmp_path, counts)
    assert medians(altered)["total"].sum() == pytest.approx(medians(job)["total"].sum(), rel=0.15)
    assert solved(altered)["01"] < 0.08


def test_infection_starts_where_no_case_was_known(tmp_path):
    counts = toy_counts()
    late, first = counts.county == "02", START + timedelta(days=30)
    then = counts.loc[late & (counts.date == first), ["cases", "deaths"]].to_numpy()
    counts.loc[late, ["cases", "deaths"]] = (counts.loc[late, ["cases", "deaths"]] - then).clip(lower=0)
    assert solved(toy_job(tmp_path, counts))["02"] < 0.25


def test_deaths_alone_give_a_forecast_of_deaths(job, tmp_path):
    alone = toy_job(tmp_path, cases=None)
    assert solved(alone)["total"] < 0.05
    assert medians(alone, "wk inc case").empty
    assert medians(alone)["total", 1] == pytest.approx(medians(job)["total", 1], rel=0.4)


def test_regional_deaths_are_shared_as_the_cases_are(tmp_path):
    toy_counts().groupby("date").deaths.sum().to_csv(tmp_path / "deaths.csv")
    job = toy_job(tmp_path, deaths={"path": "deaths.csv"})
    errors = solved(job)
    assert errors["total"] < 0.05
    assert errors[IDS].isna().all()
    last = read_csv(job.run_folder / "counties.csv").reported_deaths[-6:]
    cases = toy_counts().cases[-6:] * job.population**SEVERE.size_effect
    np.testing.assert_allclose(last / last.sum(), cases / cases.sum(), atol=0.03)


@needs_mirror
@pytest.mark.parametrize(("name", "total", "pooled"), [("lombardy", 0.03, None), ("rio", 0.025, 0.06)])
def test_a_real_region_is_fitted_closely(tmp_path, monkeypatch, name, total, pooled):
    monkeypatch.chdir(tmp_path)
    job = prepare(bundled_project() / f"config/regions/{name}.yaml", tmp_path)
    errors = solved(replace(job, run="calibrated"))
    assert errors["total"] < total
    assert errors["pooled"] < pooled if pooled else np.isnan(errors["pooled"])


def test_a_commuting_table_decides_who_meets_whom(tmp_path):
    (tmp_path / "flows.csv").write_text("origin,destination,people\n06,01,900\n06,06,5000\n")
    job = toy_job(tmp_path, run={"model": {"contact": {"flows": {"path": "flows.csv"}}}})
    contact = problem_of(job, ORIGIN).stepper.contact.toarray()
    assert np.argwhere(contact - np.diag(contact.diagonal())).tolist() == [[0, 5], [5, 0]]


def test_an_interrupted_calibration_resumes_from_its_checkpoint(job, tmp_path, monkeypatch, capsys):
    shutil.copytree(job.folder, tmp_path / "toy", ignore=shutil.ignore_patterns("runs"))
    again, save = replace(job, results=tmp_path), storage.save_fit

    def save_then_die(path, fit):
        save(path, fit)
        if fit.rounds == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(storage, "save_fit", save_then_die)
        stages.calibrate(again)
    stages.calibrate(again)
    assert "Resuming the calibration after round 2" in capsys.readouterr().out
    np.testing.assert_equal(*(read_arrays(one.run_folder / "fit.npz") for one in (job, again)))
    assert not list(again.run_folder.glob("checkpoint*"))


@pytest.mark.parametrize("change", ["data", "priors", "reporting", "code"])
def test_a_stored_fit_is_taken_up_only_for_its_own_problem(job, monkeypatch, change):
    problem, path = problem_of(job, job.region.end), job.run_folder / "fit.npz"
    assert storage.load_fit(path, problem).rounds == calibration.ROUNDS
    if change == "data":
        problem = problem_of(job)
    elif change == "priors":
        problem = replace(problem, growth=problem.growth.model_copy(update={"county_r": 0.5}))
    elif change == "reporting":
        deaths = replace(problem.observations["deaths"], delay_days=9.0)
        problem = replace(problem, observations=problem.observations | {"deaths": deaths})
    else:
        monkeypatch.setattr(storage, "code_digest", lambda *modules: "edited")
    assert storage.load_fit(path, problem) is None


def test_the_demos_fitted_reproduction_number_tracks_the_true_one(tmp_path):
    project = bundled_project()
    job = replace(prepare(project / "config/regions/demo.yaml", tmp_path), run="calibrated")
    errors = solved(job)
    truth = read_csv(project / "resources/demo/truth.csv")
    both = read_csv(job.run_folder / "transmission.csv").merge(
        truth, on=["date", "county"], suffixes=("", "_true")
    )
    reported_by_the_end = job.region.end - timedelta(days=10)
    both = both[both.date <= str(reported_by_the_end)]
    largest = np.array(job.places.ids)[np.argsort(job.population)[-10:]]
    for rows, correlation, error in (
        (both.county == "total", 0.9, 0.06),
        (both.county.isin(largest), 0.8, 0.13),
    ):
        fitted, true = both.reproduction_number[rows], both.reproduction_number_true[rows]
        assert fitted.corr(true) > correlation
        assert np.abs(fitted - true).mean() < error
    assert errors["total"] < 0.03
