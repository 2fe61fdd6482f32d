"""Six weeks of the routine, run as cron would, against a publisher on loopback."""

import csv
import json
import os
import signal
import subprocess
import sys
from collections import defaultdict
from datetime import timedelta
from types import SimpleNamespace

import hubdata
import pytest
from hubdata.create_target_data_schema import TargetType
from publisher import publishing, saturday, table, text

from epimesh import cli, stages

# As `sitecustomize`: the whole run dies when the counts are kept and the forecast is not yet.
KILLER = """
import os, signal, sys
sys.addaudithook(
    lambda event, names: event == "os.rename" and "/issued/" in str(names[1]) and os.killpg(0, signal.SIGKILL)
)
"""
FORECAST, SCORES, HUB = (f"results/toy/{name}" for name in ("forecast.csv", "issued/scores.csv", "hub"))
LATEST = table(6, revised=5)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    """By step: the exit status, what was printed, and the record and the forecast after it."""
    project, steps = tmp_path_factory.mktemp("weeks"), {}
    folder = project / "results/toy"
    assert cli.main(["init", str(project)]) == 0
    (project / "hook").mkdir()
    (project / "hook/sitecustomize.py").write_text(KILLER)

    def run(step, content, *arguments, hook=()):
        server.content = content
        path = os.pathsep.join([*hook, *filter(None, [os.environ.get("PYTHONPATH")])])
        done = subprocess.run(
            [
                sys.executable,
                "-m",
                "snakemake",
                *arguments,
                "--cores",
                "1",
                "--config",
                "regions=toy/toy.yaml",
            ],
            cwd=project,
            env=os.environ | {"no_proxy": "127.0.0.1", "PYTHONPATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        steps[step] = SimpleNamespace(
            status=done.returncode,
            printed=done.stdout,
            record={f"{file.parent.name}/{file.name}": file.read_bytes() for file in folder.glob("*/2021-*")},
            forecast=(project / FORECAST).read_bytes() if (project / FORECAST).exists() else None,
        )

    with publishing(project / "toy", stale_days=0) as server:
        run("first", text(table(1)), FORECAST)
        run("revision", text(table(2, revised=5)), FORECAST)
        run("no update", text(table(2, revised=5)), FORECAST)
        run("truncated", text(table(4, revised=5))[:-2], FORECAST)
        run("kill", text(table(5, revised=5)), FORECAST, hook=[str(project / "hook")])
        server.region.write_text(server.region.read_text().replace("stale_days: 0", "stale_days: 7"))
        run("resumed", text(table(5, revised=5)), FORECAST)
        run("forceall", text(LATEST), SCORES, HUB, "--forceall")
        yield SimpleNamespace(steps=steps, folder=folder, run=run, region=server.region)


def test_exit_statuses_tell_the_weeks_apart_and_the_error_stands_last(weeks):
    statuses = [step.status for step in weeks.steps.values()]
    assert statuses == [0, 0, 5, 4, -signal.SIGKILL, 0, 0], [step.printed for step in weeks.steps.values()]
    for step, cause in (("no update", "it is stale"), ("truncated", "it is truncated")):
        assert cause in weeks.steps[step].printed.splitlines()[-1]
        assert weeks.steps[step].forecast == weeks.steps["revision"].forecast


def test_every_issued_forecast_stays_byte_for_byte(weeks):
    last = weeks.steps["forceall"].record
    made = {"first": 1, "revision": 2, "resumed": 5, "forceall": 6}
    issued = {f"issued/{saturday(week)}.csv": weeks.steps[step].forecast for step, week in made.items()}
    assert {name: content for name, content in last.items() if name.startswith("issued")} == issued
    assert len(last) == 2 * len(issued)
    for step in weeks.steps.values():
        assert step.record.items() <= last.items()


def outcome(location, end):
    rows = LATEST if location == "total" else LATEST[LATEST.county == location]
    return rows.deaths[rows.date == end].sum() - rows.deaths[rows.date == end - timedelta(7)].sum()


def test_the_scores_are_twice_the_mean_pinball_loss_on_the_latest_counts(weeks):
    losses = defaultdict(list)
    for week in (1, 2, 5, 6):
        for row in csv.DictReader((weeks.folder / f"issued/{saturday(week)}.csv").read_text().splitlines()):
            if row["target"] == "wk inc death" and (then := week + int(row["horizon"])) <= 6:
                miss, level = (
                    outcome(row["location"], saturday(then)) - float(row["value"]),
                    float(row["output_type_id"]),
                )
                losses[row["origin_date"], row["horizon"], row["location"]].append(
                    max(level * miss, (level - 1) * miss)
                )
    rows = list(csv.DictReader((weeks.folder / "issued/scores.csv").read_text().splitlines()))
    found = {(row["origin_date"], row["horizon"], row["location"]): float(row["wis"]) for row in rows}
    assert len(rows) == (4 + 4 + 1) * 7
    assert found == pytest.approx({key: 2 * sum(one) / 23 for key, one in losses.items()})
    # The forecaster is the baseline, so the two agree only if the baseline too gets each week's own counts.
    assert [float(row["baseline_wis"]) for row in rows] == pytest.approx(list(found.values()), abs=0.01)


def test_the_region_has_learned_its_revision(weeks):
    record = stages.Job(weeks.region, weeks.folder.parent).record
    first = table(1).deaths[table(1).date == saturday(1)].sum()
    totals = [record.at(saturday(1), lag).series["deaths"].values[-1].sum() for lag in (0, 7, None)]
    assert totals == [first, first + 5, first + 5]
    news = json.loads((weeks.folder / "inputs/news.json").read_text())
    assert (news["previous"], news["signals"]["deaths"]["last"]) == (str(saturday(5)), str(saturday(6)))


def test_hubdata_opens_the_hub_and_its_target_data(weeks):
    hub = weeks.folder / "hub"
    forecasts = hubdata.connect_hub(hub).to_table().to_pandas()
    assert sorted(set(forecasts.origin_date)) == [saturday(week) for week in (1, 2, 5, 6)]
    assert set(forecasts.model_id) == {"epimesh-forecast"} and "01" in set(forecasts.location)
    (task,) = hubdata.connect_hub(hub).tasks["rounds"][0]["model_tasks"]
    assert set(forecasts.output_type_id) == set(task["output_type"]["quantile"]["output_type_id"]["required"])
    for kind, column in ((TargetType.TIME_SERIES, "observation"), (TargetType.ORACLE_OUTPUT, "oracle_value")):
        counts = hubdata.connect_target_data(hub, kind).to_table().to_pandas()
        counts = counts.set_index(["target", "location", "target_end_date"])[column]
        assert counts.index.is_unique
        for (location, end), count in counts["wk inc death"].items():
            assert count == outcome(location, end)
        assert counts["wk cum death", "total", saturday(6)] == LATEST.deaths[LATEST.date == saturday(6)].sum()
        assert len(counts["wk inc death"]) == 12 * 7


def test_deleting_all_output_spares_the_record(weeks):
    weeks.run("delete", text(LATEST), "--delete-all-output")
    deleted = weeks.steps.pop("delete")
    assert (deleted.status, deleted.forecast) == (0, None)
    assert deleted.record == weeks.steps["forceall"].record
