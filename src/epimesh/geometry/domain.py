"""A mesh with its counties and people: what rasterizing gives and every solver takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse


def triangle_areas(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Signed areas, positive for anticlockwise corners."""
    a, b, c = points.take(triangles.T, axis=0)
    first, second = b - a, c - a
    return 0.5 * (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])


def lengths(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1)


def number_edges(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct edges (edges, 2), the first corner that faces each, and the edge facing each corner."""
    pairs = np.sort(triangles[:, [1, 2, 2, 0, 0, 1]].reshape(-1, 2).astype(np.int64), axis=1)
    keys = pairs[:, 0] * (pairs.max() + 1) + pairs[:, 1]
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return pairs[first], first, numbers.reshape(-1, 3)


def adjacency(pairs: ArrayLike, count: int) -> sparse.csr_array:
    """(count, count) 1 for each pair, in both orders."""
    first, second = np.array(pairs, int).reshape(-1, 2).T
    half = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return half + half.T


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray
    """(nodes, 2) km."""
    triangles: np.ndarray
    """(triangles, 3) nodes, anticlockwise."""
    triangle_county: np.ndarray
    """(triangles,)"""

    def county_areas(self, counties: int = 0) -> np.ndarray:
        return np.bincount(self.triangle_county, triangle_areas(self.points, self.triangles), counties)

    def smallest_angles(self) -> np.ndarray:
        """(triangles,) degrees."""
        corners = (self.points @ (1, 1j))[self.triangles]
        turns = (np.roll(corners, 1, axis=1) - corners) / (np.roll(corners, -1, axis=1) - corners)
        return np.abs(np.angle(turns, deg=True)).min(axis=1)


@dataclass(frozen=True)
class Domain(Mesh):
    """Each node belongs to one county, so `integrate(spread(counts))` is `counts` to rounding.

    Averaging densities across a county line would move people from dense counties to sparse ones.
    """

    node_county: np.ndarray
    """(nodes,) Every county has at least one node."""
    density: np.ndarray
    """(nodes,) people/km²."""

    @cached_property
    def counties(self) -> int:
        return int(self.node_county.max()) + 1

    @cached_property
    def mass(self) -> np.ndarray:
        """(nodes,) km². Each node's share of the area: a third of every triangle around it."""
        thirds = np.repeat(triangle_areas(self.points, self.triangles) / 3, 3)
        return np.bincount(self.triangles.ravel(), thirds, len(self.points))

    @cached_property
    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges that have one triangle, (edges, 2), and that triangle's county."""
        edges, first, numbers = number_edges(self.triangles)
        alone = np.bincount(numbers.ravel()) == 1
        return edges[alone], self.triangle_county[first[alone] // 3]

    @cached_property
    def population(self) -> np.ndarray:
        """(counties,) people."""
        return self.integrate(self.density)

    @cached_property
    def layout(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres of the counties' people (counties, 2) in km, and their areas (counties,) in km²."""
        weights = self.spread(np.ones(self.counties))
        return self.integrate(weights[:, None] * self.points), self.integrate(np.ones(len(self.points)))

    @cached_property
    def _quadrature(self) -> sparse.csr_array:
        return sparse.csr_array((self.mass, (self.node_county, np.arange(len(self.points)))))

    def integrate(self, field: np.ndarray) -> np.ndarray:
        """Densities (nodes,) or (nodes, k) to people (counties,) or (counties, k)."""
        return self._quadrature @ field

    def spread(self, counts: np.ndarray) -> np.ndarray:
        """People (counties,) to densities (nodes,): as the residents live, or evenly where none do."""
        weights = np.where(self.population[self.node_county] > 0, self.density, 1.0)
        return weights * (counts / self.integrate(weights))[self.node_county]
