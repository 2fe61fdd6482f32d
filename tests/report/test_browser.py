"""The page in Chromium: what it shows is what the CSV files hold."""

import pandas as pd
import pytest
from report_page import Page, numbers
from selenium.webdriver import ActionChains, Keys
from toy import IDS, PEOPLE

from epimesh.files import read_csv


@pytest.fixture
def page(browser, reported):
    opened = Page(browser).open(reported.folder / "report.html")
    yield opened
    assert opened.faults() == []


def quantiles(job, file, location, target="wk inc death"):
    rows = read_csv(job.folder / file).query("location == @location and target == @target")
    return rows.pivot(index="horizon", columns="output_type_id", values="value")


def series(job, file, county, column):
    return read_csv(job.folder / file).query("county == @county").set_index("date")[column]


def test_clicking_a_county_and_switching_scenario_show_the_forecast_files(page, reported):
    page.click_county(3)
    assert page.text("#county-name") == "Twin (04)"
    page.find("[name=horizon]").send_keys("3")
    seen = []
    for scenario, file in (("central", "forecast.csv"), ("severe", "runs/calibrated/forecast_severe.csv")):
        page.choose(scenario=scenario, measure="cases", unit="count")
        wanted = quantiles(reported, file, "04", "wk inc case")[[0.5, 0.25, 0.75, 0.025, 0.975]]
        shown = [numbers(" ".join(row[1:])) for row in page.rows("#county-forecast tbody")]
        assert shown == wanted.to_numpy().tolist()
        assert numbers(page.text("#county-value")) == [shown[2][0], 95, *shown[2][3:]]
        assert page.drawn("#curve", "Forecast")[1:] == pytest.approx(wanted[0.5].to_numpy(), rel=0.01)
        seen.append(shown)
    assert seen[0] != seen[1]


def test_the_slider_moves_by_keyboard_through_reported_fitted_and_reproduction(page, reported):
    page.search("01")
    page.choose(layer="reported", unit="count")
    page.find("[name=week]").send_keys(Keys.LEFT, Keys.LEFT)
    deaths = series(reported, "observed.csv", "01", "deaths")
    assert page.text("#map-title") == "Deaths in the week to 15 May 2021"
    assert numbers(page.text("#county-value")) == [deaths["2021-05-15"] - deaths["2021-05-08"]]
    assert "With backlog" in page.text("#curve-keys")

    page.choose(layer="fitted", period="cumulative", unit="rate")
    for run, key in (("paper", Keys.DOWN), ("calibrated", Keys.UP)):
        page.find("[name=run]").send_keys(key)
        fitted = series(reported, f"runs/{run}/counties.csv", "01", "reported_deaths")["2021-05-15"]
        shown = numbers(page.text("#county-value"))[0]
        assert shown == pytest.approx(1e5 * fitted / PEOPLE[0], rel=0.006)

    page.choose(layer="reproduction")
    rates = series(reported, "runs/calibrated/transmission.csv", "01", "reproduction_number")
    assert numbers(page.text("#county-value")) == [pytest.approx(rates["2021-05-15"], abs=0.0051)]
    page.choose(layer="error")
    error = read_csv(reported.folder / "runs/calibrated/errors.csv").relative_l2[0]
    assert numbers(page.text("#county-value")) == [pytest.approx(100 * error, abs=0.051)]


def test_dragging_a_zoomed_map_pans_it_and_chooses_no_county(page):
    page.find("#zoom-in").click()
    page.until(page.find("#zoom-out").is_enabled)
    before = page.all("#map [data-county]")[1].rect["x"]
    drag = ActionChains(page.browser, 0).click_and_hold(page.find("#map"))
    drag.move_by_offset(30, 20).move_by_offset(30, 20).release().perform()
    assert page.all("#map [data-county]")[1].rect["x"] == pytest.approx(before + 60, abs=3)
    assert page.text("#county-name") == "Whole region"


