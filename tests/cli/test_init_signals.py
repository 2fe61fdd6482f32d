"""`init` and `check` need no boundaries or people, take any signal and calendar, and explain themselves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from publishers_forms import NAMES, SATURDAYS, epi, plain, stacked, truth

from epimesh.cli import main
from epimesh.config import load_region

REGION = Path("project/config/regions/project.yaml")
ROWS = truth()


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(table, *more, status=0, option="--counts"):
        table.to_csv("table.csv", index=False)
        assert main(["init", "project", option, "table.csv", *more]) == status
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("column", "scale", "kind"),
    [
        ("ili_percent", 1 / 8, "percent"),
        ("share_of_visits", 1 / 1000, "share"),
        ("cases_per_100k", 1 / 8, "rate"),
        ("patients_in_hospital", 1, "stock"),
        ("dengue", 1, "incident"),
    ],
)
def test_a_column_gives_its_signal_a_name_and_a_kind(init, column, scale, kind):
    rows = truth(means=(300, 40, 9))
    init(plain(rows, admissions=None, **{column: rows.n * scale}))
    region = load_region(REGION)
    assert {name: one.kind for name, one in region.signals.items()} == {column: kind}
    assert region.boundaries is region.population is None and region.disease.like == "none"


@pytest.mark.parametrize("column", ["hospitalized_currently", "percent_admitted"])
def test_patients_and_percentages_are_never_taken_for_admissions(init, column):
    said = init(plain(ROWS, admissions=None, **{column: ROWS.n}), status=1, option="--admissions")
    assert "not new counts" in said and "CHOOSE" in REGION.read_text()


@pytest.mark.parametrize(
    ("step", "periods", "said"), [("W-WED", 1565, "week to Wednesday"), ("ME", 360, "a month")]
)
def test_thirty_years_keep_their_own_calendar(init, step, periods, said):
    rows = truth(pd.date_range(end="2025-12-31", periods=periods, freq=step))
    output = init(plain(rows))
    assert said in output and f"{rows.n.sum():,} in the end" in output and "origin      2025-12-31" in output
    REGION.write_text(REGION.read_text().replace("# backtest:", "backtest:"))
    assert main(["check", str(REGION)]) == 0


def test_people_without_boundaries_are_joined_by_the_counts_places(init):
    Path("people.csv").write_text("row,key,residents\n1,13001,900000\n2,13089,80000\n3,13121,7000\n")
    assert "987,000" in init(plain(ROWS), "--population", "people.csv")


def test_a_column_for_each_place_needs_no_boundaries(init):
    output = init(ROWS.pivot(index="date", columns="county", values="n").rename(columns=NAMES).reset_index())
    assert "3, with no boundaries" in output and f"{ROWS.n.sum():,} in the end" in output


def visits():
    """Two states' percentages. The first two counties of each share a service area."""
    area = ROWS.county.eq("13121").astype(int)
    own = plain(
        ROWS, admissions=None, date=None, week_end=ROWS.date, county=ROWS.county.map(NAMES), fips=ROWS.county
    )
    own = own.assign(
        geography="Georgia", hsa=area, percent_visits=ROWS.n.groupby([ROWS.date, area]).transform("max") / 100
    )
    whole = own[own.fips == "13001"].assign(county="All", fips="13000", hsa="All")
    return stacked(
        own,
        whole,
        own.assign(
            geography="Alabama",
            hsa=area + 2,
            fips="01" + own.fips.str[2:],
            percent_visits=own.percent_visits + 1,
        ),
    )


def test_a_national_table_of_percentages_needs_one_edit_for_a_state(init, capsys):
    init(visits())
    REGION.write_text(REGION.read_text().replace("    kind:", "    where: {geography: Georgia}\n    kind:"))
    assert main(["check", str(REGION)]) == 0
    output, last = (
        capsys.readouterr().out,
        visits().query("geography == 'Georgia'").groupby("fips").percent_visits.last(),
    )
    assert "3, with no boundaries" in output and f"from {last.min():g} to {last.max():g} in the end" in output
    assert "counties of one hsa repeat its value" in output


def test_counts_that_a_service_area_repeats_count_once(init):
    table = visits().query("hsa != 'All'").rename(columns={"percent_visits": "new_visits"})
    table["new_visits"] = (100 * table.new_visits).round()
    table["hsa"] = "Area " + table.hsa.astype(str)
    Path("people.csv").write_text(
        "county,population\n" + "".join(f"{one},900000\n" for one in table.fips.unique())
    )
    once = table.drop_duplicates(["week_end", "hsa"]).new_visits.sum()
    assert f"{once:,.0f} in the end" in init(table, "--population", "people.csv")


