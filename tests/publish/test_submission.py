"""Submissions to the hubs, from simulated counts. FluSight's own rules are used where the mirror has them."""

import json
import os
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import hubdata
import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hub_rules import broken_rules
from toy import needs_mirror

from epimesh import cli, stages
from epimesh.core.calendar import Calendar
from epimesh.core.forecast import Forecast
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError
from epimesh.files import read_csv, write_csv
from epimesh.publish import rules
from epimesh.publish.submission import submission

ORIGIN = date(2025, 12, 13)
STATES = [f"{code:02}" for code in sorted({*range(1, 57), 72} - {3, 7, 14, 43, 52})]
HOSP, VISITS, CHANGE = "wk inc flu hosp", "wk inc flu prop ed visits", "wk flu hosp rate change"
PEAK, PEAK_WEEK = "peak inc flu hosp", "peak week inc flu hosp"
NO_PEAKS = dict.fromkeys([PEAK, PEAK_WEEK])


def forecast(places=("1", "13"), signal=("admissions",), level=1.0, origin=ORIGIN, people=1e6):
    """Draw d of place p is (d + 1000 h + 10,000 p) × `level`, h weeks after the origin."""
    draw, ahead, place = np.indices((1000, 5, len(places)))
    values = (draw + 1000.0 * ahead + 10_000 * place) * level
    history, sizes = values[0, :2] + level, np.full(len(places), people)
    return Forecast(
        values[:, 1:], list(places), origin, Calendar(), Signal(*signal), values[:, 0], history, sizes
    )


def submitted(*forecasts, hub="flusight", chosen=NO_PEAKS):
    tasks = rules.built_in(hub, forecasts[0].origin)
    return submission(tasks, {one.signal.name: one for one in forecasts}, chosen)


def test_dates_and_horizons_are_those_of_the_example_in_flusights_readme():
    rows, _ = submitted(forecast(origin=date(2023, 11, 11)))
    columns = "reference_date target horizon target_end_date location output_type output_type_id value"
    assert (list(rows), set(rows.reference_date)) == (columns.split(), {"2023-11-18"})
    medians = rows[(rows.location == "13") & (rows.output_type_id == 0.5)]
    assert medians[["horizon", "target_end_date", "value"]].to_numpy().tolist() == [
        [-1, "2023-11-11", 10_499],
        [0, "2023-11-18", 11_499],
        [1, "2023-11-25", 12_499],
        [2, "2023-12-02", 13_499],
        [3, "2023-12-09", 14_499],
    ]


@pytest.mark.parametrize(("hub", "count"), [("flusight", 100), ("covid", 200), ("rsv", 200)])
def test_a_sample_is_one_draws_path_and_the_nations_is_the_sum_of_its_states(hub, count):
    rows, _ = submitted(forecast(STATES), hub=hub, chosen=NO_PEAKS if hub == "flusight" else {})
    assert f"wk inc {hub.removesuffix('sight')} hosp" in set(rows.target)
    paths = rows[rows.output_type == "sample"].pivot(
        index=["location", "output_type_id"], columns="horizon", values="value"
    )
    assert len(paths) == 53 * count and paths.index.get_level_values(1).is_unique
    assert (np.diff(paths.drop("US")) == 1000).all() and np.ptp(paths.loc["01"][0]) >= 990
    assert (paths.loc["US"].to_numpy() == sum(paths.loc[state].to_numpy() for state in STATES)).all()


def test_the_total_is_the_nation_only_if_every_jurisdiction_is_in_it():
    assert set(submitted(forecast(STATES[:-1]))[0].location) == set(STATES[:-1])


@pytest.mark.parametrize(
    ("people", "change", "classes"),
    [
        (1e7, 29, ["stable"] * 4),
        (1e7, 50, ["increase", "increase", "stable", "stable"]),
        (1e7, -300, ["large_decrease", "large_decrease", "decrease", "decrease"]),
        (1e7, 500, ["large_increase"] * 4),
        (1e5, 9, ["stable"] * 4),
        (1e5, -10, ["large_decrease"] * 4),
    ],
)
def test_rate_change_has_flusights_cuts(people, change, classes):
    made = forecast(["13"], people=people)
    rows, _ = submitted(replace(made, draws=np.repeat(made.last[:, None] + change, 4, axis=1)))
    certain = rows[(rows.target == CHANGE) & (rows.value == 1)]
    assert dict(zip(certain.horizon, certain.output_type_id, strict=True)) == dict(enumerate(classes))


