"""Silent counties and the warnings, on results written for the purpose."""

import os
import shutil
from dataclasses import replace

import pytest

from epimesh import stages
from epimesh.config.region import Change
from epimesh.files import read_csv, read_json, write_csv, write_json
from epimesh.report.summary import region_summary
from epimesh.stages.draws import write_draws
from epimesh.stages.reporting import gather


@pytest.fixture
def job(reported, tmp_path):
    shutil.copytree(reported.folder, tmp_path / reported.name)
    return stages.Job(reported.region_file, tmp_path)


def test_a_county_that_has_stopped_reporting_gets_no_direction_but_a_look(job, reported):
    made = reported.forecasts["deaths"]
    rising = replace(
        made, draws=made.draws + 3 * made.last[:, None] + 50, notes=["A note of the forecast's."]
    )
    write_draws(job.folder / "runs/calibrated/draws.parquet", reported.forecasts | {"deaths": rising})
    facts = read_json(path := job.folder / "inputs/counts.json")
    facts["deaths"]["silent"] = [{"county": "06", "days": 20}]
    facts["deaths"]["warnings"] = [f"{job.region.deaths.path[0]}, line 3: odd."]
    write_json(path, facts)
    os.utime(path, (0, 0))

    report = gather(job)
    counties = report.ahead.counties
    assert [*counties.direction, report.ahead.whole.direction] == [2, 2, 2, 2, 2, 0, 2]
    assert counties.p_rising.isna().tolist() == [False] * 5 + [True]
    assert [row.reason for row in report.ahead.watch[5]] == ["late"]
    assert region_summary(report)["warnings"][:2] == ["counts.csv, line 3: odd.", "A note of the forecast's."]
    stages.write_report(job)
    blank = read_csv(job.folder / "outlook.csv").query("p_rising.isna()")
    assert blank[["target", "location"]].to_numpy().tolist() == [["wk inc death", "06"]] * 4


def test_a_scenario_that_was_edited_since_its_forecast_is_left_out(job):
    assert list(gather(job).ahead.fans) == ["central", "milder", "severe"]
    edited = stages.Job(job.region_file, job.results)
    edited.region.scenarios["milder"] = [Change(contact=0.5)]
    assert list(gather(edited).ahead.fans) == ["central", "severe"]


def test_results_older_than_the_counts_are_left_out(job):
    assert gather(job).skills and gather(job).solved
    (job.folder / "inputs/counts.json").touch()
    results = gather(job)
    assert not results.skills and not results.solved and list(results.runs) == ["calibrated"]


@pytest.mark.parametrize("measure", ["deaths", "cases"])
def test_a_poor_fit_and_a_poor_backtest_are_warned_of_and_good_ones_are_not(job, measure):
    def warned(error, score, covered):
        path = job.folder / "runs/calibrated/errors.csv"
        write_csv(path, read_csv(path).assign(relative_l2=error))
        skill = read_csv(path := job.folder / "backtest/skill.csv").assign(relative_wis=0.5, covered_95=0.95)
        target = job.region.signal(measure).target(job.region.calendar)
        skill.loc[skill.target == target, ["relative_wis", "covered_95"]] = score, covered
        write_csv(path, skill)
        return " ".join(region_summary(gather(job))["warnings"])

    good, poor = warned(0.02, 0.7, 0.94), warned(0.4, 1.1, 0.6)
    for phrase in ("fits poorly: its error is 40%", "no better than the baseline", "held 60%"):
        assert poor.count(phrase) == 1
    assert f"forecasts of {measure} for" in poor
    assert not any(word in good for word in ("poorly", "baseline", "narrow"))