def test_each_county_has_the_colour_that_the_legend_gives_its_value(page, reported):
    page.choose(layer="reported", period="cumulative", unit="count")
    deaths = read_csv(reported.folder / "observed.csv").query("date == '2021-05-29'").deaths
    classes = page.all("#legend .classes span")
    limits = [numbers(swatch.text)[0] for swatch in classes[1:]]
    colours = [numbers(swatch.value_of_css_property("border-top-color"))[:3] for swatch in classes]
    drawn = [numbers(county.value_of_css_property("fill")) for county in page.all("#map [data-county]")]
    assert drawn == [colours[sum(count >= limit for limit in limits)] for count in deaths]
    assert len(set(map(tuple, drawn))) > 3


def test_the_first_screen_gives_the_four_week_forecast_and_the_backtest(page, reported):
    at_origin = read_csv(reported.folder / "observed.csv").query("date == '2021-05-29'").deaths.sum()
    ahead = quantiles(reported, "forecast.csv", "total", "wk cum death").loc[4] - at_origin
    shown = numbers(page.text("#expected strong")) + numbers(page.text("#expected p"))[1:3]
    assert shown == pytest.approx(ahead[[0.5, 0.025, 0.975]].tolist(), rel=0.05)
    scores = read_csv(reported.folder / "backtest/scores.csv")
    wis = scores.query("target == 'wk inc death' and location != 'total'").groupby("model").wis.sum()
    ratio = wis["calibrated"] / wis["baseline"]
    assert page.text("#verdict strong") == f"{abs(1 - ratio):.0%} {'better' if ratio < 1 else 'worse'}"
    assert "backlog" in page.text("#warnings")
    assert "Simulated data" in page.text("header")


def test_names_stay_text_in_the_heading_the_map_the_search_and_the_table(page, reported):
    names = reported.places.names
    assert page.text("h1") == "Toy <i>land</i>"
    for county in (0, 2, 5):
        page.until(lambda county=county: page.hover(county)[0] == names[county])
    for typed, name in (("<script>", names[0]), ("=1+1", names[1]), ("sao", names[2])):
        page.search(typed)
        assert page.text("#county-name") == name
    for typed, note in (("twin", "2 counties match"), ("nowhere", "No county")):
        page.search(typed)
        assert page.text("#search-note").startswith(note)
    assert {row[0] for row in page.rows("#county-table tbody")} == {*names, "Twin (04)", "Twin (05)"} - {
        "Twin"
    }
    assert len(page.all("script")) == 2


def test_the_table_sorts_and_downloads_with_formulas_disarmed(page, reported, tmp_path):
    for order in (sorted(PEOPLE, reverse=True), sorted(PEOPLE)):
        page.find("#sort-population").send_keys(Keys.ENTER)
        assert [numbers(row[1])[0] for row in page.rows("#county-table tbody")] == order
    page.choose(scenario="severe")
    page.browser.execute_cdp_cmd(
        "Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    page.find("#download").click()
    page.until((tmp_path / "toy_counties.csv").exists)

    assert "'=1+1" in set(pd.read_csv(tmp_path / "toy_counties.csv").name)
    table = read_csv(tmp_path / "toy_counties.csv").set_index("county").loc[IDS]
    assert table.name.tolist() == reported.places.names
    assert set(table.data) == {"simulated"}
    for county in IDS:
        cumulative = quantiles(reported, "runs/calibrated/forecast_severe.csv", county, "wk cum death")
        at_origin = series(reported, "observed.csv", county, "deaths")["2021-05-29"]
        assert table.forecast_deaths[county] == cumulative.loc[4, 0.5] - at_origin


def test_it_prints_the_briefing_alone_unless_all_is_asked_for(page):
    assert page.printed_pages() == 1
    page.find("#print-all").send_keys(Keys.SPACE)
    assert page.printed_pages() > 5


def test_the_members_have_the_weights_of_the_forecast(page, reported):
    weights = reported.forecasts["deaths"].weights
    assert len(weights) > 1
    assert numbers(page.text("#weights")) == [round(100 * weight) for weight in weights.values()]
    shown = {row[1]: row[2] for row in page.rows("#members tbody") if row[0] == "Deaths"}
    assert shown == {"calibrated": "–"} | {
        f"calibrated/{name}": f"{one:.0%}" for name, one in weights.items()
    }


def test_at_phone_width_nothing_sticks_out_and_the_table_shows_the_forecast(page):
    with page.on_a_phone() as width:
        heading = page.find("#sort-forecast_deaths").rect
        assert heading["x"] + heading["width"] <= width <= 360