def test_percentages_become_proportions_and_a_place_that_never_reports_them_is_left_out():
    visits = forecast(STATES, ("visits", "percent"), 1e-5)
    visits.history[:, -1] = np.nan
    rows, notes = submitted(visits)
    medians = rows[(rows.target == VISITS) & (rows.output_type_id == 0.5) & (rows.horizon == 0)]
    medians = medians.set_index("location").value
    assert "72" not in medians and medians["02"] == pytest.approx(11_499e-7, abs=1e-6)
    assert medians["US"] == pytest.approx(medians.drop("US").mean(), abs=1e-6)
    assert [note.split("`")[1] for note in notes] == [HOSP, CHANGE]


def test_a_target_is_not_made_from_what_it_is_not():
    rows, notes = submitted(forecast(people=1), forecast(signal=("visits",)))
    assert set(rows.target) == {HOSP} and "units" in notes[0] and "`population`" in notes[1]
    rows, _ = submitted(forecast(signal=("ed", "share"), level=1e-5), chosen=NO_PEAKS | {VISITS: "ed"})
    assert set(rows.target) == {VISITS}


@pytest.mark.parametrize(
    ("settings", "chosen", "cause"),
    [
        ({"places": ["13001"]}, {}, "not 13001"),
        ({"origin": date(2023, 11, 12)}, {}, "Saturday"),
        ({"signal": ("deaths",)}, {}, "no target of the hub can be made"),
        ({"signal": ("flu",)}, {}, "flu may be wk inc flu hosp, wk inc flu prop"),
        ({}, {"wk inc hosp": "admissions"}, "has no target wk inc hosp"),
    ],
)
def test_what_the_hub_would_refuse_is_refused(settings, chosen, cause):
    with pytest.raises(EpimeshError, match=cause):
        submitted(forecast(**settings), chosen=chosen)


def seasonal_region(folder, origin=ORIGIN, places=STATES, **settings):
    """Two years of seasons that peak around 1 February, forecast and issued."""
    days = pd.date_range(end=origin, periods=110, freq="7D")
    season = np.exp(2 * np.cos(2 * np.pi * (days.day_of_year - 32) / 365)).to_numpy()[:, None]
    people, random = 1e6 * (1 + np.arange(len(places)) % 9), np.random.default_rng(0)
    admissions = random.poisson(season * people * 1e-5)
    table = pd.MultiIndex.from_product([days, places], names=["date", "county"]).to_frame(index=False)
    table = table.assign(admissions=admissions.ravel(), visits=(admissions / people * 1e5).round(3).ravel())
    table.to_csv(folder / "counts.csv", index=False)
    pd.DataFrame({"county": places, "population": people}).to_csv(folder / "people.csv", index=False)
    region = {
        "data": "simulated",
        "disease": "influenza",
        "population": {"path": "people.csv"},
        "admissions": {"path": "counts.csv", "kind": "incident"},
        "signals": {"visits": {"path": "counts.csv", "kind": "percent"}},
        "submission": {"hub": "flusight", "team": "MyTeam", "model": "epimesh"},
    }
    (folder / "states.yaml").write_text(yaml.safe_dump(region | settings))
    return issue(folder)


def issue(folder):
    for name in ("read_boundaries", "observe", "forecast", "issue", "write_hub"):
        getattr(stages, name)(job := stages.Job(folder / "states.yaml", folder / "results", "ensemble"))
    return job


@pytest.fixture(scope="module")
def nation(tmp_path_factory):
    job = seasonal_region(tmp_path_factory.mktemp("nation"))
    return job, job.folder / "submissions/2025-12-20-MyTeam-epimesh.csv"


