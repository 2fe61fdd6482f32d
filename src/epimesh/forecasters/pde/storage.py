"""Keep a fit in a file, and take it up again only for the very problem that it solved."""

import hashlib
from dataclasses import astuple
from pathlib import Path

import numpy as np

from epimesh._runtime.provenance import code_digest
from epimesh.errors import EpimeshError
from epimesh.files import read_arrays, write_arrays
from epimesh.forecasters.pde import calibration
from epimesh.forecasters.pde.calibration import Fit
from epimesh.forecasters.pde.observation import Noise
from epimesh.forecasters.pde.posterior import Posterior


def fitted(posterior: Posterior, path: Path | None, again: bool = False) -> Fit:
    """The fit in `path`, unless it is of another problem or is wanted `again`. A new one is stored there.

    A checkpoint beside it lets a killed calibration resume.
    """
    if path is None:
        return calibration.calibrate(posterior)
    if not again and (stored := load_fit(path, posterior)):
        return stored
    checkpoint = path.with_name(f"checkpoint_{path.name}")
    if resume := load_fit(checkpoint, posterior):
        print(f"Resuming the calibration after round {resume.rounds} of {calibration.ROUNDS}.")
    fit = calibration.calibrate(posterior, resume, lambda fit: save_fit(checkpoint, posterior, fit))
    save_fit(path, posterior, fit)
    checkpoint.unlink(missing_ok=True)
    return fit


def fingerprint(posterior: Posterior) -> str:
    """Of the code, mesh, rates, priors and data, rounded so that another machine finds the same."""
    stepper = posterior.stepper
    numbers = [stepper.people, stepper.conductance.data, stepper.contact.data, stepper.contact.indices]
    numbers += [astuple(stepper.course), astuple(posterior.priors), astuple(posterior.timeline)]
    for one in posterior.observations.values():
        reports = one.reports
        numbers += [astuple(one.priors), (one.share, one.delay_days), one.unseen, reports.members.indices]
        numbers += [reports.edges, reports.counts, reports.ceiling, reports.exposure, reports.due]
    text = " ".join([code_digest(calibration.__name__), *posterior.shapes]).encode()
    return hashlib.sha256(
        text + b"".join(np.asarray(one, np.float32).tobytes() for one in numbers)
    ).hexdigest()


def save_fit(path: Path, posterior: Posterior, fit: Fit) -> None:
    noise: dict[str, object] = {}
    for signal, one in fit.noise.items():
        noise[f"{signal}_dispersion"] = one.dispersion
        noise |= {f"{name}_scale": scale for name, scale in one.scales.items()}
    knots = {f"{name}_days": days for name, days in posterior.knots.items()}
    progress = {"rounds": fit.rounds, "iterations": fit.iterations, "remaining": fit.remaining}
    write_arrays(
        path, {**posterior.split(fit.point), **knots, **noise, **progress, "problem": fingerprint(posterior)}
    )


def load_fit(path: Path, posterior: Posterior) -> Fit | None:
    """None if the file is absent, damaged or of another problem. A fit can always be made again."""
    try:
        stored = read_arrays(path)
    except EpimeshError:
        return None
    if stored.get("problem") != fingerprint(posterior):
        return None
    noise = {
        signal: Noise(
            float(stored[f"{signal}_dispersion"]),
            {name: float(stored[f"{name}_scale"]) for name in one.scaled},
        )
        for signal, one in posterior.observations.items()
    }
    point = np.concatenate([stored[name].ravel() for name in posterior.shapes])
    return Fit(point, noise, int(stored["rounds"]), int(stored["iterations"]), float(stored["remaining"]))
