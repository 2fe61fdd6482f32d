"""Kernels for the implicit half of a fast step, on all four compartments at once.

With b the densities after reactions, they solve

    capacity_i x_i = b_i + g_i,    g_i = Σ_j weight_ij mean(k_i, k_j) (x_j − x_i) / mass_i

for x, which is u (capacity 1), or u/n with mixing (capacity n). The new densities are b + g. The
fluxes in g cancel in pairs, so people are conserved however roughly x is known.

Each kernel works on a list of chunks and leaves its sums by chunk, so threads do not change them.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from epimesh._runtime.compiled import kernel
from epimesh.solver.edges import edge_mean
from epimesh.solver.lanes import (
    any_above,
    flush,
    larger,
    load,
    magnitude,
    pack,
    prefetch,
    smaller,
    store,
    unpack,
)
from epimesh.solver.stencil import CHUNK, Stencil

_NEGLIGIBLE = 1e-100  # far above the denormal numbers, even when squared
_STIFF = 0.5
_MARGIN = 0.5
_FLOOR = 0.01
_AHEAD = np.uint64(4 * CHUNK)

register_jitable(forceinline=True)(edge_mean)


class System(NamedTuple):
    unknown: np.ndarray
    """(nodes, 4) x."""
    conductance: np.ndarray
    """(nodes, 4) k = gain · n · ν."""
    capacity: np.ndarray
    """(nodes,)"""
    diffused: np.ndarray
    """(nodes, 4) g, which is also the next step's guess."""
    sizes: np.ndarray
    """(chunks, 4) Σ |u|."""
    active: np.ndarray
    """(chunks,) Where to iterate."""
    negative: np.ndarray
    """(chunks,) Where a density is below zero."""
    mixing: bool


class Krylov(NamedTuple):
    """The vectors of conjugate gradients, each (nodes, 4)."""

    residual: np.ndarray
    direction: np.ndarray
    """Zero outside the active chunks."""
    product: np.ndarray
    preconditioner: np.ndarray
    allowed: np.ndarray


@register_jitable(forceinline=True)
def chunk_nodes(chunk: int, nodes: int) -> range:
    return range(np.uint64(chunk * CHUNK), np.uint64(min(chunk * CHUNK + CHUNK, nodes)))


@register_jitable(forceinline=True)
def _total(sums: np.ndarray, chunks: np.ndarray) -> Any:
    total = pack(0.0, 0.0, 0.0, 0.0)
    for chunk in chunks:
        total = total + load(sums, chunk)
    return total


@register_jitable(inline="always")
def _inflow(stencil: Any, conductance: np.ndarray, values: np.ndarray, node: int, mixing: bool) -> Any:
    """Σ_j c_ij (x_j − x_i), and the sum of the positive c_ij = weight_ij mean(k_i, k_j)."""
    starts, neighbours, weights, obtuse_starts, obtuse_nodes, obtuse_weights = stencil
    own, own_conductance = load(values, node), load(conductance, node)
    inflow = diagonal = pack(0.0, 0.0, 0.0, 0.0)
    for slot in range(starts[node], starts[node + np.uint64(1)]):
        other = neighbours[slot]
        coupling = weights[slot] * edge_mean(own_conductance, load(conductance, other), mixing)
        inflow = inflow + coupling * (load(values, other) - own)
        diagonal = diagonal + coupling
    for slot in range(obtuse_starts[node], obtuse_starts[node + np.uint64(1)]):
        other, apex = obtuse_nodes[slot, 0], obtuse_nodes[slot, 1]
        other_conductance = load(conductance, other)
        least = smaller(smaller(own_conductance, other_conductance), load(conductance, apex))
        coupling = obtuse_weights[slot, 0] * edge_mean(own_conductance, other_conductance, mixing)
        coupling = smaller(coupling, obtuse_weights[slot, 1] * least)
        inflow = inflow - coupling * (load(values, other) - own)
    return inflow, diagonal


@register_jitable(forceinline=True)
def _solved(mixing: bool) -> Any:
    """With mixing, s makes room for the others and needs no solve."""
    return pack(0.0 if mixing else 1.0, 1.0, 1.0, 1.0)


@kernel
def set_floor(chunks: np.ndarray, sizes: np.ndarray, floor: np.ndarray) -> None:
    """Densities under a hundredth of their compartment's mean are solved to an absolute tolerance."""
    store(floor, 0, _total(sizes, chunks) * (_FLOOR / (CHUNK * len(chunks))) + _NEGLIGIBLE)


@kernel
def balance(
    chunks: np.ndarray,
    stencil: Stencil,
    system: System,
    living: np.ndarray,
    tolerance: float,
    floor: np.ndarray,
) -> int:
    """Set `living` to b + g at the present x. Returns the number of chunks that miss the tolerance.

    The error of b + g is about the residual times min(1, stiffness), where stiffness is the diagonal of
    the diffusion over the mass. Chunks that miss the tolerance or are stiff become active.
    """
    rows, inverse_mass = stencil[:3] + stencil.obtuse[:], stencil.inverse_mass
    unknown, conductance, capacities, diffused, _, active, negative, mixing = system
    least, solved, missed = load(floor, 0), _solved(mixing), 0
    for chunk in chunks:
        excess = stiffest = lowest = pack(0.0, 0.0, 0.0, 0.0)
        for node in chunk_nodes(chunk, len(living)):
            # Neighbours are read out of order, which hides these two streams from the processor.
            prefetch(unknown, node + _AHEAD)
            prefetch(conductance, node + _AHEAD)
            inflow, diagonal = _inflow(rows, conductance, unknown, node, mixing)
            gained, stiffness = inflow * inverse_mass[node], diagonal * inverse_mass[node]
            assumed = load(unknown, node)
            if mixing:
                _, e, i, r = unpack(gained)
                gained = pack(-(e + i + r), e, i, r)
                assumed, stiffness = assumed * capacities[node], stiffness * (1.0 / capacities[node])
            new = flush((load(living, node) - load(diffused, node)) + gained, _NEGLIGIBLE)
            store(living, node, new)
            store(diffused, node, flush(gained, _NEGLIGIBLE))
            error = magnitude(new - assumed) * smaller(stiffness, 1.0)
            excess = larger(excess, error - tolerance * (magnitude(assumed) + least))
            stiffest, lowest = larger(stiffest, stiffness), smaller(lowest, new)
        failed = any_above(excess * solved, 0.0)
        missed += failed
        active[chunk] |= failed or any_above(stiffest, _STIFF)
        negative[chunk] = any_above(0.0, lowest)
    return missed


