"""Epidemics on the project's mesh solver, with seasons, waning, variants, behaviour and local outbreaks.

The stepper is that of the calibrated runs. Each week its basic reproduction number is set to

    log b = drive(t, c) − fear · log(1 + perceived incidence / alarm),

and between weeks the state gets imported cases, chance and a variant's escape from immunity. Many regions
share one stepper, as islands with no contact between them, so that Python's share of the time is small.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from epimesh.forecasters.pde.stepper import CountyStepper, Course
from epimesh.training.chance import YEAR, between, breaks, fading, heavy, peak_date, steps, yearly
from epimesh.training.geography import Geography

KINDS = ("seasonal", "waning", "pandemic", "slow", "sporadic")
# By kind, the ranges of: days in a generation, years of immunity, b, the season's swing in weekly growth,
# variants in a year, and imported infections per person and week.
_RANGES = {
    "seasonal": ((3, 8), (0.8, 4), (1.1, 2.2), (0.2, 0.55), (0.1, 1), (1e-5, 1e-3)),
    "waning": ((3.5, 7), (0.25, 1), (1.2, 2.6), (0.06, 0.3), (0.8, 3), (1e-5, 5e-4)),
    "pandemic": ((4, 8), (0.5, 3), (1.4, 2.8), (0.05, 0.3), (0.9, 2.5), (1e-6, 1e-4)),
    "slow": ((8, 22), (1, 10), (1.1, 2.5), (0.03, 0.25), (0.1, 0.6), (2e-5, 1e-3)),
    "sporadic": ((5, 16), (2, 20), (0.6, 1.05), (0.01, 0.15), (0.05, 0.2), (1e-7, 1e-5)),
}


class _Plan(NamedTuple):
    """What happens to one region. Arrays are (weeks, counties), or (counties,) from `fear` on."""

    drive: np.ndarray
    imports: np.ndarray
    escape: np.ndarray
    """The share of the immune who become susceptible in the week."""
    fear: np.ndarray
    alarm: np.ndarray
    memory: np.ndarray
    """What the perceived incidence keeps from week to week."""
    susceptible: np.ndarray
    chains: np.ndarray
    """The independent chains of infection if everyone were infected: few make for large chance effects."""


def epidemics(
    random: np.random.Generator, kind: str, lands: Sequence[Geography], time: np.ndarray, mesh: bool
) -> list[np.ndarray]:
    """For each region, (weeks, counties) infections per person. Without the `mesh`, a county is one patch."""
    generation, immune_years = (between(random, *limits) for limits in _RANGES[kind][:2])
    rate = 2 / generation
    course = Course(0.0, 1.0, rate, 0.0, rate, 0.0, 1 / (365 * immune_years))
    sizes = [land.domain.counties for land in lands]
    first = np.cumsum([0, *sizes])
    stepper = CountyStepper(
        np.concatenate([land.domain.mass * land.domain.density for land in lands]),
        np.concatenate([land.domain.node_county + at for land, at in zip(lands, first, strict=False)]),
        sparse.block_diag([land.conductance for land in lands], "csr"),
        sparse.block_diag([land.contact for land in lands], "csr"),
        course,
        steps_per_day=1,
    )
    stepper = stepper if mesh else stepper.lumped()
    plans = [_plan(random, kind, land, time, generation) for land in lands]
    plan = _Plan(*(np.concatenate(parts, axis=-1) for parts in zip(*plans, strict=True)))

    county, region, people = stepper.county, np.repeat(np.arange(len(lands)), sizes), stepper.population
    state = np.zeros((len(county), 3))
    state[:, 0] = plan.susceptible[county]
    incidence, perceived = np.zeros(plan.drive.shape), np.zeros(len(people))
    for week in range(len(time)):
        state[:, 1] += plan.imports[week, county] * state[:, 0]
        state[:, 0] += (
            plan.escape[week, county] * (1 - state.sum(axis=1)) - plan.imports[week, county] * state[:, 0]
        )
        reproduction = np.exp(plan.drive[week] - plan.fear * np.log1p(perceived / plan.alarm))
        path = stepper.advance(state, np.broadcast_to(reproduction, (8, len(people))))
        incidence[week] = rate * path.shares[:-1, :, 1].sum(axis=0)
        regional = (np.bincount(region, incidence[week] * people) / np.bincount(region, people))[region]
        perceived += (1 - plan.memory) * ((incidence[week] + regional) / 2 - perceived)
        # Chance: the infected are multiplied by a gamma variate of mean 1, wide where the chains are few.
        chains = plan.chains * path.shares[-1, :, 1:].sum(axis=1) + 0.05
        state = path.states[-1]
        state[:, 1:] *= np.minimum(random.gamma(chains) / chains, 4.0)[county, None]
        state /= np.maximum(state.sum(axis=1, keepdims=True), 1.0)
    return np.split(incidence, first[1:-1], axis=1)


def _plan(
    random: np.random.Generator, kind: str, land: Geography, time: np.ndarray, generation: float
) -> _Plan:
    basic, season, variants, imports = (between(random, *limits) for limits in _RANGES[kind][2:])
    counties, weeks, pandemic = land.domain.counties, len(time), kind == "pandemic"
    airborne = generation < 8.5
    apart = between(random, 0.6, 2.2)  # how far the counties go their own ways

    # Pushes on the weekly growth, which a generation's length turns into those on log b.
    fastest = peak_date(random, 0.85 if airborne else 0.2) - 5
    growth = season * yearly(random, time[:, None] - fastest + 2 * apart * land.field(random))
    swings = between(random, 0.06, 0.25) if pandemic else between(random, 0.03, 0.13)
    growth += swings * fading(heavy(random, (weeks, 1)), between(random, 3, 14), smooth=random.random() < 0.4)
    growth += between(random, 0.02, 0.08) * fading(heavy(random, (weeks, 1)), 2)
    growth += 0.07 * apart * fading(land.field(random, weeks), between(random, 3, 14))
    growth += 0.055 * apart * fading(heavy(random, (weeks, counties)), between(random, 1.5, 8))
    growth += 0.03 * apart * land.field(random) + steps(random, weeks, 1 + pandemic, 0.04 + 0.08 * pandemic)
    rest = breaks(random, time + 0.6, 0.5 if pandemic else 1.0)
    growth += rest * (1.2 if airborne else 0.2) * np.exp(0.3 * land.field(random))
    outbreaks = random.random((weeks, counties)) < between(random, 1e-4, 1e-2)
    growth += np.minimum(
        fading(outbreaks * random.exponential(1.2, outbreaks.shape), random.uniform(2, 7)), 1.5
    )

    # A variant takes over along a logistic curve. It escapes immunity, and in a pandemic also spreads faster.
    drive, escape = np.log(basic) + growth * generation / 7, np.zeros((weeks, counties))
    for arrival in random.uniform(30 * pandemic, weeks, random.poisson(variants * weeks / YEAR)):
        since = np.arange(weeks)[:, None] - arrival
        speed, strength = between(random, 0.3, 1.8), random.beta(1.3, 3.5)
        share = special.expit(speed * (since - 1.2 * apart * land.field(random)))
        escape += strength * np.diff(share, axis=0, prepend=share[:1])
        drive += pandemic * 1.6 * strength * share * np.exp(-since.clip(0) / between(random, 10, 60))
    arriving = imports * np.exp(
        fading(random.standard_normal((weeks, 1)), 20) * 0.6 + 0.5 * land.field(random)
    )
    arriving = arriving + outbreaks * imports * np.exp(random.normal(2, 1.5, outbreaks.shape))
    fear = random.uniform(0.12, 0.45) if pandemic else random.uniform(0, 0.2) * random.integers(2)
    each = np.ones(counties)
    return _Plan(
        drive,
        np.minimum(arriving, 0.05),
        np.minimum(escape, 0.9),
        fear * each,
        between(random, 2e-4, 5e-3 if pandemic else 3e-2) * np.exp(0.4 * apart * land.field(random)),
        np.exp(-each / between(random, 2.5, 16)),
        each * (1.0 if pandemic else min(1 / basic, 1.0)),
        land.domain.population * between(random, 1e4, 3e6),
    )
