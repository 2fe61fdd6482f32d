"""A table as people save it reads as the clean one does, or is refused with its cause."""

import bz2
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from small_tables import CLEAN, DAYS, DEATHS, ROWS, deaths_in, people_in, saved

from epimesh.errors import EpimeshError


def spelled(day=str, county=str, count=str, separator=","):
    rows = [("date", "county", "deaths"), *((day(d), county(c), count(n)) for d, c, n in ROWS)]
    return "".join(separator.join(row) + "\n" for row in rows)


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("counts.csv", text)
    return stream.getvalue()


NAMED = spelled(county={"01011": "SÃO JOÃO", "01013": "butler", "01015": "Calhoun "}.get)
VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": NAMED.encode("utf-16"),
    "UTF-16 with no mark": NAMED.encode("utf-16-be"),
    "Latin-1": NAMED.encode("latin-1"),
    "UTF-8 with a stray byte": b"\xb5 Deaths\n" + NAMED.encode(),
    "UTF-8 joined to Latin-1": NAMED.encode().replace("Ã".encode(), b"\xc3", 2),
    "a last row of sums": CLEAN + "Total,,1249134\n",
    "a stray NUL": CLEAN.replace("01013", "01013\0", 1),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": spelled(separator=";"),
    "tabs": spelled(separator="\t"),
    "separator hint": "sep=;\n" + spelled(separator=";"),
    "spaces and capitals": spelled(separator=" , ").upper(),
    "title rows": "Deaths by county, 2020\n,,\nSource: the ministry,,\n" + CLEAN,
    "footnotes": CLEAN + "\n(1) Provisional,,\nSource: the ministry\n",
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n"),
    "repeated header and rows": CLEAN + CLEAN,
    "reversed rows": "date,county,deaths\n" + "\n".join(CLEAN.splitlines()[:0:-1]),
    "a cell of two lines": CLEAN.replace("deaths", "deaths,note").replace(",998", ',998,"late,\nrevised"'),
    "codes as floats": spelled(county=lambda code: f"{int(code)}.0"),
    "codes without zeros": spelled(county=lambda code: code.lstrip("0")),
    "codes as formulas": spelled(county=lambda code: f'="{code}"'),
    "footnote marks": spelled(count=lambda count: f"{count}(1)"),
    "thousands with dots": spelled(count=lambda count: f"{count:,}".replace(",", ".")),
    "thousands with commas": spelled(count=lambda count: f'"{count:,}"'),
    "thousands with spaces": spelled(count=lambda count: f"{count:,}".replace(",", "\u202f")),
    "decimal commas": spelled(count=lambda count: f"{count},00", separator=";"),
    "day first": spelled(day="{:%d/%m/%Y}".format),
    "month first": spelled(day="{:%m/%d/%y}".format),
    "month names": spelled(day="{:%d-%b-%y}".format),
    "times of day": spelled(day="{}T18:00:00".format),
    "serial days": spelled(day=lambda day: str(43901 + (day - DAYS[0]).days)),
    "a row of totals": CLEAN + "".join(f"{day},Total,9999999\n" for day in DAYS),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
}


def assert_clean(reading):
    np.testing.assert_array_equal(reading.series.values, DEATHS)
    assert reading.series.dates.tolist() == DAYS
    assert reading.unmatched.empty


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_resaved_table_reads_as_the_clean_one(tmp_path, variant):
    assert_clean(deaths_in(saved(tmp_path, VARIANTS[variant])))


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in (["Deaths"], [], ["Date", "County", "Deaths"], *([d, int(c), n] for d, c, n in ROWS)):
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_gives_the_sheet_whose_header_fits(tmp_path):
    assert_clean(deaths_in(workbook(tmp_path / "counts.xlsx", "Data")))


def test_two_fitting_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "counts.xlsx", "Draft", "Final")
    with pytest.raises(EpimeshError, match="Draft, Final.*`sheet`"):
        deaths_in(path)
    assert_clean(deaths_in(path, sheet="final"))


def test_parquet_keeps_its_types_and_its_index(tmp_path):
    pd.DataFrame(ROWS, columns=["date", "county", "deaths"]).set_index("date").to_parquet(tmp_path / "counts")
    assert_clean(deaths_in(tmp_path / "counts"))


def test_an_ambiguous_date_asks_for_the_order(tmp_path):
    path = saved(tmp_path, "date,county,deaths\n01/02/2020,1011,1\n01/03/2020,1011,2\n")
    with pytest.raises(EpimeshError, match="line 2.*'01/02/2020'.*`date_order`"):
        deaths_in(path)
    assert str(deaths_in(path, date_order="dmy").series.dates[-1]) == "2020-03-01"
    assert str(deaths_in(path, date_order="mdy").series.dates[-1]) == "2020-01-03"


def test_an_ambiguous_number_asks_for_the_decimal_mark(tmp_path):
    path = saved(tmp_path, "county,population\n1011,1.234\n1013,5000\n")
    with pytest.raises(EpimeshError, match="line 2.*'1.234'.*`decimal`"):
        people_in(path)
    assert people_in(path, decimal=",")[0] == 1234


WITH_NOTES = CLEAN.replace("\n", ",\n").replace("deaths,", "deaths,note")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("day,place,n\n1,2,3\n", "day, place, n. are not recognised"),
        (CLEAN.replace("county", "fips").replace(",010", ",020"), "none of its columns .fips. has the"),
        ("date,county,deaths\n", "has no rows"),
        (CLEAN.replace(",998", ",five"), "line 4.*'five' is not a number"),
        (CLEAN.replace(",998", ",1e999"), "line 4.*not a number"),
        (CLEAN.replace(",1200", ",1,200"), "line 7: 4 cells under 3"),
        (CLEAN.replace("2020-03-12", "2020-02-31"), "line 5.*not a date"),
        (CLEAN.replace("2020-03-12,01013", ",01013"), "line 6: a count with no date"),
        (CLEAN.replace(",01013,", ",,").replace(",01015,", ",,"), "line 3: a count with no place"),
        (WITH_NOTES.replace("998,", '998,"late'), "line 4: a quote is never closed"),
        (CLEAN.replace("deaths", "deaths,deaths"), "2 columns are named deaths"),
        (gzip.compress(CLEAN.encode())[:-20], "cannot be read"),
        (zipped(CLEAN)[:60], "cannot be read"),
        (b"PAR1 and no more", "cannot be read"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,  # archives hold the time of writing
)
def test_a_faulty_table_is_refused_with_its_place_and_cause(tmp_path, content, message):
    with pytest.raises(EpimeshError, match=f"table.csv.*{message}"):
        deaths_in(saved(tmp_path, content))
