"""Input past a stated limit is refused before memory is spent, and no text can steer a terminal."""

import gzip
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest
from small_tables import CLEAN, deaths_in, saved

from epimesh.errors import EpimeshError, some
from epimesh.read.tables import unpack


def assert_refused_cheaply(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(EpimeshError, match=message):
            deaths_in(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(501_000_000)
    assert_refused_cheaply(tmp_path / "huge.csv", "over 500 MB")


def test_the_limit_holds_after_decompression(tmp_path):
    assert_refused_cheaply(saved(tmp_path, gzip.compress(bytes(1_000_000)) * 501), "over 500 MB")


def test_the_limit_holds_inside_a_zip_file(tmp_path, monkeypatch):
    monkeypatch.setattr(unpack, "MAX_MEGABYTES", 1)
    with zipfile.ZipFile(tmp_path / "counts.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("counts.csv", CLEAN * 5000)
    assert_refused_cheaply(tmp_path / "counts.zip", "over 1 MB")


def test_a_stray_cell_in_a_sheets_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "county", "deaths"])
    book.active["ZZ100000"] = "x"
    book.save(tmp_path / "counts.xlsx")
    assert_refused_cheaply(tmp_path / "counts.xlsx", "100,000 rows by 702 columns")


def test_parquet_is_measured_by_its_metadata(tmp_path, monkeypatch):
    monkeypatch.setattr(unpack, "MAX_CELLS", 35)
    pd.read_csv(saved(tmp_path, CLEAN)).to_parquet(tmp_path / "counts.parquet")
    with pytest.raises(EpimeshError, match="12 rows by 3 columns"):
        deaths_in(tmp_path / "counts.parquet")


def test_a_mistyped_year_is_refused_by_its_line(tmp_path):
    assert_refused_cheaply(
        saved(tmp_path, CLEAN.replace("2020-03-12", "1020-03-12", 1)), "line 5: 1020-03-12"
    )


def test_control_characters_leave_the_names_in_a_table(tmp_path):
    reading = deaths_in(saved(tmp_path, CLEAN + '2020-03-11,"x\x1b[2J\nforged\x07",3\n'))
    assert reading.unmatched.place.tolist() == ["x [2J forged"]


def test_messages_spell_control_characters_out():
    assert str(EpimeshError("a\x1b[2J\r\u202e: " + some(["é\nb"]))) == r"a\x1b[2J\r\u202e: é\nb"


def test_too_many_rows_are_refused_while_the_file_is_measured(tmp_path):
    path = saved(tmp_path, gzip.compress(b"1,1,1,1,1,1,1,1\n" * 100_000) * 70)
    assert_refused_cheaply(path, "over 50,000,000 cells")
