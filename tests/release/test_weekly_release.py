"""What the second release (commit 5dd5e66) made and promised still works, and upgrades.

`weekly_project.tar.xz` is a project that its `init` and three weeks of its workflow made from the toy's
simulated counts, less the page. `north` fetched its deaths, of which Ash's were revised in the second week.
`states` made FluSight submissions. `hub_example.txt` is the example of its docs/weekly.md, and that of its
docs/api.md was still `api_example.txt`. None may be made again by a later version.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from named import named_in
from publisher import publishing, saturday, table, text

from epimesh import cli, stages
from epimesh.config import load_region
from epimesh.errors import EpimeshError
from epimesh.files import read_arrays, read_csv
from epimesh.read.fetch.retrieve import copy_name

HERE = Path(__file__).parent
NORTH, STATES = Path("results/north"), Path("results/states")
SETTINGS = Path("config/regions/north.yaml")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    with tarfile.open(HERE / "weekly_project.tar.xz") as archive:
        archive.extractall(tmp_path / "north", filter="data")
    monkeypatch.chdir(tmp_path / "north")


def contents(*patterns):
    return {str(path): path.read_bytes() for one in patterns for path in Path().glob(one) if path.is_file()}


def record():
    return contents("results/*/issued/2*", "results/*/versions/*", "results/*/submissions/*")


def hub_example():
    names = {}
    exec((HERE / "hub_example.txt").read_text(), names)
    return names["forecasts"].to_pandas()


def test_its_results_open_with_every_version_of_the_counts():
    job = stages.Job(SETTINGS)
    assert (job.region.origin, job.places.names[0], job.population.sum()) == (saturday(3), "Ash", 738_000)
    assert len(job.domain.triangles) and all(read_arrays(file) for file in NORTH.rglob("*.npz"))
    first, last = (table(week).query("date == date.max()").deaths.sum() for week in (1, 3))
    assert job.observed["deaths"].values[-1].sum() == last + 3
    totals = [job.record.at(saturday(1), lag).series["deaths"].values[-1].sum() for lag in (0, 7)]
    assert totals == [first, first + 3]


def test_its_record_is_scored_and_published_as_it_was():
    kept, scores, forecasts = record(), read_csv(NORTH / "issued/scores.csv"), hub_example()
    counts = read_csv(NORTH / "hub/target-data/time-series.csv")
    for job in (stages.Job(SETTINGS), stages.Job(SETTINGS.with_stem("states"))):
        stages.score_issued(job)
        stages.write_hub(job)
    assert record() == kept
    both = scores.merge(
        read_csv(NORTH / "issued/scores.csv"), on=["origin_date", "target", "horizon", "location"]
    )
    assert len(both) == len(scores) and both.wis_y.tolist() == pytest.approx(both.wis_x.tolist())
    assert len(hub_example().merge(forecasts)) == len(forecasts)
    assert len(read_csv(NORTH / "hub/target-data/time-series.csv").merge(counts)) == len(counts)


def test_its_workflow_goes_on_to_the_next_week_and_leaves_the_record_alone(tmp_path):
    kept, names = record(), named_in(Path("results"))
    (address,) = load_region(SETTINGS).signals["deaths"].url
    with publishing(tmp_path / "publisher") as server:
        # The publisher is now at another port, so its copy moves with it.
        server.content, moved = text(table(4, revised=3)), f"http://127.0.0.1:{server.server_port}/counts.csv"
        SETTINGS.write_text(SETTINGS.read_text().replace(address, moved))
        for suffix in ("", ".json"):
            (NORTH / f"fetched/{copy_name(address)}{suffix}").rename(
                NORTH / f"fetched/{copy_name(moved)}{suffix}"
            )
        admissions = pd.read_csv("data/admissions.csv", dtype=str)
        later = admissions.tail(6).assign(date=str(saturday(4)))
        pd.concat([admissions, later]).to_csv("data/admissions.csv", index=False)
        targets = [NORTH / "report.html", NORTH / "hub", STATES / "hub"]
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", *targets, "--cores", "1"],
            env=os.environ | {"no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    assert kept.items() <= record().items()
    assert (STATES / f"submissions/{saturday(5)}-MyTeam-epimesh.csv").is_file()
    assert sorted(set(hub_example().origin_date)) == [saturday(week) for week in (1, 2, 3, 4)]
    assert sorted(names - named_in(Path("results"))) == []
    news = json.loads((NORTH / "inputs/news.json").read_text())
    assert (news["previous"], news["signals"]["deaths"]["revised"]) == (str(saturday(3)), 0)
    versions = stages.Job(SETTINGS).record
    first, second = (versions.at(saturday(1), lag).series["deaths"].values[-1].sum() for lag in (0, 7))
    assert second == first + 3


def test_an_upgrade_renews_what_was_copied_and_touches_nothing_of_the_users(tmp_path, monkeypatch):
    own = ("data/*", "results/**/*", "config/regions/*", "config/config.yaml")
    copied = ("workflow/Snakefile", "workflow/*/**/*", "config/README.md")
    before = contents(*own)
    assert cli.main(["upgrade"]) == 0
    assert contents(*own) == before
    upgraded = contents(*copied)
    assert cli.main(["init", str(tmp_path / "new")]) == 0
    monkeypatch.chdir(tmp_path / "new")
    assert upgraded == contents(*copied)


def test_its_fits_and_checkpoints_give_way_to_new_ones_and_change_no_result():
    def made():
        for stage in (stages.solve_calibrated, stages.score, stages.forecast):
            stage(stages.Job(SETTINGS, run="calibrated"))
        return contents("results/north/runs/calibrated/*.csv")

    for fit in (fits := list(NORTH.glob("runs/calibrated/fit*.npz"))):
        shutil.copy(fit, fit.with_name(f"checkpoint_{fit.name}"))
    over_the_old = made()
    assert len(fits) == 2 and not list(NORTH.rglob("checkpoint_*"))
    for fit in fits:
        fit.unlink()
    assert made() == over_the_old


def test_its_report_is_made_again_once_its_forecast_has_draws():
    with pytest.raises(EpimeshError, match="Run the stage `forecast`"):
        stages.write_report(stages.Job(SETTINGS))
    stages.forecast(stages.Job(SETTINGS, run="calibrated", scenarios=("central",)))
    stages.write_report(stages.Job(SETTINGS))
    assert json.loads((NORTH / "summary.json").read_text())["forecast"]["range_95"]
