"""The workflow as users run it, in a project whose path has spaces."""

import fcntl
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from toy import toy_region

from epimesh import cli, stages
from epimesh._runtime.provenance import code_files

RUNS = {
    "calibrated": {"fit": "county", "snapshots": 2},
    "paper": {"fit": "region", "knots": 2, "step_days": 1, "snapshots": 2},
}
BACKTEST = {"first": date(2021, 4, 24), "last": date(2021, 4, 24)}
TOY = "my results/toy"


def run(project, *arguments, cores=2, regions="my region/toy.yaml", results="my results", **options):
    config = ["--config", f"regions={regions}", f"results={results}"]
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores), *config]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run(command, cwd=project, **streams, **options)


def snakemake(project, *arguments, succeeds=True, **options):
    done = run(project, *arguments, **options)
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def planned(project, *targets):
    """The number of jobs of each rule that a run would start."""
    plan = snakemake(project, *targets, "--dry-run")
    return {rule: int(jobs) for rule, jobs in re.findall(r"^(\w+) +(\d+)$", plan, re.MULTILINE)}


def contents(folder):
    """Every result, but for the GeoPackages, which hold their time of writing, and the logs."""
    files = (file for file in folder.rglob("*") if file.is_file() and file.suffix not in (".gpkg", ".log"))
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


def differences(folder, reference):
    found, expected = contents(folder), contents(reference)
    return [name for name in found | expected if found.get(name) != expected.get(name)]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a project")
    assert cli.main(["init", str(folder)]) == 0
    toy_region(folder / "my region", runs=RUNS, backtest=BACKTEST)
    (folder / "printed").write_text(snakemake(folder))
    return folder


@pytest.fixture
def edit(project):
    path = project / "my region/toy.yaml"
    text = path.read_text()
    yield lambda old, new: path.write_text(text.replace(old, new))
    path.write_text(text)


def test_the_default_target_writes_the_contracts_files(project):
    names = (
        "mesh.msh observed.csv runs/paper/counties.csv runs/calibrated/errors.csv forecast.csv report.html"
    )
    for name in [*names.split(), "backtest/forecasts.csv", "backtest/scores.csv", "../index.html"]:
        assert (project / TOY / name).stat().st_size > 100, name


def test_a_run_prints_a_few_lines_and_ends_with_the_forecast_and_the_report(project):
    lines = (project / "printed").read_text().splitlines()
    words = json.loads((project / TOY / "summary.json").read_text())["forecast"]["words"][0]
    assert len(lines) < 40 and "(95% range" in words and f"  forecast  {words}" in lines
    assert lines[-1].endswith(f"{TOY}/report.html")


def test_the_forecast_waits_for_no_fit_but_its_own_and_origins_share_jobs(project, edit):
    edit("first: 2021-04-24", "first: 2021-04-03\n  lag_days: 1")
    path = project / "my region/toy.yaml"
    path.write_text(path.read_text().replace("last: 2021-04-24", "last: 2021-05-22"))
    jobs = planned(
        project,
        f"{TOY}/forecast.csv",
        f"{TOY}/backtest/skill.csv",
        f"{TOY}/runs/calibrated/backtest/2021-04-03.csv",
    )
    assert set(jobs) - {"total"} == {
        *("forecast", "default_forecast", "score_backtest", "backtest"),
        *("backtest_2", "backtest_3", "backtest_4"),
    }


def test_a_stage_runs_again_for_the_code_that_it_reaches_and_no_other():
    def reaches(stage, file):
        files = code_files(stages.MODULES[stage])
        return any(path.match(f"epimesh/{file}") for path in files)

    assert not reaches("backtest", "stages/reporting.py") and not reaches("backtest", "report/*.py")
    assert not reaches("make_mesh", "forecasters/*.py") and not reaches("observe", "solver/*.py")
    assert reaches("run_lattice", "forecasters/lattice/validation.py")
    assert reaches("backtest", "forecasters/pde/stepper.py") and reaches("forecast", "diseases/*.yaml")
    assert reaches("make_mesh", "geometry/gmsh_process.py")
    assert reaches("write_report", "report/templates/*.html")


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in snakemake(project)


def test_a_reused_origin_gives_the_same_files_and_leaves_nothing_more_to_do(project):
    folder = project / TOY / "runs/calibrated/backtest"
    before, made = contents(folder), (kept := folder / ".kept/2021-04-24.parquet").stat().st_mtime_ns
    snakemake(project, "--forcerun", "backtest")
    assert (contents(folder), kept.stat().st_mtime_ns) == (before, made)
    assert not planned(project)


def test_a_new_parameter_solves_again_and_does_not_remesh(project, edit):
    edit("knots: 2", "knots: 2\n    model: {alpha: 1/5}")
    run_again = {"initialize", "fit_region", "solve", "score"}
    assert set(planned(project)) == run_again | {"write_report", "draw_figures", "index", "default", "total"}


def test_a_new_mesh_size_remeshes_and_does_not_read_the_inputs_again(project, edit):
    edit("size_km: 8", "size_km: 6")
    jobs = planned(project)
    assert {"make_mesh", "calibrate", "forecast"} <= set(jobs)
    assert not {"read_boundaries", "observe"} & set(jobs)


