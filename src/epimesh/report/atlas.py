"""The counties' outlines as they are drawn: x from 0 to 1, and y downward on the same scale."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

_DETAIL = 1 / 1500


@dataclass(frozen=True)
class Atlas:
    path: Path
    """A GeoPackage of the counties, in km."""

    @cached_property
    def shapes(self) -> Any:
        import geopandas as gpd

        return gpd.read_file(self.path).geometry

    @cached_property
    def _bounds(self) -> np.ndarray:
        return self.shapes.total_bounds

    @property
    def aspect(self) -> float:
        """The height over the width."""
        return float(self.placed(self._bounds[:2])[1])

    def placed(self, points: np.ndarray) -> np.ndarray:
        west, _, east, north = self._bounds
        return (points - [west, north]) * [1, -1] / (east - west)

    @cached_property
    def rings(self) -> list[list[np.ndarray]]:
        """By county, (points, 2) for each shore and hole, without the detail that would not show."""
        import shapely

        side = np.ptp(self._bounds.reshape(2, 2), axis=0).max()
        simple = shapely.orient_polygons(shapely.coverage_simplify(self.shapes.to_numpy(), side * _DETAIL))
        return [
            [
                self.placed(shapely.get_coordinates(ring))
                for ring in shapely.get_rings(shapely.get_parts(county))
            ]
            for county in simple
        ]
