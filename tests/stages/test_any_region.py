"""Any signal, calendar and horizon, with or without boundaries and population, from files to scores."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import yaml
from toy import IDS, PEOPLE, prepare, toy_counts, toy_region

import epimesh
from epimesh import stages
from epimesh.errors import EpimeshError
from epimesh.files import read_csv
from epimesh.stages.draws import under

MONTHS = pd.date_range("1991-01-31", "2020-12-31", freq="ME")
WEEKS = pd.date_range("2020-01-05", periods=60, freq="7D")
LEVELS = {"a": 2.0, "b": 4.0, "c": 9.0}


def run(folder, table, **settings):
    table.to_csv(folder / "rows.csv", index=False)
    (folder / "any.yaml").write_text(yaml.safe_dump({"disease": "none", **settings}))
    job = stages.Job(folder / "any.yaml", folder / "results")
    stages.read_boundaries(job)
    stages.observe(job)
    stages.forecast(own := replace(job, run=job.region.forecaster))
    if job.region.backtest:
        stages.backtest(own)
        stages.score_backtest(job)
    return job


def steady(dates, draw):
    rows = pd.MultiIndex.from_product([dates, LEVELS], names=["date", "county"]).to_frame(index=False)
    return rows.assign(x=draw(rows.county.map(LEVELS).to_numpy()))


def test_thirty_years_of_months_need_no_map_and_no_people(tmp_path):
    rows = steady(MONTHS, lambda level: np.random.default_rng(0).poisson(100 * level))
    nation = rows.groupby("date", as_index=False).x.sum().assign(county="Nation")
    backtest = {"first": "2020-03-31", "last": "2020-11-30", "every_months": 4}
    signals = {"x": {"path": "rows.csv", "kind": "incident"}}
    job = run(tmp_path, pd.concat([rows, nation]), signals=signals, horizons=6, backtest=backtest)
    made = job.forecasts["x"]
    assert (made.places, len(made.history)) == (list(LEVELS), 360)
    assert list(made.dates) == list(pd.date_range("2021-01-31", periods=6, freq="ME"))
    assert np.median(made.draws, axis=(0, 1)) == pytest.approx([200, 400, 900], rel=0.15)
    scores = read_csv(job.folder / "backtest/scores.csv").query("model == 'ensemble' and location == 'a'")
    assert set(scores.target) == {"mo inc x"}
    assert scores.groupby("origin_date").horizon.max().tolist() == [6, 5, 1]
    assert scores.observed.iloc[0] == rows.set_index(["date", "county"]).x["2020-04-30", "a"]


def test_a_percentage_is_neither_rounded_nor_summed(tmp_path):
    rows = steady(WEEKS, lambda level: (level + np.random.default_rng(0).normal(0, 0.1, len(level))).round(2))
    people = pd.DataFrame({"county": list(LEVELS), "population": [8e5, 1e5, 1e5], "district": list("NNS")})
    people.to_csv(tmp_path / "people.csv", index=False)
    files = dict.fromkeys(["population", "districts"], {"path": "people.csv"})
    backtest = {"first": str(WEEKS[-2].date()), "last": str(WEEKS[-2].date())}
    job = run(
        tmp_path, rows, signals={"x": {"path": "rows.csv", "kind": "percent"}}, backtest=backtest, **files
    )
    table = read_csv(job.folder / "runs/ensemble/forecast.csv").query("location == 'total' and horizon == 1")
    assert table.value.iloc[11] == pytest.approx(2.9, abs=0.2)
    assert job.forecasts["x"].sum(job.districts).places == ["N", "S"]
    scores = read_csv(job.folder / "backtest/scores.csv").query("location == 'total'")
    assert scores.observed.to_numpy() == pytest.approx(rows.x[-3:] @ [0.8, 0.1, 0.1])

    people[:2].to_csv(tmp_path / "people.csv", index=False)
    with pytest.raises(EpimeshError, match="no district for c"):
        assert replace(job).districts


def test_a_table_with_no_places_is_one_place(tmp_path):
    job = run(
        tmp_path, pd.DataFrame({"date": WEEKS, "deaths": 30}), deaths={"path": "rows.csv", "kind": "incident"}
    )
    table = read_csv(job.folder / "runs/ensemble/forecast.csv").query(
        "horizon == 1 and output_type_id == 0.5"
    )
    assert table.location.tolist() == ["total"] * 2
    assert table.value.tolist() == pytest.approx([30, 61 * 30], abs=3)


def test_the_stored_draws_give_the_tables_of_each_scenario_and_their_running_totals(tmp_path):
    job = replace(prepare(toy_region(tmp_path, horizons=6), tmp_path / "results"), run="calibrated")
    stages.forecast(job)
    totals = []
    for scenario, file in {"milder": "_milder", "central": "", "severe": "_severe"}.items():
        table = read_csv(job.run_folder / f"forecast{file}.csv").set_index("target")
        made = job.forecasts_of("calibrated", scenario)
        assert made["deaths"].quantiles().value.tolist() == table.value["wk inc death"].tolist()
        totals.append(made["cases"].draws.sum(axis=(1, 2)))
    assert (np.diff(totals, axis=0) > 0).all()
    rows = pd.read_parquet(job.run_folder / "draws.parquet").query("target == 'wk inc death' and horizon > 0")
    assert rows.location.unique().tolist() == IDS
    ahead = np.quantile(rows.groupby("draw").value.sum(), 0.5, method="inverted_cdf")
    last = read_csv(job.run_folder / "forecast.csv").query("target == 'wk cum death'").value.iloc[-12]
    assert last == job.deaths.on(job.region.origin).sum() + ahead


def test_the_workflow_and_the_python_calls_give_the_same_numbers(tmp_path):
    rows = steady(WEEKS, lambda level: np.random.default_rng(0).poisson(30 * level))
    rows["visits"] = (rows.x / 900 + np.random.default_rng(1).random(len(rows)) / 50).round(4)
    signals = {"x": {"path": "rows.csv", "kind": "incident"}, "visits": {"path": "rows.csv", "kind": "share"}}
    job = run(tmp_path, rows, signals=signals, backtest=dict.fromkeys(["first", "last"], WEEKS[-5].date()))
    for name in signals:
        made = epimesh.forecast(rows, name, kinds={"visits": "share"})
        np.testing.assert_allclose(made.draws, job.forecasts[name].draws, rtol=1e-6)
    past = epimesh.backtest(rows, [WEEKS[-5]], "x", kinds={"visits": "share"})
    stored = read_csv(job.folder / "backtest/forecasts.csv").query("target == 'wk inc x'")
    assert past.value.tolist() == stored.value.tolist()


def test_they_do_so_with_a_mesh(tmp_path):
    counts = {"path": "new.csv", "kind": "incident"}
    settings = dict.fromkeys(["mesh", "start", "end", "runs", "backtest"])
    file, totals = toy_region(tmp_path, cases=counts, deaths=counts, **settings), toy_counts()
    rows = totals.assign(**totals.groupby("county")[["cases", "deaths"]].diff()).dropna()
    rows.to_csv(tmp_path / "new.csv", index=False)
    stages.forecast(job := replace(prepare(file, tmp_path / "results"), run="calibrated"))
    land = {"population": pd.Series(PEOPLE, IDS), "disease": "covid-19"}
    land["boundaries"] = gpd.read_file(tmp_path / "counties.geojson").set_index("id")
    made, stored = epimesh.forecast(rows, "deaths", **land), job.forecasts["deaths"]
    assert made.weights == pytest.approx(stored.weights, abs=1e-4) and "pde" in made.weights
    np.testing.assert_allclose(made.quantiles().value, stored.quantiles().value, atol=1)


def test_a_scenario_keeps_the_mean_of_small_counts(tmp_path):
    made = run(
        tmp_path, steady(WEEKS, np.ones_like), cases={"path": "rows.csv", "kind": "incident", "column": "x"}
    )
    ones = replace(made.forecasts["cases"], draws=np.ones((1000, 4, len(PEOPLE))))
    draws = under(ones, 0.8).draws
    assert set(np.unique(draws)) == {0, 1} and draws.mean() == pytest.approx(0.8, abs=0.01)
