"""R's data frames, written here byte by byte from the format's description in "R Internals"."""

import gzip
import struct

import pytest
from small_tables import deaths_in, saved

from epimesh.errors import EpimeshError


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def chars(text):
    return integers(9, len(text.encode())) + text.encode()


def strings(*texts):
    return integers(16, len(texts)) + b"".join(map(chars, texts))


def attributes(**values):
    pairs = (integers(2 | 1 << 10, 1) + chars(key.rstrip("_")) + value for key, value in values.items())
    return b"".join(pairs) + integers(254)


DATES = integers(13 | 1 << 9, 3, 18322, 18323, 18323) + attributes(class_=strings("Date"))
FACTOR = integers(13 | 1 << 9, 3, 2, 2, 1) + attributes(
    levels=strings("Butler", "São João"), class_=strings("factor")
)
COUNTS = integers(14, 3) + struct.pack(">3d", 1, 4, 2)
NAMES = attributes(names=strings("date", "county", "deaths"), class_=strings("data.frame"))
FRAME = b"X\n" + integers(2, 0, 0, 19 | 1 << 9, 3) + DATES + FACTOR + COUNTS + NAMES


def test_dates_factors_and_numbers_come_back(tmp_path):
    series = deaths_in(saved(tmp_path, gzip.compress(FRAME), "counts.rds")).series
    assert series.dates.astype(str).tolist() == ["2020-03-01", "2020-03-02"]
    assert series.values.tolist() == [[1, 0, 0], [4, 2, 0]]


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for length in range(0, len(FRAME), 3):
        with pytest.raises(EpimeshError, match="cannot be read"):
            deaths_in(saved(tmp_path, FRAME[:length], f"{length}.rds"))