def test_check_says_what_it_took_each_column_period_and_place_to_be(init, files):
    rows = ROWS.assign(
        county=ROWS.county.map(dict(zip(NAMES, ["0500000US07001", "7003", "07005 Third"], strict=True)))
    )
    year, week = epi(rows.date)
    table = plain(
        rows, date=None, year=year, week=week, remark="none", issue=rows.date + pd.Timedelta(days=4)
    )
    output = init(
        stacked(table, table.assign(issue=table.issue + pd.Timedelta(days=7))), "--boundaries", "counties.shp"
    )
    for said in (
        "county is the place; year is the date; week is the date; admissions is read as new counts",
        "issue is the version",
        "not read: remark",
        "MMWR weeks, Sunday to Saturday, since the years that have a week 53 show it",
        "a row covers a week to Saturday; the last ends on 2026-02-21",
        "1 by code: '7003' is Süd",
        "2 by a code within the cell: '0500000US07001' is Nord",
    ):
        assert said in output


def test_a_week_that_is_still_running_is_warned_of(init):
    assert "newest week may be incomplete" in init(
        plain(ROWS, admissions=np.where(ROWS.date == SATURDAYS[-1], ROWS.n // 4, ROWS.n))
    )


@pytest.mark.parametrize("ending", ["", "000"])
def test_states_and_the_nation_beside_their_counties_are_no_counties(init, ending):
    counties = stacked(ROWS, truth(seed=1).assign(county="01" + ROWS.county.str[2:]))
    states = counties.groupby(["date", counties.county.str[:2] + ending]).n.sum().reset_index()
    nation = counties.groupby("date").n.sum().reset_index().assign(county="Nation")
    output = init(plain(stacked(counties, states, nation)))
    assert "6, with no boundaries" in output and f"{counties.n.sum():,} in the end" in output


def test_a_column_that_may_hold_patients_or_admissions_is_a_question(init):
    assert "patients in hospital (`stock`)?" in init(
        plain(ROWS, admissions=None, hospitalized=ROWS.n), status=1
    )


def test_a_county_with_about_as_many_as_the_others_together_stays_one(init):
    rows = truth(means=(3000, 2000, 1000))
    output = init(plain(rows, admissions=rows.n.groupby(rows.county).cumsum()))
    assert "3, with no boundaries" in output and f"{rows.n.sum():,} in the end" in output


@pytest.mark.parametrize("above", [False, True])
def test_named_regions_beside_their_counties_are_no_counties(init, above):
    parts = []
    for seed, region in enumerate(["North", "South"]):
        own = truth(seed=seed).assign(county=ROWS.county.map(NAMES) + f" {region}")
        parts += [own, own.groupby("date").n.sum().reset_index().assign(county=region)][:: -1 if above else 1]
    output = init(plain(rows := stacked(*parts)))
    assert "6, with no boundaries" in output and f"{rows.n.sum() // 2:,} in the end" in output


def test_a_state_that_also_has_counts_of_unknown_county_is_no_county(init):
    state = ROWS.groupby("date").n.sum().reset_index().assign(county="13", n=lambda own: own.n * 11 // 10)
    output = init(plain(stacked(ROWS, state)))
    assert "3, with no boundaries" in output and f"{ROWS.n.sum():,} in the end" in output


def test_counties_in_fixed_proportions_are_no_sums_of_their_neighbours(init):
    first = ROWS[ROWS.county == "13001"]
    rows = stacked(*(first.assign(county=name, n=first.n * times) for times, name in enumerate("ABCD", 1)))
    assert "4, with no boundaries" in init(plain(rows))


def test_scattered_rows_of_one_are_not_taken_for_totals(init):
    assert "`cumulative` or `incident`" in init(plain(ROWS.assign(n=1)[::4]), status=1)


def test_an_end_before_every_row_is_refused_in_words(init, capsys):
    init(plain(ROWS))
    text = REGION.read_text().replace("end: latest", "end: 2001-06-02")
    REGION.write_text(text.replace("\nstart:", "\n# start:"))
    assert main(["check", str(REGION)]) == 1 and "Move `end`" in capsys.readouterr().err
