"""Make counties a coverage: no overlaps, no slivers, and the same vertices on both sides of a line."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from epimesh.errors import EpimeshError, some

SMALL = 0.01
"""The share of its county's area under which an island, exclave or hole would only force tiny triangles."""
_SNAP = 1e-3
_GAP = 1e-2
"""Shares of a typical county's width."""


def clean(path: Path, shapes: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """A valid coverage of the same counties (valid polygons in km), and what was changed."""
    before = shapely.area(shapes)
    width = min(np.sqrt(np.median(before)), 10 * np.sqrt(before.min()))
    notes = []
    if not shapely.coverage_is_valid(shapes):
        notes.append("Neighbours' lines did not match exactly; they were snapped together.")
    # The smaller county takes an overlap, so a town drawn on top of its district survives.
    shapes = shapely.coverage_clean(
        shapes, gap_width=_GAP * width, snapping_distance=_SNAP * width, merge_strategy="min_area"
    )
    kept = shapely.area(shapes) / before
    if (kept < 0.5).any():
        raise EpimeshError(
            f"{path}: other polygons cover most of {some(np.array(names)[kept < 0.5])}. "
            "Keep one level of units, with `where` or `exclude`."
        )
    if (kept < 0.99).any():
        notes.append(f"Overlaps cost {some(np.array(names)[kept < 0.99])} over 1% of their area.")
    shapes, dropped = _drop_small_parts(shapes, names)
    shapes, filled = _fill_small_holes(shapes, names)
    if not (shapely.is_valid(shapes).all() and shapely.coverage_is_valid(shapes)):
        broken = ~shapely.is_empty(shapely.coverage_invalid_edges(shapes)) | ~shapely.is_valid(shapes)
        raise EpimeshError(
            f"{path}: the lines of {some(np.array(names)[broken])} cannot be mended. Repair them in a GIS."
        )
    neighbours = np.bincount(shapely.STRtree(shapes).query(shapes, "intersects")[0]) - 1
    if len(shapes) > 1 and not neighbours.all():
        alone = some(np.array(names)[neighbours == 0])
        notes.append(f"These touch no other county, so nothing diffuses into or out of them: {alone}.")
    return shapes, notes + dropped + filled


def _drop_small_parts(shapes: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Drop small islands, and give small exclaves to a neighbour. A county's largest part stays."""
    parts, county = shapely.get_parts(shapes, return_index=True)
    area = shapely.area(parts)
    largest = np.zeros(len(shapes))
    np.maximum.at(largest, county, area)
    share = area / shapely.area(shapes)[county]
    small = np.flatnonzero((share < SMALL) & (area < largest[county]))
    owner = county.copy()
    owner[small] = -1
    owner[small] = _longest_border(parts[small], parts[owner >= 0], county[owner >= 0])
    shapes = shapes.copy()
    moved = owner != county
    for index in {*county[moved], *owner[moved]} - {-1}:
        shapes[index] = shapely.union_all(parts[owner == index])
    islands, exclaves = owner < 0, moved & (owner >= 0)
    dropped = "Small islands are left out, and their people kept"
    joined = "Small exclaves join a neighbour, and their people stay in their county"
    notes = _listed(dropped, area[islands], county[islands], names)
    return shapes, notes + _listed(joined, area[exclaves], county[exclaves], names)


def _fill_small_holes(shapes: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    land = shapely.get_parts(shapely.coverage_union_all(shapes))
    # Polygonizing also finds water that is ringed by land touching at points only.
    shores = shapely.node(shapely.multilinestrings(shapely.get_rings(land)))
    faces = shapely.get_parts(shapely.polygonize([shores]))
    on_land = shapely.STRtree(shapely.point_on_surface(faces)).query(land, "contains")[1]
    holes = np.delete(faces, on_land)
    county = _longest_border(holes, shapes, np.arange(len(shapes)))
    small = (county >= 0) & (shapely.area(holes) < SMALL * shapely.area(shapes)[county])
    holes, county = holes[small], county[small]
    shapes = shapes.copy()
    for index in np.unique(county):
        shapes[index] = shapely.union_all([shapes[index], *holes[county == index]])
    return shapes, _listed("Small holes are filled", shapely.area(holes), county, names)


def _longest_border(pieces: np.ndarray, shapes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each piece, the label of the shape that shares most of its outline, or −1."""
    piece, shape = shapely.STRtree(shapes).query(pieces, "intersects")
    length = shapely.length(shapely.intersection(pieces[piece], shapes[shape]))
    order = np.argsort(length, kind="stable")[np.count_nonzero(length == 0) :]
    best = np.full(len(pieces), -1)
    for index in order:
        best[piece[index]] = labels[shape[index]]
    return best


def _listed(what: str, areas: np.ndarray, county: np.ndarray, names: Sequence[str]) -> list[str]:
    total, count = np.bincount(county, areas), np.bincount(county)
    items = [f"{names[i]} ({count[i]}, {total[i]:.3g} km²)" for i in np.argsort(-total) if count[i]]
    return [f"{what}: {some(items, 20)}."] if items else []
