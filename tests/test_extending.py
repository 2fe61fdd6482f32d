"""A copy of the package gains a member and a preset by the edits in docs/architecture.md."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from toy import toy_counts, toy_region

import epimesh
from epimesh.files import read_csv, read_json

TESTS = Path(__file__).parent
PROGRAM = """
from pathlib import Path
from toy import run_stages
from epimesh import cli, stages

for region in Path().glob("*/*.yaml"):
    assert cli.main(["check", str(region)]) == 0
    run_stages(region, region.parent)
    stages.write_report(stages.Job(region, region.parent))
"""


def edit_as_the_page_says(package):
    page = (TESTS.parent / "docs/architecture.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (package / name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`all` has visits beside cases and deaths, and `alone` nothing else."""
    folder, counts = tmp_path_factory.mktemp("extended"), toy_counts()
    edit_as_the_page_says(shutil.copytree(Path(epimesh.__file__).parent, folder / "src/epimesh"))
    (folder / "resources").symlink_to(TESTS.parent / "resources")
    runs = {"calibrated": {"ensemble": ["trend", "average"]}, "mean": {"average": {}}}
    regions = {
        "all": {"runs": runs, "disease": "pox"},
        "alone": {"runs": None, "disease": "pox", "cases": None, "deaths": None},
    }
    for name, settings in regions.items():
        toy_region(folder / name, signals={"visits": {"path": "counts.csv"}}, **settings)
        counts.assign(visits=counts.cases // 4).to_csv(folder / name / "counts.csv", index=False)
    paths = os.pathsep.join(map(str, (folder / "src", TESTS)))
    subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=folder, env=os.environ | {"PYTHONPATH": paths}, check=True
    )
    return folder


def next_week(path, target):
    rows = read_csv(path).query("location == 'total' and horizon == 1 and output_type_id == 0.5")
    return rows[rows.target == target]


def weekly_cases():
    """Up to the origin, which is two days before the table's end."""
    return np.diff(toy_counts().groupby("date").cases.sum().to_numpy()[-3::-7][::-1])


@pytest.mark.parametrize("region", ["all", "alone"])
def test_the_signal_is_forecast_and_scored(folder, region):
    members = next_week(folder / region / "toy/runs/calibrated/members.csv", "wk inc visits")
    medians = members.set_index("model").value
    assert medians[["pde", "trend"]].tolist() == pytest.approx([weekly_cases()[-1] / 4] * 2, rel=0.4)
    assert medians.min() <= next_week(folder / region / "toy/forecast.csv", "wk inc visits").value.item()
    assert "wk inc visits" in set(read_csv(folder / region / "toy/backtest/skill.csv").target)


def test_the_signal_leads_the_report_of_a_region_that_has_no_other(folder):
    assert read_json(folder / "alone/toy/summary.json")["forecast"]["measure"] == "visits"
    assert (
        "visits"
        in re.search('id="outlook".*?</p>', (folder / "alone/toy/report.html").read_text("utf-8"), re.S)[0]
    )


def test_the_forecaster_is_a_run_and_a_member_of_an_ensemble(folder):
    expected = np.sort(weekly_cases()[-8:])[3]  # the lower of the middle two
    assert next_week(folder / "all/toy/runs/mean/forecast.csv", "wk inc case").value.item() == expected
    members = next_week(folder / "all/toy/runs/calibrated/members.csv", "wk inc case")
    assert members.set_index("model").value["average"] == expected


def test_the_disease_names_the_report_and_sets_the_models_rates(folder):
    assert read_json(folder / "all/toy/summary.json")["disease"] == "Toy pox"
    last = read_csv(folder / "all/toy/runs/calibrated/counties.csv").groupby("date").sum(numeric_only=True)
    top = last.infected.idxmax()  # fatality is higher in the wave's tails
    assert last.deceased.diff()[top] == pytest.approx(0.001 * last.infected[top], rel=0.1)
