"""Calibrate a run with `fit: county`, store the fit, and solve with it."""

from pathlib import Path

import numpy as np

from epimesh.core.calendar import Calendar
from epimesh.ensemble import without_doubts
from epimesh.errors import EpimeshError
from epimesh.forecasters._references import with_total
from epimesh.forecasters.pde.calibration import TOLERANCE
from epimesh.forecasters.pde.fit import Fit
from epimesh.forecasters.pde.forecaster import PdeMember
from epimesh.forecasters.pde.history import History
from epimesh.forecasters.pde.problem import Problem, Setting, build_problem
from epimesh.forecasters.pde.storage import fitted
from epimesh.stages.contact import run_contact
from epimesh.stages.job import Job, of_a_run
from epimesh.stages.run_files import Snapshot, snapshot_days, write_run


def calibrate(job: Job) -> None:
    """Write both fits."""
    calibrate_history(job)
    calibrate_origin(job)


@of_a_run
def calibrate_history(job: Job) -> None:
    """Write `fit.npz`, fitted from `start` to `end`."""
    _history(job, again=True)


@of_a_run
def calibrate_origin(job: Job) -> None:
    """Write `fit_origin.npz`, fitted to the last weeks up to the forecast's origin."""
    panel = without_doubts(job.panel(job.record.at(job.region.origin)))
    problem = pde_of(job).problem(panel, job.ground)
    fitted(_required(problem), job.run_folder / "fit_origin.npz", again=True)


def pde_of(job: Job, fit_file: Path | None = None) -> PdeMember:
    setting = Setting(job.domain, run_contact(job), job.settings, job.region.disease)
    return PdeMember(setting, job.region.stated_start, fit_file)


def _history(job: Job, again: bool) -> History:
    """Its weeks end on the last day, whatever the calendar of the forecasts."""
    known = job.record.at(job.region.end)
    panel = job.panel(known, Calendar(weekday=known.origin.weekday()))
    problem = _required(build_problem(panel, job.ground, pde_of(job).setting, job.region.start))
    return History(fitted(problem, job.run_folder / "fit.npz", again), known)


def _required(problem: Problem | None) -> Problem:
    if problem is None:
        raise EpimeshError("no weekly count is reported in the days that it fits. Move `start` or `end`.")
    return problem


@of_a_run
def solve_calibrated(job: Job) -> None:
    """Run the PDE with the fitted contact rates, and write the run's files."""
    history, domain, days = _history(job, again=False), job.domain, snapshot_days(job)
    problem, fit, people = history.fit.problem, history.fit, history.people()
    reported = {name: history.reported(name) for name in problem.observations}
    deaths = reported.pop("deaths", people[..., 4])
    transmission = history.transmission() | {
        f"reported_{name}": with_total(one) for name, one in reported.items()
    }
    snapshots = [
        Snapshot(day, domain.points, domain.triangles, shares * domain.density[:, None], reproduction)
        for day, shares, reproduction in zip(days, *history.fields(days), strict=True)
    ]
    summary = {
        "solver": "county",
        "triangles": len(domain.triangles),
        "steps": len(problem.timeline.times) - 1,
        "unknowns": sum(values.size for values in fit.parts.values()),
        "iterations": fit.iterations,
        **{
            f"{one.name.removesuffix('s')}_delay_days": one.delay(fit.parts) + 1 / one.course.removal
            for one in problem.observations.values()
            if one.severe
        },
        "dispersion": {name: float(np.mean(fit.noise[name])) for name in problem.observations},
        "warnings": _warnings(job, fit, people),
    }
    write_run(job, people, deaths, transmission, snapshots, summary)


def _warnings(job: Job, fit: Fit, people: np.ndarray) -> list[str]:
    warnings = []
    if fit.remaining > TOLERANCE:
        warnings.append("The calibration stopped before it converged, so the fit may be poor.")
    if spent := int((people[-1, :, 0] < 0.05 * job.people).sum()):
        warnings.append(
            f"In {spent} counties nearly everyone has been infected. If that is unlikely, raise `delta`."
        )
    name, gravest = next(iter(fit.problem.observations.items()))
    seen = gravest.reports.exposure.max(axis=1).clip(max=1.0)
    last = np.flatnonzero(seen)[-1]
    if (gap := round(7 * (len(seen) - last - seen[last]))) >= 7:
        warnings.append(
            f"The last report of {name} is {gap} days before the end, so those days are projected."
        )
    return warnings
