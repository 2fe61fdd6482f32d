"""Every mesh that newest-vertex bisection can make from a base mesh, as one tree built in advance.

A mesh is a set of active vertices: a triangle is split where the midpoint of its refinement edge is
active. Both triangles at an edge share its midpoint, so every closed set gives a conforming mesh.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epimesh.geometry.domain import Domain, number_edges
from epimesh.solver.stencil import local_order


@dataclass(frozen=True)
class Tree:
    points: np.ndarray
    """(vertices, 2)"""
    county: np.ndarray
    """(vertices,)"""
    ends: np.ndarray
    """(vertices, 2) The edge that the vertex halves. A base vertex has itself twice."""
    level: np.ndarray
    """(vertices,) 0 for the base, and 1 more with each quartering."""
    base: np.ndarray
    """The vertex of each base node."""
    triangles: np.ndarray
    """(triangles, 3) Anticlockwise from the newest vertex, which faces the refinement edge."""
    triangle_county: np.ndarray
    parent: np.ndarray
    """(triangles,) A base triangle is its own."""
    midpoint: np.ndarray
    """(triangles,) The vertex that splits it; −1 at the finest generation."""
    edges: np.ndarray
    """(triangles, 3) A number for the edge that faces each corner."""

    @cached_property
    def _splits(self) -> tuple[np.ndarray, np.ndarray]:
        """The midpoint and the newest vertex of each triangle that can be split."""
        return self.midpoint[self.midpoint >= 0], self.triangles[self.midpoint >= 0, 0]

    def close(self, wanted: np.ndarray) -> np.ndarray:
        """The least closed set with the `wanted` vertices: a triangle must exist before it is split."""
        active = wanted | (self.level == 0)
        midpoint, newest = self._splits
        while len(missing := newest[active[midpoint] & ~active[newest]]):
            active[missing] = True
        return active

    def leaves(self, active: np.ndarray) -> np.ndarray:
        """The triangles of the mesh with these active vertices."""
        return np.flatnonzero(active[self.triangles[:, 0]] & ~np.append(active, False)[self.midpoint])


def make_tree(domain: Domain, levels: int) -> Tree:
    """Quarter every triangle `levels` times, by two bisections each, beginning at its longest edge."""
    points, county = domain.points, domain.node_county
    ends, level = np.repeat(np.arange(len(points)), 2).reshape(-1, 2), np.zeros(len(points), int)
    corners = points[domain.triangles]
    facing = np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=2)
    turned = (facing.argmax(axis=1)[:, None] + np.arange(3)) % 3
    generations, midpoints = [np.take_along_axis(domain.triangles, turned, axis=1)], []
    for depth in range(levels):
        pairs, first, numbers = number_edges(generations[-1])
        middle = len(points) + numbers
        # A midpoint joins the county of one of its ends: the one it lies in, if it can.
        inside = np.tile(domain.triangle_county, 4**depth)[first // 3]
        county = np.append(county, np.where(county[pairs[:, 1]] == inside, inside, county[pairs[:, 0]]))
        points, ends = np.vstack([points, points[pairs].mean(axis=1)]), np.vstack([ends, pairs])
        level = np.append(level, np.full(len(pairs), depth + 1))
        for splitting in (middle[:, 0], np.concatenate([middle[:, 2], middle[:, 1]])):
            peak, left, right = generations[-1].T
            halves = [np.column_stack([splitting, peak, left]), np.column_stack([splitting, right, peak])]
            midpoints.append(splitting)
            generations.append(np.vstack(halves))
    starts = np.cumsum([0, *map(len, generations)])
    parents = [
        np.tile(np.arange(start, stop), 2) for start, stop in zip(starts[:-2], starts[1:-1], strict=True)
    ]
    order = local_order(points, generations[-1])
    rank = np.argsort(order)
    triangles = rank[np.vstack(generations)]
    # Triangles follow their nodes, so that a pass over any mesh of the tree reads memory in order.
    rows = np.argsort(triangles.min(axis=1), kind="stable")
    return Tree(
        points=points[order],
        county=county[order],
        ends=rank[ends[order]],
        level=level[order],
        base=rank[: len(domain.points)],
        triangles=triangles[rows],
        triangle_county=np.tile(domain.triangle_county, len(triangles) // len(domain.triangles))[rows],
        parent=np.argsort(rows)[np.concatenate([np.arange(starts[1]), *parents])[rows]],
        midpoint=np.append(rank[np.concatenate(midpoints)], np.full(len(generations[-1]), -1))[rows],
        edges=number_edges(triangles[rows])[2],
    )
