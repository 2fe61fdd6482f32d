"""Order a mesh's nodes for the cache, and assemble its stiffness as weights on edges."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from epimesh._runtime.compiled import kernel
from epimesh.geometry.domain import Domain
from epimesh.solver.edges import facing_weight

CHUNK = 64
"""Nodes in a chunk: the unit in which work is shared among threads, skipped and summed."""
_CURVE_BITS = 16
_ROUNDING = 1e-12

register_jitable(error_model="numpy", forceinline=True)(facing_weight)


class Obtuse(NamedTuple):
    """Rows of the negative weights, which a triangle gives the edge that faces an obtuse corner.

    Bisection and anisotropy make many. Where the diffusion coefficient jumps they could outweigh the positive
    ones, and diffusion would run backwards. Held under `bound` times the triangle's least coefficient, they
    never do. If the tensor forbids a direction, any change of coefficient meets that cap, which leaks in that
    direction at first order.
    """

    starts: np.ndarray
    """(nodes + 1,)"""
    nodes: np.ndarray
    """(entries, 2) The edge's other end, and the obtuse corner."""
    weights: np.ndarray
    """(entries, 2) The weight's magnitude, and `bound`: that of the other two edges in series."""


class Stencil(NamedTuple):
    """Rows of neighbours, such that with `obtuse`, ∫ ∇φ_i · T ∇u = Σ_j weight_ij (u_i − u_j)."""

    starts: np.ndarray
    """(nodes + 1,)"""
    neighbours: np.ndarray
    weights: np.ndarray
    mass: np.ndarray
    """(nodes,) km²."""
    inverse_mass: np.ndarray
    """(nodes,) Zero at nodes with fixed values."""
    obtuse: Obtuse


def local_order(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Nodes along a Hilbert curve, so that a chunk is a compact patch.

    Within a chunk they go by their number of triangles, which makes the loops over rows predictable.
    """
    side = 1 << _CURVE_BITS
    x, y = ((points - points.min(axis=0)) * ((side - 1) / np.ptp(points, axis=0).max())).astype(np.int32).T
    distance = np.zeros(len(points), np.int64)
    for bit in reversed(range(_CURVE_BITS)):
        right, up = (x >> bit) & 1, (y >> bit) & 1
        distance = 4 * distance + ((3 * right) ^ up)
        mirror = (right & ~up) * (side - 1)
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    order = np.argsort(distance, kind="stable")
    degree = np.bincount(triangles.ravel(), minlength=len(points))[order]
    return order[np.lexsort((degree, np.arange(len(points)) // CHUNK))]


def renumber(domain: Domain, order: np.ndarray) -> Domain:
    """The same domain, with node `order[k]` as node k."""
    triangles = np.argsort(order)[domain.triangles]
    return Domain(
        domain.points[order],
        triangles,
        domain.triangle_county,
        domain.node_county[order],
        domain.density[order],
    )


def make_stencil(domain: Domain, tensors: np.ndarray, fixed: np.ndarray, closed: np.ndarray) -> Stencil:
    """`tensors` is (counties, 2, 2). Nodes in the mask `closed` have no edges; `fixed` lists nodes."""
    triangles, nodes = np.ascontiguousarray(domain.triangles, np.int64), len(domain.points)
    facing = np.empty(triangles.shape)
    _weigh(domain.points, triangles, domain.triangle_county.astype(np.int64), tensors, facing)
    obtuse = _take_obtuse(triangles, facing, closed)
    slots, starts = _row_starts(triangles.ravel(), nodes) * np.uint32(2), np.zeros(nodes + 1, np.uint32)
    neighbours, weights = np.empty(slots[-1], np.uint32), np.empty(slots[-1])
    _assemble(triangles, facing, closed, slots, starts, neighbours, weights)
    inverse_mass = 1 / domain.mass
    inverse_mass[fixed] = 0.0
    rows = starts, neighbours[: starts[-1]].copy(), weights[: starts[-1]].copy()
    return Stencil(*rows, domain.mass, inverse_mass, obtuse)


def _row_starts(rows: np.ndarray, nodes: int) -> np.ndarray:
    return np.append(0, np.bincount(rows, minlength=nodes).cumsum()).astype(np.uint32)


def _take_obtuse(triangles: np.ndarray, facing: np.ndarray, closed: np.ndarray) -> Obtuse:
    """Move the negative weights out of `facing`. A triangle has at most one."""
    triangle, corner = np.divmod(np.flatnonzero(facing < -_ROUNDING), 3)
    turned = triangle[:, None], (corner[:, None] + np.arange(3)) % 3
    corners, weights = triangles[turned], facing[turned]
    facing[triangle, corner] = 0.0
    is_open = ~closed[corners].any(axis=1)
    (apex, a, b), (negative, first, second) = corners[is_open].T, weights[is_open].T
    order = np.argsort(rows := np.append(a, b), kind="stable")
    nodes = np.column_stack([np.append(b, a), np.tile(apex, 2)]).astype(np.uint32)
    weights = np.tile(np.column_stack([-negative, first * second / (first + second)]), (2, 1))
    return Obtuse(_row_starts(rows, len(closed)), nodes[order], weights[order])


@kernel
def _weigh(
    points: np.ndarray, triangles: np.ndarray, counties: np.ndarray, tensors: np.ndarray, facing: np.ndarray
) -> None:
    """Each triangle's weight on the edge that faces each corner."""
    for triangle in range(len(triangles)):
        county = counties[triangle]
        xx, xy, yy = tensors[county, 0, 0], tensors[county, 0, 1], tensors[county, 1, 1]
        for corner in range(3):
            apex = triangles[triangle, corner]
            a, b = triangles[triangle, corner - 2], triangles[triangle, corner - 1]
            ax, ay = points[a, 0] - points[apex, 0], points[a, 1] - points[apex, 1]
            bx, by = points[b, 0] - points[apex, 0], points[b, 1] - points[apex, 1]
            facing[triangle, corner] = facing_weight(ax, ay, bx, by, xx, xy, yy)


@kernel
def _assemble(
    triangles: np.ndarray,
    facing: np.ndarray,
    closed: np.ndarray,
    slots: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each triangle's weights into rows that begin at `slots`, then close the gaps between rows."""
    for triangle in range(len(triangles)):
        for corner in range(3):
            a, b = triangles[triangle, corner - 2], triangles[triangle, corner - 1]
            if closed[a] or closed[b]:
                continue
            for row, column in ((a, b), (b, a)):
                slot = int(np.int64(slots[row]))
                end = slot + starts[row + 1]
                while slot < end and neighbours[slot] != column:
                    slot += 1
                if slot == end:
                    neighbours[slot], weights[slot] = column, 0.0
                    starts[row + 1] += 1
                weights[slot] += facing[triangle, corner]
    filled = 0
    for row in range(len(closed)):
        for slot in range(slots[row], slots[row] + starts[row + 1]):
            neighbours[filled], weights[filled] = neighbours[slot], weights[slot]
            filled += 1
        starts[row + 1] = filled
