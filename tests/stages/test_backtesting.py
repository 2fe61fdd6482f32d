"""A backtest on counts with versions, beside rivals and the members of an ensemble, through to the page."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from toy import IDS, prepare, run_stages, toy_counts, toy_region

from epimesh import stages
from epimesh.files import read_csv, read_json, write_csv
from epimesh.scoring.backtest import KEYS
from epimesh.stages import forecasting

ORIGINS = ["2021-04-24", "2021-05-01"]
FIVE = [0.025, 0.25, 0.5, 0.75, 0.975]


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    """Each day's deaths are first published at half their final count, and mended three days later."""
    folder = tmp_path_factory.mktemp("backtest")
    backtest = {"first": ORIGINS[0], "last": ORIGINS[1], "lag_days": 1, "rivals": {"path": "rivals.parquet"}}
    runs = {"flat": {"baseline": {}}, "spare": {"fit": "none", "knots": 3, "optional": True}}
    region = toy_region(folder, runs=runs, backtest=backtest, data=None)
    final = toy_counts().assign(date=lambda rows: pd.to_datetime(rows.date))
    late = final.groupby("county").deaths.diff().fillna(0) // 2
    versions = [
        final.assign(as_of=final.date, deaths=final.deaths - late),
        final.assign(as_of=final.date + pd.Timedelta(days=3)),
    ]
    pd.concat(versions).to_csv(folder / "counts.csv", index=False)
    (folder / "rivals.parquet").touch()
    job = replace(prepare(region, folder / "results"), run="flat")
    stages.backtest(job)
    stages.forecast(job)

    ours = pd.concat(read_csv(job.run_folder / "backtest" / f"{origin}.csv") for origin in ORIGINS)
    ours = ours[ours.target == "wk inc death"].drop(columns="scenario")
    first = ours[ours.origin_date == ORIGINS[0]]
    write_csv(job.run_folder / "backtest/members" / f"{ORIGINS[0]}.csv", first.assign(model="idle", value=0))
    rivals = [
        first[first.output_type_id.isin(FIVE)].assign(model="<b>twin</b>"),
        ours[ours.output_type_id == 0.5].assign(
            model="baseline", output_type="mean", output_type_id=None, value=3
        ),
    ]
    pd.concat(rivals).to_parquet(folder / "rivals.parquet", index=False)
    write_csv(job.run_folder / "members.csv", first.assign(model="keen", value=4321))
    stages.score_backtest(job)
    stages.write_report(job)
    return job


def county_deaths(job, file):
    table = read_csv(job.folder / "backtest" / file).query("target == 'wk inc death'")
    return table[table.level == "county"] if "level" in table else table[table.location != "total"]


def test_outcomes_are_the_latest_version_though_forecasts_saw_an_earlier_one(tested):
    deaths = toy_counts().pivot(index="date", columns="county", values="deaths")
    weeks = deaths.loc[[date(2021, 4, 17), date(2021, 4, 24), date(2021, 5, 1)]].diff()
    scores = county_deaths(tested, "scores.csv").query("model == 'flat' and horizon == 1")
    first = scores[scores.origin_date == ORIGINS[0]]
    assert first.observed.tolist() == weeks.iloc[2].tolist()
    assert first["median"].sum() < weeks.iloc[1].sum()
    assert read_json(tested.folder / "summary.json")["backtest"]["data"] == "as published"


def test_a_rival_is_scored_on_the_forecasts_and_levels_that_both_have(tested):
    pairs = county_deaths(tested, "rivals.csv").query("model == 'flat'").set_index("rival")
    assert set(pairs.index) == {"baseline", "lagged_cases", "<b>twin</b>", "baseline (rival)"}
    twin, point = pairs.loc["<b>twin</b>"], pairs.loc["baseline (rival)"]
    assert (twin.ratio, twin.levels, twin.forecasts) == (1, 5, 4 * len(IDS))
    scores = county_deaths(tested, "scores.csv").query("model == 'flat'")
    assert point.ratio == pytest.approx(scores.absolute_error.sum() / np.abs(scores.observed - 3).sum())
    skill = county_deaths(tested, "skill.csv").query("by == 'all'").set_index("model")
    assert skill.relative_wis["<b>twin</b>"] == pytest.approx(1)
    assert skill.wis["baseline (rival)"] == pytest.approx(point.rival_wis)


