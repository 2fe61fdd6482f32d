"""A submission follows the hub's model-output/README.md, whose example is the reference date 2023-11-18."""

from datetime import date

import numpy as np
import pytest

from epimesh.errors import EpimeshError
from epimesh.hub import forecast_table
from epimesh.publish.flusight import submission

ORIGIN = date(2023, 11, 11)
NATION = (
    "01 02 04 05 06 08 09 10 11 12 13 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 "
    "38 39 40 41 42 44 45 46 47 48 49 50 51 53 54 55 56 72"
)


def forecast(locations, origin=ORIGIN, target="wk inc hosp"):
    values = np.broadcast_to(np.arange(23) * 1.3, (4, len(locations) + 1, 23))
    return forecast_table(origin, [*locations, "total"], {target: values, "wk inc case": values})


def test_the_dates_horizons_target_and_columns_are_the_hubs():
    reference, rows = submission(forecast(["1", "13"]), ORIGIN)
    assert (str(reference), set(rows.reference_date)) == ("2023-11-18", {"2023-11-18"})
    ends = {0: "2023-11-18", 1: "2023-11-25", 2: "2023-12-02", 3: "2023-12-09"}
    assert set(zip(rows.horizon, rows.target_end_date, strict=True)) == set(ends.items())
    columns = "reference_date target horizon target_end_date location output_type output_type_id value"
    assert list(rows) == columns.split()
    assert (set(rows.target), set(rows.location), len(rows)) == (
        {"wk inc flu hosp"},
        {"01", "13"},
        4 * 2 * 23,
    )
    assert rows.value.tolist()[:4] == [0, 1, 3, 4]


def test_the_total_is_the_nation_only_if_every_jurisdiction_is_in_it():
    assert "US" in set(submission(forecast(NATION.split()), ORIGIN)[1].location)
    assert "US" not in set(submission(forecast(NATION.split()[:-1]), ORIGIN)[1].location)


@pytest.mark.parametrize(
    ("locations", "origin", "target"),
    [
        (["13001"], ORIGIN, "wk inc hosp"),
        (["13"], date(2023, 11, 12), "wk inc hosp"),
        (["13"], ORIGIN, "wk inc death"),
    ],
)
def test_what_the_hub_would_refuse_is_refused(locations, origin, target):
    with pytest.raises(EpimeshError, match="FluSight"):
        submission(forecast(locations, origin, target), origin)
