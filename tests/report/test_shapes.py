"""Every shape of region gets a page that works and says what it lacks."""

import geopandas as gpd
import pandas as pd
import pytest
from report_page import Page, numbers
from selenium.webdriver import Keys
from toy import IDS, run_stages, toy_region

from epimesh import stages
from epimesh.files import read_csv, read_json

COUNTS = {"path": "counts.csv"}


@pytest.fixture
def show(browser, tmp_path):
    """Report a region, and visit every layer of its map and every chart."""
    page = Page(browser)

    def open_report(region):
        run_stages(region, tmp_path / "results")
        stages.write_report(stages.Job(region, tmp_path / "results"))
        page.open(tmp_path / "results/toy/report.html")
        for layer in reversed(page.all("[name=layer]:enabled")):
            page.choose(layer=layer.get_attribute("value"))
        browser.execute_script(
            "dispatchEvent(new Event('beforeprint')); dispatchEvent(new Event('afterprint'))"
        )
        assert not {"nan", "NaN", "None", "undefined", "null"} & set(page.text("main").split())
        assert page.faults() == []
        return page

    return open_report


def region_with(folder, **settings):
    return toy_region(folder, **{"backtest": None, "runs": None, "data": None} | settings)


def test_one_county_with_deaths_alone_and_no_backtest(show, tmp_path):
    boundaries = {"path": "counties.geojson", "id": "id", "name": "name", "where": {"id": "01"}}
    page = show(region_with(tmp_path, boundaries=boundaries, cases=None))
    assert "1 county," in page.text(".lede")
    assert page.text("#verdict strong") == "Not tested"
    assert not page.find("#choose-measure").is_displayed()
    assert "simulated data" not in page.text("main").lower()


def test_deaths_known_only_for_the_region_are_shared_out_and_flagged(show, tmp_path):
    region = region_with(tmp_path, deaths={"path": "total.csv"})
    totals = pd.read_csv(tmp_path / "counts.csv").groupby("date").deaths.sum()
    totals.to_csv(tmp_path / "total.csv")
    page = show(region)
    assert "only for the whole region" in page.text("#warnings")
    page.search("Ash")
    assert "only together" in page.text("#curve-note")
    layer = gpd.read_file(tmp_path / "results/toy/counties.gpkg", layer="counties")
    assert "deaths_to_date" not in layer
    assert layer.deaths_last_4_weeks.sum() == pytest.approx(totals["2021-05-29"] - totals["2021-05-01"])


def test_with_no_forecast_groups_variants_sweeps_and_adapted_meshes_are_compared(show, tmp_path):
    routes = [{"origin": "01", "destination": "06", "rate": 0.001}]
    runs = {
        "base": {"fit": "region", "knots": 2, "step_days": 1, "published_error": 0.1234},
        "travel": {
            "fit": "none",
            "contact_from": "base",
            "step_days": 1,
            "model": {"transfers": {"routes": routes}},
        },
        "slower": {"fit": "none", "contact_from": "base", "step_days": 1, "model": {"alpha": "1/9"}},
        "adapted": {"fit": "none", "step_days": 1, "mesh": {"size_km": 12}, "adapt": {"levels": 1}},
        "spare": {"fit": "none", "optional": True},
    }
    sweeps = {"fatal": {"run": "travel", "vary": {"model.delta": [0.001, 0.002]}}}
    deaths = COUNTS | {"groups": {"South": ["02", "03"]}}
    page = show(region_with(tmp_path, runs=runs, sweeps=sweeps, deaths=deaths))

    assert page.text("#expected strong") == "No forecast"
    assert "For 2 counties, reports of deaths are only by group" in page.text("#warnings")
    rows = {row[0]: row for row in page.rows("#fit tbody")}
    assert set(rows) == {"base", "travel", "slower", "adapted", "fatal-1", "fatal-2"}
    assert "12.34%" in rows["base"]
    for run, differs in (("travel", "Ash → Oak"), ("slower", "model.alpha 0.1111"), ("fatal-2", "0.002")):
        errors = read_csv(tmp_path / f"results/toy/runs/{run}/errors.csv").set_index("county").relative_l2
        assert rows[run][1:3] == [differs, f"{errors['total']:,.2%}"]
    assert "South" in page.text("#fit")
    assert "The adapted mesh" in page.text("#fields")
    assert page.text("#fit li code") == "movement: mixing"
    assert "optional: spare" in page.text("#record")