def test_a_member_is_scored_where_it_forecast(tested):
    scores = county_deaths(tested, "scores.csv")
    assert not scores.duplicated(["model", *KEYS]).any()
    member = scores[scores.model == "flat/idle"]
    assert set(member.origin_date) == {ORIGINS[0]}
    assert member.wis.to_numpy() == pytest.approx(member.observed.to_numpy())


def test_the_page_shows_the_members_the_rivals_the_kind_of_data_and_idle_keys(tested):
    page = (tested.folder / "report.html").read_text(encoding="utf-8")
    cells = re.findall("<td[^>]*>(.*?)</td>", page)
    assert {"flat/idle", "&lt;b&gt;twin&lt;/b&gt;", "baseline (rival)", "Too few dates"} <= set(cells)
    assert cells[cells.index("flat/keen") + 2] == "4,321"
    assert "as they were published" in page and "kinder" not in page
    assert "runs.spare: <code>knots</code> does nothing" in page


def test_a_backtest_with_no_outcome_yet_leaves_the_forecast_untested(tmp_path):
    region = toy_region(tmp_path, runs={"flat": {"baseline": {}}}, cases=None)
    counts = toy_counts()
    counts[counts.date < date(2021, 4, 27)].to_csv(tmp_path / "counts.csv", index=False)
    folder = run_stages(region, tmp_path / "results")
    stages.write_report(stages.Job(region, tmp_path / "results"))
    assert read_csv(folder / "backtest/scores.csv").empty
    assert read_json(folder / "summary.json")["backtest"] is None


def test_a_new_week_computes_only_its_own_origin_and_gives_the_bytes_of_a_cold_run(tmp_path, monkeypatch):
    counts, computed, compute = toy_counts().astype({"date": str}), [], forecasting._forecast
    monkeypatch.setattr(
        forecasting,
        "_forecast",
        lambda job, known, *rest: computed.append(str(known.origin)) or compute(job, known, *rest),
    )

    def backtest(rows, last, results="warm", **settings):
        backtest = {"first": "2021-04-24", "last": last}
        file = toy_region(
            tmp_path, end=None, backtest=backtest, runs={"pde": {"ensemble": ["baseline"]}}, **settings
        )
        rows.to_csv(tmp_path / "counts.csv", index=False)
        job = replace(prepare(file, tmp_path / results), run="pde")
        for output in job.run_folder.glob("backtest/*.csv"):  # as Snakemake does
            output.unlink()
        computed.clear()
        stages.backtest(job)
        stages.score_backtest(job)
        return {
            path.relative_to(job.folder): path.read_bytes() for path in job.folder.rglob("backtest/**/*.csv")
        }

    backtest(counts[counts.date <= "2021-05-08"], "2021-05-01")
    warm = backtest(counts, "2021-05-08")
    assert computed == ["2021-05-08"]
    assert warm == backtest(counts, "2021-05-08", "cold")
    counts.loc[(counts.date >= "2021-05-08") & (counts.county == "01"), "cases"] += 1
    backtest(counts, "2021-05-08")
    assert computed == ["2021-05-08"]
    backtest(counts, "2021-05-01", disease="influenza")
    assert computed == ["2021-04-24", "2021-05-01"]


def test_a_reference_run_has_its_targets_in_the_order_of_any_other(tested):
    targets = read_csv(tested.run_folder / "forecast.csv").target
    assert targets[targets != targets.shift()].tolist() == ["wk inc death", "wk cum death", "wk inc case"]
