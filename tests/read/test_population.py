"""Census tables as published give each county its people."""

import numpy as np
import pytest
from small_tables import PLACES, people_in, saved

from epimesh.config.inputs import PopulationTable, TableFile
from epimesh.errors import EpimeshError
from epimesh.read.listed import in_population, read_districts
from epimesh.read.places import Places

TABLES = {
    "Census": (
        ["01011", "01013"],
        "SUMLEV,STATE,COUNTY,CTYNAME,POPESTIMATE2018,POPESTIMATE2019\n40,1,0,Alabama,9,9\n"
        "50,1,11,Doña Ana,9,539354\n50,1,13,B,9,1234567\n50,10,11,C,9,9\n",
    ),
    "IBGE": (
        ["3300100", "3300159"],
        "ESTIMATIVAS DA POPULAÇÃO;;;\nUF;COD. UF;COD. MUNIC;POPULAÇÃO ESTIMADA\nRJ;33;00100;539354(1)\n"
        "RJ;33;159;1.234.567\nSP;35;00100;*\n;;;\n(1) População judicial;;;\n",
    ),
    "ISTAT": (
        ["12", "13"],
        '""Popolazione residente""\n"Codice provincia","Età","Totale Maschi","Totale Femmine"\n"012",0,7,7\n'
        '"012","Totale",239354,300000\n"013","Totale",1000000,234567\n"n = nota"\n',
    ),
    "six digits for seven": (["3300100", "3300159"], "county,population\n330015,1234567\n330010,539354\n"),
    "seven digits for six": (["330010", "330015"], "county,population\n3300159,1234567\n3300100,539354\n"),
}


@pytest.mark.parametrize("table", TABLES)
def test_published_tables_give_each_countys_people(tmp_path, table):
    ids, text = TABLES[table]
    assert people_in(saved(tmp_path, text.encode("latin-1")), Places(ids, ids)).tolist() == [539354, 1234567]


def test_a_county_with_no_row_or_a_blank_is_missing_and_not_zero(tmp_path):
    people = people_in(saved(tmp_path, "county,population\n1011,0\n1013,n/a\n"))
    np.testing.assert_array_equal(people, [0, np.nan, np.nan])


def test_a_joined_county_sums_its_parts_only_if_each_has_a_row(tmp_path):
    places = Places(["A", "B"], ["A", "B"], {"1": 0, "2": 0, "3": 1, "4": 1})
    people = people_in(saved(tmp_path, "county,population\n1,10\n2,20\n3,40\n"), places)
    np.testing.assert_array_equal(people, [30, np.nan])


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1011,5\n1011,6\n", "line 3: a second population for 01011"), ("1011,-5\n", "line 2.*negative")],
)
def test_a_faulty_population_is_refused(tmp_path, rows, message):
    with pytest.raises(EpimeshError, match=message):
        people_in(saved(tmp_path, "county,population\n" + rows))


def test_listed_counties_lose_a_spreadsheets_decimal_point_and_na_is_a_code(tmp_path):
    path = saved(tmp_path, "county,population\n1011.0,5\nNA,6\n#N/A,7\n")
    assert in_population([path], PopulationTable(path="any")).ids == ["1011", "NA"]


def test_a_failed_lookup_is_no_district(tmp_path):
    path = saved(tmp_path, "county,district\n1011,North\n1013,North\n1015,#N/A\n")
    with pytest.raises(EpimeshError, match="no district for Calhoun"):
        read_districts([path], TableFile(path="any"), PLACES)


def test_the_province_of_nan_is_a_place(tmp_path):
    path = saved(tmp_path, "county,population\nNan,5\nPhrae,6\nNaN,7\n")
    assert in_population([path], PopulationTable(path="any")).ids == ["Nan", "Phrae"]
