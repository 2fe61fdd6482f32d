"""The eight test problems of Grave and Coutinho 2020, and the two regions of Grave et al. 2022."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from epimesh.config.runs import Adapt
from epimesh.geometry.domain import Domain
from epimesh.model.equations import DENSITY, FREQUENCY
from epimesh.model.network import Network
from epimesh.model.parameters import Boundary, Model, Travellers
from epimesh.model.schedule import Schedule
from epimesh.solver.problem import Problem
from epimesh.verification.meshes import rectangle

_GENERIC = {"beta_i": 0.25, "alpha": 0.14286, "gamma_i": 0.1, "delta": 0.06666}
_COVID = Model(
    {
        "beta_e": 0.375,
        "beta_i": 0.375,
        "alpha": 0.09375,
        "gamma_e": 0.125,
        "gamma_i": 0.03125,
        "delta": 0.0046875,
    },
    diffusion=(3.75e-5, 0.75e-3, 0.75e-10, 3.75e-5),
    law=DENSITY,
)
_ALONG_X = np.array([[[1.0, 0.0], [0.0, 0.0]]])
_ADAPTATION = {"levels": 2, "refine": 0.95, "coarsen": 0.05, "every": 4}
_FRIDAY, _SUNDAY, _LEAVING = 4, 6, 0.2
BAND_KM = 0.25


def adapted(problem: Problem, **changes: float) -> Problem:
    """With the paper's settings for adaptation, but for `changes`."""
    return replace(problem, adaptation=Adapt.model_validate(_ADAPTATION | changes))


def square(half_km: float, cells: int, structured: bool = True) -> Domain:
    return rectangle((-half_km, half_km), (-half_km, half_km), (cells, cells), structured=structured)


def _fields(points: np.ndarray, s: ArrayLike, e: ArrayLike, i: ArrayLike) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(s, e, i, 0.0, np.zeros(len(points))))


def compartmental(cells: int = 50, steps_per_day: int = 16) -> Problem:
    """4.1: the generic SEIRD model with no diffusion."""
    domain = square(0.5, cells)
    return Problem(domain, Model(_GENERIC), _fields(domain.points, 999, 0, 1), 365, steps_per_day)


def circle(cells: int = 50) -> Problem:
    """4.2: infected in a circle, with diffusion."""

    def initial(points: np.ndarray) -> np.ndarray:
        return _fields(points, 999, 0, np.hypot(*points.T) <= 0.5)

    model = Model(_GENERIC, diffusion=(1e-8,) * 4)
    return adapted(Problem(square(0.5, cells), model, initial, days=365, steps_per_day=1), every=5)


def quadrants(cells: int = 50) -> Problem:
    """4.3: the same, with another density in each quadrant."""

    def initial(points: np.ndarray) -> np.ndarray:
        x, y = points.T
        s = np.where(y > 0, np.where(x > 0, 499, 999), np.where(x > 0, 749, 249))
        return _fields(points, s, 0, np.hypot(x, y) <= 0.5)

    return replace(circle(cells), initial=initial)


def covid_compartmental(cells: int = 50, steps_per_day: int = 256) -> Problem:
    """5.1: the density-dependent model with no diffusion. β s is about 5 a day."""
    rates = {"beta_e": 0.005, "beta_i": 0.005, "alpha": 0.125, "gamma_e": 0.1666667, "gamma_i": 0.041666667}
    domain, model = square(0.5, cells), Model(rates | {"delta": 0.0625}, law=DENSITY)
    return Problem(domain, model, _fields(domain.points, 994, 5, 1), 50, steps_per_day)


