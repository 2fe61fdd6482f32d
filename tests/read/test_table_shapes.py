"""The shapes of real tables give the true totals, with a note on whatever is left out, or a refusal."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
from small_tables import CLEAN, DEATHS, PLACES, deaths_in, in_weeks, people_in, read, saved

from epimesh.config.inputs import Population
from epimesh.errors import EpimeshError
from epimesh.read.places import Places
from epimesh.read.population import read_population
from epimesh.read.tables import delimited


def table(header, *rows):
    return "\n".join([header, *rows, ""])


def dates_of(reading):
    return reading.series.dates.astype(str).tolist()


@pytest.mark.parametrize(
    ("label", "weeks", "last_day"),
    [
        ("2020W36", None, "2020-09-06"),
        ("2020-W01", None, "2020-01-05"),
        ("2020-W01", "mmwr", "2020-01-04"),
        ("2015-W53", None, "2016-01-03"),
        ("2015-W01", "mmwr", "2015-01-10"),
        ("2020-W36-2", None, "2020-09-01"),
        ("up to 2020-W36-2", None, "2020-09-01"),
        ("202036", "mmwr", "2020-09-05"),
        ("KW 36/2020", None, "2020-09-06"),
        ("2020-08-30/2020-09-05", None, "2020-09-05"),
        ("2020-08-30", "starting", "2020-09-05"),
    ],
)
def test_a_week_is_dated_by_its_last_day(tmp_path, label, weeks, last_day):
    path = saved(tmp_path, table("date,county,deaths", f"{label},1011,3"))
    assert dates_of(deaths_in(path, weeks=weeks)) == [last_day]


@pytest.mark.parametrize(
    ("columns", "settings", "last_day"),
    [
        ("year,week", {}, "2020-09-06"),
        ("MMWR Year,MMWR Week", {}, "2020-09-05"),
        ("ano,semana", {"date": ["ano", "semana"], "weeks": "mmwr"}, "2020-09-05"),
    ],
)
def test_a_year_and_a_week_may_be_two_columns(tmp_path, columns, settings, last_day):
    path = saved(tmp_path, table(f"{columns},county,deaths", "2020,36,1011,3"))
    assert dates_of(deaths_in(path, **settings)) == [last_day]


@pytest.mark.parametrize("label", ["2019-W53", "2020-W00", "202036"])
def test_a_week_that_does_not_exist_or_does_not_say_so_is_refused(tmp_path, label):
    with pytest.raises(EpimeshError, match="line 2.*set `weeks`"):
        deaths_in(saved(tmp_path, table("date,county,deaths", f"{label},1011,3")))


@pytest.mark.parametrize("resorted", [False, True])
def test_days_and_months_that_a_spreadsheet_swapped_are_swapped_back(tmp_path, resorted):
    days = pd.date_range("2020-06-01", "2020-07-20")
    rows = [f"{day:{'%Y-%d-%m' if day.day <= 12 else '%F'}},1011,{n}" for n, day in enumerate(days)]
    reading = deaths_in(saved(tmp_path, table("date,county,deaths", *(sorted(rows) if resorted else rows))))
    assert reading.series.values[:, 0].tolist() == list(range(50))
    assert "swapped" in reading.account.notes[0]


@pytest.mark.parametrize("step", ["D", "W", "MS", "10D"])
def test_true_dates_are_never_swapped(tmp_path, step):
    for first in pd.date_range("2019-01-01", periods=12, freq="29D"):
        days = pd.date_range(first, periods=12, freq=step).strftime("%F").tolist()
        path = saved(tmp_path, table("date,county,deaths", *(f"{day},1011,1" for day in days)))
        assert dates_of(deaths_in(path)) == days


def test_columns_for_earlier_and_undated_counts_are_counted_and_noted(tmp_path):
    text = table("county,Before 1 Mar 2020,1 Mar 2020,2 Mar 2020,Date unknown,Total", "1011,9,1,2,4,16")
    reading = deaths_in(saved(tmp_path, text), kind="incident")
    assert (dates_of(reading)[0], reading.series.values[:, 0].tolist()) == ("2020-02-29", [9, 10, 12])
    assert (
        "left out: 4." in reading.account.notes[0]
        and "not read: Date unknown, Total" in reading.account.taken[0][1]
    )


def test_a_line_list_needs_no_counts_and_tells_of_rows_with_no_date_or_place(tmp_path):
    text = table("date,county", *["2020-12-28,1011"] * 2, "2020-12-30,1013", ",1013", "2020-12-30,")
    reading = deaths_in(saved(tmp_path, text), kind="events")
    assert reading.series.values.sum(axis=1).tolist() == [2, 2, 3, 3]
    assert "left out: 1." in reading.account.notes[0] and reading.unmatched["count"].tolist() == [1]


def test_a_line_list_is_not_taken_for_copies_of_a_total(tmp_path):
    with pytest.raises(EpimeshError, match="`kind: events`"):
        deaths_in(saved(tmp_path, table("date,county,deaths", *["2020-03-01,1011,1"] * 2)))


@pytest.mark.parametrize("everyone", ["All ages", "00+"])
def test_a_stratum_for_all_ages_is_not_added_to_the_others(tmp_path, everyone):
    rows = [f"2020-03-01,1011,{age},{n}" for age, n in (("young", 10), ("old", 30), (everyone, 40))]
    reading = deaths_in(saved(tmp_path, table("date,county,age,deaths", *rows)), sum_over="age")
    assert reading.series.values.sum() == 40 and everyone in reading.account.notes[0]


def test_strata_given_by_age_and_again_by_sex_count_once(tmp_path):
    rows = [f"2020-03-01,1011,{one}" for one in ("young,all,1", "old,all,4", "all,f,2", "all,m,3")]
    path = saved(tmp_path, table("date,county,age,sex,deaths", *rows))
    assert deaths_in(path, sum_over=["age", "sex"], kind="incident").series.values.sum() == 5


def test_a_column_that_sums_the_places_is_noted_and_exclude_drops_columns(tmp_path):
    path = saved(tmp_path, table("date,1011,1013,Land,ship", "2020-03-01,4,6,10,1", "2020-03-02,5,9,14,1"))
    reading = deaths_in(path)
    assert reading.unmatched.place.tolist() == ["ship"]
    assert reading.account.notes[-1].endswith("not counted again: Land.")
    assert deaths_in(path, exclude={"county": "ship"}).unmatched.empty
    with pytest.raises(EpimeshError, match="`exclude` names boat"):
        deaths_in(path, exclude={"county": "boat"})


@pytest.mark.parametrize(
    ("name", "kind", "later", "expected"),
    [
        ("New", "cumulative", ["New,35", "New,40"], [30, 35, 40]),
        ("New", "cumulative", ["New,5", "New,10"], [30, 35, 40]),
        ("New", "incident", ["New,5", "New,5"], [30, 35, 40]),
        ("01011", "cumulative", ["1011,35", "1011,40"], [30, 35, 40]),
        ("01011", "cumulative", ["1011,21", "1011,22"], [30, 31, 32]),
    ],
)
def test_districts_that_merge_count_each_death_once(tmp_path, name, kind, later, expected):
    rows = ["2020-03-01,1011,20", "2020-03-01,1013,10", f"2020-03-02,{later[0]}", f"2020-03-03,{later[1]}"]
    places = Places([name], [name], {"01011": 0, "01013": 0})
    reading = deaths_in(saved(tmp_path, table("date,county,deaths", *rows)), places, kind=kind)
    assert reading.series.values[:, 0].tolist() == expected


def test_a_merger_that_the_region_file_does_not_know_is_found(tmp_path):
    rows = [f"2020-03-0{day},1011,{50 + day + 40 * (day > 4)}" for day in range(1, 8)]
    rows += [f"2020-03-0{day},1013,40" for day in range(1, 5)]
    (warning,) = deaths_in(saved(tmp_path, table("date,county,deaths", *rows))).account.warnings
    assert warning.startswith("On 2020-03-05 the rows of Butler stop, and the total deaths of São João take")
    assert "counted twice" in warning


@pytest.mark.parametrize(
    ("cell", "count", "slack"), [("<5", 0, 4), ("≤ 9", 0, 9), ("1-4", 1, 3), ("*", 0, np.inf)]
)
def test_a_suppressed_cell_is_a_range_or_unknown(tmp_path, cell, count, slack):
    path = saved(tmp_path, table("date,county,deaths", "2020-03-01,1011,7", f"2020-03-01,1013,{cell}"))
    series = deaths_in(path, kind="incident", suppressed="*").series
    assert (series.values[0, 1], series.slack[0].tolist()) == (count, [0, slack, 0])


def test_a_percentage_below_one_is_no_exact_zero(tmp_path):
    path = saved(tmp_path, table("date,county,deaths", "2020-03-01,1011,2.5", "2020-03-01,1013,<1"))
    assert deaths_in(path, kind="percent").series.exact[0, :2].tolist() == [True, False]


def test_a_sentinel_is_refused_until_it_is_listed_and_a_revision_stays(tmp_path):
    text = table("date,county,deaths", "2020-03-01,1011,7", "2020-03-02,1011,-2", '2020-03-03,1011,"-9,999"')
    with pytest.raises(EpimeshError, match=r"line 4.*suppressed: \[-9999\]"):
        deaths_in(saved(tmp_path, text), kind="incident")
    assert deaths_in(saved(tmp_path, text), kind="incident", suppressed=-9999).series.values[-1, 0] == 5


def test_with_missing_unknown_a_county_with_no_rows_is_unobserved(tmp_path):
    path = saved(tmp_path, table("date,county,deaths", "2020-03-01,1011,7", "2020-03-01,1013,0"))
    assert deaths_in(path).series.exact.all()
    assert deaths_in(path, missing="unknown").series.exact.tolist() == [[True, True, False]]


def test_a_code_in_scientific_notation_is_recovered_only_if_it_has_every_digit(tmp_path):
    assert (
        deaths_in(saved(tmp_path, CLEAN.replace("01013", "1.013E+03"))).series.values.tolist()
        == DEATHS.tolist()
    )
    with pytest.raises(EpimeshError, match=r"line 3: the code 1.01E\+03 has lost digits"):
        deaths_in(saved(tmp_path, CLEAN.replace("01013", "1.01E+03")))


def test_garbled_names_prompt_for_the_encoding(tmp_path):
    places = Places(["1", "2"], ["Łódź", "Opole"])
    path = saved(
        tmp_path, table("date,county,deaths", "2020-03-01,Łódź,3", "2020-03-01,Opole,1").encode("cp1250")
    )
    assert "set `encoding`" in deaths_in(path, places).account.warnings[0]
    assert deaths_in(path, places, encoding="cp1250").series.values.tolist() == [[3, 1]]


def test_a_dbf_file_is_a_table(tmp_path):
    pyogrio.write_dataframe(pd.read_csv(io.StringIO(CLEAN)), tmp_path / "counts.dbf")
    assert deaths_in(tmp_path / "counts.dbf").series.values.tolist() == DEATHS.tolist()


def test_a_zip_file_of_parts_is_one_table_and_a_fault_names_its_part(tmp_path):
    header, *rows = CLEAN.splitlines()
    with zipfile.ZipFile(path := tmp_path / "counts.zip", "w") as archive:
        archive.writestr("part 1.csv", table(header, *rows[:5]))
        archive.writestr("part 2.csv", table(header, *rows[5:]))
        archive.writestr("README.txt", "Counts, by day")
    assert deaths_in(path).series.values.tolist() == DEATHS.tolist()
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("part 3.csv", table(header, "2020-03-20,1011,many"))
    with pytest.raises(EpimeshError, match="part 3.csv, line 2"):
        deaths_in(path)


def test_istats_provinces_may_give_999_for_all_ages(tmp_path):
    text = table("Codice provincia;Età;Totale maschi;Totale femmine", "1011;0;5;4", "1011;999;500;400")
    assert people_in(saved(tmp_path, text))[0] == 900


@pytest.mark.parametrize("name", ["no_zone", "zone", "deferred_strings", "sorted", "ranges", "fields"])
def test_files_written_by_r_keep_their_days(name):
    reading = deaths_in(Path(__file__).with_name("rds") / f"{name}.rds", timezone="Europe/Berlin")
    assert dates_of(reading) == ["2020-10-24", "2020-10-25", "2020-10-26"]
    assert reading.series.values[:, 0].tolist() == [1, 2, 4]


def test_what_may_be_midnight_in_rs_unnamed_zone_asks_for_it():
    with pytest.raises(EpimeshError, match="Set `timezone`"):
        deaths_in(Path(__file__).with_name("rds") / "no_zone.rds")


@pytest.mark.parametrize(
    ("time", "doubted"), [("22:00:00Z", True), ("17:00+00:00", True), ("23:59:59Z", False), ("00:00Z", False)]
)
def test_a_time_written_in_utc_keeps_its_day_unless_a_zone_is_set(tmp_path, time, doubted):
    path = saved(tmp_path, table("date,county,deaths", f"2020-10-23T{time},1011,1"))
    reading, local = deaths_in(path), deaths_in(path, timezone="Asia/Tokyo")
    assert dates_of(reading) == ["2020-10-23"]
    assert any("`timezone`" in note for note in reading.account.notes) == doubted
    assert dates_of(local) == ["2020-10-23" if time == "00:00Z" else "2020-10-24"] and not local.account.notes


def test_the_times_of_an_arcgis_export_are_in_utc(tmp_path):
    path = saved(tmp_path, table("date,county,deaths", "2020/10/23 22:00:00+00,1011,1"))
    assert dates_of(deaths_in(path, timezone="Europe/Berlin")) == ["2020-10-24"]


@pytest.mark.parametrize(
    "oddity", ["", "\n", "# remark\n", '2020-03-11, "No, where",1\n', '2020-03-11,"No\nwhere",1\n']
)
def test_the_fast_reader_of_large_files_gives_the_same_counts_and_lines(tmp_path, monkeypatch, oddity):
    monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    text = "Title\n" + CLEAN + oddity
    assert deaths_in(saved(tmp_path, text)).series.values.tolist() == DEATHS.tolist()
    with pytest.raises(EpimeshError, match=f"line {text.count(chr(10)) + 1}:"):
        deaths_in(saved(tmp_path, text + f"2020-03-20,{PLACES.ids[0]},many\n"))


@pytest.mark.parametrize(
    "text",
    ["county,2020-03-01,2020-03-02\n#REF!,1,7\n1011,1,2\n", "date,,1011\n2020-03-01,1,1\n2020-03-02,7,2\n"],
)
def test_counts_whose_place_has_lost_its_name_are_listed(tmp_path, text):
    assert deaths_in(saved(tmp_path, text)).unmatched["count"].tolist() == [7]


@pytest.mark.parametrize(
    ("week", "exposure"),
    [
        (["", 70, "", "", "", "", ""], 1),
        ([30, 10, 10, 10, 10, "", ""], 1),
        ([10, 10, 10, 10, 10, "", ""], 5 / 7),
    ],
)
def test_blank_days_off_are_covered_by_the_next_report_if_its_size_shows_it(tmp_path, week, exposure):
    days = pd.date_range("2020-03-02", "2020-05-02")  # from a Monday to a Saturday
    rows = [f"{day:%F},1011,{week[day.weekday()]}" for day in days]
    series = deaths_in(saved(tmp_path, table("date,county,deaths", *rows)), kind="incident").series
    weekly = in_weeks(series, days[-1].date())
    assert weekly.covered[-1, 0] == pytest.approx(exposure)
    np.testing.assert_allclose(weekly.values[-4:, 0] / weekly.covered[-4:, 0], 70)


def test_garbled_names_in_a_census_prompt_for_the_encoding(tmp_path):
    path = saved(tmp_path, table("county,population", "Łódź,900", "Opole,500").encode("cp1250"))
    with pytest.raises(EpimeshError, match="no population for Łódź.*set `encoding`"):
        read_population([path], Population(path=str(path)), Places(["1", "2"], ["Łódź", "Opole"]))


def test_a_code_whose_cells_are_all_blank_is_unknown_and_not_zero(tmp_path):
    path = saved(tmp_path, table("county,2020-03-01,2020-03-02", "1011,1,2", "1013,,", "1015,0,0", "Notes"))
    assert deaths_in(path).series.exact.any(axis=0).tolist() == [True, False, True]


@pytest.mark.parametrize(("cell", "total"), [("0", 0), ("", 0), ("1", 2), ("yes", 2)])
def test_a_line_list_in_which_nobody_has_died_has_no_deaths(tmp_path, cell, total):
    path = saved(tmp_path, table("date,county,deaths", f"2020-12-28,1011,{cell}", f"2020-12-29,1013,{cell}"))
    assert deaths_in(path, kind="events").series.values[-1].sum() == total


@pytest.mark.parametrize(("other", "mean"), [(0, 6), (4, 8), (12, 12)])
def test_the_rate_of_joined_places_is_their_mean_zeros_too(tmp_path, other, mean):
    path = saved(tmp_path, table("date,county,deaths", "2020-03-07,1011,12", f"2020-03-07,1013,{other}"))
    reading = deaths_in(path, Places(["New"], ["New"], {"01011": 0, "01013": 0}), kind="rate")
    assert reading.series.values.tolist() == [[mean]]
    assert any("plain mean" in warning for warning in reading.account.warnings) == (other != 12)


def test_a_week_in_two_rows_has_the_range_of_both(tmp_path):
    rows = [f"2019,{week},1011,9" for week in range(40, 53)] + ["2019,1,1011,<5", "2020,1,1011,<5"]
    path = saved(tmp_path, table("year,week,county,deaths", *rows, *(f"2020,{n},1011,9" for n in (2, 3, 4))))
    assert deaths_in(path, kind="incident", weeks="iso").series.slack[:, 0].max() == 8


@pytest.mark.parametrize(
    ("first", "totals", "expected"),
    [
        ("2020-12-19", [100, 200, 100, 200, 300], [100, 200, 300, 400, 500]),
        ("2020-12-19", [100, 200, 110], [100, 200, 310]),
        ("2020-12-26", [100, 90, 200, 310], [100, 190, 300, 410]),
        ("2020-12-26", [5000, 90, 200, 190, 300], [5000, 5090, 5200, 5190, 5300]),
        ("2020-12-12", [500, 600, 700, 650, 750], [500, 600, 700, 650, 750]),
        ("2021-06-05", [100, 200, 190, 290, 390], [100, 200, 190, 290, 390]),
    ],
)
def test_totals_that_begin_just_before_new_year_restart_and_a_revision_does_not(
    tmp_path, first, totals, expected
):
    dates = pd.date_range(first, periods=len(totals), freq="7D")
    counts = pd.DataFrame({"date": dates, "county": 1011, "deaths": totals})
    assert read(tmp_path, counts, kind="cumulative").series.values[:, 0].tolist() == expected


def test_codes_across_that_look_like_serial_days_are_places_beside_dates(tmp_path):
    path = saved(tmp_path, table("day,36001,36003", "2020-03-01,1,2", "2020-03-02,3,4"))
    assert deaths_in(path, Places(["36001", "36003"], ["A", "B"])).series.values.tolist() == [[1, 2], [3, 4]]
