"""Tables of counts are joined to counties with nothing lost unseen and nothing counted twice."""

import numpy as np
import pytest
from small_tables import CLEAN, DAYS, PLACES, deaths_in, saved

from epimesh.clean.cleaning import clean
from epimesh.clean.quality import describe
from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError
from epimesh.join.counts import read_counts
from epimesh.read.places import Places

BRAZIL = Places(["3300100", "3300159"], ["A", "B"])
ITALY = Places(["12", "13"], ["A", "B"])
# In each, the first county has 1 and then 4, the second 2, and 7 belong to no county.
LAYOUTS = {
    "JHU": (
        PLACES,
        "UID,FIPS,Admin2,Province_State,3/1/20,3/2/20\n1,1011.0,A,Alabama,1,4\n2,1013.0,B,Alabama,2,2\n"
        "3,90001.0,Unassigned,Alabama,0,5\n4,80001.0,Out of AL,Alabama,0,2\n"
        "5,90013.0,Unassigned,Georgia,9,9\n",
    ),
    "NYT": (
        PLACES,
        "date,county,state,fips,cases,deaths\n2020-03-01,A,Alabama,01011,9,1\n2020-03-01,B,Alabama,01013,9,2\n"
        "2020-03-02,A,Alabama,01011,9,4\n2020-03-02,Unknown,Alabama,,9,7\n2020-03-02,Unknown,Ohio,,9,9\n",
    ),
    "Ministry of Health": (
        BRAZIL,
        "municipio;coduf;codmun;data;casosAcumulado;obitosAcumulado\n;76;;2020-03-02;99;99\n"
        ";33;;2020-02-29;5;1\nA;33;330010;2020-02-29;0;0\n;33;;2020-03-02;50;13\n;33;330000;2020-03-02;9;7\n"
        "A;33;330010;2020-03-01;9;1\nB;33;330015;2020-03-01;9;2\nA;33;330010;2020-03-02;9;4\n",
    ),
    "wcota": (
        BRAZIL,
        "date,state,city,ibgeID,deaths,totalCases\n2020-03-01,RJ,A/RJ,3300100,1,9\n2020-03-02,TOTAL,TOTAL,0,99,99\n"
        "2020-03-01,RJ,B/RJ,3300159,2,9\n2020-03-02,RJ,A/RJ,3300100,4,9\n2020-03-02,RJ,INDEFINIDA/RJ,33,7,9\n",
    ),
    "Brasil.IO": (
        BRAZIL,
        "city,city_ibge_code,date,last_available_confirmed,last_available_deaths,place_type,state\n"
        "A,3300100,2020-03-01,9,1,city,RJ\nB,3300159,2020-03-01,9,2,city,RJ\nA,3300100,2020-03-02,9,4,city,RJ\n"
        ",33,2020-03-02,99,13,state,RJ\nImportados/Indefinidos,,2020-03-02,9,7,city,RJ\n",
    ),
    "Protezione Civile": (
        ITALY,
        "data,codice_regione,codice_provincia,denominazione_provincia,totale_casi\n"
        "2020-03-01T18:00:00,03,012,A,1\n"
        "2020-03-01T18:00:00,03,013,B,2\n"
        "2020-03-02T18:00:00,03,012,A,4\n2020-03-02T18:00:00,03,988,In fase,7\n"
        "2020-03-02T18:00:00,05,023,Verona,9\n",
    ),
    "plain": (
        Places(["NA", "NB"], ["A", "B"]),
        "date,county,deaths\n2020-03-01,NA,1\n2020-03-01,NB,2\n2020-03-02,NA,4\n2020-03-02,NX,7\n",
    ),
    "wide": (PLACES, "county,2020-03-01,2020-03-02\n1011,1,4\n1013,2,\nunknown,0,7\nTotal,3,13\n"),
    "wide, a column for each place": (
        PLACES,
        "Date,Sao Joao,Butler,Unknown,Total\n2020-03-01,1,2,0,3\n2020-03-02,4,2,7,13\n",
    ),
}


