"""Lift negative densities to zero without making or losing anyone.

BDF2 and obtuse triangles both undershoot a little ahead of a steep front.
"""

import numpy as np

from epimesh._runtime.compiled import kernel
from epimesh.solver.diffusion import chunk_nodes
from epimesh.solver.stencil import Stencil

_MOST_OWED = 1e-9
"""People at one node."""


@kernel
def repair(negative: np.ndarray, stencil: Stencil, living: np.ndarray, mixing: bool) -> int:
    """Repair the chunks in the mask `negative`. Returns a node that is past repair, or −1.

    A node borrows from the same compartment of its neighbours, and then from its own largest one.
    With `mixing` it pays the neighbours back from that largest one, so that residents stay in place.
    """
    starts, neighbours, _, _, _, _, mass, inverse_mass = stencil
    for chunk in range(len(negative)):
        if not negative[chunk]:
            continue
        for node in chunk_nodes(chunk, len(mass)):
            for column in range(4):
                if living[node, column] >= 0.0:
                    continue
                owed, nearby, largest = -living[node, column] * mass[node], 0.0, 0
                for other in range(1, 4):
                    if living[node, other] > living[node, largest]:
                        largest = other
                row = range(starts[node], starts[node + np.uint64(1)])
                for slot in row:
                    if inverse_mass[neighbours[slot]]:
                        nearby += max(living[neighbours[slot], column], 0.0) * mass[neighbours[slot]]
                borrowed = min(owed, nearby)
                for slot in row:
                    lender = neighbours[slot]
                    if inverse_mass[lender] and living[lender, column] > 0.0:
                        lent = living[lender, column] * (borrowed / nearby)
                        living[lender, column] -= lent
                        if mixing:
                            living[lender, largest] += lent
                living[node, column] = 0.0
                living[node, largest] -= (owed if mixing else owed - borrowed) / mass[node]
                if living[node, largest] * mass[node] < -_MOST_OWED:
                    return int(np.int64(node))
    return -1
