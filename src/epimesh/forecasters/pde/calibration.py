"""Find the posterior's mode, and with it how noisy the reports are."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epimesh._runtime import memory
from epimesh.forecasters.pde.curvature import Curvature, curvature
from epimesh.forecasters.pde.fit import Fit
from epimesh.forecasters.pde.problem import Problem

_ITERATIONS = (10, 15, 200)  # the most in each round
ROUNDS = len(_ITERATIONS)
TOLERANCE = 0.1
"""A round ends once a Newton step would move the unknowns by this many posterior standard deviations, in the
root mean square. That adds a hundredth to their variance."""
_TRUST_WEEKS = 5.0  # the weight of the usual dispersion against one's own


def calibrate(problem: Problem, resume: Fit | None = None, save: Callable[[Fit], None] | None = None) -> Fit:
    """Fit the region as one county, then the counties. `save` sees their fit after each round.

    The region's unknowns stay at what its totals give. If they were free, the many unknowns of the counties
    would bend them to absorb more noise.
    """
    return _rounds(resume or _first_guess(problem, _rounds(_first_guess(problem.pooled))), save)


def _rounds(fit: Fit, save: Callable[[Fit], None] | None = None) -> Fit:
    """Alternate preconditioned L-BFGS with estimates of the noise. Only the last round needs the mesh."""
    problem = fit.problem
    while fit.rounds < ROUNDS:
        factor = curvature(lumped := replace(fit, problem=problem.lumped))
        noise = _estimate_noise(lumped, factor) if fit.rounds else fit.noise
        start = replace(fit if fit.rounds == ROUNDS - 1 else lumped, noise=noise)
        fit = replace(_descend(start, factor.root), problem=problem)
        del factor  # the largest thing in memory, and the next round makes another
        memory.release()
        if save:
            save(fit)
    return fit


def _descend(fit: Fit, root: np.ndarray) -> Fit:
    """L-BFGS in coordinates whose posterior is nearly a standard normal."""
    from scipy import optimize  # slow to load, and a forecast from a stored fit does without it

    def moved(white: np.ndarray) -> Fit:
        return fit.moved(np.vecmat(white.reshape(len(root), -1), root).T)

    def whitened(white: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = moved(white).objective()
        gradient = np.matvec(root, gradient.T.copy()).ravel()
        remaining.append(float(np.sqrt(np.mean(gradient**2))))
        return value, gradient * (remaining[-1] > TOLERANCE)  # no slope ends the search

    def scaled(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = whitened(unit * point) if point.any() else first
        return value, unit * gradient

    remaining: list[float] = []
    first = whitened(start := np.zeros(root[..., 0].size))
    unit = np.linalg.norm(first[1]) / 2  # SciPy's first step has length 1, which is then half a Newton step
    options = {"maxiter": _ITERATIONS[fit.rounds], "ftol": 0.0, "gtol": 0.0}
    found = optimize.minimize(scaled, start, jac=True, method="L-BFGS-B", options=options)
    best, iterations = moved(unit * found.x), fit.iterations + found.nfev
    return replace(best, rounds=fit.rounds + 1, iterations=iterations, remaining=remaining[-1])


def _first_guess(problem: Problem, region: Fit | None = None) -> Fit:
    """Incidence follows the reports. The gravest signal sizes it, or for counties the `region`."""
    counties, signals = len(problem.stepper.population), list(problem.observations.values())
    parts = {name: np.zeros((len(prior.covariance), counties)) for name, prior in problem.unknowns.items()}
    parts["incidence"] = _log_reports(problem)
    noise = {one.name: np.full(one.reports.counts.shape[1], one.usual.dispersion) for one in signals}
    if region:
        parts["incidence"] += region.parts["incidence"] - _log_reports(region.problem)
        return Fit(problem, {**region.parts, **parts}, noise, region)
    infected = [(one.reports.middle.sum() + 1) / one.share for one in signals]
    for one, own in zip(signals, infected, strict=True):
        parts[one.key("level")] += 0.0 if one.severe else np.log(own / infected[0])
    share = signals[-1].share * np.exp(parts[signals[-1].key("level")])
    parts["incidence"] = np.minimum(parts["incidence"] - np.log(share), np.log(0.01))
    return Fit(problem, parts, noise)


def _log_reports(problem: Problem) -> np.ndarray:
    """(knots, counties) The mildest signal's reports per person and day, smoothed, less their delay."""
    *_, one = problem.observations.values()
    reports, course = one.reports, one.course
    counts, seen = ndimage.gaussian_filter1d([reports.middle, reports.exposure], 1.0, axis=1, mode="nearest")
    seen = (seen + 1e-6) * (reports.members @ one.population)
    regional = (counts.sum(axis=1) + 0.5) / np.maximum(seen.sum(axis=1), 0.01 * one.population.sum())
    daily = ((counts + 3) / (seen + 3 / regional[:, None])) @ reports.members / 7
    infected_on = reports.days - 3.5 - one.delay_days - 1 / course.alpha - one.severe / course.removal
    return np.transpose([np.interp(problem.timeline.knots(), infected_on, log) for log in np.log(daily).T])


def _estimate_noise(fit: Fit, factor: Curvature) -> dict[str, np.ndarray]:
    """Moment estimates that allow for the degrees of freedom that the fit has used (MacKay 1992)."""
    noise = {}
    for name, one in fit.problem.observations.items():
        (expected, counts), reports, old = one.observable(fit.expected(name)), one.reports, fit.noise[name]
        free = (1 - factor.leverage[name] @ reports.members.T).clip(0.05)
        # Counts expected to be far below one say little about dispersion, and say it erratically.
        telling = (reports.exposure > 0) * (reports.slack == 0) * expected / (expected + 1)
        squares = np.minimum((counts - expected) ** 2 / (expected * (1 + expected / one.size)), 25 * old)
        squares, free = (telling * squares).sum(axis=0), (telling * free).sum(axis=0)
        # Each unit is drawn toward the region, and the region toward what it had.
        usual = (squares.sum() + _TRUST_WEEKS * old.mean()) / (free.sum() + _TRUST_WEEKS)
        noise[name] = np.maximum((squares + _TRUST_WEEKS * usual) / (free + _TRUST_WEEKS), 1.0)
    for name, prior in fit.problem.unknowns.items():
        if prior.trust_weeks:
            values, seen = fit.deviations[name], factor.learned[fit.problem.slices[name]].sum()
            squares = np.vdot(values @ fit.problem.spatial, prior.precision @ values)
            noise[name] = np.sqrt((squares + prior.trust_weeks) / (seen + prior.trust_weeks))
    return noise