def test_the_nation_has_every_target_and_its_quantiles_are_the_issued_ones(nation):
    job, file = nation
    rows = pd.read_csv(file, dtype={"location": str, "output_type_id": str})
    assert rows.groupby("target").location.nunique().to_dict() == dict.fromkeys(
        [HOSP, VISITS, CHANGE, PEAK, PEAK_WEEK], 53
    )
    issued = read_csv(job.folder / f"issued/{ORIGIN}.csv").query("target == 'wk inc hosp'")
    issued = issued.replace({"total": "US"}).astype({"output_type_id": str})
    both = issued.merge(rows[rows.target == HOSP], on=["target_end_date", "location", "output_type_id"])
    assert len(both) == len(issued) and (both.value_x == both.value_y).all()
    whole = rows[rows.location == "US"]
    heights = whole[whole.target == PEAK].value.to_numpy()
    assert (heights >= whole.query("target == @HOSP and horizon == 3").value.to_numpy()[:23]).all()
    weeks = whole[whole.target == PEAK_WEEK].set_index("output_type_id").value
    assert weeks["2026-01-03":"2026-03-07"].sum() > 0.6 and weeks["2026-05-23"] > 0 == weeks["2025-11-22"]


@needs_mirror
def test_it_passes_flusights_own_rules_and_is_the_same_when_read_from_them(nation, tmp_path):
    job, file = nation
    source = Path(os.environ["EPIMESH_MIRROR"], "today")
    tasks = json.loads((source / "flusight-tasks.json").read_text())
    assert broken_rules(file, tasks) == []
    model = yaml.safe_load((job.folder / "hub/model-metadata/MyTeam-epimesh.yml").read_text())
    jsonschema.validate(model, json.loads((source / "flusight-model-metadata-schema.json").read_text()))

    read = rules.read_tasks(source / "flusight-tasks.json", ORIGIN)
    write_csv(
        copy := tmp_path / file.name, submission(read, job.forecasts, {}, disease=job.region.disease)[0]
    )
    assert broken_rules(copy, tasks) == []
    ours, theirs = (pd.read_csv(one, dtype=str).query("output_type != 'sample'") for one in (file, copy))
    assert len(ours.merge(theirs)) == len(ours) == len(theirs)

    rows = pd.read_csv(file, dtype=str, keep_default_na=False).query("location == '13'")
    for fault, spoilt in {
        "quantile: ids": rows.iloc[1:],
        "sample: count": rows.drop(rows.index[rows.output_type == "sample"][0]),
        "pmf: sum": rows.assign(value=rows.value.mask(rows.output_type_id == "stable", "1")),
        "rows of no task": rows.assign(location="03"),
    }.items():
        spoilt.to_csv(copy, index=False)
        assert fault in broken_rules(copy, tasks)


def test_another_seasons_peak_has_a_height_but_no_week(tmp_path, capsys):
    job = seasonal_region(tmp_path, date(2025, 1, 25), STATES[:3])
    assert {PEAK, PEAK_WEEK} & set(read_csv(next(job.folder.glob("submissions/*"))).target) == {PEAK}
    assert f"`{PEAK_WEEK}` is left out: the hub's rules list another season's" in capsys.readouterr().out


def test_a_submission_stays_as_issued_until_its_forecast_is_withdrawn(tmp_path):
    settings = {"team": "MyTeam", "model": "epimesh", "targets": NO_PEAKS}
    job = seasonal_region(tmp_path, places=STATES[:3], submission=settings)
    (file,) = job.folder.glob("submissions/*")
    first, counts = file.read_bytes(), pd.read_csv(tmp_path / "counts.csv", dtype={"county": str})
    counts.assign(admissions=2 * counts.admissions).to_csv(tmp_path / "counts.csv", index=False)
    issue(tmp_path)
    assert file.read_bytes() == first
    assert (
        cli.main(["withdraw", "config/regions/states.yml", str(ORIGIN), "--results", str(job.results)]) == 0
    )
    issue(tmp_path)
    assert file.read_bytes() != first == next(job.folder.glob("withdrawn/*/submissions/*")).read_bytes()