def notes_on(reading):
    facts = describe(reading, clean(reading.series), PLACES, DAYS[0], DAYS[-1])
    return " ".join(facts["warnings"] + facts["notes"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_recognised_and_keeps_totals_and_strays_out_of_the_counties(tmp_path, layout):
    places, text = LAYOUTS[layout]
    reading = deaths_in(saved(tmp_path, text), places, "cases" if places is ITALY else "deaths")
    assert reading.rows.layout == layout
    assert reading.series.dates.astype(str).tolist() == ["2020-03-01", "2020-03-02"]
    assert reading.series.values[:, :2].tolist() == [[1, 2], [4, 2]]
    assert reading.unmatched["count"].sum() == 7


def test_unmatched_and_absent_places_are_listed_with_their_share(tmp_path):
    reading = deaths_in(saved(tmp_path, LAYOUTS["JHU"][1]))
    assert reading.unmatched.to_numpy().tolist() == [["90001", "Unassigned", 5], ["80001", "Out of AL", 2]]
    assert "7 in all (53.8%), are left out: Unassigned 5, Out of AL 2" in notes_on(reading)
    assert "count as zero: Calhoun" in notes_on(reading)


def test_any_table_reads_by_naming_its_columns(tmp_path):
    path = saved(tmp_path, "tag,land,kreis,tote,art\n2020-03-01,1,011,3,a\n2020-03-01,1,011,8,b\n")
    reading = deaths_in(path, id=["land", "kreis"], date="tag", column="tote", exclude={"art": "b"})
    assert reading.series.values.tolist() == [[3, 0, 0]]


def test_a_table_in_several_files_is_one_series(tmp_path):
    paths = [saved(tmp_path, f"date,county,deaths\n2020-03-0{n},1011,{n}\n", f"{n}.csv") for n in (2, 1)]
    reading = read_counts(paths, Counts(path="any"), "deaths", PLACES, DAYS[-1])
    assert reading.series.values[:, 0].tolist() == [1, 2]


def test_deaths_may_be_known_only_for_the_whole_region(tmp_path):
    path = saved(tmp_path, "data,codice_regione,totale_casi,deceduti\n2020-03-01,03,9,4\n2020-03-01,05,9,1\n")
    with pytest.raises(EpimeshError, match="several regions.*`where`"):
        deaths_in(path)
    series = deaths_in(path, where={"codice_regione": 3}).series
    assert (series.units, series.members, series.values.tolist()) == (["total"], [[0, 1, 2]], [[4]])


CITY = "date,county,deaths\n2020-03-01,1011,1\n2020-03-01,1013,2\n2020-03-01,1015,4\n2020-03-01,City,30\n"


def test_a_groups_own_row_stands_for_its_counties_and_that_is_said(tmp_path):
    reading = deaths_in(saved(tmp_path, CITY), groups={"City": [1011, 1013]})
    assert (reading.series.members, reading.series.values.tolist()) == ([[2], [0, 1]], [[4, 30]])
    assert "São João, Butler are taken to be within" in notes_on(reading)


def test_a_group_adds_up_its_counties_and_a_place_that_is_none(tmp_path):
    reading = deaths_in(saved(tmp_path, CITY), groups={"Area": [1011, 1013, "City"]})
    assert (reading.series.values.tolist(), len(reading.unmatched)) == ([[4, 33]], 0)


@pytest.mark.parametrize("groups", [{"A": [1011], "B": [1011]}, {"A": [1011, "Town"]}, {"A": ["City"]}])
def test_a_faulty_group_is_refused(tmp_path, groups):
    with pytest.raises(EpimeshError, match="deaths.groups"):
        deaths_in(saved(tmp_path, CITY), groups=groups)


@pytest.mark.parametrize(("name", "expected"), [("City", 30), ("Town", 3)])
def test_merged_counties_take_their_own_row_or_else_the_sum_of_their_parts(tmp_path, name, expected):
    places = Places([name, "01015"], [name, "Calhoun"], {"01011": 0, "01013": 0})
    assert deaths_in(saved(tmp_path, CITY), places).series.values.tolist() == [[expected, 4]]


def test_a_county_keeps_its_last_count_and_is_zero_before_its_first(tmp_path):
    text = "date,county,deaths\n2020-03-01,1011,1\n2020-03-02,1013,2\n2020-03-05,1011,6\n2021-01-01,1011,9\n"
    series = deaths_in(saved(tmp_path, text)).series
    assert series.values[:, :2].tolist() == [[1, 0], [1, 2], [6, 2]]
    days = np.array(["2020-02-29", "2020-03-04"], "datetime64[D]")
    assert series.on(days)[:, 0].tolist() == [0, 1]


def daily(counts):
    days = np.datetime64("2020-03-01") + np.arange(len(counts))
    return "date,county,deaths\n" + "".join(f"{day},1011,{n}\n" for day, n in zip(days, counts, strict=True))


def test_new_counts_and_cumulative_counts_are_never_taken_for_each_other(tmp_path):
    new = np.random.default_rng(0).poisson(np.linspace(1, 30, 60))
    incident, cumulative = saved(tmp_path, daily(new), "a.csv"), saved(tmp_path, daily(new.cumsum()), "b.csv")
    with pytest.raises(EpimeshError, match="set `kind: incident`"):
        deaths_in(incident)
    assert "remove `kind: incident`" in notes_on(deaths_in(cumulative, kind="incident"))
    assert "set `kind: incident`" in notes_on(deaths_in(incident, kind="cumulative"))
    np.testing.assert_array_equal(deaths_in(incident, kind="incident").series.values[:, 0], new.cumsum())


def test_a_fall_is_kept_as_reported(tmp_path):
    reading = deaths_in(saved(tmp_path, daily([1, 2, 60, 3, 4])))
    assert reading.series.values[:, 0].tolist() == [1, 2, 60, 3, 4]
    assert "fall: 1." in notes_on(reading)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (CLEAN + "2020-03-11,1011,1\n", {}, "line 14: a second count for 01011 on 2020-03-11"),
        (daily([1]) + "2020-03-01,1011,1\n", {"kind": "incident"}, "line 3: a second count"),
        (daily([-999, 1, 2]), {}, "line 2: a cumulative count is negative"),
        (CLEAN.replace(",010", ",020"), {}, "none of its places .02011"),
        (CLEAN.replace("2020-", "2021-"), {}, "no deaths up to 2020-12-31"),
        (CLEAN, {"where": {"county": 7}}, "no row matches `where`"),
        (CLEAN, {"where": {"state": 7}}, "no column is named state"),
    ],
)
def test_a_table_that_cannot_be_joined_is_refused(tmp_path, text, settings, message):
    with pytest.raises(EpimeshError, match=message):
        deaths_in(saved(tmp_path, text), **settings)


