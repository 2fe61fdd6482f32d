"""The briefing in Chromium, on simulated seasons: its words, map, charts and `outlook.csv` agree."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from report_page import Page, numbers
from selenium.webdriver import Keys
from toy import IDS, PEOPLE, toy_region

from epimesh import stages
from epimesh.files import read_csv, read_json
from epimesh.report.index import write_index
from epimesh.stages.draws import write_draws

DISTRICTS = dict(zip(IDS, ["=North()"] * 3 + ["<b>South</b>"] * 3, strict=True))
ORIGIN = pd.Timestamp("2025-01-25")


def forecasted(region):
    """The job of a region that has got as far as its forecast."""
    for stage in (stages.read_boundaries, stages.observe):
        stage(stages.Job(region, region.parent / "results"))
    job = stages.Job(region, region.parent / "results", "ensemble")
    stages.forecast(job)
    return job


def opened(browser, job):
    stages.write_report(stages.Job(job.region_file, job.results))
    page = Page(browser).open(job.folder / "report.html")
    assert not {"nan", "NaN", "None", "undefined", "null"} & set(page.text("main").split())
    assert page.faults() == []
    return page


def seasonal(dates, heights):
    """(dates, counties) A wave of each height per 100,000 people. The last peaks at the origin."""
    tops = [ORIGIN - pd.DateOffset(years=back) for back in range(len(heights))][::-1]
    away = np.array([(dates - top).days for top in tops]).T
    means = np.outer(np.exp(-0.5 * (away / 30) ** 2) @ heights + 3, PEOPLE / 1e5)
    counts = np.random.default_rng(0).poisson(means)
    return pd.DataFrame(counts, pd.Index(dates, name="date"), pd.Index(IDS, name="county"))


@pytest.fixture(scope="module")
def at_peak(tmp_path_factory):
    """Influenza's fifth season, in the week of its peak."""
    folder = tmp_path_factory.mktemp("peak")
    region = toy_region(
        folder,
        **dict.fromkeys(["cases", "deaths", "start", "end", "backtest"]),
        disease="influenza",
        admissions={"path": "weekly.csv", "kind": "incident"},
        runs={"ensemble": {"learned": {}}},
        districts={"path": "districts.csv"},
        thresholds={"admissions": [800, 1700]},
    )
    weeks = pd.date_range("2020-07-01", ORIGIN, freq="W-SAT")
    seasonal(weeks, [100, 170, 120, 140, 220]).stack().rename("admissions").to_csv(folder / "weekly.csv")
    pd.Series(DISTRICTS, name="district").rename_axis("county").to_csv(folder / "districts.csv")
    return forecasted(region)


@pytest.fixture(scope="module")
def falling(at_peak):
    """A forecast that falls by a fifth each week, but for Cedar, which rises so, and Oak, which stays."""
    made, random = at_peak.forecasts["admissions"], np.random.default_rng(0)
    steps = np.array([0.8, 0.8, 1.2, 0.8, 0.8, 1.0]) ** np.arange(1, 5)[:, None]
    draws = random.poisson(made.last[:, None] * steps * random.lognormal(0, 0.1, (len(made.last), 1, 1)))
    return replace(made, draws=draws.astype(float))


def show(browser, job, forecast):
    write_draws(job.run_folder / "draws.parquet", {"admissions": forecast})
    return opened(browser, job)


def side(page, chart):
    """Whether a fan's middle half lies above the last week two weeks on (1), below it (-1), or about it."""
    last, band = page.drawn(chart, "Forecast")[0], page.drawn(chart, "50% range")
    return int(band[-3] > 1.01 * last) - int(band[2] < 0.99 * last)


@pytest.mark.parametrize("own", [True, False], ids=["the forecaster's draws", "falling draws"])
def test_at_a_peak_the_words_the_map_and_the_fan_chart_agree(browser, at_peak, falling, own):
    forecast = at_peak.forecasts["admissions"] if own else falling
    page = show(browser, at_peak, forecast)
    then, last = forecast.draws[:, 1], forecast.last
    ways = ((then > last).mean(axis=0) >= 0.675) * 1 - ((then < last).mean(axis=0) >= 0.675)
    assert page.text("#so-far strong").startswith("Up ")

    keys = {
        key.find_element("tag name", "i").value_of_css_property("background-color"): key.text
        for key in page.all("#outlook-legend li")
    }
    keys = {tuple(numbers(colour)[:3]): text for colour, text in keys.items()}
    shapes = page.all("#outlook-map [data-county]")
    mapped = [keys[tuple(numbers(shape.value_of_css_property("fill")))] for shape in shapes]
    assert [("to rise" in text) - ("to fall" in text) for text in mapped] == ways.tolist()
    assert read_json(at_peak.folder / "summary.json")["forecast"]["rising"] == [
        IDS[at] for at in np.argsort(np.median(last - then, axis=0), kind="stable") if ways[at] > 0
    ]

    words, median = page.text("#outlook"), page.drawn(".glance", "Forecast")
    said = words.startswith("A rise") - words.startswith("A fall")
    assert numbers(words)[0] == pytest.approx(median[2], rel=0.05)
    assert said in (0, np.sign(median[2] - median[0])) and side(page, ".glance") in (0, said)
    if not own:
        assert words.startswith("A fall in admissions is very likely")
        assert words.endswith(
            "A fall is likely in 4 of the 6 counties, home to 95% of the people, and a rise in 1."
        )
        assert page.text("#peak strong") == "Probably reached"
        for county, way in ((0, -1), (2, 1), (5, 0)):
            page.click_county(county, "outlook-map")
            assert side(page, "#curve") == way == ways[county]