def test_a_lattice_alone_forecasts_cases_and_gives_no_range(show, tmp_path):
    backtest = {"first": "2021-04-24", "last": "2021-04-24"}
    page = show(region_with(tmp_path, runs={"grid": {"lattice": {}}}, backtest=backtest))
    total = read_csv(tmp_path / "results/toy/forecast.csv").query("location == 'total'").value.sum()
    assert " in cases " in page.text("#outlook b") and "no deaths" in page.text("#expected")
    assert numbers(page.text("#expected strong")) == [pytest.approx(total, rel=0.005)]
    assert "95%" not in page.text(".answers") + page.text("#explore")
    assert page.all("#lattice table") and page.all("#lattice svg")
    assert not page.all("#fit")


def test_cases_alone_reach_a_report_with_any_forecaster_as_its_headline(show, tmp_path):
    backtest = {"first": "2021-04-24", "last": "2021-04-24"}
    page = show(region_with(tmp_path, deaths=None, runs={"flat": {"baseline": {}}}, backtest=backtest))
    cases = pd.read_csv(tmp_path / "counts.csv").groupby("date").cases.sum()
    assert page.text(".lede").endswith(f": {cases.iloc[-1]:,}.")
    last_week = cases["2021-05-29"] - cases["2021-05-22"]
    assert numbers(page.text("#expected strong")) == [pytest.approx(4 * last_week, rel=0.2)]
    assert "revised data" in page.text("#verdict")
    assert "death" not in page.text("main").lower()
    assert not page.find("#choose-scenario").is_displayed() and not page.all("#scenarios, #fit")


def test_admissions_alone_reach_a_report_that_marks_what_is_estimated(show, tmp_path):
    admissions = {"path": "weekly.csv", "kind": "incident", "missing": "unknown"}
    settings = {"disease": "influenza", "unit": "health authority", "admissions": admissions}
    region = region_with(tmp_path, cases=None, deaths=None, **settings)
    daily = pd.read_csv(tmp_path / "counts.csv", dtype={"county": str}, parse_dates=["date"])
    weekly = (
        daily[daily.date.dt.day_of_week == 6].pivot(index="date", columns="county", values="cases").diff()
    )
    weekly = (weekly[1:] // 20).drop(columns="05")
    weekly.loc["2021-05-23", "02"] = None
    weekly.stack().rename("admissions").to_csv(tmp_path / "weekly.csv")
    page, folder = show(region), tmp_path / "results/toy"

    assert page.text(".disease") == "Influenza"
    assert "6 health authorities" in page.text(".lede")
    assert "to 13 June" in page.text("#outlook")
    sections = page.all("header, .answers, nav, main > section:not(#mesh)")  # a solver is named `county`
    assert not {"deaths", "county", "counties"} & {
        word for one in sections for word in one.text.lower().split()
    }
    layer = gpd.read_file(folder / "counties.gpkg", layer="counties").set_index("county")
    assert layer.estimated.to_dict() == {county: county in ("02", "05") for county in IDS}
    assert layer.admissions_last_4_weeks["01"] == weekly["01"][-4:].sum()
    assert layer.forecast_admissions["05"] > 0 and pd.isna(layer.admissions_to_date["05"])
    assert not [column for column in layer if "death" in column]
    page.choose(layer="forecast")
    outlines = [page.find(f"#map [data-county='{at}']").get_attribute("d") for at in (1, 4)]
    assert page.find("#map [fill*=hatch]").get_attribute("d") == "".join(outlines)
    assert page.hover(4)[1].endswith("estimated")
    page.choose(layer="reported")
    page.find("[name=week]").send_keys(Keys.LEFT)
    assert page.hover(1)[1] == "No value"
    summary = read_json(folder / "summary.json")
    assert summary["admissions_to_date"] == weekly.sum().sum()
    assert summary["fit"]["pooled_error"] < 0.1


def test_a_signal_that_begins_after_the_origin_waits_for_its_first_whole_week(show, tmp_path):
    cases = {"path": "new.csv", "kind": "incident"}
    region = region_with(tmp_path, cases=cases, runs={"flat": {"baseline": {}}}, end="2021-05-26")
    days = pd.MultiIndex.from_product(
        [["2021-05-24", "2021-05-25", "2021-05-26"], IDS], names=["date", "county"]
    )
    pd.Series(5, days, name="cases").to_csv(tmp_path / "new.csv")
    page = show(region)
    assert " in deaths " in page.text("#outlook") and "22 May" in page.text("#outlook")
    assert not page.find("#choose-measure").is_displayed()
