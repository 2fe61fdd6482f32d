"""The first screen in the second week of the routine."""

from datetime import date

import pandas as pd
import pytest
from publisher import publishing
from report_page import Page, numbers
from toy import prepare, toy_counts, toy_region

from epimesh import stages
from epimesh.errors import EpimeshError
from epimesh.files import read_csv
from epimesh.publish import kept


def test_a_second_week_says_how_fresh_it_is_how_the_first_did_and_if_that_was_withdrawn(browser, tmp_path):
    counts, runs = toy_counts(), {"flat": {"baseline": {}}}
    for end, late in ((date(2021, 5, 22), 0), (date(2021, 5, 29), 7)):
        region = toy_region(tmp_path, runs=runs, backtest=None, end=end)
        revised = counts.deaths + late * ((counts.county == "01") & (counts.date >= date(2021, 4, 1)))
        counts.assign(deaths=revised)[counts.date <= end].to_csv(tmp_path / "counts.csv", index=False)
        prepare(region, tmp_path / "results")
        job = stages.Job(region, tmp_path / "results", "flat")
        for stage in (stages.forecast, stages.issue, stages.score_issued, stages.write_report):
            stage(job)
    page = Page(browser).open(job.folder / "report.html")

    deaths = counts.groupby(pd.to_datetime(counts.date)).deaths.sum()
    before, now = deaths[["2021-05-15", "2021-05-22", "2021-05-29"]].diff()[1:]
    assert page.text("#fresh") == "Reports of deaths and cases run to 29 May 2021."
    _, median, low, high, _, came, moved, revision = numbers(page.text("#since"))
    assert (median, came, revision) == (pytest.approx(before, rel=0.05), now, 7)
    assert low < median < high
    assert moved == pytest.approx(100 * abs(now / before - 1), abs=2)
    assert ("higher" if now > before else "lower") in page.text("#since")
    assert page.drawn("#change", "Forecast") == pytest.approx([before] * 4, rel=0.03)
    scores = read_csv(job.folder / "issued/scores.csv").query(
        "target == 'wk inc death' and location != 'total'"
    )
    assert numbers(page.text("#issued"))[-2:] == [scores.covered_95.sum(), 6]

    kept.withdraw(job.folder, date(2021, 5, 22), "a <b>typo</b>")
    for stage in (stages.issue, stages.score_issued, stages.write_report):
        stage(job)
    page.open(job.folder / "report.html")
    assert page.text(".withdrawn").startswith("The forecast of 22 May 2021 was withdrawn")
    assert page.text(".withdrawn").endswith("“a <b>typo</b>”")
    assert not page.all("#since, #issued")
    assert page.faults() == []


def test_a_refused_download_heads_the_page_until_one_is_good(browser, tmp_path):
    with publishing(tmp_path) as server:
        job = stages.Job(server.region, tmp_path / "results")
        stages.fetch(job)
        for stage in (stages.read_boundaries, stages.observe):
            stage(job)
        job = stages.Job(job.region_file, job.results, job.region.forecaster)
        stages.forecast(job)
        server.status = 404
        with pytest.raises(EpimeshError):
            stages.fetch(job)
        stages.write_report(job)
        page = Page(browser).open(job.folder / "report.html")
        assert "out of date" in page.text("header #fault") and "404" in page.text("#fault")
        assert "s3cr3t" not in browser.page_source
        server.status = None
        stages.fetch(job)
    stages.write_report(job)
    assert not page.open(job.folder / "report.html").all("#fault")
