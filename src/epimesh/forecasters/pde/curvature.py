"""The posterior's Gauss–Newton curvature, with a block for each county and nothing between them.

It preconditions the fit, where the approximation costs iterations but no accuracy. Its inverse is the
covariance of the Laplace approximation, which gives a forecast its spread.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from epimesh.forecasters.pde.fit import Fit
from epimesh.forecasters.pde.observation import STRAY, Observation

_COUNTIES_AT_ONCE = 64


@dataclass(frozen=True)
class Curvature:
    root: np.ndarray
    """(counties, unknowns, unknowns) Each block's inverse Cholesky factor R. The covariance is Rᵀ R."""
    leverage: dict[str, np.ndarray]
    """By signal, (weeks, counties): how much of a count its county's unknowns absorb."""
    learned: np.ndarray
    """(unknowns,) How much of each the counts decide, rather than its prior, summed over the counties."""
    ahead: dict[str, np.ndarray]
    """By signal, (counties, horizons, horizons): the covariance of the log expected reports."""


def curvature(fit: Fit) -> Curvature:
    """The mesh changes it very little, so it does without."""
    fit = replace(fit, problem=fit.problem.lumped)
    problem, signals, counties = fit.problem, fit.problem.observations, len(fit.problem.stepper.population)
    prior, knots = linalg.block_diag(*map(fit.precision, problem.unknowns)), problem.slices["incidence"]
    information = {name: _information(fit, one).T[..., None] for name, one in signals.items()}
    root, horizons = np.empty((counties, *prior.shape)), (problem.timeline.end - problem.timeline.origin) // 7
    leverage = {name: np.empty((len(one.reports.days), counties)) for name, one in signals.items()}
    learned = np.zeros(len(prior))
    ahead = {name: np.empty((counties, horizons, horizons)) for name in signals}
    for first in range(0, counties, _COUNTIES_AT_ONCE):
        some = slice(first, first + _COUNTIES_AT_ONCE)
        blocks, growth = problem.spatial.diagonal()[some, None, None] * prior, _d_growth(fit, some)
        blocks[:, knots, knots] = growth.mT @ blocks[:, knots, knots] @ growth
        slopes = {name: _d_log_expected(fit, one, some) for name, one in signals.items()}
        counted = sum(slope.mT @ (information[name][some] * slope) for name, slope in slopes.items())
        root[some] = [
            linalg.lapack.dtrtri(one, lower=True)[0] for one in np.linalg.cholesky(blocks + counted)
        ]
        learned += ((root[some] @ counted) * root[some]).sum(axis=(0, 1))
        for name, slope in slopes.items():
            spread, known = slope @ root[some].mT, len(leverage[name])
            leverage[name][:, some] = (information[name][some] * spread**2).sum(axis=2).T[:known]
            ahead[name][some] = spread[:, known:] @ spread[:, known:].mT
    return Curvature(root, leverage, learned, ahead)


def _information(fit: Fit, one: Observation) -> np.ndarray:
    """(weeks, counties) Fisher information on log expected counts. A group's counties share it."""
    expected, _ = one.observable(by_county := fit.expected(one.name))
    hidden = one.reports.slack**2 / 12 / expected  # a suppressed count is spread evenly over its range
    return by_county * one.to_counties(1 / (fit.noise[one.name] * (1 + expected / one.size) + hidden))


def _d_growth(fit: Fit, some: slice) -> np.ndarray:
    """(counties, knots, knots) The derivative of log R in log incidence: a county makes its own pressure."""
    stepper, rows = fit.problem.stepper, fit.knot_rows
    at_home = stepper.contact.diagonal()[some] * (fit.path.shares[rows, some, 1:] @ stepper.course.weights)
    own = at_home / fit.path.pressure[rows, some]
    own[0] = 0.0
    at_knots = rows[:, None] == np.arange(len(fit.incidence))
    return np.eye(len(rows)) - own.T[..., None] * _d_incidence(fit, some, at_knots, *stepper.course.weights)


def _d_log_expected(fit: Fit, one: Observation, some: slice) -> np.ndarray:
    """(counties, weeks, unknowns)"""
    slices, weekly, flux = fit.problem.slices, one.weekly(fit.parts), fit.flux(one.name)[:, some]
    expected = weekly @ flux + STRAY
    elasticity = weekly @ (flux * one.elasticity(fit.path.shares[:, some])) / expected
    found = {name: _shares(weekly, flux, one.hats[name]) for name in one.hats.keys() & slices}
    found["incidence"] = elasticity.T[..., None] * _d_incidence(fit, some, weekly, not one.severe, one.severe)
    found[one.key("shocks")] = np.eye(len(weekly))
    if one.key("delay") in slices:
        found[one.key("delay")] = (one.d_weekly(fit.parts) @ flux / expected).T[..., None]
    slopes = np.zeros((flux.shape[1], len(weekly), max(rows.stop for rows in slices.values())))
    for name in found.keys() & slices:
        slopes[..., slices[name]] = found[name]
    return slopes


def _d_incidence(fit: Fit, some: slice, response: np.ndarray, exposed: float, infected: float) -> np.ndarray:
    """`_shares` in incidence, of a response (rows, times) to a mix of e and i."""
    course, step = fit.problem.stepper.course, 1 / fit.problem.stepper.steps_per_day
    left_in_e, left_in_i = (
        np.append(0.0, step * (1 - rate * step) ** np.arange(response.shape[1] - 1))
        for rate in (course.alpha + course.gamma_e, course.removal)
    )
    passed_on = course.alpha * np.convolve(left_in_e, left_in_i)[: len(left_in_e)]
    impulse = exposed * left_in_e + infected * passed_on
    to_incidence = np.array([np.convolve(row[::-1], impulse)[: len(row)][::-1] for row in response])
    return _shares(to_incidence, fit.incidence[:, some], fit.problem.timeline.hats[1])


def _shares(response: np.ndarray, rates: np.ndarray, hats: np.ndarray) -> np.ndarray:
    """(counties, rows, knots): ∂log(response @ rates) / ∂(log rates at the knots)."""
    sums = np.empty((len(response), rates.shape[1], hats.shape[1]))
    for knot, hat in enumerate(hats.T):
        near = np.flatnonzero(hat)
        sums[..., knot] = (response[:, near] * hat[near]) @ rates[near]
    return (sums / (sums.sum(axis=2, keepdims=True) + 1e-300)).transpose(1, 0, 2)
