"""Refine and coarsen a mesh by Kelly's indicator, and move fields with it, conserving people."""

import numpy as np

from epimesh._runtime.compiled import kernel
from epimesh.config.runs import Adapt
from epimesh.geometry.domain import Domain
from epimesh.solver.bisection import make_tree

_COMPARTMENTS = 5


class AdaptiveMesh:
    """`start` comes first, and `adapt` any number of times after it."""

    def __init__(self, domain: Domain, settings: Adapt) -> None:
        self.domain, self.settings = domain, settings
        self._tree = make_tree(domain, settings.levels)
        self._vertices, self._leaves = self._tree.base, np.empty(0, int)

    def start(self, fields: np.ndarray) -> np.ndarray:
        """Go to the finest mesh, as the papers do, and return `fields` (nodes, k) on it."""
        return self._move(np.ones(len(self._tree.points), bool), fields)

    def adapt(self, fields: np.ndarray) -> np.ndarray:
        """Adapt to the first five columns of `fields` (nodes, k), and return all of them on the new mesh.

        By default a triangle is coarsened only if its parent would pass the test too, or the mesh flickers.
        """
        tree, leaves = self._tree, self._leaves
        error = self.indicator(fields)
        mean, spread = error.mean(), error.std()
        needed = self.settings.hysteresis * error >= mean - self.settings.coarsen * spread
        kept = np.where(needed, leaves, tree.parent[leaves])
        halving = tree.midpoint[leaves[error > mean + self.settings.refine * spread]]
        wanted = np.zeros(len(tree.points), bool)
        wanted[tree.triangles[kept, 0]] = wanted[halving[halving >= 0]] = True
        return self._move(tree.close(wanted), fields)

    def indicator(self, fields: np.ndarray) -> np.ndarray:
        """Kelly's η for each triangle: η² = Σ over edges and compartments of w² |e|/24 ∫ [∂u/∂n]².

        w = 1 / max(the compartment's share of the triangle's people, `least_share`). A front's speed is
        set by its thin leading edge, which the plain indicator (`least_share` = 1) does not see.
        """
        mesh = self.domain.points, self.domain.triangles, self._tree.edges.take(self._leaves, axis=0)
        return np.sqrt(_kelly(*mesh, np.ascontiguousarray(fields), self.settings.least_share) / 24)

    def _move(self, active: np.ndarray, fields: np.ndarray) -> np.ndarray:
        tree, old = self._tree, self.domain
        values, mass = np.empty((len(active), fields.shape[1])), np.zeros(len(active))
        values[self._vertices], mass[self._vertices] = fields, old.mass
        added, removed = np.flatnonzero(active & (mass == 0)), np.flatnonzero(~active & (mass > 0))
        _restrict(removed, tree.ends, tree.county, mass, values)
        for level in range(1, self.settings.levels + 1):
            vertices = added[tree.level[added] == level]
            ends = tree.ends[vertices]
            # An end in another county says nothing of this one's density.
            ends = np.where(tree.county[ends] == tree.county[vertices, None], ends, ends[:, ::-1])
            values[vertices] = (values[ends[:, 0]] + values[ends[:, 1]]) / 2
        self._vertices, self._leaves = np.flatnonzero(active), tree.leaves(active)
        moved = values.take(self._vertices, axis=0)
        self.domain = new = Domain(
            tree.points.take(self._vertices, axis=0),
            (np.cumsum(active) - 1)[tree.triangles.take(self._leaves, axis=0)],
            tree.triangle_county[self._leaves],
            tree.county[self._vertices],
            moved[:, :4].sum(axis=1),
        )
        # Along county lines the nodes' areas change hands, so each county is scaled back to its people.
        sizes = np.abs(moved)
        missing = (old.integrate(fields) - new.integrate(moved)) / np.maximum(new.integrate(sizes), 1e-300)
        return moved + sizes * missing.take(new.node_county, axis=0)


@kernel
def _kelly(
    points: np.ndarray, triangles: np.ndarray, edges: np.ndarray, fields: np.ndarray, least_share: float
) -> np.ndarray:
    """24 η². The first pass sums each edge's jump of |e| ∂u/∂n, and the second weighs their squares."""
    jumps, squares = np.zeros((edges.max() + 1, _COMPARTMENTS)), np.zeros(len(triangles))
    for triangle in range(len(triangles)):
        a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
        bx, by = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        cx, cy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
        scale = 1 / (bx * cy - by * cx)
        for column in range(_COMPARTMENTS):
            to_b, to_c = fields[b, column] - fields[a, column], fields[c, column] - fields[a, column]
            slope_x, slope_y = scale * (to_b * cy - to_c * by), scale * (to_c * bx - to_b * cx)
            across_ab, across_ca = slope_x * by - slope_y * bx, slope_y * cx - slope_x * cy
            jumps[edges[triangle, 0], column] -= across_ab + across_ca
            jumps[edges[triangle, 1], column] += across_ca
            jumps[edges[triangle, 2], column] += across_ab
    sizes = np.empty(_COMPARTMENTS)
    for triangle in range(len(triangles)):
        everyone = 1e-100
        for column in range(_COMPARTMENTS):
            sizes[column] = 0.0
            for corner in range(3):
                sizes[column] += abs(fields[triangles[triangle, corner], column])
            everyone += sizes[column]
        for column in range(_COMPARTMENTS):
            weight = everyone / max(sizes[column], least_share * everyone)
            for corner in range(3):
                squares[triangle] += (weight * jumps[edges[triangle, corner], column]) ** 2
    return squares


@kernel
def _restrict(
    removed: np.ndarray, ends: np.ndarray, county: np.ndarray, mass: np.ndarray, values: np.ndarray
) -> None:
    """Hand the ends of each removed vertex's edge the people that interpolation would not give back.

    Plain averaging would blur the fields at every adaptation. This undoes a refinement exactly, and
    shares in proportion to the ends' values, so that none goes negative.
    """
    gains = np.zeros(values.shape)
    for vertex in removed:
        a, b = ends[vertex, 0], ends[vertex, 1]
        mass[a] += mass[vertex] / 2
        mass[b] += mass[vertex] / 2
        a, b = (a if county[a] == county[vertex] else b), (b if county[b] == county[vertex] else a)
        for column in range(values.shape[1]):
            first, second = values[a, column], values[b, column]
            surplus = mass[vertex] * (values[vertex, column] - (first + second) / 2)
            share = abs(first) / (abs(first) + abs(second)) if first or second else 0.5
            gains[a, column] += share * surplus
            gains[b, column] += (1 - share) * surplus
    for vertex in removed:
        for end in (ends[vertex, 0], ends[vertex, 1]):
            for column in range(values.shape[1]):
                value = values[end, column] + gains[end, column] / mass[end]
                values[end, column], gains[end, column] = max(value, min(values[end, column], 0.0)), 0.0
