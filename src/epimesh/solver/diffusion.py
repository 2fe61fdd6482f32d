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
_TINY = 1e-300  # divides the zero of a compartment that has converged exactly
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
    touched: np.ndarray
    """(chunks,) Where iterating has changed the balance."""
    mixing: bool


class Krylov(NamedTuple):
    """The vectors of conjugate gradients, each (nodes, 4), and their dot products."""

    residual: np.ndarray
    direction: np.ndarray
    """Zero outside the active chunks."""
    product: np.ndarray
    preconditioner: np.ndarray
    allowed: np.ndarray
    sums: np.ndarray
    """(3, chunks, 4) residual · preconditioner · residual, now and before, and direction · product."""


@register_jitable(forceinline=True)
def chunk_nodes(chunk: int, nodes: int) -> range:
    return range(np.uint64(chunk * CHUNK), np.uint64(min(chunk * CHUNK + CHUNK, nodes)))


@register_jitable(forceinline=True)
def _total(sums: np.ndarray) -> Any:
    total = pack(0.0, 0.0, 0.0, 0.0)
    for chunk in range(len(sums)):
        total = total + load(sums, chunk)
    return total


@register_jitable(inline="always")
def _inflow(rows: Any, conductance: np.ndarray, values: np.ndarray, node: int, mixing: bool) -> Any:
    """Σ_j c_ij (x_j − x_i), and the sum of the positive c_ij = weight_ij mean(k_i, k_j)."""
    starts, neighbours, weights, obtuse_starts, obtuse_nodes, obtuse_weights = rows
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


@register_jitable(forceinline=True)
def _floor(sizes: np.ndarray) -> Any:
    """Densities under a hundredth of their compartment's mean are solved to an absolute tolerance."""
    return _total(sizes) * (_FLOOR / (CHUNK * len(sizes))) + _NEGLIGIBLE


@kernel
def balance(
    chunks: np.ndarray, stencil: Stencil, system: System, living: np.ndarray, tolerance: float
) -> int:
    """Set `living` to b + g at the present x. Returns the number of chunks that miss the tolerance.

    The error of b + g is about the residual times min(1, stiffness), where stiffness is the diagonal of
    the diffusion over the mass. Chunks that miss the tolerance or are stiff become active.
    """
    rows, inverse_mass = stencil[:6], stencil.inverse_mass
    unknown, conductance, capacities, diffused, sizes, active, negative, _, mixing = system
    least, solved, missed = _floor(sizes), _solved(mixing), 0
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
    chunks: np.ndarray, stencil: Stencil, system: System, krylov: Krylov, living: np.ndarray, tolerance: float
) -> int:
    """Start Jacobi-preconditioned conjugate gradients. Marks the chunks whose balance will change."""
    starts, neighbours, _, _, _, _, mass, inverse_mass = stencil
    unknown, conductance, capacities, _, sizes, _, _, touched, mixing = system
    residuals, directions, _, preconditioner, allowed, sums = krylov
    rows, least, solved = stencil[:6], _floor(sizes), _solved(mixing)
    for chunk in chunks:
        total = pack(0.0, 0.0, 0.0, 0.0)
        touched[chunk] = True
        for node in chunk_nodes(chunk, len(living)):
            _, diagonal = _inflow(rows, conductance, unknown, node, mixing)
            for slot in range(starts[node], starts[node + np.uint64(1)]):
                touched[neighbours[slot] // CHUNK] = True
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
        store(sums[0], chunk, total)
    return 0


@kernel
def multiply(chunks: np.ndarray, stencil: Stencil, system: System, krylov: Krylov) -> int:
    """product = A · direction, and their dot product."""
    rows, mass, inverse_mass = stencil[:6], stencil.mass, stencil.inverse_mass
    conductance, capacities, mixing = system.conductance, system.capacity, system.mixing
    _, directions, products, _, _, sums = krylov
    for chunk in chunks:
        total = pack(0.0, 0.0, 0.0, 0.0)
        for node in chunk_nodes(chunk, len(mass)):
            inflow, _ = _inflow(rows, conductance, directions, node, mixing)
            direction = load(directions, node)
            product = (mass[node] * capacities[node]) * direction - inflow
            store(products, node, product * (1.0 if inverse_mass[node] else 0.0))
            total = total + product * direction
        store(sums[1], chunk, load(sums[0], chunk))
        store(sums[2], chunk, total)
    return 0


@kernel
def descend(chunks: np.ndarray, unknown: np.ndarray, krylov: Krylov) -> int:
    """Move along the direction. Returns the number of chunks that have not converged."""
    residuals, directions, products, preconditioner, allowed, sums = krylov
    length, missed = _total(sums[1]) / larger(_total(sums[2]), _TINY), 0
    for chunk in chunks:
        total = excess = pack(0.0, 0.0, 0.0, 0.0)
        for node in chunk_nodes(chunk, len(unknown)):
            store(unknown, node, load(unknown, node) + length * load(directions, node))
            residual = flush(load(residuals, node) - length * load(products, node), 1e-40 * _NEGLIGIBLE)
            store(residuals, node, residual)
            total = total + load(preconditioner, node) * residual * residual
            excess = larger(excess, magnitude(residual) - load(allowed, node))
        store(sums[0], chunk, total)
        missed += any_above(excess, 0.0)
    return missed


@kernel
def turn(chunks: np.ndarray, krylov: Krylov, finished: bool) -> int:
    """Take the next conjugate direction, or clear it at the end."""
    residuals, directions, _, preconditioner, _, sums = krylov
    kept = _total(sums[0]) / larger(_total(sums[1]), _TINY)
    for chunk in chunks:
        for node in chunk_nodes(chunk, len(directions)):
            direction = pack(0.0, 0.0, 0.0, 0.0)
            if not finished:
                direction = load(preconditioner, node) * load(residuals, node) + kept * load(directions, node)
            store(directions, node, direction)
    return 0
