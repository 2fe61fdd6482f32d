"""A mesh with its counties and people: what rasterizing gives and every solver takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse


def triangle_areas(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Signed areas, positive for anticlockwise corners."""
    first, second = (points[triangles[:, corner]] - points[triangles[:, 0]] for corner in (1, 2))
    return 0.5 * (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])


def lumped_mass(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each node's share of the area: a third of every triangle around it."""
    return np.bincount(triangles.ravel(), np.repeat(triangle_areas(points, triangles) / 3, 3), len(points))


def number_edges(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct edges (edges, 2), the first corner that faces each, and the edge facing each corner."""
    pairs = np.sort(triangles[:, [1, 2, 2, 0, 0, 1]].reshape(-1, 2).astype(np.int64), axis=1)
    keys = pairs[:, 0] * (pairs.max() + 1) + pairs[:, 1]
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return pairs[first], first, numbers.reshape(-1, 3)


def adjacency(pairs: list[list[int]], counties: int) -> sparse.csr_array:
    """(counties, counties) 1 for each pair, in both orders."""
    half = sparse.csr_array(
        (np.ones(len(pairs)), np.array(pairs, int).reshape(-1, 2).T), shape=(counties, counties)
    )
    return half + half.T


@dataclass(frozen=True)
class Domain:
    """Each node belongs to one county, so `integrate(spread(counts))` is `counts` to rounding.

    Averaging densities across a county line would move people from dense counties to sparse ones.
    """

    points: np.ndarray
    """(nodes, 2) km."""
    triangles: np.ndarray
    """(triangles, 3) nodes, anticlockwise."""
    triangle_county: np.ndarray
    """(triangles,)"""
    node_county: np.ndarray
    """(nodes,) Every county has at least one node."""
    density: np.ndarray
    """(nodes,) people/km²."""

    @cached_property
    def counties(self) -> int:
        return int(self.node_county.max()) + 1

    @cached_property
    def mass(self) -> np.ndarray:
        """(nodes,) km²."""
        return lumped_mass(self.points, self.triangles)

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