def test_any_hubs_tasks_are_followed_such_as_those_of_our_own(nation, tmp_path, capsys):
    config = nation[0].folder / "hub/hub-config"
    tasks = json.loads((config / "tasks.json").read_text())
    group = tasks["rounds"][0]["model_tasks"][0]
    group["task_ids"] |= {"age": {"required": ["all"], "optional": None}}
    group["target_metadata"].append(group["target_metadata"][0] | {"target_keys": {"target": "wk cum hosp"}})
    group["task_ids"]["horizon"]["optional"] = [1, 3]
    group["output_type"]["quantile"]["output_type_id"]["required"] = [0.2, 0.33]
    (tmp_path / "tasks.json").write_text(json.dumps(tasks))
    schema = {"properties": {"license": {"enum": ["MIT"]}}}
    (tmp_path / "model-metadata-schema.json").write_text(json.dumps(schema))
    settings = {"tasks": {"path": "tasks.json"}, "team": "A", "model": "B"}
    with pytest.raises(
        EpimeshError, match=r"submission: metadata.license: 'CC-BY-4.0' is not one of \['MIT'\]"
    ):
        seasonal_region(tmp_path, places=STATES[:2], submission=settings)
    job = seasonal_region(tmp_path, places=STATES[:2], submission=settings | {"metadata": {"license": "MIT"}})
    file = job.folder / f"submissions/{ORIGIN}-A-B.csv"
    assert broken_rules(file, tasks) == [] and len(read_csv(file)) == 2 * 2 * 2 * 2
    assert rules.read_tasks(tmp_path / "tasks.json", ORIGIN + timedelta(7)) == []
    with pytest.raises(EpimeshError, match="is no Hubverse tasks.json"):
        rules.read_tasks(config / "admin.json", ORIGIN)


def test_levels_that_an_older_hub_lists_as_optional_are_given_too():
    task = rules.built_in("covid", ORIGIN)[0]
    outputs = {"quantile": {"output_type_id": {"required": None, "optional": [0.25, 0.5]}}}
    rows, _ = submission([replace(task, outputs=outputs)], {"admissions": forecast()}, {})
    assert set(rows.output_type_id) == {0.25, 0.5}


def test_our_hub_suits_a_monthly_share_with_a_long_name_and_six_horizons(tmp_path):
    name, days = (
        "positive_tests_of_the_sentinel_clinics",
        pd.date_range(end="2025-11-30", periods=40, freq="ME"),
    )
    table = pd.MultiIndex.from_product([days, ["=A1", "b"]], names=["date", "county"]).to_frame(index=False)
    table[name] = np.random.default_rng(0).uniform(0.2, 0.3, len(table)).round(3)
    table.to_csv(tmp_path / "counts.csv", index=False)
    region = {"horizons": 6, "signals": {name: {"path": "counts.csv", "kind": "share"}}}
    (tmp_path / "states.yaml").write_text(yaml.safe_dump(region))
    hub = issue(tmp_path).folder / "hub"
    forecasts = hubdata.connect_hub(hub).to_table().to_pandas()
    assert forecasts.target_end_date.max() == date(2026, 5, 31) and "'=A1" in set(forecasts.location)
    counts = read_csv(hub / "target-data/time-series.csv").query("location == '=A1'")
    assert counts.observation[-39:].tolist() == pytest.approx(table[name][2::2].tolist())
    assert counts.target_end_date[-39:].tolist() == days[1:].strftime("%Y-%m-%d").tolist()

    # What version 6.0.0 of Hubverse's schemas demands of the parts that vary.
    admin, tasks = (json.loads((hub / f"hub-config/{kind}.json").read_text()) for kind in ("admin", "tasks"))
    assert admin["repository"].keys() == {"host", "owner", "name"} and admin["repository"]["host"] == "github"
    (target,) = tasks["rounds"][0]["model_tasks"][0]["target_metadata"]
    assert len(target["target_id"]) <= 30 and len(target["target_name"]) <= 100
    assert (target["time_unit"], target["target_units"]) == ("month", "proportion")