@kernel
def begin(
    chunks: np.ndarray,
    stencil: Stencil,
    system: System,
    living: np.ndarray,
    tolerance: float,
    floor: np.ndarray,
    krylov: Krylov,
    touched: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Start Jacobi-preconditioned conjugate gradients. Marks the chunks whose balance will change."""
    starts, neighbours, weights, mass, inverse_mass, _ = stencil
    unknown, conductance, capacities, _, _, _, _, mixing = system
    residuals, directions, _, preconditioner, allowed = krylov
    least, solved = load(floor, 0), _solved(mixing)
    for chunk in chunks:
        total = pack(0.0, 0.0, 0.0, 0.0)
        touched[chunk] = True
        for node in chunk_nodes(chunk, len(living)):
            own, diagonal = load(conductance, node), pack(0.0, 0.0, 0.0, 0.0)
            for slot in range(starts[node], starts[node + np.uint64(1)]):
                other = neighbours[slot]
                diagonal = diagonal + weights[slot] * edge_mean(own, load(conductance, other), mixing)
                touched[other // CHUNK] = True
            free = solved * (1.0 if inverse_mass[node] else 0.0)
            storage, assumed = mass[node] * capacities[node], capacities[node] * load(unknown, node)
            residual = free * mass[node] * (load(living, node) - assumed)
            diagonal = larger(diagonal, _NEGLIGIBLE * storage)
            inverse = free / (storage + diagonal)
            bound = (_MARGIN * tolerance * mass[node]) * (magnitude(assumed) + least)
            store(allowed, node, bound * larger(storage / diagonal, 1.0))
            store(residuals, node, residual)
            store(preconditioner, node, inverse)
            store(directions, node, inverse * residual)
            total = total + inverse * residual * residual
        store(sums, chunk, total)
    return 0


@kernel
def multiply(chunks: np.ndarray, stencil: Stencil, system: System, krylov: Krylov, sums: np.ndarray) -> int:
    """product = A · direction, and their dot product."""
    rows, mass, inverse_mass = stencil[:3] + stencil.obtuse[:], stencil.mass, stencil.inverse_mass
    conductance, capacities, mixing = system.conductance, system.capacity, system.mixing
    directions, products = krylov.direction, krylov.product
    for chunk in chunks:
        total = pack(0.0, 0.0, 0.0, 0.0)
        for node in chunk_nodes(chunk, len(mass)):
            inflow, _ = _inflow(rows, conductance, directions, node, mixing)
            direction = load(directions, node)
            product = (mass[node] * capacities[node]) * direction - inflow
            store(products, node, product * (1.0 if inverse_mass[node] else 0.0))
            total = total + product * direction
        store(sums, chunk, total)
    return 0


@kernel
def divide(chunks: np.ndarray, above: np.ndarray, below: np.ndarray, ratio: np.ndarray) -> None:
    """The ratio of two dot products; zero for a compartment that has converged exactly."""
    store(ratio, 0, _total(above, chunks) / larger(_total(below, chunks), 1e-300))


@kernel
def descend(
    chunks: np.ndarray, unknown: np.ndarray, krylov: Krylov, ratio: np.ndarray, sums: np.ndarray
) -> int:
    """Move along the direction. Returns the number of chunks that have not converged."""
    residuals, directions, products, preconditioner, allowed = krylov
    length, missed = load(ratio, 0), 0
    for chunk in chunks:
        total = excess = pack(0.0, 0.0, 0.0, 0.0)
        for node in chunk_nodes(chunk, len(unknown)):
            store(unknown, node, load(unknown, node) + length * load(directions, node))
            residual = flush(load(residuals, node) - length * load(products, node), 1e-40 * _NEGLIGIBLE)
            store(residuals, node, residual)
            total = total + load(preconditioner, node) * residual * residual
            excess = larger(excess, magnitude(residual) - load(allowed, node))
        store(sums, chunk, total)
        missed += any_above(excess, 0.0)
    return missed


@kernel
def turn(chunks: np.ndarray, krylov: Krylov, ratio: np.ndarray, finished: bool) -> int:
    """Take the next conjugate direction, or clear it at the end."""
    residuals, directions, _, preconditioner, _ = krylov
    kept = load(ratio, 0)
    for chunk in chunks:
        for node in chunk_nodes(chunk, len(directions)):
            direction = pack(0.0, 0.0, 0.0, 0.0)
            if not finished:
                direction = load(preconditioner, node) * load(residuals, node) + kept * load(directions, node)
            store(directions, node, direction)
    return 0
