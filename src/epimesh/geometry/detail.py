"""Read where people live within counties, from polygons, points or a GeoTIFF, as a cloud of points."""

import logging
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Transformer

from epimesh.config.inputs import Detail, TableFile
from epimesh.errors import EpimeshError, some
from epimesh.geometry.layers import SUFFIXES, choose_crs, read_layer
from epimesh.geometry.projection import to_degrees, to_local
from epimesh.geometry.rasterize import Cloud, sample
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.read.population import people_column, read_population
from epimesh.read.tables.table import Table, has_columns, read_table

MAX_CELLS = 25_000_000
_log = logging.getLogger(__name__)

Weighted = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Points (n, 2) in km, their people (n,), and whether each is a place (n,) and not a sample of an area."""


def read_detail(
    settings: Detail, store: Store, shapes: np.ndarray, names: Sequence[str], crs: CRS, spacing: float
) -> Cloud:
    """The people in the counties, with areas sampled every `spacing` km."""
    paths, box, found = store.paths(settings), shapely.total_bounds(shapes), []
    for path in paths:
        if path.suffix.lower() in (".tif", ".tiff"):
            found.append(_raster(path, settings, crs, box, spacing))
        elif path.suffix.lower() in SUFFIXES:
            found.append(_features(path, settings, store, crs, box, spacing))
        else:
            found.append(_point_table(path, settings, store, crs))
    points, people, is_place = (np.concatenate(column) for column in zip(*found, strict=True))
    usable = (people > 0) & np.isfinite(points).all(axis=1)
    points, people = points[usable], people[usable]
    county = _locate(points, shapes)
    # Generalised outlines miss places on shores.
    if (missed := is_place[usable] & (county < 0)).any():
        wider = shapely.buffer(shapely.simplify(shapes, spacing / 10), spacing)
        county[missed] = _locate(points[missed], wider)
    if not (inside := county >= 0).any():
        raise EpimeshError(f"{paths[0]}: none of its people lie in the region. Check `crs`, `x` and `y`.")
    if len(bare := np.setdiff1d(np.arange(len(shapes)), county)):
        _log.warning(
            "%s has nobody in %s, where people are spread evenly.", paths[0], some(names[i] for i in bare)
        )
    return Cloud(points[inside], people[inside], county[inside])


def _locate(points: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """The shape that holds each point, or −1. Millions of points are too many to make geometries of."""
    county = np.full(len(points), -1)
    order = np.argsort(points[:, 0])
    x, y = points[order].T
    shapely.prepare(shapes)
    for index, (west, south, east, north) in enumerate(shapely.bounds(shapes)):
        rows = np.arange(np.searchsorted(x, west), np.searchsorted(x, east, "right"))
        rows = rows[(y[rows] >= south) & (y[rows] <= north)]
        county[order[rows[shapely.intersects_xy(shapes[index], x[rows], y[rows])]]] = index
    return county


def _people(table: Table, settings: Detail, store: Store) -> np.ndarray:
    """Each row's people, from a column of its own or from another table; NaN where there is none."""
    source = settings.population
    if source is None or not (source.path or source.source):
        return people_column(table, source and source.column or "population")
    if settings.id is None:
        raise EpimeshError(
            f"{table.path}: set population.detail.id to the column that joins it to its table."
        )
    ids, row, repeats = np.unique(table.text(settings.id), return_inverse=True, return_counts=True)
    return (read_population(store.paths(source), source, Places(list(ids), list(ids)))[0] / repeats)[row]


