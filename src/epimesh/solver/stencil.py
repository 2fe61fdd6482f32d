"""Order a mesh's nodes for the cache, and assemble its stiffness as weights on edges."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epimesh.geometry.domain import Domain
from epimesh.solver.edges import FACING, facing_weights, summed
from epimesh.solver.space import Space

CHUNK = 64
"""Nodes in a chunk: the unit in which work is shared among threads, skipped and summed."""
_CURVE_BITS = 16
_ROUNDING = 1e-12
_KEPT = 1e-300
"""Stands for a weight of zero while the rows are summed."""


class Stencil(NamedTuple):
    """Two sets of rows, one for each node, which together give ∫ ∇φ_i · T ∇u = Σ_j weight_ij (u_i − u_j).

    The second holds the negative weights, which a triangle gives the edge that faces an obtuse corner.
    Bisection and anisotropy make many. Where the diffusion coefficient jumps they could outweigh the positive
    ones, and diffusion would run backwards. Held under a bound times the triangle's least coefficient, they
    never do. If the tensor forbids a direction, any change of coefficient meets that cap, which leaks in that
    direction at first order.
    """

    starts: np.ndarray
    """(nodes + 1,)"""
    neighbours: np.ndarray
    weights: np.ndarray
    obtuse_starts: np.ndarray
    obtuse_nodes: np.ndarray
    """(entries, 2) The edge's other end, and the obtuse corner."""
    obtuse_weights: np.ndarray
    """(entries, 2) The weight's magnitude, and the bound: that of the other two edges in series."""
    mass: np.ndarray
    """(nodes,) km²."""
    inverse_mass: np.ndarray
    """(nodes,) Zero at nodes with fixed values."""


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
    at_nodes = {name: getattr(domain, name)[order] for name in ("points", "node_county", "density")}
    return replace(domain, triangles=np.argsort(order)[domain.triangles], **at_nodes)


def make_stencil(space: Space) -> Stencil:
    """Closed nodes have no edges. Every other edge is in the first rows, even with a weight of zero."""
    domain, corners = space.domain, space.domain.triangles.T
    facing, closed = facing_weights(domain, space.model.tensors), space.closed[corners]
    obtuse = _obtuse_rows(corners, facing, (facing < -_ROUNDING) & ~closed.any(axis=0), len(space.closed))
    facing[facing < _KEPT] = _KEPT
    facing[closed[FACING].any(axis=0)] = 0.0
    rows = summed(domain, facing)
    weights = np.where(rows.data > 2 * _KEPT, rows.data, 0.0)
    inverse_mass = 1 / domain.mass
    inverse_mass[space.fixed] = 0.0
    starts, neighbours = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)
    return Stencil(starts, neighbours, weights, *obtuse, domain.mass, inverse_mass)


def _obtuse_rows(
    corners: np.ndarray, facing: np.ndarray, chosen: np.ndarray, nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arrays are (3, triangles). A triangle has at most one obtuse corner."""
    triangle, corner = chosen.T.nonzero()
    turned = (corner + np.arange(3)[:, None]) % 3, triangle
    (apex, a, b), (negative, first, second) = corners[turned], facing[turned]
    order = np.argsort(rows := np.append(a, b), kind="stable")
    others = np.column_stack([np.append(b, a), np.tile(apex, 2)]).astype(np.uint32)
    weights = np.tile(np.column_stack([-negative, first * second / (first + second)]), (2, 1))
    starts = np.append(0, np.bincount(rows, minlength=nodes).cumsum()).astype(np.uint32)
    return starts, others[order], weights[order]