def test_a_blank_cell_is_no_change_and_is_counted(tmp_path):
    reading = deaths_in(saved(tmp_path, CLEAN.replace(",1200", ",n/a")))
    assert reading.series.values[:3, 2].tolist() == [998, 998, 12345]
    assert "cells of deaths: 1. They are not taken for zero" in notes_on(reading)


@pytest.mark.parametrize(
    ("columns", "cell", "settings", "message"),
    [
        ("beds_occupied", "7", {}, "`kind: stock`"),
        ("indicator,value", "ICU occupancy,7", {}, "`kind: stock`"),
        ("deaths", "7%", {}, "`kind: percent`"),
        ("deaths", "0.7%", {"kind": "share"}, "`kind: percent`"),
        ("deaths", "0.7", {}, "most values have fractions"),
        ("deaths", "7", {"kind": "share"}, "line 2: 7 is no share.*`kind: percent`"),
        ("issue,deaths", "2020-03-02,7", {"sum_over": "issue"}, "Remove it from `sum_over`"),
    ],
)
def test_what_is_no_count_is_never_read_as_one(tmp_path, columns, cell, settings, message):
    with pytest.raises(EpimeshError, match=message):
        deaths_in(saved(tmp_path, f"date,county,{columns}\n2020-03-01,1011,{cell}\n"), **settings)


@pytest.mark.parametrize("name", ["target", "indicator", "pathogen"])
def test_adding_up_a_selector_is_never_advised(tmp_path, name):
    path = saved(tmp_path, f"date,county,{name},deaths\n2020-03-01,1011,a,1\n2020-03-01,1011,b,2\n")
    with pytest.raises(EpimeshError, match=f"`where: .{name}: ") as refusal:
        deaths_in(path)
    assert "sum_over" not in str(refusal.value)
