"""A model laid on one mesh: its rates, fixed nodes and inflow across the outline."""

from typing import NamedTuple

import numpy as np

from epimesh.geometry.domain import Domain, lengths
from epimesh.model.parameters import Model, RateTable

_CACHE_LINE = 64


class Local(NamedTuple):
    """What the kernels need to find a node's rates."""

    county: np.ndarray
    """(nodes,) Unsigned, which spares them the test for a negative index."""
    rates: np.ndarray
    diffusion: np.ndarray
    law: int


class Space:
    def __init__(self, domain: Domain, model: Model, living: np.ndarray) -> None:
        """`living` is (nodes, 4). Where Dirichlet conditions overlap, the last one holds."""
        self.domain, self.model, self.table = domain, model, RateTable(model, domain.counties)
        self.local = Local(
            domain.node_county.astype(np.uint32), self.table.rates, self.table.diffusion, model.law
        )
        self.inflow = np.zeros(living.shape) if model.boundaries else None
        """(nodes, 4) people/km²/day from flux conditions."""
        is_fixed, values = np.zeros(len(living), bool), living.copy()
        for boundary in model.boundaries:
            ends, counties = domain.outline
            if boundary.counties is not None:
                ends = ends[np.isin(counties, boundary.counties)]
            if boundary.where:
                ends = ends[boundary.where(domain.points[ends].mean(axis=1))]
            if boundary.kind == "dirichlet":
                is_fixed[ends], values[ends] = True, boundary.values
            else:
                shore = np.bincount(ends.ravel(), lengths(domain.points, ends).repeat(2) / 2, len(living))
                self.inflow += np.outer(shore / domain.mass, boundary.values)
        self.fixed, self.fixed_values = np.flatnonzero(is_fixed), values[is_fixed]
        """The nodes under a Dirichlet condition, and their densities (fixed, 4)."""
        self.closed = values.sum(axis=1) <= 0 if model.mixing else np.zeros(len(living), bool)
        """(nodes,) Empty ground, where there is nobody to mix with."""


def rows_of_four(rows: int) -> np.ndarray:
    """Zeros (rows, 4), placed so that no row straddles two cache lines."""
    buffer = np.zeros(4 * rows + _CACHE_LINE // 8)
    skip = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[skip : skip + 4 * rows].reshape(rows, 4)
