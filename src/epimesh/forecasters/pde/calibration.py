"""Find the posterior's mode, and with it how noisy the reports are."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage, sparse

from epimesh._runtime import memory
from epimesh.forecasters.pde.curvature import Curvature, curvature, regional_slices
from epimesh.forecasters.pde.observation import Noise
from epimesh.forecasters.pde.posterior import Posterior

_ITERATIONS = (10, 15, 200)  # the most in each round
ROUNDS = len(_ITERATIONS)
TOLERANCE = 0.1
"""A round ends once a Newton step would move the unknowns by this many posterior standard deviations, in the
root mean square. That adds a hundredth to their variance."""
_PRIOR_WEEKS = 4.0  # the weight of the priors' noise against the region's own
_FREE_COUNTIES = 200  # the priors alone can hold the region's unknowns against about this many


@dataclass(frozen=True)
class Fit:
    point: np.ndarray
    noise: Mapping[str, Noise]
    rounds: int = 0
    iterations: int = 0
    remaining: float = np.inf
    """How far one more Newton step would move it, as for `TOLERANCE`."""


@dataclass(frozen=True)
class _Restraint:
    """What keeps the region's unknowns from bending to let the many county unknowns absorb more noise."""

    held: Collection[str] = ()
    anchor: np.ndarray | float = 0.0
    """The region's unknowns, as fitted to its totals."""
    stiffness: float = 0.0
    """The pull toward `anchor`, as a multiple of the priors' precision."""


def calibrate(
    posterior: Posterior,
    resume: Fit | None = None,
    save: Callable[[Fit], None] | None = None,
    rough: bool = False,
) -> Fit:
    """Fit the region as one county, then the counties. `save` sees the fit after each round.

    A `rough` fit stops before the round on the mesh.

    How infections become reports is weakly identified, so it is held at what the region's totals give.
    The counties bend the region's other unknowns in proportion to their number, so in a large region a
    pull toward the totals' fit grows in the same proportion.
    """
    signals = posterior.observations.values()
    held = [*(one.key("delay") for one in signals), *posterior.guide.scaled]
    whole, rounds = _as_one_county(posterior), ROUNDS - rough
    pooled = _rounds(whole, _first_guess(whole, {}), _Restraint(), None, rounds)
    parts = whole.split(pooled.point)
    if resume is None:
        shared = {*held, *(one.key("level") for one in signals)} & parts.keys()
        first = _first_guess(posterior, {name: parts[name] for name in shared})
        noise = {name: replace(one, scales=pooled.noise[name].scales) for name, one in first.noise.items()}
        resume = replace(first, noise=noise)
    anchor = np.concatenate([parts[name] for name in regional_slices(posterior)])
    stiffness = max(len(posterior.stepper.population) / _FREE_COUNTIES - 1, 0.0)
    return _rounds(posterior, resume, _Restraint(held, anchor, stiffness), save, rounds)


def _as_one_county(posterior: Posterior) -> Posterior:
    one, none = sparse.eye_array(1, format="csr"), sparse.csr_array((1, 1))
    people = posterior.stepper.people.sum(keepdims=True)
    stepper = replace(
        posterior.stepper, people=people, county=np.zeros(1, int), conductance=none, contact=one
    )
    observations = {
        name: replace(
            own,
            reports=own.reports.pooled(own.population),
            priors=replace(own.priors, county=0.0),
            population=people,
        )
        for name, own in posterior.observations.items()
    }
    priors = replace(posterior.priors, county_r=1e-3, county_r_slow=1e-3)
    return replace(posterior, stepper=stepper, adjacency=none, observations=observations, priors=priors)


def _rounds(
    posterior: Posterior, fit: Fit, restraint: _Restraint, save: Callable[[Fit], None] | None, rounds: int
) -> Fit:
    """Alternate preconditioned L-BFGS with estimates of the noise. Only the last round needs the mesh."""
    lumped = replace(posterior, stepper=posterior.stepper.lumped())
    while fit.rounds < rounds:
        factor = curvature(lumped, fit.point, fit.noise, restraint.held, restraint.stiffness)
        if fit.rounds:
            fit = replace(fit, noise=_estimate_noise(lumped, fit, factor, restraint))
        fit = _descend(posterior if fit.rounds == ROUNDS - 1 else lumped, fit, factor, restraint)
        del factor  # the largest thing in memory, and the next round makes another
        memory.release()
        if save:
            save(fit)
    return fit


