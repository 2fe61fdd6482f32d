"""The counties' outlines as they are drawn: x from 0 to 1, and y downward on the same scale."""

from functools import cached_property
from pathlib import Path

import geopandas
import numpy as np
import shapely

_DETAIL, _GRID = 1 / 1500, 10_000
_APART = 0.04  # the share of the region's longer side that sets land apart
_INSET = 0.13  # an inset's side, as a share of the mainland's width


class Atlas:
    """Where a few distant counties would leave the mainland under half of the map, they are set below it."""

    def __init__(self, path: Path) -> None:
        """From a GeoPackage of the counties, in km."""
        self.shapes = geopandas.read_file(path).geometry
        self._side = _sides(self.shapes).max()
        boxes = self.shapes.envelope.buffer(self._side * _APART / 2, join_style="mitre")
        lands = [(one, self.shapes[self.shapes.within(one)]) for one in shapely.get_parts(boxes.union_all())]
        (_, main), *others = sorted(lands, key=lambda land: -len(land[1]))
        if len(main) < 0.8 * len(self.shapes) or _sides(main).prod() > _sides(self.shapes).prod() / 2:
            main, others = self.shapes, []
        self._main, self.insets = main.total_bounds, sorted(others, key=lambda land: land[0].bounds)
        self._shore, self._inset = _sides(main)[1] / _sides(main)[0], min(_INSET, 0.8 / max(len(others), 1))
        self.aspect = float(self._shore + self._inset * bool(others))
        """The height over the width."""

    def placed(self, points: np.ndarray) -> np.ndarray:
        west, _, east, north = self._main
        placed = (points - [west, north]) * [1, -1] / (east - west)
        for at, (land, counties) in enumerate(self.insets):
            inside = shapely.contains_xy(land, points)
            middle = counties.total_bounds.reshape(2, 2).mean(axis=0)
            own = (points[inside] - middle) * [1, -1] / _sides(counties).max()
            placed[inside] = [(at + 0.5) / len(self.insets), self._shore] + self._inset * (own + [0, 0.5])
        return placed

    @cached_property
    def rings(self) -> list[list[np.ndarray]]:
        """By county, (points, 2) for each shore and hole, without the detail that would not show."""
        simple = shapely.orient_polygons(self.shapes.simplify_coverage(self._side * _DETAIL).to_numpy())
        by_county = (shapely.get_rings(shapely.get_parts(county)) for county in simple)
        return [[self.placed(shapely.get_coordinates(ring)) for ring in rings] for rings in by_county]

    def outlines(self) -> dict[str, list]:
        """For the page: each county as an SVG path on a grid of whole numbers, and the grid's size."""

        def path(ring: np.ndarray) -> str:
            steps = np.diff(np.rint(_GRID * ring[:-1]).astype(int), axis=0, prepend=0).ravel().tolist()
            return f"M{steps[0]} {steps[1]}l{' '.join(map(str, steps[2:]))}z"

        counties = ["".join(map(path, rings)) for rings in self.rings]
        return {"size": [_GRID, round(_GRID * self.aspect)], "counties": counties}


def _sides(shapes: geopandas.GeoSeries) -> np.ndarray:
    return np.ptp(shapes.total_bounds.reshape(2, 2), axis=0)
