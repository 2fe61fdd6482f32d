"""Choosing polygons, joining them into units, and giving them people."""

import numpy as np
import pytest
import shapely
from outlines import ROW, frame, read

from epimesh.errors import EpimeshError

TABLE = {"path": "people.csv"}


def areas(counties):
    return list(np.round(shapely.area(counties.shapes)))


def test_where_and_exclude_choose_polygons(tmp_path):
    choice = {"where": {"state": 7}, "exclude": {"code": "A"}}
    assert read(tmp_path, frame(state=["07", "07", "08"]), choice).places.ids == ["B"]
    with pytest.raises(EpimeshError, match="leave no polygon"):
        read(tmp_path, boundaries={"where": {"state": 9}})


def test_a_missing_column_is_named_with_those_there_are(tmp_path):
    with pytest.raises(EpimeshError, match=r"no column is named GEOID.*code, people"):
        read(tmp_path, frame(), {"id": "GEOID"})


def test_identifiers_stay_text(tmp_path):
    assert read(tmp_path, frame(code=["01011", "NA", "=1+1"])).places.ids == ["01011", "=1+1", "NA"]
    assert read(tmp_path, frame(code=[1.0, 2.0, 3.0])).places.ids == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"code": ["A", "Total", "C"]}, "`total` and `pooled`"),
        ({"code": ["A", None, "C"]}, "feature 2 has no code"),
        ({"code": ["01", "1", "2"]}, "01, 1 read as the same code"),
        ({"code": ["A", "A", "C"]}, "x, y share the identifier A"),
        ({"people": [1, -1, 1]}, "negative"),
        ({"people": [0, 0, 0]}, "no people for any county"),
    ],
)
def test_bad_attributes_are_refused(tmp_path, columns, message):
    with pytest.raises(EpimeshError, match=message):
        read(tmp_path, frame(name=["x", "y", "z"], **columns), {"name": "name"})


@pytest.mark.parametrize(("people", "total"), [([5, 1, 7], 12), ([5, 1, 5], 5)])
def test_rows_of_one_county_are_joined(tmp_path, people, total):
    counties = read(tmp_path, frame(code=["A", "B", "A"], people=people))
    assert areas(counties) == [200, 100]
    assert list(counties.population) == [total, 1]
    assert "joined for A" in counties.notes[0]


def test_dissolving_by_a_column_adds_up_land_and_people(tmp_path):
    counties = frame(zone=["w", "w", "e"], label=["West", "West", "East"])
    counties = read(tmp_path, counties, {"dissolve": {"by": "zone", "name": "label"}})
    assert counties.places.names == ["East", "West"]
    assert counties.places.parts == {"A": 1, "B": 1, "C": 0}
    assert areas(counties) == [100, 200]
    assert list(counties.population) == [3000, 3000]


@pytest.mark.parametrize("rows", ["A,1\nB,2\nC,4", "w,3\ne,4"], ids=["by polygon", "by unit"])
def test_dissolving_by_a_table_takes_people_at_either_level(tmp_path, rows):
    (tmp_path / "zones.csv").write_text("town,zone\nA,w\nB,w\nB,w\nC,e\nZ,far\n")
    (tmp_path / "people.csv").write_text(f"county,population\n{rows}\n")
    counties = read(tmp_path, frame(), {"dissolve": {"path": "zones.csv", "id": "town", "by": "zone"}}, TABLE)
    assert counties.places.ids == ["e", "w"]
    assert list(counties.population) == [4, 3]


@pytest.mark.parametrize(
    ("rows", "message"), [("A,w\nB,w", "no zone for C"), ("A,w\nB,w\nB,e\nC,e", "more than one zone for B")]
)
def test_a_dissolving_table_gives_each_polygon_one_unit(tmp_path, rows, message):
    (tmp_path / "zones.csv").write_text(f"town,zone\n{rows}\n")
    with pytest.raises(EpimeshError, match=message):
        read(tmp_path, frame(), {"dissolve": {"path": "zones.csv", "id": "town", "by": "zone"}})


def test_a_code_may_not_stand_for_both_a_polygon_and_another_unit(tmp_path):
    with pytest.raises(EpimeshError, match="2 would stand for two places"):
        read(tmp_path, frame(code=[1, 2, 3], zone=[1, 1, 2]), {"dissolve": {"by": "zone"}})
    assert areas(read(tmp_path, boundaries={"id": "zone", "dissolve": {"by": "zone"}})) == [200, 100]


def test_merged_counties_may_keep_one_of_their_identifiers(tmp_path):
    (tmp_path / "people.csv").write_text("county,population\nA,1\nB,2\nC,4\n")
    counties = read(
        tmp_path, frame(name=["x", "y", "z"]), {"name": "name", "merge": {"B": ["B", "C"]}}, TABLE
    )
    assert counties.places.names == ["x", "y + z"]
    assert list(counties.population) == [1, 6]


@pytest.mark.parametrize(
    ("merge", "message"),
    [
        ({"M": ["A", "Q"]}, "no county is 'Q'"),
        ({"M": ["A", "B"], "N": ["B", "C"]}, "B is in two merges"),
        ({"C": ["A", "B"]}, "another county has this identifier"),
    ],
)
def test_a_wrong_merge_is_refused(tmp_path, merge, message):
    with pytest.raises(EpimeshError, match=message):
        read(tmp_path, frame(), {"merge": merge})


def test_a_county_with_no_population_is_an_error_unless_the_region_says_otherwise(tmp_path):
    (tmp_path / "people.csv").write_text("county,population\nA,1\nC,4\n")
    with pytest.raises(EpimeshError, match=r"people.csv: no population for B\..*`empty` or `drop`"):
        read(tmp_path, frame(ROW), population=TABLE)
    empty, dropped = (read(tmp_path, population=TABLE | {"missing": rule}) for rule in ("empty", "drop"))
    assert list(empty.population) == [1, 0, 4]
    assert dropped.places.ids == ["A", "C"]
    assert "empty ground: B" in empty.notes[0]
    assert "left out: B" in dropped.notes[0]


def test_a_dissolving_table_may_give_its_identifiers_in_two_columns(tmp_path):
    (tmp_path / "zones.csv").write_text("state,town,label\n1,1,West\n1,10,West\n2,1,East\n")
    dissolve = {"path": "zones.csv", "id": ["state", "town"], "by": "state", "name": "label"}
    counties = read(tmp_path, frame(code=["101", "110", "201"]), {"dissolve": dissolve})
    assert counties.places.names == ["West", "East"]
    assert areas(counties) == [200, 100]


@pytest.mark.parametrize("blank", ["n/a", "#N/A", "NA", "-"])
def test_a_failed_lookup_is_no_unit_to_dissolve_into(tmp_path, blank):
    (tmp_path / "zones.csv").write_text(f"town,zone\nA,west\nB,west\nC,{blank}\n")
    with pytest.raises(EpimeshError, match="no zone for C"):
        read(tmp_path, frame(), {"dissolve": {"path": "zones.csv", "id": "town", "by": "zone"}})
    with pytest.raises(EpimeshError, match="feature 3 has no zone"):
        read(tmp_path, frame(zone=["west", "west", blank]), {"dissolve": {"by": "zone"}})


def test_na_is_a_unit_among_codes_of_two_letters(tmp_path):
    counties = read(tmp_path, frame(zone=["NA", "NA", "SA"]), {"dissolve": {"by": "zone"}})
    assert counties.places.ids == ["NA", "SA"]
