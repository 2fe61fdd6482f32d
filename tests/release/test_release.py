"""What version 0.1 (commit f2c752f) made and promised still works, and upgrades.

`project.tar.xz` is a project that its `init` and its workflow made from the toy's simulated counts, with
results, fits and Snakemake's metadata, but not the page and the figures. `api_example.txt` is the example
of its docs/api.md. Neither may be made again by a later version.
"""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from named import named_in

from epimesh import cli, stages
from epimesh.files import read_arrays, read_csv

HERE = Path(__file__).parent
RESULTS = Path("results/demo")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    with tarfile.open(HERE / "project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def snakemake(*arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def append(name, text):
    with Path(name).open("a") as stream:
        stream.write(text)


def tree():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_its_workflow_runs_on_this_package_to_the_same_tables_and_names_the_upgrade():
    names = named_in(RESULTS)
    old = read_csv(RESULTS / "forecast.csv")
    assert "Run `epimesh upgrade`" in snakemake("results/index.html")
    assert sorted(names - named_in(RESULTS)) == []
    both = old.merge(read_csv(RESULTS / "forecast.csv"), on=list(old.columns[:-1]))
    assert len(both) == len(old)
    medians = both[(both.location == "total") & (both.output_type_id == 0.5) & (both.horizon == 1)]
    assert medians.value_y.to_numpy() == pytest.approx(medians.value_x.to_numpy(), rel=0.4)
    assert (RESULTS / "report.html").is_file()


def test_its_api_example_runs_as_written(capsys):
    exec((HERE / "api_example.txt").read_text(), {})
    printed = re.search(r"6 counties on \d+ triangles\nerror of the total: (.*)%", capsys.readouterr().out)
    # What version 0.1 prints. The default rates of a simulated run do not suit the toy.
    assert float(printed[1]) == pytest.approx(684.8, rel=0.02)


def test_its_results_open_and_a_stage_goes_on_from_its_fit():
    job = stages.Job(Path("config/regions/demo.yaml"), run="calibrated", scenarios=("central",))
    assert all(read_arrays(file) for file in RESULTS.rglob("*.npz"))
    assert job.observed["deaths"].values[-1].sum() == 163
    rows = len(read_csv(job.run_folder / "forecast.csv"))
    (job.run_folder / "forecast.csv").unlink()
    # A calibration that was killed left a checkpoint in the fit's own format.
    shutil.copy(job.run_folder / "fit_origin.npz", job.run_folder / "checkpoint_fit_origin.npz")
    stages.forecast(job)
    assert len(read_csv(job.run_folder / "forecast.csv")) == rows
    shutil.copy(job.run_folder / "fit.npz", job.run_folder / "checkpoint_fit.npz")
    stages.solve_calibrated(job)
    deaths = read_csv(job.run_folder / "counties.csv").query("date == date.max()").reported_deaths
    assert deaths.sum() == pytest.approx(163, rel=0.15)
    assert not list(job.run_folder.glob("checkpoint_*"))
    stages.score(job)
    stages.write_report(job)
    assert "deaths" in (RESULTS / "report.html").read_text(encoding="utf-8")


def test_its_workflow_refuses_counts_that_it_would_not_watch(capsys):
    append("config/regions/demo.yaml", "admissions: {path: ../../data/counts.csv}\n")
    assert cli.main(["stage", "observe", "config/regions/demo.yaml", "--log", "log"]) == 1
    assert "Run `epimesh upgrade`" in capsys.readouterr().err


def test_an_upgraded_project_is_a_new_one_with_the_same_settings_and_results(tmp_path_factory, monkeypatch):
    own = ("data/", "results/", ".snakemake/", "config/regions/", "config/config.yaml")
    before = tree()
    assert cli.main(["upgrade"]) == 0
    upgraded = tree()
    monkeypatch.chdir(tmp_path_factory.mktemp("new"))
    assert cli.main(["init", "."]) == 0
    new = {name: one for name, one in tree().items() if not name.startswith((*own, "resources/demo"))}
    expected = new | {name: content for name, content in before.items() if name.startswith(own)}
    assert upgraded == expected | {"workflow/copied.json": upgraded["workflow/copied.json"]}


def test_an_upgrade_keeps_the_users_edits_and_says_which_are_no_longer_in_force(capsys):
    rule = '\n\nrule {}:\n    input:\n        f"{{RESULTS}}/demo/observed.csv",\n    shell:\n        "true"\n'
    append("workflow/Snakefile", rule.format("mine"))
    append("workflow/rules/report.smk", rule.format("mine_too"))
    append("workflow/profiles/default/config.yaml", "latency-wait: 9\n")
    append("resources/sources.csv", "ours,ours.csv,0,,Us,Free\n")
    runs = Path("workflow/rules/runs.smk")
    runs.write_text(runs.read_text().replace("scaled(30, 5)", "600"))
    before = tree()
    assert cli.main(["upgrade"]) == 0
    assert "`rule solve` in workflow/rules/runs.smk are kept in" in capsys.readouterr().out
    after = tree()
    for name in ("workflow/profiles/default/config.yaml", "resources/sources.csv"):
        assert after[name] == before[name]
    assert after["workflow/before-upgrade/rules/runs.smk"] == before[str(runs)]
    plan = snakemake("--dry-run", "all", "mine", "mine_too")
    assert {"mine", "mine_too", "score_issued"} <= set(re.findall(r"^(\w+) +\d+$", plan, re.MULTILINE))
    assert cli.main(["upgrade"]) == 0
    assert capsys.readouterr().out == "The project is up to date.\n"
