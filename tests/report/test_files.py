"""What lies beside the page: the GeoPackage, the summary, the figures and the index."""

import shutil

import geopandas as gpd
import pytest
import shapely.affinity
from PIL import Image
from toy import IDS, PEOPLE

from epimesh import stages
from epimesh.files import read_csv, read_json
from epimesh.report.atlas import Atlas
from epimesh.report.index import write_index


def test_the_geopackage_has_each_county_in_its_place_with_a_layer_for_each_scenario(reported):
    path = reported.folder / "counties.gpkg"
    assert gpd.list_layers(path).name.tolist() == ["counties", "scenario_milder", "scenario_severe"]
    layer = gpd.read_file(path, layer="counties")
    given = gpd.read_file(reported.region_file.with_name("counties.geojson"))
    assert layer.county.tolist() == IDS
    assert layer.population.tolist() == PEOPLE.tolist()
    assert layer.bounds.to_numpy() == pytest.approx(given.bounds.to_numpy(), abs=1e-3)
    assert set(layer.data) == {"simulated"}


def test_a_backlog_is_listed_and_kept_out_of_the_last_four_weeks(reported):
    (backlog,) = read_json(reported.folder / "inputs/counts.json")["deaths"]["backlogs"]
    deaths = read_csv(reported.folder / "observed.csv").query("county == '01'").set_index("date").deaths
    recent = gpd.read_file(reported.folder / "counties.gpkg", layer="counties").deaths_last_4_weeks[0]
    assert recent == deaths["2021-05-29"] - deaths["2021-05-01"] - backlog["count"]
    page = (reported.folder / "report.html").read_text(encoding="utf-8")
    assert f"Backlogs of deaths: {backlog['count']} on 1 day" in page
    assert "<td>12 May 2021</td>" in page


def test_the_page_names_no_folder_of_the_machine_that_made_it(reported):
    page = (reported.folder / "report.html").read_text(encoding="utf-8")
    assert "counts.csv" in page
    assert str(reported.region_file.parent) not in page


def test_figures_come_as_png_and_pdf_with_a_frame_for_each_snapshot(reported):
    folder = reported.folder / "figures"
    folder.mkdir()
    (folder / "stale.png").touch()
    stages.draw_figures(reported)
    names = {path.stem for path in folder.glob("*.png")}
    assert names == {path.stem for path in folder.glob("*.pdf")}
    assert {"forecast", "fit_total", "fit_counties", "skill_deaths", "maps", "mesh", "fields_paper"} <= names
    assert all(b"/Type3" not in path.read_bytes() for path in folder.glob("*.pdf"))
    with Image.open(folder / "infection.gif") as animation:
        assert animation.n_frames == reported.region.runs["calibrated"].snapshots


def test_the_index_lists_every_folder_with_a_summary(reported, tmp_path):
    for name in ("first", "a #2"):
        (tmp_path / name).mkdir()
        shutil.copy(reported.folder / "summary.json", tmp_path / name)
    (tmp_path / "failed").mkdir()
    write_index(tmp_path)
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert 'href="./first/report.html">COVID-19<' in index
    assert "<h2>Toy &lt;i&gt;land&lt;/i&gt;</h2>" in index
    assert 'href="./a%20%232/report.html"' in index
    assert "failed" not in index
    assert index.count(">Simulated data<") == 2
    assert index.count(read_json(reported.folder / "summary.json")["forecast"]["words"][1]) == 2


@pytest.mark.parametrize(("away_km", "insets"), [(30, 0), (4000, 1)])
def test_only_a_distant_island_is_drawn_as_an_inset_with_its_mesh(tmp_path, away_km, insets):
    shapes = [*(shapely.box(x, 0, x + 100, 300) for x in range(0, 500, 100)), shapely.box(0, 0, 20, 10)]
    shapes[-1] = shapely.affinity.translate(shapes[-1], 500 + away_km, 0)
    gpd.GeoSeries(shapes, crs=3857).to_file(tmp_path / "land.gpkg")
    atlas = Atlas(tmp_path / "land.gpkg")
    drawn = [shapely.Polygon(rings[0]) for rings in atlas.rings]
    assert len(atlas.insets) == insets
    assert shapely.union_all(drawn[:-1]).bounds[2] > 0.9
    assert shapely.box(0, 0, 1, atlas.aspect).buffer(1e-9).covers(shapely.union_all(drawn))
    assert drawn[-1].disjoint(shapely.union_all(drawn[:-1]))
    assert drawn[-1].contains(shapely.Point(atlas.placed(shapely.get_coordinates(shapes[-1].centroid))[0]))
