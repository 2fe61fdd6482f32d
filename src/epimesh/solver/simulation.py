"""March a problem through time with either stepper: the one interface to the solvers."""

from collections.abc import Collection
from typing import Any

import numpy as np
from tqdm import tqdm

from epimesh.geometry.domain import Domain
from epimesh.model.equations import NOBODY
from epimesh.model.schedule import INSTANT
from epimesh.solver.adaptation import AdaptiveMesh
from epimesh.solver.fast import FastStepper
from epimesh.solver.jumps import apply_jumps, exposure_rate
from epimesh.solver.problem import Level, Problem, Snapshot, Solution, Unstable, Weights
from epimesh.solver.reactions import count_people
from epimesh.solver.space import Space, rows_of_four
from epimesh.solver.stencil import local_order, renumber

_QUIET_SECONDS = 3


class Simulation:
    """A run in progress. `simulate` drives one from start to end."""

    _now: Level
    _before: Level
    space: Space

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self.problem, self.steps, self._threads = problem, 0, threads
        self._rng = np.random.default_rng(problem.seed)
        self._order = local_order(problem.domain.points, problem.domain.triangles)
        domain, initial = renumber(problem.domain, self._order), problem.initial
        fields = initial(domain.points) if callable(initial) else initial[self._order]
        self._mesh = AdaptiveMesh(domain, problem.adaptation) if problem.adaptation else None
        if self._mesh:
            fields = self._mesh.start(fields)
            domain = self._mesh.domain
            fields = initial(domain.points) if callable(initial) else fields
        fields = np.column_stack([fields, fields[:, 2]])
        self._settle(domain, fields, fields)

    @property
    def day(self) -> float:
        return self.steps / self.problem.steps_per_day

    @property
    def domain(self) -> Domain:
        """The present mesh, in the solver's order of nodes."""
        return self.space.domain

    @property
    def deaths(self) -> np.ndarray:
        """(counties,)"""
        return self.domain.integrate(self._now.tallies[:, 0])

    def step(self) -> None:
        problem, step_days = self.problem, 1 / self.problem.steps_per_day
        if self._mesh and self.steps and self.steps % self._mesh.settings.every == 0:
            fields = self._mesh.adapt(np.hstack([*self._now, *self._before]))
            self._settle(self._mesh.domain, fields[:, :6], fields[:, 6:])
        now, before, table = self._now, self._before, self.space.table
        apply_jumps(problem, self.space, (now.living, before.living), self.steps, self._rng)
        if self.steps and problem.scheme == "bdf2":
            weights = Weights(1 / 3, 1.0, 2 / 3 * step_days, step_days)
        else:
            weights = Weights(0.0, 0.0, step_days, step_days)
        table.update((self.steps + 1) * step_days)
        if problem.model.contact is not None:
            present, past = (self.domain.integrate(level.living) for level in (now, before))
            table.share_contact(np.maximum(present + weights.lead * (present - past), 0.0))
        try:
            self.stepper.step(now, before, weights)
        except Unstable as error:
            error.day = self.day
            raise
        self._now, self._before, self.steps = before, now, self.steps + 1

    def accounts(self) -> tuple[np.ndarray, np.ndarray]:
        """∫ s, e, i, r, d, c and ∫ n R (counties, 7), and R (nodes,), at the rates that hold from now on."""
        space, day = self.space, self.day + INSTANT
        space.table.update(day)
        source = exposure_rate(space, self._now.living, day)
        numbers, sums = np.empty(len(self.domain.points)), np.zeros((2 * self.domain.counties, 4))
        count_people(self._now, space.local, self.domain.mass, source, numbers, sums)
        sums = sums.reshape(-1, 8)[:, :7]
        if not np.isfinite(sums.sum()):
            text = "the solution diverges. Lower `step_days`, and check the units of the model's rates."
            raise Unstable(int(np.isfinite(sums.sum(axis=1)).argmin()), text, self.day)
        return sums, numbers

    def snapshot(self) -> Snapshot:
        """The fields: on the problem's own mesh, unless it adapts."""
        domain = self.domain if self._mesh else self.problem.domain
        nodes = slice(None) if self._mesh else np.argsort(self._order)
        fields, numbers = np.hstack(self._now)[nodes, :5], self.accounts()[1][nodes]
        return Snapshot(round(self.day), domain.points, domain.triangles, fields, numbers)

    def _settle(self, domain: Domain, now: np.ndarray, before: np.ndarray) -> None:
        """Take up a mesh, with two levels (nodes, 6) on it."""
        self._now, self._before = _level(now), _level(before)
        self.space = Space(domain, self.problem.model, self._now.living)
        if self.problem.solver == "newton":
            from epimesh.solver.newton import NewtonStepper

            self.stepper: Any = NewtonStepper(self.space)
        else:
            self.stepper = FastStepper(self.space, self._threads)


def simulate(
    problem: Problem, snapshot_days: Collection[int] = (), threads: int = 1, progress: str | None = None
) -> Solution:
    """Solve `problem`. A run of more than a few seconds shows a bar labelled `progress`, if given."""
    simulation = Simulation(problem, threads)
    days, snapshots = [], []
    bar = tqdm(range(problem.days + 1), progress, unit="day", delay=_QUIET_SECONDS, disable=not progress)
    for day in bar:
        while simulation.steps < day * problem.steps_per_day:
            simulation.step()
        sums, _ = simulation.accounts()
        days.append((sums, simulation.space.table.columns.beta_i.copy(), len(simulation.domain.triangles)))
        if day in snapshot_days:
            snapshots.append(simulation.snapshot())
    sums, contact_rates, triangles = (np.array(column) for column in zip(*days, strict=True))
    living = sums[..., :4].sum(axis=2)
    everyone = np.maximum(_with_total(living), NOBODY)
    return Solution(
        people=sums[..., :5],
        cumulative_infected=_with_total(sums[..., 5]),
        reproduction=_with_total(sums[..., 6]) / everyone,
        contact_rate=np.column_stack([contact_rates, (contact_rates * living).sum(axis=1) / everyone[:, -1]]),
        triangles=triangles,
        snapshots=snapshots,
    )


def _level(fields: np.ndarray) -> Level:
    living = rows_of_four(len(fields))
    living[:] = fields[:, :4]
    return Level(living, np.array(fields[:, 4:], float, order="C"))


def _with_total(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values, values.sum(axis=1)])
