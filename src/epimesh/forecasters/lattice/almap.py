"""The augmented Lagrangian maximum a posteriori estimate (AL-MAP) of Marques et al. 2023.

For counts Y with expectations Ŷ(X), the rates X minimise

    L = Σ (Ŷ − Y log Ŷ) + α ‖z‖² + Σ λ C + Σ μ C²,    C = log(Ŷ / Y):

a Poisson likelihood, a Gaussian prior about the previous rates, and the constraint Ŷ = Y. After each
minimisation μ ← 2 μ and λ ← λ + μ C (their equation 4.7, with ξ = 1).

z is the change of log(X / (1 − X / limit)) from the previous rates. That is the relative change of a
small rate, so rates of very different sizes share one scale; and it keeps each within (0, limit).

Where the constraint holds the likelihood is constant, so α changes the multipliers but not the rates. With
more free rates than counts, the estimate is the exact fit nearest to the previous one. So too in the paper's
Table 2, where nearly every row has γ = β/3.1 and β̂ = β/150.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

Expectation = Callable[[np.ndarray], tuple[np.ndarray, sparse.csr_array]]
"""From rates (kinds, counties) to Ŷ (counties,) and its Jacobian by the flattened rates."""

TOLERANCE = 1e-5
"""The largest |C| at convergence."""
_STEP_TOLERANCE = 1e-3
_MOST_UPDATES = 12
_MOST_STEPS = 30
_FIRST_PENALTY = 10.0
"""μ over the curvature of the other terms. Each update then shrinks C about twentyfold or more."""


@dataclass(frozen=True)
class Estimate:
    rates: np.ndarray
    """(kinds, counties)"""
    expected: np.ndarray
    """(counties,) Ŷ"""
    multipliers: np.ndarray
    """(counties,) λ"""
    penalties: np.ndarray
    """(counties,) μ"""
    violations: list[float]
    """The largest |C| after each minimisation."""
    steps: int
    """Gauss-Newton steps in all."""
    converged: bool


def al_map(
    expectation: Expectation,
    counts: np.ndarray,
    previous: np.ndarray,
    limits: np.ndarray,
    free: np.ndarray,
    prior_weight: float,
) -> Estimate:
    """Estimate the rates that `free` marks; it and `limits` are (kinds,). A zero count is left out."""
    used = np.flatnonzero(counts > 0)
    observed = counts[used]

    def rates_at(z: np.ndarray) -> np.ndarray:
        return previous * np.exp(z) / (1 + previous * np.expm1(z) / limits[:, None])

    def linearise(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        rates = rates_at(z)
        expected, jacobian = expectation(rates)
        positive = np.maximum(expected[used], 1e-12)
        stretch = rates * (1 - rates / limits[:, None]) * free[:, None]
        by_z = jacobian[used].multiply(stretch.ravel()).multiply(1 / positive[:, None])
        return expected, np.log(positive / observed), by_z.tocsr()

    z, steps, violations = np.zeros_like(previous), 0, []
    multiplier, penalty = np.zeros(len(used)), _FIRST_PENALTY * (observed + prior_weight)
    expected, violation, jacobian = linearise(z)
    damping = np.ones(len(counts))
    for _ in range(_MOST_UPDATES):
        last = np.zeros_like(z)
        for _ in range(_MOST_STEPS):
            slope = expected[used] - observed + multiplier + 2 * penalty * violation
            curvature = expected[used] + 2 * penalty
            step = _gauss_newton(z, jacobian, slope, curvature, prior_weight, damping)
            settled = np.abs(step / damping).max() < _STEP_TOLERANCE
            # A line search on L would crawl along the curved constraint. Instead no rate moves by more
            # than a factor of e, and a county that swings back by over half its last step is damped.
            step /= np.maximum(np.abs(step).max(axis=0), 1.0)
            swings = (step * last).sum(axis=0) < -0.5 * (last * last).sum(axis=0)
            damping = np.where(swings, damping / 2, np.minimum(1.25 * damping, 1.0))
            z, last, steps = z + step, step, steps + 1
            expected, violation, jacobian = linearise(z)
            if settled:
                break
        violations.append(float(np.abs(violation).max()))
        penalty = 2 * penalty
        multiplier = multiplier + penalty * violation
        if converged := bool(settled and violations[-1] < TOLERANCE):
            break
    duals = np.full((2, len(counts)), np.nan)
    duals[:, used] = multiplier, penalty
    return Estimate(rates_at(z), expected, duals[0], duals[1], violations, steps, converged)


def _gauss_newton(
    z: np.ndarray,
    jacobian: sparse.csr_array,
    slope: np.ndarray,
    curvature: np.ndarray,
    prior_weight: float,
    damping: np.ndarray,
) -> np.ndarray:
    """The step d that minimises α ‖z + d‖² + α (1/damping − 1) ‖d‖² + slope · J d + ½ curvature · (J d)².

    It is solved in the dual, which has one unknown for each county and stays well conditioned as μ grows.
    """
    weights = np.tile(damping, len(z))
    weighted = jacobian.multiply(weights).tocsr()
    system = weighted @ jacobian.T + sparse.diags_array(2 * prior_weight / curvature)
    dual = spsolve(system.tocsc(), weighted @ z.ravel() - slope / curvature)
    return (weighted.T @ dual).reshape(z.shape) - damping * z
