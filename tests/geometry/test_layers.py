"""Boundary files in every format and coordinate system give the same counties."""

import zipfile

import numpy as np
import pytest
import shapely
from outlines import KM, ROW, frame, read
from pyproj import Geod

from epimesh.errors import EpimeshError
from epimesh.read.tables import unpack

NAMES = ["Niterói", "São Gonçalo", "Maricá"]
SHAPEFILE = {"path": "c.shp", "name": "name"}


def shapefile(folder, *without, encoding="utf-8"):
    frame(name=NAMES).to_crs(4326).to_file(folder / "c.shp", encoding=encoding)
    for suffix in without:
        (folder / f"c{suffix}").unlink()


def zipped(folder, *stems):
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for stem in stems:
            for file in folder.glob("c.*"):
                archive.write(file, f"some folder/{stem}{file.suffix}")
            archive.writestr(f"__MACOSX/some folder/._{stem}.shp", "")


def assert_row(counties):
    assert counties.places.ids == ["A", "B", "C"]
    assert list(counties.population) == [1000, 2000, 3000]
    np.testing.assert_allclose(shapely.area(counties.shapes), 100, rtol=1e-3)
    assert shapely.union_all(counties.shapes).geom_type == "Polygon"


@pytest.mark.parametrize("file", ["c.shp", "c.geojson", "c.gpkg"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32632"])
def test_formats_and_systems_give_the_same_counties(tmp_path, file, crs):
    frame(name=NAMES).iloc[::-1].to_crs(crs).to_file(tmp_path / file)
    counties = read(tmp_path, boundaries={"path": file, "name": "name"})
    assert_row(counties)
    assert counties.places.names == NAMES


def test_feet_give_the_same_areas(tmp_path):
    assert_row(read(tmp_path, frame().to_crs("+proj=utm +zone=32 +datum=WGS84 +units=us-ft")))


def test_several_files_may_differ_in_format_and_system(tmp_path):
    frame().iloc[:1].to_crs(4326).to_file(tmp_path / "west.geojson")
    frame().iloc[1:].to_crs(32632).to_file(tmp_path / "east.shp")
    assert_row(read(tmp_path, boundaries={"path": ["west.geojson", "east.shp"]}))


@pytest.mark.parametrize(
    "middle",
    [
        shapely.box(179.5, -17, 180.5, -16),
        shapely.box(179.5, -17, -179.5, -16),
        shapely.MultiPolygon([shapely.box(179.5, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)]),
    ],
    ids=["past 180", "jumping", "cut in two"],
)
def test_a_region_across_the_180th_meridian_keeps_its_areas(tmp_path, middle):
    shapes = [shapely.box(178.5, -17, 179.5, -16), middle, shapely.box(-179.5, -17, -178.5, -16)]
    counties = read(tmp_path, frame(shapes, "EPSG:4326"))
    true = Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(shapes[0], 0.01))[0] / 1e6
    np.testing.assert_allclose(shapely.area(counties.shapes), true, rtol=1e-4)
    assert list(shapely.get_num_geometries(counties.shapes)) == [1, 1, 1]
    assert shapely.union_all(counties.shapes).geom_type == "Polygon"


def test_the_whole_globe_is_refused(tmp_path):
    shapes = [shapely.box(west, 0, west + 1, 1) for west in (-120, 0, 120)]
    with pytest.raises(EpimeshError, match="too far for one flat map"):
        read(tmp_path, frame(shapes, "EPSG:4326"))


def test_a_zipped_shapefile_is_read(tmp_path):
    shapefile(tmp_path)
    zipped(tmp_path, "counties")
    assert_row(read(tmp_path, boundaries={"path": "all.zip"}))


@pytest.mark.parametrize("file", ["all.zip", "all.gpkg"])
def test_one_of_several_layers_must_be_chosen(tmp_path, file):
    shapefile(tmp_path)
    zipped(tmp_path, "counties", "states")
    frame(ROW[:1]).to_file(tmp_path / "all.gpkg", layer="states")
    frame().to_file(tmp_path / "all.gpkg", layer="counties")
    with pytest.raises(EpimeshError, match=r"layers .*states.* Set `layer`"):
        read(tmp_path, boundaries={"path": file})
    assert_row(read(tmp_path, boundaries={"path": file, "layer": "counties"}))


@pytest.mark.parametrize("suffix", [".shx", ".dbf", ".prj"])
def test_a_missing_part_of_a_shapefile_is_named(tmp_path, suffix):
    shapefile(tmp_path, suffix)
    with pytest.raises(EpimeshError, match=rf"c\{suffix} is missing"):
        read(tmp_path, boundaries=SHAPEFILE)


def test_crs_mends_a_missing_prj(tmp_path):
    shapefile(tmp_path, ".prj")
    with pytest.raises(EpimeshError, match="Set `crs`"):
        read(tmp_path, boundaries=SHAPEFILE)
    assert_row(read(tmp_path, boundaries=SHAPEFILE | {"crs": "EPSG:4326"}))


def test_metres_that_claim_to_be_degrees_are_refused(tmp_path):
    with pytest.raises(EpimeshError, match=r"do not fit .* Set `crs`"):
        read(tmp_path, frame().to_crs(32632).set_crs(4326, allow_override=True))
    assert_row(read(tmp_path, boundaries={"crs": "EPSG:32632"}))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_accented_names_survive_a_missing_cpg(tmp_path, encoding):
    shapefile(tmp_path, ".cpg", encoding=encoding)
    counties = read(tmp_path, boundaries=SHAPEFILE)
    assert counties.places.names == NAMES
    assert any("c.cpg" in note and "`encoding`" in note for note in counties.notes) == (encoding != "utf-8")


def test_encoding_mends_another_code_page(tmp_path):
    names = ["Łódź", "Płock", "Kraków"]
    frame(name=names).to_crs(4326).to_file(tmp_path / "c.shp", encoding="cp1250")
    (tmp_path / "c.cpg").unlink()
    assert read(tmp_path, boundaries=SHAPEFILE | {"encoding": "cp1250"}).places.names == names


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_geojson_saved_by_an_editor_is_read(tmp_path, encoding):
    text = frame(name=NAMES).to_crs(4326).to_json(ensure_ascii=False)
    (tmp_path / "c.json").write_text(text, encoding=encoding)
    assert read(tmp_path, boundaries={"path": "c.json", "name": "name"}).places.names == NAMES


@pytest.mark.parametrize("file", ["c.shp", "c.geojson", "c.gpkg", "all.zip"])
@pytest.mark.parametrize("share", [0, 0.6])
def test_a_file_cut_short_is_refused(tmp_path, file, share):
    shapefile(tmp_path)
    zipped(tmp_path, "c")
    if not (path := tmp_path / file).exists():
        frame().to_crs(4326).to_file(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(EpimeshError, match=file):
        read(tmp_path, boundaries={"path": file})


def test_a_file_past_the_limit_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "c.geojson").open("wb") as stream:
        stream.truncate(unpack.MAX_MEGABYTES * 10**6 + 1)
    with pytest.raises(EpimeshError, match="limit"):
        read(tmp_path, boundaries={"path": "c.geojson"})


def test_points_are_not_boundaries(tmp_path):
    with pytest.raises(EpimeshError, match="no polygon for A, B, C"):
        read(tmp_path, frame(shapely.centroid(ROW), KM))


def test_a_misspelt_feature_is_not_skipped(tmp_path):
    (tmp_path / "c.geojson").write_text(frame().to_crs(4326).to_json().replace('"Feature"', '"feature"', 1))
    with pytest.raises(EpimeshError, match="1 of its 3 features"):
        read(tmp_path, boundaries={"path": "c.geojson"})
