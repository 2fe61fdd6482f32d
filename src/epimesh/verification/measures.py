"""Independent answers, and how far a solution is from them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.tri import LinearTriInterpolator, Triangulation
from numpy.typing import ArrayLike

from epimesh.solver.problem import Problem, Snapshot, Solution
from epimesh.solver.simulation import simulate
from epimesh.verification.problems import BAND_KM, adapted, band
from epimesh.verification.reference import COMPARTMENTS, TABLE

SHARE, POPULATION_SHARE = 0.005, 1e-5
"""A total may miss by this share of itself, or by this share of everyone if that is more."""


def reference(section: str) -> pd.DataFrame:
    """Tabulated totals of independent solutions, by day."""
    table = pd.read_csv(TABLE, dtype={"section": str}, index_col="day")
    return table.loc[table["section"] == section, COMPARTMENTS]


def tolerance_used(totals: ArrayLike, wanted: ArrayLike) -> float:
    """The worst miss over what it is allowed, for rows (k, 5). Up to 1 passes."""
    totals, wanted = np.asarray(totals), np.asarray(wanted)
    allowed = np.maximum(SHARE * wanted, POPULATION_SHARE * wanted.sum(axis=1, keepdims=True))
    return float((np.abs(totals - wanted) / allowed).max())


def drift(solution: Solution) -> float:
    """The largest relative change of everyone, living and dead."""
    everyone = solution.people.sum(axis=(1, 2))
    return float(abs(everyone / everyone[0] - 1).max())


def sample(snapshot: Snapshot, points: np.ndarray) -> np.ndarray:
    """The fields at `points` (k, 2), as (k, 5)."""
    mesh = Triangulation(snapshot.points[:, 0], snapshot.points[:, 1], snapshot.triangles)
    fields = [LinearTriInterpolator(mesh, one)(*points.T).filled() for one in snapshot.fields.T]
    return np.column_stack(fields)


def finest(problem: Problem) -> Problem:
    """An adaptive problem, held on the finest mesh that it starts from."""
    assert problem.adaptation
    return adapted(problem, levels=problem.adaptation.levels, every=problem.days * problem.steps_per_day)


def total_errors(solution: Solution, truth: Solution) -> np.ndarray:
    """(5,) The relative L2 error of each compartment's daily total."""
    totals, wanted = solution.people.sum(axis=1), truth.people.sum(axis=1)
    return np.linalg.norm(totals - wanted, axis=0) / np.linalg.norm(wanted, axis=0)


def field_errors(snapshot: Snapshot, truth: Snapshot) -> np.ndarray:
    """(6,) The relative L2 error over the nodes of `truth`: of each compartment, then of all together."""
    misses = np.linalg.norm(sample(snapshot, truth.points) - truth.fields, axis=0)
    sizes = np.linalg.norm(truth.fields, axis=0)
    return np.append(misses / sizes, np.linalg.norm(misses) / np.linalg.norm(sizes))


def spread(cells: int, structured: bool) -> np.ndarray:
    """(2,) The share of `band`'s marked people who leave its square along x, and along y."""
    problem = band(cells, structured)
    end = simulate(problem, [problem.days]).snapshots[0]
    marked = np.abs(end.fields[:, 3]) * problem.domain.mass
    return marked @ (np.abs(end.points) > BAND_KM) / marked.sum()


def halving_errors(counts: Sequence[int], answer: Callable[[int], np.ndarray]) -> np.ndarray:
    """The L2 change of `answer` on doubling each count. It falls at the order of the error itself."""
    answers = {count: answer(count) for count in {*counts, *(2 * count for count in counts)}}
    return np.array([np.linalg.norm(answers[count] - answers[2 * count]) for count in counts])


def orders(counts: Sequence[int], errors: np.ndarray) -> np.ndarray:
    """The order of convergence from each resolution to the next."""
    return -np.diff(np.log(errors)) / np.diff(np.log(counts))