def _descend(posterior: Posterior, fit: Fit, factor: Curvature, restraint: _Restraint) -> Fit:
    from scipy import optimize  # slow to load, and a forecast from a stored fit does without it

    precisions, remaining = posterior.precisions(fit.noise), []
    spring = restraint.stiffness * linalg.block_diag(*(precisions[one] for one in regional_slices(posterior)))

    def whitened(white: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = posterior.objective(point := fit.point + factor.step(white), fit.noise)
        stretch = point[-len(spring) :] - restraint.anchor
        gradient[-len(spring) :] += (pull := spring @ stretch)
        gradient = factor.whiten(gradient)
        # The region's few unknowns move every forecast, so the counties' many must not hide them.
        regional = np.mean(gradient[-len(spring) :] ** 2) / (1 + restraint.stiffness)
        remaining.append(float(max(np.mean(gradient**2), regional)) ** 0.5)
        return value + 0.5 * stretch @ pull, gradient * (
            remaining[-1] > TOLERANCE
        )  # no slope ends the search

    # SciPy's first step has length 1. In these units that is half a Newton step.
    first = whitened(np.zeros_like(fit.point))
    unit = np.linalg.norm(first[1]) / 2

    def scaled(moved: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = whitened(unit * moved) if moved.any() else first
        return value, unit * gradient

    options = {"maxiter": _ITERATIONS[fit.rounds], "ftol": 0.0, "gtol": 0.0}
    found = optimize.minimize(scaled, 0 * fit.point, jac=True, method="L-BFGS-B", options=options)
    point = fit.point + factor.step(unit * found.x)
    return Fit(point, fit.noise, fit.rounds + 1, fit.iterations + found.nfev, remaining[-1])


def _first_guess(posterior: Posterior, known: Mapping[str, np.ndarray]) -> Fit:
    """Incidence that follows the guide's smoothed reports, moved back by their delay."""
    point, guide, course = posterior.zeros(), posterior.guide, posterior.stepper.course
    parts, people, reports = posterior.split(point), posterior.stepper.population, posterior.guide.reports
    gravest = next(iter(posterior.observations.values()))
    for one in posterior.observations.values():
        ratio = (one.reports.middle.sum() + 1) / (gravest.reports.middle.sum() + 1)
        parts[one.key("level")][:] = np.log(ratio * gravest.share / one.share) if not one.severe else 0.0
    for name, values in known.items():
        parts[name][:] = values
    counts, seen = (
        ndimage.gaussian_filter1d(one, 1.0, axis=0, mode="nearest")
        for one in (reports.middle, reports.exposure)
    )
    seen = (seen + 1e-6) * (reports.members @ people)
    regional = (counts.sum(axis=1, keepdims=True) + 0.5) / np.maximum(
        seen.sum(axis=1, keepdims=True), 0.01 * people.sum()
    )
    per_person = ((counts + 3) / (seen + 3 / regional)) @ reports.members
    counted_on, knots = reports.edges[1:] - 3.5 - guide.delay_days, posterior.knots["incidence"]
    share = guide.share * np.exp(np.interp(counted_on, knots, parts[guide.key("level")]))
    infected_on = counted_on - 1 / course.alpha - guide.severe / course.removal
    log = np.log(np.minimum(per_person / (7 * share[:, None]), 0.01))
    parts["incidence"][:] = np.transpose([np.interp(knots, infected_on, one) for one in log.T])
    parts["reproduction"][:] = posterior.evaluate(parts).departures.mean(axis=1)
    noise = {
        name: Noise(one.priors.dispersion, dict.fromkeys(one.scaled, 1.0))
        for name, one in posterior.observations.items()
    }
    return Fit(point, noise)


def _estimate_noise(
    posterior: Posterior, fit: Fit, factor: Curvature, restraint: _Restraint
) -> dict[str, Noise]:
    """Moment estimates that allow for the degrees of freedom that the fit has used (MacKay 1992)."""
    parts, where, noise = posterior.split(fit.point), regional_slices(posterior), {}
    model, precisions, priors = posterior.evaluate(parts), posterior.precisions(fit.noise), posterior.priors
    for signal, one in posterior.observations.items():
        old = fit.noise[signal]
        expected, counts = one.observable(one.expected(parts, one.flux(model.path, one.counted(parts))))
        free = (1 - factor.leverage[signal] @ one.reports.members.T).clip(0.05)
        # Counts expected to be far below one say little about dispersion, and say it erratically.
        telling = (
            (one.reports.exposure > 0)
            * (one.reports.ceiling == one.reports.counts)
            * expected
            / (expected + 1)
        )
        squares = (counts - expected) ** 2 / (expected * (1 + expected / one.size))
        capped = np.minimum(squares, 25 * old.dispersion)
        dispersion = (np.vdot(telling, capped) + _PRIOR_WEEKS * old.dispersion) / (
            np.vdot(telling, free) + _PRIOR_WEEKS
        )

        scales = dict(old.scales)
        # A series that is held, or pulled to the totals' fit, keeps the spread that the totals gave it.
        for name in () if restraint.stiffness else set(scales) - set(restraint.held):
            root, values = factor.regional[:, where[name]], posterior.deviations(parts, model)[name]
            seen = len(values) - np.vdot(root @ precisions[name], root)
            trust = priors.shock_trust_weeks if name.endswith("shocks") else priors.drift_trust_weeks
            scales[name] = float(
                np.sqrt((scales[name] ** 2 * values @ precisions[name] @ values + trust) / (seen + trust))
            )
        noise[signal] = Noise(max(float(dispersion), 1.0), scales)
    return noise
