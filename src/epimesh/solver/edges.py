"""Diffusion as weights on a mesh's edges, defined once for every stepper.

With P1 elements, ∫ ∇φ_i · k T ∇u = Σ_j c_ij (u_i − u_j). Each triangle beside an edge adds to c_ij its
`facing_weights` times the `edge_mean` of k. The mean takes arrays, or what the compiled kernels give it.
"""

from typing import Any

import numpy as np
from scipy import sparse

from epimesh.geometry.domain import Domain

FACING = np.array([[1, 2, 0], [2, 0, 1]])
"""The two ends of the edge that faces each corner."""
_TINY = 1e-300


def facing_weights(domain: Domain, tensors: np.ndarray | None = None) -> np.ndarray:
    """(3, triangles) The weight of the edge that faces each corner, for tensors T (counties, 2, 2).

    With no tensor it is half the corner's cotangent. The corner's sides are a and then, anticlockwise, b.
    """
    entries = (1, 0, 0, 1) if tensors is None else tensors.reshape(-1, 4).T.take(domain.triangle_county, 1)
    (xx, xy, _, yy), corners = entries, domain.points.T.take(domain.triangles.T, axis=1)
    weights = np.empty(domain.triangles.T.shape)
    for apex in range(3):
        (ax, ay), (bx, by) = corners[:, apex - 2] - corners[:, apex], corners[:, apex - 1] - corners[:, apex]
        weights[apex] = (xx * ay * by - xy * (ax * by + ay * bx) + yy * ax * bx) / (2 * (ax * by - ay * bx))
    return weights


def summed(domain: Domain, weights: np.ndarray) -> sparse.csr_array:
    """(nodes, nodes) Each edge's sum of `weights` (3, triangles), in both directions. Zeros are left out."""
    ends = domain.triangles.T.astype(np.int32)[FACING].reshape(2, -1)
    half = sparse.csr_array((weights.ravel(), ends), (len(domain.points),) * 2)
    return half + half.T


def edge_mean(first: Any, second: Any, mixing: bool) -> Any:
    """The diffusion coefficient along an edge, from those at its ends.

    Under mixing a jump in n stays where it is, so the edge's halves conduct in series: the harmonic mean.
    Under migration n itself flows, as ∇(n²/2), which the arithmetic mean gives exactly. The harmonic one
    would never let anyone onto empty ground.
    """
    if mixing:
        return 2.0 * first * second / (first + second + _TINY)
    return 0.5 * (first + second)


def conductance(domain: Domain, coefficient: np.ndarray, mixing: bool = True) -> sparse.csr_array:
    """(nodes, nodes) c, for k = `coefficient` (nodes,) and no tensor. An obtuse pair makes one negative."""
    first, second = coefficient[domain.triangles.T[FACING]]
    return summed(domain, facing_weights(domain) * edge_mean(first, second, mixing))


def mixing_conductance(domain: Domain, diffusion_km2_per_day: float) -> sparse.csr_array:
    """(nodes, nodes) people per day, for k = D n. Negative weights are dropped, so shares stay in [0, 1]."""
    return conductance(domain, diffusion_km2_per_day * domain.density).maximum(0.0)
