"""A lattice run on the toy region, from its files to its results."""

from datetime import date

import geopandas as gpd
import numpy as np
import pytest
from small_lattice import BASES, lattice_job
from toy import IDS, PEOPLE, toy_counts

from epimesh import stages
from epimesh.errors import EpimeshError
from epimesh.files import read_csv, read_json

SCENARIOS = ["central", "milder", "severe", "closed"]
REPORTED = toy_counts().astype({"date": str}).pivot(index="date", columns="county", values="cases")


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    closed = {"closed": [{"contact": 0, "counties": ["Oak"]}]}
    job = lattice_job(tmp_path_factory.mktemp("lattice"), {"base_dates": BASES}, scenarios=closed)
    stages.run_lattice(job)
    stages.forecast(job)
    return job


def test_the_fitted_week_is_met_and_marked(job):
    table = read_csv(job.run_folder / "validation.csv")
    fitted = table[table.kind == "fitted"]
    assert set(fitted.week_end) == {"2021-03-31", "2021-04-14"}
    assert fitted.error.max() < 1e-4 < table[table.kind == "forecast"].error.median()
    assert read_csv(job.run_folder / "calibrations.csv").converged.all()
    assert read_json(job.run_folder / "lattice.json")["warnings"] == []


def test_errors_follow_from_the_reported_counts(job):
    table = read_csv(job.run_folder / "validation.csv").set_index(["base_date", "county", "week", "model"])
    rows = table.sort_index().loc["2021-03-24", "02", 2]
    base, first, second = REPORTED.loc[["2021-03-24", "2021-03-31", "2021-04-07"], "02"]
    assert rows.cases["repeat last week"] == first - base
    miss = (rows.cases - (second - first)).abs()
    np.testing.assert_allclose(rows.error, miss / (second - first))
    np.testing.assert_allclose(rows.cumulative_error, miss / second, atol=1e-5)


def test_forecasts_are_hub_tables_with_ordered_scenarios_and_a_total(job):
    table = read_csv(job.run_folder / "forecast.csv")
    kinds = table[["origin_date", "target", "output_type"]].drop_duplicates()
    assert kinds.to_numpy().tolist() == [["2021-05-29", "wk inc case", "mean"]]
    milder, central, severe = (
        read_csv(job.run_folder / f"forecast{name}.csv").pivot(
            index="horizon", columns="location", values="value"
        )
        for name in ("_milder", "", "_severe")
    )
    assert central.shape == (4, 7)
    assert ((milder < central) & (central < severe)).all(axis=None)
    np.testing.assert_allclose(central.total, central[IDS].sum(axis=1))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_map_layers_hold_the_forecast_in_longitude_and_latitude(job, scenario):
    table = read_csv(job.run_folder / f"forecast_{scenario}.csv".replace("_central", ""))
    expected = table.pivot(index="location", columns="horizon", values="value").loc[IDS]
    assert (expected.loc["06"] == 0).all() == (scenario == "closed")
    for file in ("forecast.gpkg", f"forecast_{scenario}.geojson"):
        layer = gpd.read_file(job.run_folder / file, layer=scenario).set_index("county").loc[IDS]
        np.testing.assert_allclose(
            layer[["cases_7", "cases_14", "cases_21", "cases_28"]], expected, atol=0.006
        )
        np.testing.assert_allclose(layer.total_bounds, [10, 45, 10.75, 45.5], atol=2e-3)
        np.testing.assert_array_equal(layer.population, PEOPLE)
        np.testing.assert_array_equal(
            layer.last_week, REPORTED.loc["2021-05-29"] - REPORTED.loc["2021-05-22"]
        )


def test_the_shared_backtest_scores_it_beside_the_baseline(job):
    stages.backtest(job)
    stages.score_backtest(job)
    scores = read_csv(job.folder / "backtest" / "scores.csv").query("target == 'wk inc case'")
    assert scores.model.value_counts().to_dict() == {"lattice": 2 * 4 * 7, "baseline": 2 * 4 * 7}
    assert read_csv(job.folder / "backtest" / "scenarios.csv").forecasts.tolist() == [12] * 4


def test_weeks_after_the_last_report_have_no_error(tmp_path):
    job = lattice_job(tmp_path, {"base_dates": [date(2021, 5, 15)]})
    stages.run_lattice(job)
    table = read_csv(job.run_folder / "validation.csv")
    assert (table.error.isna() == (table.week > 2)).all()


@pytest.mark.parametrize(
    ("base", "message"),
    [(date(2021, 3, 2), "its first base date is 2021-03-03"), (date(2021, 5, 25), "is not all reported")],
)
def test_a_base_date_outside_the_data_is_refused(tmp_path, base, message):
    with pytest.raises(EpimeshError, match=f"toy.yaml: runs.lattice: .*{message}"):
        stages.run_lattice(lattice_job(tmp_path, {"base_dates": [base]}))


def test_cases_by_group_are_refused_with_the_mend(tmp_path):
    job = lattice_job(tmp_path, cases={"path": "counts.csv", "groups": {"North": ["04", "05"]}})
    with pytest.raises(EpimeshError, match="04, 05 have none or share .* `boundaries.merge`"):
        stages.run_lattice(job)