def test_districts_and_thresholds_have_the_chances_of_the_summed_draws(browser, at_peak, falling):
    page = show(browser, at_peak, falling)
    table = read_csv(at_peak.folder / "outlook.csv").set_index(["location", "horizon"])
    rows = {row[0]: row for row in page.rows("#districts tbody")}
    for name, draws in (("=North()", falling.draws[..., :3]), ("<b>South</b>", falling.draws[..., 3:])):
        above = draws.sum(axis=-1) > 800
        assert table.p_above_800[name].tolist() == pytest.approx(above.mean(axis=0))
        assert numbers(rows[name][6]) == [pytest.approx(100 * above.any(axis=1).mean(), abs=5)]
    assert ",'=North()," in (at_peak.folder / "outlook.csv").read_text(encoding="utf-8")
    chance = 100 * (falling.draws.sum(axis=-1) > 1700).any(axis=1).mean()
    assert numbers(page.all("#level b")[1].text) == [pytest.approx(chance, abs=5)]
    assert "Threshold 1,700" in page.text(".glance")


def test_the_season_stands_over_four_others_with_its_level_and_its_peak(browser, at_peak, falling):
    page = show(browser, at_peak, falling)
    assert page.drawn("#season .charts > :first-child", "2023–24").max() == pytest.approx(143 * 7.38, rel=0.1)
    assert "from 4 seasons" in page.text("#season")
    assert page.text("#level strong") == "Very high"
    chances = page.all("#season [data-trace='Chance of the peak']")
    assert len(chances) == 1 and "the week to 25 January" in page.text("#peak")


def test_where_to_look_leads_to_the_county_by_keyboard(browser, at_peak, falling):
    page = show(browser, at_peak, falling)
    (place,) = page.all("#watch li")
    assert place.text.startswith("Cedar. Set to rise")
    page.find("#watch a").send_keys(Keys.ENTER)
    assert page.text("#county-name") == "Cedar"
    assert page.text("#county-trend").startswith("▲")


def test_a_whole_briefing_prints_to_two_pages_and_fits_a_phone(browser, at_peak, falling):
    page = show(browser, at_peak, falling)
    assert page.printed_pages() == 2
    with page.on_a_phone() as width:
        assert width <= 360


def listed_region(folder, name, table, signal, **settings):
    """A region with no boundaries or population."""
    table.stack().rename(name).to_csv(folder / f"{name}.csv")
    signals = {name: {"path": f"{name}.csv", "missing": "unknown", "kind": signal}}
    (path := folder / f"{name}.yaml").write_text(
        yaml.safe_dump({"signals": signals, "title": "Vale"} | settings)
    )
    return forecasted(path)


def test_months_and_shares_with_no_boundaries_stand_side_by_side_on_the_index(browser, tmp_path):
    months = seasonal(pd.date_range("2021-01-01", "2024-12-31", freq="ME"), [100, 170, 120, 140, 220])
    months.iloc[-1, 1] = None
    page = opened(
        browser, listed_region(tmp_path, "dengue", months, "incident", disease="dengue", horizons=26)
    )
    assert "in January 2025, against" in page.text("#outlook")
    assert [one.text[:2] for one in page.all("#watch li") if "Late: no report for 1 month" in one.text] == [
        "02"
    ]
    assert len(page.rows("#county-forecast tbody")) == 26
    assert not page.all(".map") and "week" not in page.text(".answers") + page.text("#explore")
    # December's bar stands left of the mark for January, where the first forecast stands.
    marks = {label.text: label.rect["x"] + label.rect["width"] / 2 for label in page.all(".glance text")}
    dot = page.all(".glance circle")[1].rect
    assert dot["x"] + dot["width"] / 2 == pytest.approx(marks["2025"], abs=2)

    shares = seasonal(pd.date_range("2024-07-01", ORIGIN, freq="W-SAT"), [200]) / PEOPLE * 20
    settings = {"disease": "rsv", "horizons": 1, "thresholds": {"visits": [0.04125]}}
    page = opened(browser, listed_region(tmp_path, "visits", shares, "share", **settings))
    assert f"{100 * shares.iloc[-1].mean():.3g}% in the week to 25 January" in page.text("#outlook")
    assert "above 4.125%" in page.text("#level") and "On average" in page.text("#expected")

    write_index(tmp_path / "results")
    browser.get((tmp_path / "results/index.html").as_uri())
    first, second = page.all(".together section")
    assert first.rect["y"] == second.rect["y"] and first.text.startswith("Dengue")
    assert page.drawn(".together > :last-child", "Forecast")[0] == pytest.approx(
        100 * shares.iloc[-1].mean(), rel=0.02
    )
    assert page.faults() == []


def test_years_of_zeros_have_no_direction_level_or_peak(browser, tmp_path):
    zeros = 0 * seasonal(pd.date_range("2020-07-01", ORIGIN, freq="W-SAT"), [1])
    page = opened(browser, listed_region(tmp_path, "cases", zeros, "incident", disease="influenza"))
    assert page.text("#outlook").startswith("No clear rise or fall")
    assert not page.all("#level, #peak, #watch li")


def test_a_sudden_fall_is_warned_of_once_and_not_forecast(browser, tmp_path):
    steady = 20 * seasonal(pd.date_range("2024-07-01", ORIGIN, freq="W-SAT"), [0]).clip(10, 11)
    steady.iloc[-1] //= 4
    page = opened(browser, listed_region(tmp_path, "cases", steady, "incident"))
    assert page.text("#warnings").count("may be incomplete") == 1
    assert not page.text("#outlook").startswith("A fall")
