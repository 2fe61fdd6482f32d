"""A table ends on the last day, up to today, that most of its usual places reach."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError
from epimesh.join.counts import read_counts
from epimesh.read.places import Places

IDS = list("ABCDEF")
LAST = date(2021, 11, 20)


def table(last=LAST, step=7, rows=20):
    days = [last - timedelta(step * back) for back in range(rows)][::-1]
    return pd.DataFrame([(day, one, 30) for day in days for one in IDS], columns=["date", "county", "cases"])


@pytest.fixture
def read(tmp_path):
    def reading(*parts):
        pd.concat(parts).to_csv(path := tmp_path / "counts.csv", index=False)
        found = read_counts(
            [path], Counts(path=str(path), kind="incident"), "cases", Places(IDS, IDS, {}), None
        )
        return found.series.dates[-1].item(), " ".join(found.account.warnings)

    return reading


@pytest.mark.parametrize(("ahead", "moves"), [(1, False), (3, False), (4, True)])
def test_a_new_week_needs_most_places(read, ahead, moves):
    end, warning = read(table(), table(LAST + timedelta(7), rows=1)[:ahead])
    assert (end, "most places have not reported it" in warning) == (LAST + timedelta(7 * moves), not moves)


def test_one_place_that_is_days_ahead_does_not_become_the_usual(read):
    assert read(table(step=1), table(LAST + timedelta(5), 1, 5).query("county == 'C'"))[0] == LAST


def test_a_table_that_lists_only_places_with_new_counts_ends_on_its_last_row(read):
    rows = table(step=1, rows=40)
    rows = rows[np.random.default_rng(0).random(len(rows)) < 0.6]
    assert read(rows, table(LAST + timedelta(1), rows=1)[:1]) == (LAST + timedelta(1), "")


def test_a_week_that_is_not_over_is_left_out_and_a_later_one_is_refused(read):
    end, warning = read(table(date.today() + timedelta(3)))
    assert end == date.today() - timedelta(4) and "it is not over" in warning
    with pytest.raises(EpimeshError, match="is in the future"):
        read(table(date.today() + timedelta(10)))
