"""Population within counties, from polygons, points and rasters."""

import numpy as np
import pytest
import rasterio
import shapely
from outlines import KM, ROW, frame, job, meshed
from rasterio.transform import from_origin

from epimesh import stages
from epimesh.errors import EpimeshError
from epimesh.geometry import detail as reading

# Squares of 1 km over the region and beyond. The northern half is nine times as dense.
X, Y = (axis.ravel() + 0.5 for axis in np.meshgrid(np.arange(-5, 35), np.arange(9, -1, -1)))
PEOPLE = np.where(Y > 5, 90, 10)
SQUARES = shapely.box(X - 0.5, Y - 0.5, X + 0.5, Y + 0.5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("detail")
    meshed(folder, frame(), mesh={"size_km": 1.2})
    cells = frame(SQUARES, code=np.arange(len(X)), population=PEOPLE).drop(columns="people")
    cells.to_crs(4326).to_file(folder / "cells.geojson")
    cells[["code", "population"]].rename(columns={"code": "county"}).to_csv(folder / "cells.csv", index=False)
    points = cells.set_geometry(cells.centroid).to_crs(4326)
    points.to_file(folder / "points.gpkg")
    table = points.get_coordinates().set_axis(["LONGITUDE", "LATITUDE"], axis=1).assign(POPULATION=PEOPLE)
    table.to_csv(folder / "points.csv", index=False)
    write_raster(folder / "cells.tif", PEOPLE.reshape(10, 40), from_origin(-5, 10, 1, 1))
    write_raster(folder / "coarse.tif", np.repeat([[90], [10]], 6, axis=1), from_origin(0, 10, 5, 5))
    return folder


def write_raster(path, people, transform):
    height, width = people.shape
    with rasterio.open(path, "w", "GTiff", width, height, 1, KM, transform, "float32", nodata=9999) as raster:
        raster.write(people.astype("float32"), 1)


def rasterized(folder, **detail):
    region = job(folder, population={"column": "people", "detail": detail})
    stages.rasterize(region)
    np.testing.assert_allclose(region.domain.population, [1000, 2000, 3000], rtol=1e-12)
    return region.domain


def north(domain):
    return domain.points[:, 1] - domain.points[:, 1].min()


@pytest.mark.parametrize(
    "detail",
    [
        {"path": "cells.geojson"},
        {"path": "cells.geojson", "id": "code", "population": {"path": "cells.csv"}},
        {"path": "points.gpkg"},
        {"path": "points.csv"},
        {"path": "cells.tif"},
        {"path": "coarse.tif"},
    ],
    ids=str,
)
def test_people_follow_the_detail_and_totals_stay_exact(folder, detail):
    domain = rasterized(folder, **detail)
    relative = domain.density / (10 * (1 + domain.node_county))
    for chosen, expected in ((north(domain) > 6.5, 1.8), (north(domain) < 3.5, 0.2)):
        with_floor = 0.95 * expected + 0.05
        assert np.average(relative[chosen], weights=domain.mass[chosen]) == pytest.approx(
            with_floor, rel=0.06
        )
        np.testing.assert_allclose(
            relative[chosen], with_floor, rtol=0.15 if "point" not in detail["path"] else 0.7
        )


def test_one_town_leaves_no_empty_node_and_other_counties_even(folder, caplog):
    (folder / "town.csv").write_text("east,north,population\n5,10.02,7\n")  # just outside the outline
    domain = rasterized(folder, path="town.csv", x="east", y="north", crs=KM)
    assert domain.integrate(domain.density * (north(domain) > 7))[0] > 950
    assert domain.density.min() > 0.4
    assert np.ptp(domain.density[domain.node_county == 1]) < 1e-9
    assert "nobody in B, C" in caplog.text


def test_a_raster_cell_with_no_data_holds_nobody(folder):
    write_raster(folder / "gaps.tif", np.repeat([[9999], [10]], 6, axis=1), from_origin(0, 10, 5, 5))
    domain = rasterized(folder, path="gaps.tif")
    assert (domain.integrate(domain.density * (north(domain) > 6.5)) < 0.03 * domain.population).all()


def test_polygons_with_no_population_are_listed(folder, caplog):
    frame(ROW, population=[1, None, 1]).to_file(folder / "some.gpkg")
    rasterized(folder, path="some.gpkg", id="code")
    assert "no population for B" in caplog.text


@pytest.mark.parametrize(
    ("detail", "message"),
    [
        ({"path": "points.csv", "x": "latitude", "y": "longitude"}, "none of its people lie in the region"),
        ({"path": "points.csv", "x": "east"}, "`x` and `y`"),
        ({"path": "cells.tif", "crs": "EPSG:32632"}, "none of its people lie in the region"),
        ({"path": "cells.geojson", "population": {"path": "cells.csv"}}, "set population.detail.id"),
    ],
)
def test_detail_that_cannot_be_placed_is_refused(folder, detail, message):
    with pytest.raises(EpimeshError, match=message):
        rasterized(folder, **detail)


def test_a_raster_past_the_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr(reading, "MAX_CELLS", 100)
    with pytest.raises(EpimeshError, match="limit is 100"):
        rasterized(folder, path="cells.tif")


def test_a_file_of_several_layers_is_not_sent_to_a_key_that_detail_lacks(folder):
    for layer in ("blocks", "tracts"):
        frame().to_file(folder / "both.gpkg", layer=layer)
    with pytest.raises(EpimeshError, match="layers blocks, tracts. Give a file with only one"):
        rasterized(folder, path="both.gpkg")
