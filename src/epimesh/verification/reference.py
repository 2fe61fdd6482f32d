"""The independent solver behind `reference.csv`, which `python -m epimesh.verification.reference` writes.

It takes each problem's rates and initial state, and shares no code with the solvers or their equations:
it is cell-centred finite volumes on a square grid, integrated by SciPy to a tolerance.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from epimesh.files import write_text
from epimesh.model.equations import FREQUENCY
from epimesh.model.parameters import Model
from epimesh.solver.problem import Problem
from epimesh.verification import problems

TABLE = Path(__file__).with_suffix(".csv")
COMPARTMENTS = ["susceptible", "exposed", "infected", "recovered", "deceased"]
_RATES = ("beta_e", "beta_i", "alpha", "gamma_e", "gamma_i", "delta", "allee")
CELLS = {"4.2": 160, "4.3": 160, "5.2": 1000}
_YEAR = (100, 200, 365)
DAYS = {"4.1": _YEAR, "4.2": _YEAR, "4.3": _YEAR, "5.1": (2, 10, 50), "5.2": (0, 90, 200)}
_SAMPLES = 16
"""Points along a cell's side at which the initial state is taken, so that a cell on a jump gets its mean."""
_EXPLICIT = {"method": "RK45", "rtol": 1e-7, "atol": 1e-10}
_STIFF = {"method": "LSODA", "rtol": 1e-9, "atol": 1e-13, "lband": 9, "uband": 9}


def _reactions(model: Model, state: np.ndarray) -> np.ndarray:
    """The slope of `state` (5, ...) with no diffusion."""
    rates = np.array([model.rates.get(key, 0) for key in _RATES])
    beta_e, beta_i, alpha, gamma_e, gamma_i, delta, allee = rates
    s, e, i, r, _ = state
    n = s + e + i + r
    weight = 1 / n if model.law == FREQUENCY else np.maximum(1 - allee / n, 0)
    new, onset = weight * s * (beta_e * e + beta_i * i), alpha * e
    return np.array(
        [-new, new - onset - gamma_e * e, onset - (gamma_i + delta) * i, gamma_e * e + gamma_i * i, delta * i]
    )


def ode(model: Model, start: np.ndarray, days: int) -> np.ndarray:
    """(days + 1, 5) The model at one point."""
    times = np.arange(days + 1)
    return solve_ivp(
        lambda _, state: _reactions(model, state), (0, days), start, "LSODA", times, rtol=1e-10, atol=1e-12
    ).y.T


def _on_grid(problem: Problem, days: Sequence[int], cells: int) -> np.ndarray:
    """A closed square of 1 km²; or, with a boundary condition, one row of cells with nobody at x = 1."""
    model, is_line = problem.model, bool(problem.model.boundaries)
    nu, rows = np.array(model.diffusion)[:, None, None] * cells**2, 1 if is_line else cells

    def slope(_: float, flat: np.ndarray) -> np.ndarray:
        state = flat.reshape(rows, cells, 5).T  # cell by cell, which makes a line's Jacobian a band
        change = _reactions(model, state)
        for axis in (1, 2):
            living, gain = state[:4].swapaxes(1, axis), change[:4].swapaxes(1, axis)
            n = living.sum(axis=0)
            flux = nu * (n[1:] + n[:-1]) / 2 * np.diff(living, axis=1)
            gain[:, :-1] += flux
            gain[:, 1:] -= flux
        if is_line:  # the end is half a cell away, and n is halved on the way
            change[:4, -1:] -= nu * state[:4, -1].sum() * state[:4, -1:]
        return change.T.ravel()

    assert callable(problem.initial)
    x, start = (np.arange(cells * _SAMPLES) + 0.5) / (cells * _SAMPLES) + problem.domain.points.min(), []
    for y in x.reshape(cells, _SAMPLES)[:rows]:
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        start.append(problem.initial(points).reshape(_SAMPLES, cells, _SAMPLES, 5).mean(axis=(0, 2)))
    found = solve_ivp(
        slope, (0, days[-1]), np.ravel(start), t_eval=days, **(_STIFF if is_line else _EXPLICIT)
    )
    return found.y.T.reshape(len(days), -1, 5).mean(axis=1)


def totals(section: str, cells: int) -> np.ndarray:
    """(days, 5) people/km² on the section's `DAYS`, averaged over the domain.

    The grids' error goes as h², so (4 · the answer on `cells` − that on half as many) / 3 cancels it.
    """
    days = DAYS[section]
    if section in ("4.1", "5.1"):
        problem = (problems.compartmental if section == "4.1" else problems.covid_compartmental)(1)
        return ode(problem.model, np.asarray(problem.initial)[0], days[-1])[list(days)]
    problem = {"4.2": problems.circle, "4.3": problems.quadrants, "5.2": problems.line}[section]()
    return (4 * _on_grid(problem, days, cells) - _on_grid(problem, days, cells // 2)) / 3


def main() -> None:
    rows = [
        (section, day, *row)
        for section, days in DAYS.items()
        for day, row in zip(days, totals(section, CELLS.get(section, 1)), strict=True)
    ]
    table = pd.DataFrame(rows, columns=["section", "day", *COMPARTMENTS]).round(10)
    write_text(TABLE, table.to_csv(index=False, float_format="%.6g"))


if __name__ == "__main__":
    main()
