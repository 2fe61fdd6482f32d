"""Orders of convergence on a manufactured solution, with every term of the equations at work.

On the unit square, u = a + b g(t) cos πx cos πy with g = cos 2t. The forcing that makes this exact is
written out here, apart from the solvers' own definition of the equations.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epimesh.model.parameters import Model
from epimesh.solver.problem import Problem
from epimesh.solver.simulation import simulate
from epimesh.verification.measures import halving_errors
from epimesh.verification.meshes import rectangle

_MEAN, _SWING = np.array([4.0, 1.0, 1.5, 2.0]), np.array([1.0, 0.5, -0.6, 0.8])
_NU = np.array([0.004, 0.006, 0.001, 0.003])
_RATES = {"beta_e": 0.6, "beta_i": 0.9, "alpha": 0.5, "gamma_e": 0.2, "gamma_i": 0.3, "delta": 0.1}
_MODEL = Model(_RATES, tuple(_NU))


def exact(day: float, points: np.ndarray) -> np.ndarray:
    return _MEAN + np.outer(np.cos(np.pi * points).prod(axis=1), _SWING) * np.cos(2 * day)


def _forcing(day: float, points: np.ndarray) -> np.ndarray:
    cosines, sines = np.cos(np.pi * points), np.sin(np.pi * points)
    shape, swing = cosines.prod(axis=1), np.cos(2 * day)
    slope_squared = np.pi**2 * ((sines * cosines[:, ::-1]) ** 2).sum(axis=1)
    s, e, i, r = exact(day, points).T
    n = s + e + i + r
    infection = s * (0.6 * e + 0.9 * i) / n
    reactions = np.column_stack([-infection, infection - 0.7 * e, 0.5 * e - 0.4 * i, 0.2 * e + 0.3 * i])
    curvature = _SWING.sum() * swing * slope_squared - 2 * np.pi**2 * n * shape
    diffusion = np.outer(curvature, _NU * _SWING) * swing
    return np.outer(shape, _SWING) * -2 * np.sin(2 * day) - reactions - diffusion


def _errors(cells: int, steps_per_day: int, **options: Any) -> np.ndarray:
    """The error after a day, (nodes, 4), weighted so that its length is the L2 norm."""
    domain = rectangle((0, 1), (0, 1), (cells, cells))
    initial = np.pad(exact(0, domain.points), ((0, 0), (0, 1)))
    problem = Problem(domain, _MODEL, initial, 1, steps_per_day, forcing=_forcing, **options)
    fields = simulate(problem, [1]).snapshots[0].fields[:, :4]
    return (fields - exact(1, domain.points)) * np.sqrt(domain.mass)[:, None]


def space_errors(cells: Sequence[int], **options: Any) -> np.ndarray:
    """The L2 error on each mesh. The step is small, and shrinks with the cells."""
    return np.array([np.linalg.norm(_errors(count, 4 * count, **options)) for count in cells])


def time_errors(steps_per_day: Sequence[int], **options: Any) -> np.ndarray:
    """The L2 change on halving each step, on one mesh, whose own error then cancels."""
    return halving_errors(steps_per_day, lambda steps: _errors(8, steps, **options))
