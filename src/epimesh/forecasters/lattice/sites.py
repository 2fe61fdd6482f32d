"""Rasterize counties onto square cells, so that every county keeps exactly its people."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from epimesh.errors import EpimeshError
from epimesh.geometry.domain import adjacency

MOST_SITES = 2_000_000


@dataclass(frozen=True)
class Sites:
    """The lattice. A site is a cell of one county; only counties too small for a cell share theirs."""

    cells: np.ndarray
    """(sites, 2) column and row. A cell's centre is (cell + 1/2) × its side."""
    county: np.ndarray
    """(sites,) Every county has at least one."""
    people: np.ndarray
    """(sites,)"""
    neighbours: sparse.csr_array
    """(sites, sites) symmetric ones."""

    @cached_property
    def members(self) -> sparse.csr_array:
        """(counties, sites): the matrix that sums sites into counties."""
        return sparse.csr_array((np.ones(len(self.county)), (self.county, np.arange(len(self.county)))))

    @cached_property
    def population(self) -> np.ndarray:
        """(counties,) people."""
        return self.members @ self.people


def rasterize_sites(shapes: np.ndarray, population: np.ndarray, cell_km: float, neighbours: int) -> Sites:
    """Give each cell to the county that holds its centre, and share each county's people evenly.

    A county that holds no centre gets a site of its own in the cell where it lies. Sites in one cell
    are neighbours, as are those whose cells share a side or, with 8 `neighbours`, a corner.
    """
    if cell_km < (finest := np.sqrt(shapely.area(shapes).sum() / MOST_SITES)):
        raise EpimeshError(
            f"lattice.cell_km: {cell_km:g} km makes over {MOST_SITES:,} sites, the limit. "
            f"Choose {1.05 * finest:.2g} or more."
        )
    parts, owner = shapely.get_parts(shapes, return_index=True)
    found = [_centres_within(part, cell_km) for part in parts]
    cells, county = np.vstack(found), np.repeat(owner, [len(one) for one in found])
    cells, first = np.unique(cells, axis=0, return_index=True)  # a centre on a county line counts once
    small = np.setdiff1d(np.arange(len(shapes)), county[first])
    inside = shapely.get_coordinates(shapely.point_on_surface(shapes[small]))
    cells = np.vstack([cells, np.floor(inside / cell_km).astype(int)])
    county = np.append(county[first], small)

    pairs = KDTree(cells).query_pairs(1.5 if neighbours == 8 else 1.1, output_type="ndarray")
    return Sites(cells, county, (population / np.bincount(county))[county], adjacency(pairs, len(cells)))


def _centres_within(polygon: shapely.Polygon, cell_km: float) -> np.ndarray:
    west, south, east, north = np.floor(shapely.bounds(polygon) / cell_km).astype(int)
    columns, rows = np.arange(west, east + 1), np.arange(south, north + 1)
    shapely.prepare(polygon)
    x, y = (columns + 0.5) * cell_km, (rows + 0.5) * cell_km
    row, column = np.nonzero(shapely.intersects_xy(polygon, x, y[:, None]))
    return np.column_stack([columns[column], rows[row]])
