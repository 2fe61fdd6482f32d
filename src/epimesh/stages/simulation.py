"""The stages of a simulated run: its initial state, its contact curve and its solution."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.files import read_arrays, read_csv, write_arrays, write_csv
from epimesh.model.parameters import RateTable
from epimesh.model.schedule import INSTANT, Schedule
from epimesh.solver.problem import Problem, Solution, Unstable
from epimesh.stages.job import Job, of_a_run
from epimesh.stages.model import run_model
from epimesh.stages.run_files import snapshot_days, write_run

_MOST_TRIANGLES = 8_000_000
_NOTABLE_MOVE = 0.1


@of_a_run
def initialize(job: Job) -> None:
    """Write `initial.npz`: i = cases, e = a multiple of them, d = deaths, and s the rest."""
    settings, model, population = job.settings.initial, job.settings.model, job.people
    cases, day = job.observed["cases"], settings.cases_on or job.region.start
    if not (cases and cases.on(day).any() or model.travellers or model.boundary):
        reported = cases.dates[cases.values.any(axis=1)] if cases else job.dates[:0]
        mend = f"Set `initial.cases_on` to {reported[0]} or later." if len(reported) else "Check `cases`."
        raise EpimeshError(f"no case is reported by {day}, so nothing can spread. {mend}")
    infected = cases.shared_out(np.maximum(cases.on(day), 0), population) if cases else 0 * population
    # Deaths known only for a group of counties fall where its cases are.
    dead = job.deaths.shared_out(np.maximum(job.deaths.on(job.region.start), 0), infected + 1e-9 * population)
    exposed = settings.exposed_per_case * infected
    susceptible = population - exposed - infected - dead
    if (short := susceptible < -1e-6).any():
        names = some(job.places.names[county] for county in np.flatnonzero(short))
        raise EpimeshError(
            f"the exposed, cases and deaths outnumber the people of {names}. "
            "Lower `initial.exposed_per_case`, or start earlier."
        )
    people = (np.maximum(susceptible, 0), exposed, infected, np.zeros_like(dead), dead)
    fields = np.column_stack([job.domain.spread(counts) for counts in people])
    write_arrays(job.run_folder / "initial.npz", {"fields": fields})


@of_a_run
def fit_region(job: Job) -> None:
    """Write `contact.csv`: the contact curve that best gives the region's total deaths."""
    from epimesh.inference.regional import fit_contact

    problem, deaths = _unfitted_problem(job), job.deaths.until(job.region.end)
    days = (deaths.dates - job.dates[0]).astype(int)
    days, totals = days[days >= 0], deaths.values[days >= 0].sum(axis=1)
    if not totals.any():
        raise EpimeshError("no death is reported from `start` to `end`. Use `fit: none`.")
    counted = deaths.membership(len(job.places)).sum(axis=0) > 0
    with _located(job):
        curve = fit_contact(problem, days, totals, counted, job.settings.knots, job.threads, f"fit {job.run}")
    table, rates = RateTable(replace(problem.model, log_contact=curve), len(job.places)), []
    for day in curve.days:
        table.update(day + INSTANT)
        rates.append(np.average(table.rates[:, :2], axis=0, weights=job.people))
    knots = {"date": job.dates[np.array(curve.days, int)].astype(str), "multiplier": np.exp(curve.values)}
    knots["beta_e"], knots["beta_i"] = np.transpose(rates)
    write_csv(job.run_folder / "contact.csv", pd.DataFrame(knots))


@of_a_run
def solve(job: Job) -> None:
    """Solve the run's equations, and write its tables and snapshots."""
    from epimesh.solver.simulation import simulate

    problem = run_problem(job)
    with _located(job):
        solution = simulate(problem, set(snapshot_days(job)), job.threads, f"solve {job.run}")
    transmission = {
        "contact_rate": solution.contact_rate,
        "reproduction_number": solution.reproduction,
        "cumulative_infected": solution.cumulative_infected,
    }
    summary = {
        "solver": problem.solver,
        "triangles": round(solution.triangles.mean()),
        "most_triangles": int(solution.triangles.max()),
        "steps": problem.days * problem.steps_per_day,
        "warnings": _warnings(job, problem, solution),
    }
    write_run(job, solution.people, solution.people[..., 4], transmission, solution.snapshots, summary)


def run_problem(job: Job) -> Problem:
    """The problem that `solve` solves, with any fitted contact curve."""
    problem, settings = _unfitted_problem(job), job.settings
    if settings.fit != "region" and not settings.contact_from:
        return problem
    knots = read_csv(replace(job, run=settings.contact_from or job.run).run_folder / "contact.csv")
    days = (np.array(knots["date"], "datetime64[D]") - job.dates[0]).astype(int)
    curve = Schedule(days.tolist(), np.log(knots["multiplier"].to_numpy(float)))
    return replace(problem, model=replace(problem.model, log_contact=curve))


def _unfitted_problem(job: Job) -> Problem:
    settings = job.settings
    if settings.adapt and (finest := len(job.domain.triangles) * 4**settings.adapt.levels) > _MOST_TRIANGLES:
        raise EpimeshError(
            f"the finest mesh would have {finest:,} triangles, and the limit is "
            f"{_MOST_TRIANGLES:,}. Lower `adapt.levels` or raise `mesh.size_km`."
        )
    return Problem(
        domain=job.domain,
        model=run_model(job),
        initial=read_arrays(job.run_folder / "initial.npz")["fields"],
        days=job.region.days,
        steps_per_day=settings.steps_per_day,
        solver=settings.solver,
        scheme=settings.scheme,
        adaptation=settings.adapt,
        seed=settings.seed,
    )


@contextmanager
def _located(job: Job) -> Iterator[None]:
    """Give a solver's failure its date and county."""
    try:
        yield
    except Unstable as error:
        county = f"{job.places.names[error.county]} ({job.places.ids[error.county]})"
        raise EpimeshError(f"on {job.dates[int(error.day)]}, in {county}, {error.text}") from None


def _warnings(job: Job, problem: Problem, solution: Solution) -> list[str]:
    warnings = []
    if problem.model.boundaries:
        warnings.append("People cross the outline in this run, so its total is not conserved.")
    residents = solution.people.sum(axis=2)
    moved = residents[-1] / np.maximum(residents[0], 1.0) - (residents[0] >= 1)
    if not problem.model.mixing and np.abs(moved).max() > _NOTABLE_MOVE:
        warnings.append(
            f"Migration changes county populations by {moved.min():+.0%} to {moved.max():+.0%}. "
            "`movement: mixing` keeps residents in place."
        )
    day, county, _ = np.unravel_index(solution.people.argmin(), solution.people.shape)
    if solution.people.min() < -0.5:
        warnings.append(
            f"A count falls to {solution.people.min():.1f} people on {job.dates[day]} in "
            f"{job.places.names[county]}. Use `solver: fast`, or a smaller `mesh.size_km`."
        )
    return warnings
