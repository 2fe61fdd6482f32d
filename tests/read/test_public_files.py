"""The publishers' own files give the totals that they publish. These need the variable EPIMESH_MIRROR."""

import os
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
from small_tables import deaths_in, people_in

from epimesh.clean.region import load_counts
from epimesh.config import load_region
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.stages.boundaries import load_counties

MIRROR = Path(os.environ.get("EPIMESH_MIRROR", ""))
REGIONS = Path(__file__).parents[2] / "config" / "regions"
pytestmark = pytest.mark.skipif(not MIRROR.name, reason="EPIMESH_MIRROR names no folder of public files")


def mirrored(name):
    if not (MIRROR / name).is_file():
        pytest.skip(f"the mirror lacks {name}")
    return MIRROR / name


@pytest.fixture
def read(tmp_path):
    def read(name):
        region, store = load_region(REGIONS / f"{name}.yaml"), Store(MIRROR, tmp_path)
        counties = load_counties(region, store)
        return counties, load_counts(region, store, counties.places)

    return read


@pytest.mark.parametrize(
    ("name", "units", "people", "deaths", "unassigned"),
    [
        ("georgia", 159, 10_617_423, 9197, 255),
        ("rio", 92, 17_366_189, 17_727, 0),
        ("lombardy", 12, 10_027_602, 16_644, 0),
    ],
)
def test_a_bundled_region_has_its_counties_people_and_deaths(read, name, units, people, deaths, unassigned):
    counties, counts = read(name)
    assert (len(counties.places), counties.population.sum()) == (units, people)
    assert counts["deaths"].series.values[-1].sum() == deaths
    assert counts["deaths"].unmatched["count"].sum() == unassigned


def test_the_health_clusters_have_their_municipalities_and_add_up_to_the_state(read):
    expected = pd.read_csv(mirrored("br/rs/municipality_to_cluster21.csv"), dtype=str)
    counties, counts = read("rio_grande_do_sul")
    grouping = {part: counties.places.ids[index] for part, index in counties.places.parts.items()}
    assert grouping == dict(zip(expected.ibge7, expected.seplag_region, strict=True))
    rows = pd.read_csv(mirrored("br/rs/Data_Regions_RS.csv"), comment="#").query("time == '2022-01-22'")
    assert counts["deaths"].series.values[-1].sum() == rows.deaths.max()
    assert counts["deaths"].unmatched.empty


def test_every_death_of_the_contiguous_states_is_in_a_unit_or_listed():
    settings = load_region(REGIONS / "usa.yaml")
    frame = pyogrio.read_dataframe(mirrored("us/boundaries/cb_2019_us_county_5m.shp"), read_geometry=False)
    frame = frame[~frame.STATEFP.isin(settings.boundaries.exclude["STATEFP"])]
    path = mirrored("us/jhu/time_series_covid19_deaths_US.csv")
    reading = deaths_in(path, Places(list(frame.GEOID), list(frame.NAME)), groups=settings.deaths.groups)
    table = pd.read_csv(path)
    states = table.Province_State[table.FIPS.isin(frame.GEOID.astype(int))]
    deaths = table["11/30/20"][table.Province_State.isin(states)].sum()
    assert (len(frame), reading.absent) == (3108, [])
    assert not any("taken to be within" in note for note in reading.account.notes)
    assert reading.series.values[-1].sum() + reading.unmatched["count"].sum() == deaths
    assert reading.unmatched.name.str.contains("Unassigned|Out of|Correction").all()


@pytest.fixture
def rio():
    frame = pyogrio.read_dataframe(mirrored("br/boundaries/33MUE250GC_SIR.shp"), read_geometry=False)
    return Places(list(frame.CD_GEOCMU), list(frame.NM_MUNICIP))


@pytest.mark.parametrize(
    "name",
    [
        "ministry/HIST_PAINEL_COVIDBR_28out2020_RJ.csv",
        "ministry/HIST_PAINEL_COVIDBR_20200513.xlsx",
        "wcota/cases-brazil-cities-time_RJ.csv",
        "wcota/cases-brazil-cities-time_changesOnly_RJ.csv",
        "brasilio/caso_full_RJ.csv",
    ],
)
def test_brazils_layouts_agree_on_the_first_of_april(rio, name):
    assert deaths_in(mirrored(f"br/{name}"), rio, "cases").series.on(date(2020, 4, 1)).sum() == 832


def test_ibges_workbook_agrees_with_its_copy_as_csv(rio):
    names = ("POP2020_20210331.xls", "populacao-por-municipio-2020.csv")
    workbook, copy = (people_in(mirrored(f"br/population/{name}"), rio) for name in names)
    assert np.array_equal(workbook, copy)