def _towns(points: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Equations 35 and 36."""

    def town(centre: float) -> np.ndarray:
        return np.exp(-((x - centre) ** 4) / 1e-5)

    s = np.exp(-((x + 1) ** 4)) + np.exp(-((x - 0.35) ** 2) / 1e-2)
    s = s + (town(0.62) + town(0.52) + town(0.42)) / 8 + town(0.735) / 4
    return _fields(points, s, town(0.75) / 20, 0)


def line(cells: int = 500, steps_per_day: int = 4) -> Problem:
    """5.2: one dimension, as a strip one cell wide with nobody at x = 1."""
    domain = rectangle((0, 1), (0, 1 / cells), (cells, 1))
    model = replace(_COVID, boundaries=(Boundary("dirichlet", where=lambda points: points[:, 0] == 1),))
    return Problem(domain, model, lambda points: _towns(points, points[:, 0]), 200, steps_per_day)


def _rings(points: np.ndarray) -> np.ndarray:
    return _towns(points, np.hypot(*points.T))


def radial(cells: int = 50) -> Problem:
    """5.3: the line, rotated."""
    return adapted(Problem(square(1, cells), _COVID, _rings, days=200))


def anisotropic(cells: int = 50) -> Problem:
    """5.4: the same, with diffusion along x only."""
    return replace(radial(cells), model=replace(_COVID, tensors=_ALONG_X))


def band(cells: int, structured: bool) -> Problem:
    """Recovered people in a small square, with diffusion along x only. The density rises along y."""
    domain = square(1, cells, structured)
    points = domain.points
    marked = (np.cos(np.pi / 2 * points / BAND_KM) ** 2 * (np.abs(points) < BAND_KM)).prod(axis=1)
    initial = np.outer(marked, [-1, 0, 0, 1, 0]) / 2 + _fields(points, 1 + points[:, 1] / 2, 0, 0)
    return Problem(domain, Model({}, (1e-3,) * 4, tensors=_ALONG_X), initial, days=20)


def random_source(cells: int = 50) -> Problem:
    """5.5: three cities, reached only by travellers. The paper gives no strength: here it is 5 a day."""

    def initial(points: np.ndarray) -> np.ndarray:
        cities = [(1e5, (0, 0), 1e-2), (1e4, (0, 0.75), 1e-4), (1e4, (0.75, 0), 1e-4)]
        peaks = [peak * np.exp(-(np.hypot(*(points - at).T) ** 4) / width) for peak, at, width in cities]
        return _fields(points, np.max(peaks, axis=0).clip(min=1000), 0, 0)

    model = Model(
        _COVID.rates,
        diffusion=(3.75e-9, 0.75e-7, 0.75e-14, 3.75e-9),
        law=FREQUENCY,
        tensors=_ALONG_X,
        travellers=Travellers(Schedule.constant(5.0), random=True),
    )
    return replace(radial(cells), model=model, initial=initial)


def two_regions(cells: tuple[int, int], structured: bool = True, days: int = 70) -> Problem:
    """1,000 people on 1 km² and 1,000 on 2 km². They travel on Fridays and back on Sundays."""
    domain = rectangle((0, 3), (0, 1), cells, lambda points: points[:, 0] > 1, structured)
    network = Network(
        members=sparse.eye_array(2, format="csr"),
        origin=np.array([0, 1]),
        destination=np.array([1, 0]),
        rate=np.full(2, _LEAVING),
        people=np.zeros(2),
        running=np.arange(days)[:, None] % 7 == [_FRIDAY, _SUNDAY],
    )
    initial = _fields(domain.points, domain.spread(np.full(2, 1000.0)), 0, 0)
    return Problem(domain, Model({}, network=network), initial, days)


def two_regions_exact(days: int = 70) -> np.ndarray:
    """(days + 1, 2) people. On its day of travel a region empties exponentially."""
    first, staying = [1000.0], np.exp(-_LEAVING)
    for day in range(days):
        after = {_FRIDAY: first[-1] * staying, _SUNDAY: 2000 - (2000 - first[-1]) * staying}
        first.append(after.get(day % 7, first[-1]))
    return np.column_stack([first, 2000 - np.array(first)])
