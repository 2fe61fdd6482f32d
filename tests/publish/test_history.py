"""Kept versions give back each week's table, and never change the latest one."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from publisher import saturday
from toy import IDS

from epimesh.clean.known import write_record
from epimesh.clean.region import record_of
from epimesh.config.inputs import Counts
from epimesh.join.counts import read_counts
from epimesh.publish.history import with_history
from epimesh.read.places import Places

PLACES = Places(IDS, IDS, {})


def observed(folder, table, week, **settings):
    """The week's record alone and with its history, which is then kept."""
    table.to_csv(path := folder / "counts.csv", index=False)
    reading = read_counts([path], Counts(path=str(path), **settings), "deaths", PLACES, None)
    alone = record_of({"deaths": reading}, PLACES)
    record = with_history(alone, folder, saturday(week))
    write_record(folder / "versions" / f"{saturday(week)}.parquet", record)
    return alone, record


def weekly(random, week):
    """New counts that are drawn anew each week, in any order, and with a few blank."""
    rows = pd.MultiIndex.from_product(
        [list(map(saturday, range(-5, week + 1))), IDS], names=["date", "county"]
    )
    counts = pd.DataFrame({"deaths": random.integers(2, 5, len(rows)) * 1.0}, rows)
    return counts.mask(random.random(counts.shape) < 0.05).reset_index().sample(frac=1, random_state=week)


def same(one, other):
    one, other = one.series["deaths"], other.series["deaths"]
    return np.array_equal(one.values, other.values) and np.array_equal(one.exact, other.exact)


@pytest.mark.parametrize("seed", range(3))
def test_each_origin_sees_its_own_weeks_table(tmp_path, seed):
    random, tables = np.random.default_rng(seed), {}
    for week in (1, 2, 5, 6):
        tables[week], record = observed(tmp_path, weekly(random, week), week, kind="incident")
    for week, alone in tables.items():
        assert same(record.at(saturday(week), 0), alone.at(saturday(week)))
        assert same(record.at(saturday(6)).earlier(saturday(week)), alone.at(saturday(week)))
        assert record.at(saturday(week), 0).versioned
    before = saturday(1) - timedelta(14)
    assert same(record.at(before, 0), tables[1].at(before)) and not record.at(before, 0).versioned
    assert record.at(saturday(4), 0).series["deaths"].dates[-1] == saturday(4)


def test_a_withdrawn_row_no_longer_counts(tmp_path):
    random = np.random.default_rng(0)
    observed(tmp_path, weekly(random, 1), 1, kind="incident")
    alone, record = observed(tmp_path, weekly(random, 2)[5:], 2, kind="incident")
    assert record.versioned and same(record.at(saturday(2)), alone.at(saturday(2)))


def test_rows_read_from_another_column_start_a_new_history(tmp_path):
    random = np.random.default_rng(0)
    observed(tmp_path, weekly(random, 1).assign(all=9), 1, kind="incident", column="all")
    assert not observed(tmp_path, weekly(random, 2), 2, kind="incident")[1].versioned
