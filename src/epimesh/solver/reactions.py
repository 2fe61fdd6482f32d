"""Kernels that work node by node: the explicit half of a fast step, and the daily accounts."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from epimesh._runtime.compiled import kernel
from epimesh.model import equations
from epimesh.model.equations import NOBODY, Rates, changes, flows, force_of_infection, reproduction_number
from epimesh.solver.diffusion import System, chunk_nodes
from epimesh.solver.lanes import any_above, larger, load, magnitude, pack, store, unpack
from epimesh.solver.problem import Level, Weights
from epimesh.solver.space import Local
from epimesh.solver.stencil import Stencil

STABILITY_LIMIT = 4 / 3
"""Extrapolated BDF2 is stable while a rate of loss times the step stays under this."""

for _function in (equations.contact_weight, force_of_infection, flows, changes, reproduction_number):
    register_jitable(error_model="numpy", forceinline=True)(_function)


@register_jitable(forceinline=True)
def _rates(table: np.ndarray, row: int) -> Rates:
    """A row of eight is two rows of four to `load`."""
    return Rates(*(unpack(load(table, 2 * row)) + unpack(load(table, 2 * row + 1))))


@register_jitable(error_model="numpy")
def _limited(moved: Any, stock: Any) -> Any:
    """Cut the flows so that none takes more than its compartment holds. `stock` is per unit of gain."""
    infection, onset, early_recovery, recovery, death = moved
    s, e, i, _ = stock
    infection = min(max(infection, -max(e, 0.0)), max(s, 0.0))
    share = min(1.0, max(e + infection, 0.0) / max(onset + early_recovery, 1e-300))
    onset, early_recovery = share * onset, share * early_recovery
    share = min(1.0, max(i + onset, 0.0) / max(recovery + death, 1e-300))
    return infection, onset, early_recovery, share * recovery, share * death


@kernel
def react(
    chunks: np.ndarray,
    now: Level,
    before: Level,
    weights: Weights,
    stencil: Stencil,
    system: System,
    local: Local,
) -> int:
    """Put history + gain · reactions + the last step's diffusion in `before`, and set up `system`.

    Returns the number of nodes where a rate is too fast for the step.
    """
    memory, lead, gain, step_days = weights
    living, tallies = now
    next_living, next_tallies = before
    unknown, conductance, capacity, diffused, sizes, active, _, _, mixing = system
    (county, table, diffusion, law), inverse_mass = local, stencil.inverse_mass
    fastest, unstable = STABILITY_LIMIT / step_days, 0
    for chunk in chunks:
        size = pack(0.0, 0.0, 0.0, 0.0)
        for node in chunk_nodes(chunk, len(county)):
            present = load(living, node)
            trend = present - load(next_living, node)
            history = present + memory * trend
            s, e, i, r = unpack(larger(present + lead * trend, 0.0))
            n = (s + i) + (e + r)
            rates = _rates(table, county[node])
            force = force_of_infection(e, i, n, rates, law)
            if max(force, rates.alpha + rates.gamma_e, rates.gamma_i + rates.delta) > fastest:
                unstable += 1
            moved = flows(s, e, i, force, rates)
            change = changes(moved)
            reacted = history + gain * pack(change[0], change[1], change[2], change[3])
            if any_above(0.0, reacted):
                change = changes(_limited(moved, unpack(history / gain)))
                reacted = history + gain * pack(change[0], change[1], change[2], change[3])
            if inverse_mass[node] == 0.0:
                reacted = present
            for column in range(2):
                tally = tallies[node, column]
                tally += memory * (tally - next_tallies[node, column])
                next_tallies[node, column] = tally + gain * change[4 + column]
            guess = reacted + load(diffused, node)
            store(next_living, node, guess)
            size = size + magnitude(guess)
            if mixing:
                s, e, i, r = unpack(reacted)
                n = capacity[node] = max((s + i) + (e + r), NOBODY)
                guess = guess * (1.0 / n)
            store(unknown, node, guess)
            store(conductance, node, (gain * n) * load(diffusion, county[node]))
        store(sizes, chunk, size)
        active[chunk] = False
    return unstable


@kernel
def count_people(
    level: Level, local: Local, mass: np.ndarray, source: np.ndarray, numbers: np.ndarray, sums: np.ndarray
) -> None:
    """Put R in `numbers` (nodes,), and add ∫ s, e, i, r, d, c and ∫ n R to `sums` (2 · counties, 4).

    `source` (counties,) is the travellers' rate for each susceptible person.
    """
    (living, tallies), (county, table, _, law) = level, local
    for node in range(len(county)):
        row, present = county[node], load(living, node)
        s, e, i, r = unpack(larger(present, 0.0))
        n = (s + i) + (e + r)
        numbers[node] = number = reproduction_number(s, n, source[row] * s, _rates(table, row), law)
        others = pack(tallies[node, 0], tallies[node, 1], n * number, 0.0)
        store(sums, 2 * row, load(sums, 2 * row) + mass[node] * present)
        store(sums, 2 * row + 1, load(sums, 2 * row + 1) + mass[node] * others)