def _features(
    path: Path, settings: Detail, store: Store, crs: CRS, box: np.ndarray, spacing: float
) -> Weighted:
    layer = read_layer(path, settings)
    layer = layer.rows(~(shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)))
    to_degrees(path, layer.shapes, layer.crs)
    shapes = to_local(layer.shapes, layer.crs, crs)
    near = shapely.dwithin(shapes, shapely.box(*box), spacing)
    if not near.any():
        return np.empty((0, 2)), np.empty(0), np.empty(0, bool)
    table, shapes = layer.table.rows(near), shapes[near]
    people = _people(table, settings, store)
    if (absent := np.isnan(people)).any():
        labels = table.text(settings.id) if settings.id else table.cells.index
        _log.warning("%s: no population for %s, taken as empty.", path, some(labels[absent]))
    spread = shapely.area(shapes) > 0
    points, weights = shapely.get_coordinates(shapely.centroid(shapes[~spread])), people[~spread]
    if spread.any():
        samples, shares, _ = sample(shapes[spread], people[spread], spacing)
        points, weights = np.vstack([points, samples]), np.append(weights, shares)
    return points, weights, np.arange(len(points)) < np.count_nonzero(~spread)


def _point_table(path: Path, settings: Detail, store: Store, crs: CRS) -> Weighted:
    decimal = settings.population.decimal if settings.population else None
    options = TableFile(path=[str(path)], where=settings.where, encoding=settings.encoding, decimal=decimal)
    mend = "Name the columns of the points' coordinates with `x` and `y`."
    table = read_table(path, options, lambda header: has_columns(header, settings.x, settings.y), mend)
    x, y = (table.numbers(column, whole=False) for column in (settings.x, settings.y))
    people = _people(table, settings, store)
    if (lost := np.isnan(x + y) & (people > 0)).any():
        table.fail(
            int(lost.argmax()), "this point has people but no coordinates. Add them, or remove the row"
        )
    transformer = Transformer.from_crs(choose_crs(path, settings.crs or "EPSG:4326"), crs, always_xy=True)
    return np.column_stack(transformer.transform(x, y)), people, np.ones(len(people), bool)


def _raster(path: Path, settings: Detail, crs: CRS, box: np.ndarray, spacing: float) -> Weighted:
    """The first band, as people per cell. Only the window over the region is read."""
    import rasterio

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver="GTiff") as raster:
            source = choose_crs(path, settings.crs or (raster.crs and raster.crs.to_wkt()))
            transformer = Transformer.from_crs(source, crs, always_xy=True)
            grid = np.reshape(raster.transform, (3, 3))
            back = Transformer.from_crs(crs, source, always_xy=True)
            west, south, east, north = back.transform_bounds(*box)
            if west > east:  # across the 180° meridian
                west, east = raster.bounds.left, raster.bounds.right
            corners = np.linalg.solve(grid, [[west, west, east, east], [south, north] * 2, [1.0] * 4])[:2]
            low = np.clip(np.floor(corners.min(axis=1)), 0, raster.shape[::-1]).astype(int)
            high = np.clip(np.ceil(corners.max(axis=1)), 0, raster.shape[::-1]).astype(int)
            if (cells := np.prod(high - low)) > MAX_CELLS:
                raise EpimeshError(
                    f"{path}: {cells:,} cells cover the region, and the limit is {MAX_CELLS:,}. "
                    "Use a coarser edition."
                )
            people = raster.read(1, window=((low[1], high[1]), (low[0], high[0])), masked=True).filled(0)
    except rasterio.errors.RasterioError as error:
        raise EpimeshError(f"{path}: cannot be read ({error}). Export it again as a GeoTIFF.") from None
    row, column = np.nonzero(people > 0)

    def place(across: np.ndarray, down: np.ndarray) -> np.ndarray:
        x, y, _ = grid @ np.stack([across + low[0], down + low[1], np.ones(len(across))])
        return np.column_stack(transformer.transform(x, y))

    # A cell wider than the spacing is shared among several points, or it would miss nodes.
    middle = (high - low)[:, None] / 2 + (0, 1)
    width = np.linalg.norm(np.diff(place(*middle), axis=0)) / np.sqrt(2)
    splits = int(np.clip(np.nan_to_num(width / spacing), 1, np.sqrt(MAX_CELLS / max(cells, 1))))
    across, down = (np.mgrid[:splits, :splits].reshape(2, -1, 1) + 0.5) / splits
    points = place((column + across).ravel(), (row + down).ravel())
    return points, np.tile(people[row, column] / splits**2, splits**2), np.zeros(len(points), bool)
