"""Results are whole or absent, come back as written, and carry their format's version."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from epimesh.errors import EpimeshError
from epimesh.files import (
    FORMAT_VERSION,
    atomic,
    read_arrays,
    read_csv,
    read_parquet,
    write_arrays,
    write_csv,
    write_parquet,
    write_text,
)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.txt"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path):
    write_text(tmp_path / "hub/old", "")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "hub") as scratch:
        write_text(scratch / "half", "")
        raise KeyboardInterrupt
    assert [path.name for path in tmp_path.rglob("*")] == ["hub", "old"]
    with atomic(tmp_path / "hub") as scratch:
        write_text(scratch / "new", "")
    assert [path.name for path in tmp_path.rglob("*")] == ["hub", "new"]


def test_a_parquet_file_comes_back_with_its_metadata_and_a_flipped_bit_is_refused(tmp_path):
    path, values = tmp_path / "a.parquet", np.random.default_rng(0).random(2000)
    write_parquet(path, (pa.table({"x": part}) for part in np.split(values, 2)), {"key": "a"})
    table, about = read_parquet(path)
    assert (table["x"].to_pylist(), about) == (values.tolist(), {"key": "a"})
    data = bytearray(path.read_bytes())
    data[1000] ^= 1
    path.write_bytes(data)
    with pytest.raises(EpimeshError, match="Delete it"):
        read_parquet(path)


def test_identifiers_come_back_as_text_and_only_blank_numbers_are_missing(tmp_path):
    counties = ["01011", "NA", "", "-1", "=1+1", "'s-Hertogenbosch", 'a,"b"', "São"]
    frame = pd.DataFrame({"county": counties, "deaths": [np.nan, *np.arange(7) / 3]})
    write_csv(tmp_path / "table.csv", frame)
    pd.testing.assert_frame_equal(read_csv(tmp_path / "table.csv"), frame, check_dtype=False, rtol=1e-13)


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1"])
def test_a_spreadsheet_would_not_run_a_name(tmp_path, name):
    write_csv(tmp_path / "table.csv", pd.DataFrame({"name": [name], "change": [-1.5]}))
    assert (tmp_path / "table.csv").read_text().splitlines()[1] == f"'{name},-1.5"


def test_arrays_come_back_without_their_version(tmp_path):
    write_arrays(tmp_path / "a.npz", {"points": np.eye(2)})
    assert np.load(tmp_path / "a.npz")["format_version"] == FORMAT_VERSION
    assert {key: value.tolist() for key, value in read_arrays(tmp_path / "a.npz").items()} == {
        "points": [[1, 0], [0, 1]]
    }


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"format_version": FORMAT_VERSION + 1}, "newer epimesh"),
        ({"points": 1}, "Delete it"),
        ({"format_version": FORMAT_VERSION, "pickled": np.array([{}])}, "Delete it"),
    ],
)
def test_a_newer_foreign_or_pickled_archive_is_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(EpimeshError, match=message):
        read_arrays(tmp_path / "a.npz")


def test_a_cut_archive_is_refused(tmp_path):
    path = tmp_path / "a.npz"
    write_arrays(path, {"points": np.eye(50)})
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(EpimeshError, match="Delete it"):
        read_arrays(path)


@pytest.mark.parametrize("rows", [0, 1, 200])
def test_a_table_is_written_as_pandas_would(tmp_path, rows):
    random = np.random.default_rng(rows)
    numbers = random.normal(size=rows) * 10.0 ** random.integers(-20, 20, rows)
    frame = pd.DataFrame(
        {
            "a, b": random.choice(["São", 'a "b"', "c,d", "e\nf", " g", ""], rows),
            "float": np.where(random.random(rows) < 0.3, random.choice([np.nan, np.inf, 3.0], rows), numbers),
            "single": numbers.astype(np.float32),
            "whole": random.integers(-5, 5, rows),
            "flag": random.random(rows) < 0.5,
            "day": pd.Timestamp("2021-01-01") + pd.to_timedelta(random.integers(0, 9, rows), "D"),
            "mixed": pd.Series(
                random.choice(np.array([1, 1.0, True, None, "all"], object), rows), dtype=object
            ),
            "kind": pd.Categorical(random.choice(np.array(["x", "y", None], object), rows)),
        }
    )
    for table in (frame, frame[["float"]]):
        write_csv(tmp_path / "table.csv", table)
        expected = table.to_csv(index=False, float_format="%.15g", lineterminator="\n")
        ours, theirs = (
            pd.read_csv(one, dtype={"mixed": str}) for one in (tmp_path / "table.csv", io.StringIO(expected))
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-13, atol=0)
    write_csv(tmp_path / "table.csv", pd.DataFrame({"x": [0.1 + 0.2, 3.0, -0.0, 126588.0, np.nan], "y": 1}))
    assert (tmp_path / "table.csv").read_text(encoding="utf-8") == "x,y\n0.3,1\n3,1\n0,1\n126588,1\n,1\n"
