"""Tables of movement between counties."""

from datetime import date

import pytest
from small_tables import PLACES, saved

from epimesh.config.inputs import TableFile
from epimesh.config.model import Flows, Route
from epimesh.errors import EpimeshError
from epimesh.read.flows import read_flows, read_routes


def test_flows_keep_their_direction_and_ignore_other_places(tmp_path):
    path = saved(tmp_path, "residence_fips,workplace_fips,workers\n1011,1013,5\n1015,1011,2\n1011,9001,7\n")
    flows = read_flows([path], Flows(path="any"), PLACES)
    assert flows.toarray().tolist() == [[0, 5, 0], [0, 0, 0], [2, 0, 0]]


def test_flows_that_join_no_two_counties_are_refused(tmp_path):
    with pytest.raises(EpimeshError, match="no row joins"):
        read_flows([saved(tmp_path, "from,to,people\n1011,1011,5\n7,8,9\n")], Flows(path="any"), PLACES)


def test_routes_take_rates_or_people_by_weekday_or_date(tmp_path):
    text = "origin;destination;rate;people;weekdays;date\nA;B;0,25;;Friday, Sat;\nB;A;;300;;25/03/2020\n"
    day = date(2020, 3, 25)
    assert read_routes(saved(tmp_path, text), TableFile(path="any")) == [
        Route(origin="A", destination="B", rate=0.25, weekdays=["fri", "sat"]),
        Route(origin="B", destination="A", people=300, first=day, last=day),
    ]
    with pytest.raises(EpimeshError, match="line 4: give either"):
        read_routes(saved(tmp_path, text + "A;B;1;1;;\n"), TableFile(path="any"))