def test_new_counts_are_read_even_if_their_file_looks_old(project):
    path = project / "my region/counts.csv"
    text, times = path.read_text(), (path.stat().st_atime_ns, path.stat().st_mtime_ns)
    jobs = []
    for content in (text + "2021-06-01,01,99999,999\n", text):
        path.write_text(content)
        os.utime(path, ns=times)
        jobs = jobs or planned(project)
    assert "observe" in jobs and "make_mesh" not in jobs


def test_the_report_is_made_again_for_a_new_table_of_districts(project, edit):
    (project / "my region/districts.csv").write_text("county,district\n01,North\n")
    edit("data: simulated", "data: simulated\ndistricts: {path: districts.csv}")
    plan = snakemake(project, f"{TOY}/report.html", "--dry-run")
    assert "updated input files: my region/districts.csv" in plan.lower()


def test_sweeps_and_scenarios_fan_out_without_a_new_calibration(project, edit):
    sweeps = "sweeps: {nu: {run: paper, vary: {model.nu_s: [0.1, 0.2, 0.3]}}}"
    scenarios = "scenarios: {shut: [{contact: 0.5}], milder_still: [{contact: 0.7}]}"
    edit("data: simulated", f"data: simulated\n{sweeps}\n{scenarios}")
    jobs = planned(project)
    assert (jobs["solve"], jobs["forecast_scenario"]) == (3, 2)
    assert not {"calibrate", "calibrate_origin", "forecast", "backtest"} & set(jobs)


def test_the_forecasts_fit_can_be_asked_for_alone(project):
    shutil.copytree(project / TOY, project / "alone/toy")
    (fit := project / "alone/toy/runs/calibrated/fit_origin.npz").unlink()
    snakemake(project, str(fit.relative_to(project)), results="alone")
    assert fit.read_bytes() == (project / TOY / "runs/calibrated/fit_origin.npz").read_bytes()


def test_snakemakes_own_report_holds_the_page_and_the_figures(project):
    snakemake(project, "--report", "workflow.html")
    assert all(name in (project / "workflow.html").read_text() for name in ("report.html", "mesh.png"))


def test_a_run_killed_in_every_rule_resumes_on_one_core_to_the_same_results(project):
    kills, expected = project / "kills", contents(project / "my results")
    kills.mkdir()
    (project / "hook").mkdir()
    shutil.copyfile(Path(__file__).with_name("killer.py"), project / "hook/sitecustomize.py")
    path = os.pathsep.join(filter(None, [str(project / "hook"), os.environ.get("PYTHONPATH")]))
    options = {"cores": 1, "results": "killed", "env": os.environ | {"PYTHONPATH": path}}
    while (done := run(project, start_new_session=True, **options)).returncode == -signal.SIGKILL:
        for name, content in contents(project / "killed").items():
            assert content == expected.get(name, content), f"{name} is half written"
    assert done.returncode == 0, done.stdout
    every_stage = set(stages.__all__) - {"Job", "run_lattice", "calibrate", "calibrate_origin", "fetch"}
    assert {mark.name for mark in kills.iterdir()} == every_stage | {"index"}
    assert differences(project / "killed", project / "my results") == []


def test_a_cluster_executor_gives_the_same_results(project):
    (project / "submit").write_text('sh "$1" >&2\necho $$\n')
    shutil.copytree(project / TOY, project / "cluster/toy")
    for name in ("fit_origin.npz", "forecast.csv"):
        (project / "cluster/toy/runs/calibrated" / name).unlink()
    executor = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh submit", "--jobs", "2"]
    target = "cluster/toy/runs/calibrated/forecast.csv"
    output = snakemake(project, target, *executor, "--seconds-between-status-checks", "1", results="cluster")
    assert output.count("Submitted job") == 1
    assert differences(project / "cluster/toy", project / TOY) == []


def test_bad_regions_do_not_lose_the_others_results(project):
    (project / "typo.yaml").write_text((project / "my region/toy.yaml").read_text() + "strat: 1\n")
    toy_region(project / "empty").rename(project / "empty/empty.yaml")
    (project / "empty/population.csv").write_text("county,population\n")
    lost = [project / TOY / "report.html", project / "my results/index.html"]
    for file in lost:
        file.unlink()
    output = snakemake(project, regions="typo.yaml,empty/empty.yaml,my region/toy.yaml", succeeds=False)
    errors = sorted(output.split("\n\n")[-1].splitlines())
    assert len(errors) == 2 and re.match("epimesh: .*population.csv", errors[0]), output
    assert errors[1].startswith("epimesh: typo.yaml: unknown key `strat`")
    assert "Traceback" not in output
    assert all(file.exists() for file in lost)


def test_a_target_in_no_region_gets_a_short_message(project):
    output = snakemake(project, "my results/nowhere/mesh.msh", succeeds=False)
    assert "epimesh: nowhere: no such region" in output
    assert "Traceback" not in output


def test_two_runs_do_not_share_a_results_folder(project):
    with Path(project, TOY, ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is writing" in snakemake(project, "--forcerun", "index", succeeds=False)
