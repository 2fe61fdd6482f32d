"""Transfers, sources and boundary values, applied between steps for every solver alike.

Each changes both of BDF2's levels in the same way, so the stepper sees no jump in the history. It then
integrates only reactions and diffusion, and a rate that switches on or off costs no accuracy.
"""

import numpy as np

from epimesh._runtime.compiled import kernel
from epimesh.geometry.domain import Domain
from epimesh.model.equations import NOBODY
from epimesh.model.network import Network, transfers
from epimesh.solver.lanes import load, store
from epimesh.solver.problem import Problem
from epimesh.solver.space import Space

Levels = tuple[np.ndarray, np.ndarray]
"""The living densities (nodes, 4) now and a step before."""
_HOSTS = {"uniform": np.zeros(4), "proportional": np.ones(4), "susceptible": np.eye(4)[0]}
"""The compartments that arrivals follow. Where these are empty, they spread by area."""


def apply_jumps(problem: Problem, space: Space, levels: Levels, step: int, rng: np.random.Generator) -> None:
    """Apply all that happens during step number `step`, counted from 0."""
    model, domain, step_days = problem.model, space.domain, 1 / problem.steps_per_day
    day, middle = step // problem.steps_per_day, (step + 0.5) * step_days
    if model.network and model.network.running[day].any():
        _transfer(model.network, domain, levels, day, step_days)
    if model.travellers:
        shares = np.minimum(step_days * exposure_rate(space, levels[0], middle), 1.0)
        _expose(domain, levels, shares, rng if model.travellers.random else None)
    for gain in (space.inflow, problem.forcing and problem.forcing(middle, domain.points)):
        if gain is not None:
            for level in levels:
                level += step_days * gain
    if len(space.fixed):
        for level in levels:
            level[space.fixed] = space.fixed_values


def exposure_rate(space: Space, living: np.ndarray, day: float) -> np.ndarray:
    """(counties,) Travellers a day for each susceptible person."""
    if (travellers := space.model.travellers) is None:
        return np.zeros(space.domain.counties)
    return travellers.people_per_day.at(day) / np.maximum(space.domain.integrate(living[:, 0]), NOBODY)


def _expose(domain: Domain, levels: Levels, shares: np.ndarray, rng: np.random.Generator | None) -> None:
    """Move `shares` (counties,) of the susceptible to the exposed: with `rng`, as whole people."""
    susceptible = np.maximum(levels[0][:, 0], 0.0)
    moved = shares[domain.node_county] * susceptible
    if rng:
        moved = np.minimum(rng.poisson(moved * domain.mass) / domain.mass, susceptible)
    for level in levels:
        level[:, 0] -= moved
        level[:, 1] += moved


def _transfer(network: Network, domain: Domain, levels: Levels, day: int, step_days: float) -> None:
    travels = np.bincount(network.compartments, minlength=4) > 0
    people = np.stack([domain.integrate(level) for level in levels]) * travels
    weight = np.maximum(levels[0] @ _HOSTS[network.kernel], NOBODY)
    room = domain.integrate(weight)
    staying, arrived = transfers(network, day, step_days, people, room)
    kept = np.where(travels, staying[:, None], 1.0)
    for level, gained in zip(levels, arrived / room[:, None], strict=True):
        _exchange(level, domain.node_county, weight, kept, np.ascontiguousarray(gained))


@kernel
def _exchange(
    living: np.ndarray, county: np.ndarray, weight: np.ndarray, kept: np.ndarray, gained: np.ndarray
) -> None:
    for node, row in enumerate(county):
        store(living, node, load(kept, row) * load(living, node) + weight[node] * load(gained, row))
