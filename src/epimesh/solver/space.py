"""A model laid on one mesh: its tensors, fixed nodes and inflow across the outline."""

from dataclasses import dataclass

import numpy as np

from epimesh.geometry.domain import Domain, number_edges
from epimesh.model.parameters import Model

_CACHE_LINE = 64


@dataclass(frozen=True)
class Space:
    domain: Domain
    model: Model
    county: np.ndarray
    """(nodes,) Unsigned, which spares kernels the test for a negative index."""
    tensors: np.ndarray
    """(counties, 2, 2)"""
    fixed: np.ndarray
    """The nodes under a Dirichlet condition."""
    fixed_values: np.ndarray
    """(fixed, 4) people/km²."""
    inflow: np.ndarray | None
    """(nodes, 4) people/km²/day from flux conditions."""
    closed: np.ndarray
    """(nodes,) Empty ground, where there is nobody to mix with."""


def make_space(domain: Domain, model: Model, living: np.ndarray) -> Space:
    """`living` is (nodes, 4). Where Dirichlet conditions overlap, the last one holds."""
    nodes = len(domain.points)
    is_fixed, values, inflow = np.zeros(nodes, bool), living, None
    if model.boundaries:
        edges, counties = _outline(domain)
        values, inflow = living.copy(), np.zeros((nodes, 4))
        for boundary in model.boundaries:
            ends = edges if boundary.counties is None else edges[np.isin(counties, boundary.counties)]
            if boundary.where:
                ends = ends[boundary.where(domain.points[ends].mean(axis=1))]
            if boundary.kind == "dirichlet":
                is_fixed[ends], values[ends] = True, boundary.values
            else:
                lengths = np.linalg.norm(domain.points[ends[:, 0]] - domain.points[ends[:, 1]], axis=1)
                shore = np.bincount(ends.ravel(), np.repeat(lengths / 2, 2), nodes)
                inflow += np.outer(shore / domain.mass, boundary.values)
    tensors = np.tile(np.eye(2), (domain.counties, 1, 1)) if model.tensors is None else model.tensors
    return Space(
        domain,
        model,
        domain.node_county.astype(np.uint32),
        np.ascontiguousarray(tensors, float),
        np.flatnonzero(is_fixed),
        values[is_fixed],
        inflow,
        values.sum(axis=1) <= 0 if model.mixing else np.zeros(nodes, bool),
    )


def outline_counties(domain: Domain) -> np.ndarray:
    """The counties that touch the outline."""
    return np.unique(_outline(domain)[1])


def _outline(domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """The edges that have one triangle, (edges, 2), and that triangle's county."""
    edges, first, numbers = number_edges(domain.triangles)
    alone = np.bincount(numbers.ravel()) == 1
    return edges[alone], domain.triangle_county[first[alone] // 3]


def rows_of_four(rows: int) -> np.ndarray:
    """Zeros (rows, 4), placed so that no row straddles two cache lines."""
    buffer = np.zeros(4 * rows + _CACHE_LINE // 8)
    skip = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[skip : skip + 4 * rows].reshape(rows, 4)
