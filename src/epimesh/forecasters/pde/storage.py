"""Keep a fit in a file, and take it up again only for the very problem that it solved."""

from dataclasses import astuple
from pathlib import Path

import numpy as np

from epimesh._runtime.provenance import code_digest, digest
from epimesh.errors import EpimeshError
from epimesh.files import read_arrays, write_arrays
from epimesh.forecasters.pde import calibration
from epimesh.forecasters.pde.fit import Fit
from epimesh.forecasters.pde.problem import Problem


def fitted(problem: Problem, path: Path | None, again: bool = False) -> Fit:
    """The fit in `path`, unless it is of another problem or is wanted `again`. A new one is stored there.

    A checkpoint beside it lets a killed calibration resume.
    """
    if path is None:
        return calibration.calibrate(problem)
    if not again and (stored := load_fit(path, problem)):
        return stored
    checkpoint = path.with_name(f"checkpoint_{path.name}")
    if resume := load_fit(checkpoint, problem):
        print(f"Resuming the calibration after round {resume.rounds} of {calibration.ROUNDS}.")
    fit = calibration.calibrate(problem, resume, lambda fit: save_fit(checkpoint, fit))
    save_fit(path, fit)
    checkpoint.unlink(missing_ok=True)
    return fit


def fingerprint(problem: Problem) -> str:
    """Of the code, mesh, rates, priors and data, rounded so that another machine finds the same."""
    stepper = problem.stepper
    numbers = [stepper.people, stepper.conductance.data, stepper.contact.data, stepper.contact.indices]
    numbers += [problem.spatial.indices, astuple(stepper.course), astuple(problem.timeline)]
    for one in problem.observations.values():
        reports = one.reports
        numbers += [astuple(one.usual), (one.share, one.delay_days), reports.members.indices]
        numbers += [reports.days, reports.counts, reports.slack, reports.exposure]
    settings = code_digest(calibration.__name__), list(problem.observations), problem.growth
    return digest(settings, *(np.asarray(one, np.float32) for one in numbers))


def save_fit(path: Path, fit: Fit) -> None:
    arrays: dict[str, object] = {"problem": fingerprint(fit.problem)}
    for level, one in {"region": fit.region, "counties": fit}.items():
        assert one
        arrays |= {f"{level}.parts.{name}": values for name, values in one.parts.items()}
        arrays |= {f"{level}.noise.{name}": values for name, values in one.noise.items()}
        arrays[f"{level}.progress"] = one.rounds, one.iterations, one.remaining
    write_arrays(path, arrays)


def load_fit(path: Path, problem: Problem) -> Fit | None:
    """None if the file is absent, damaged or of another problem. A fit can always be made again."""
    try:
        stored = read_arrays(path)
    except EpimeshError:
        return None
    if stored.get("problem") != fingerprint(problem):
        return None
    fit = None
    for level, own in {"region": problem.pooled, "counties": problem}.items():
        parts, noise = (
            {key.removeprefix(prefix): values for key, values in stored.items() if key.startswith(prefix)}
            for prefix in (f"{level}.parts.", f"{level}.noise.")
        )
        rounds, iterations, remaining = stored[f"{level}.progress"].tolist()
        fit = Fit(own, parts, noise, fit, int(rounds), int(iterations), remaining)
    return fit
