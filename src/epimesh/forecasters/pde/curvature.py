"""The posterior's Gauss–Newton curvature, approximated so that it factors in linear time.

Counties are taken to interact only through the region's unknowns, which gives a block-arrow matrix.
Its factor preconditions the fit, where the approximation costs iterations but no accuracy, and
spreads the forecast's ensemble.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from epimesh.forecasters.pde.observation import STRAY, Noise, Observation
from epimesh.forecasters.pde.posterior import Evaluation, Posterior

_COUNTIES_AT_ONCE = 32


@dataclass(frozen=True)
class Curvature:
    """A factor F of the covariance F Fᵀ. Vectors are in the order of `Posterior.shapes`."""

    local: np.ndarray
    """(counties, own, own) each block's inverse Cholesky factor."""
    coupling: np.ndarray
    """(counties, own, free) The largest array of a fit, so it leaves out what is held, and is float32."""
    free: np.ndarray
    """The places of the region's unknowns that may move."""
    regional: np.ndarray
    """(regional, regional) the inverse Cholesky factor of the Schur complement."""
    leverage: dict[str, np.ndarray]
    """For each signal, (weeks, counties): how much of a count its county's unknowns absorb."""

    def step(self, white: np.ndarray) -> np.ndarray:
        """F @ white, for a vector or for (unknowns, draws)."""
        (counties, own, free), columns = self.coupling.shape, white.reshape(len(white), -1)
        regional = self.regional.T @ columns[counties * own :]
        coupled = self.coupling.reshape(-1, free) @ regional[self.free].astype(np.float32)
        local = (columns[: counties * own] - coupled).reshape(counties, own, -1)
        by_knot = (self.local.mT @ local).swapaxes(0, 1).reshape(counties * own, -1)
        return np.concatenate([by_knot, regional]).reshape(white.shape)

    def whiten(self, gradient: np.ndarray) -> np.ndarray:
        """Fᵀ @ gradient"""
        counties, own, free = self.coupling.shape
        local = (self.local @ gradient[: counties * own].reshape(own, counties).T[..., None].copy()).ravel()
        regional = gradient[counties * own :].copy()
        regional[self.free] -= local.astype(np.float32) @ self.coupling.reshape(-1, free)
        return np.concatenate([local, self.regional @ regional])


def regional_slices(posterior: Posterior) -> dict[str, slice]:
    return _slices(posterior, axes=1)


def _slices(posterior: Posterior, axes: int) -> dict[str, slice]:
    """Where each unknown lies among the region's (one axis), or within a county's block (two)."""
    sizes = {name: shape[0] for name, shape in posterior.shapes.items() if len(shape) == axes}
    ends = np.cumsum(list(sizes.values()))
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


def curvature(
    posterior: Posterior,
    point: np.ndarray,
    noise: Mapping[str, Noise],
    held: Collection[str] = (),
    stiffness: float = 0.0,
) -> Curvature:
    """The factor at `point`. It moves none of the region's unknowns that are `held`.

    `stiffness` adds that multiple of their priors' precision to the region's unknowns.
    """
    parts, precisions, where = posterior.split(point), posterior.precisions(noise), regional_slices(posterior)
    linear = _Linearisation(posterior, parts, posterior.evaluate(parts))
    knots, counties = posterior.shapes["incidence"]
    within = _slices(posterior, axes=2)
    own = max(part.stop for part in within.values())
    schur = (1 + stiffness) * linalg.block_diag(*(precisions[name] for name in where))
    free = np.concatenate(
        [np.arange(part.start, part.stop) for name, part in where.items() if name not in held]
    )
    local, coupling = np.empty((counties, own, own)), np.empty((counties, own, len(free)), np.float32)
    information = {name: linear.information(one, noise[name]) for name, one in posterior.observations.items()}
    leverage = {signal: np.empty_like(weights) for signal, weights in information.items()}
    diagonal = posterior.spatial.diagonal()[:, None, None]
    schur[where["reproduction"], where["reproduction"]] += diagonal.sum() * precisions["incidence"]
    for first in range(0, counties, _COUNTIES_AT_ONCE):
        some = slice(first, first + _COUNTIES_AT_ONCE)
        departures = linear.departures(some)
        pulled = diagonal[some] * (departures.mT @ precisions["incidence"])
        blocks, arrow = np.zeros_like(local[some]), np.zeros((len(departures), own, len(schur)))
        blocks[:, :knots, :knots] = pulled @ departures
        for name, part in list(within.items())[1:]:
            blocks[:, part, part] = diagonal[some] * precisions[name]
        arrow[:, :knots, where["reproduction"]] = -pulled
        rows = {}
        for signal, weights in information.items():
            root = np.sqrt(weights[:, some].T)[..., None]
            rows[signal], shared = (
                root * matrix
                for matrix in linear.log_expected(posterior.observations[signal], some, within, where)
            )
            blocks += rows[signal].mT @ rows[signal]
            arrow += rows[signal].mT @ shared
            schur += _gram(shared)
        local[some] = [_inverse_root(block) for block in blocks]
        coupling[some] = coupled = local[some] @ arrow[..., free]
        schur[np.ix_(free, free)] -= _gram(coupled)
        for signal, matrix in rows.items():
            leverage[signal][:, some] = ((local[some] @ matrix.mT) ** 2).sum(axis=1).T
    regional = np.zeros_like(schur)
    regional[np.ix_(free, free)] = _inverse_root(schur[np.ix_(free, free)])
    return Curvature(local, coupling, free, regional, leverage)


def _gram(blocks: np.ndarray) -> np.ndarray:
    """Σ Bᵀ B over the first axis. NumPy sees that the product is symmetric, and halves its work."""
    rows = blocks.reshape(-1, blocks.shape[-1])
    return rows.T @ rows


def _inverse_root(matrix: np.ndarray) -> np.ndarray:
    return linalg.lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]


def _shares(response: np.ndarray, rates: np.ndarray, hats: np.ndarray) -> np.ndarray:
    """(counties, rows, knots): ∂log(response @ rates) / ∂(log rates at the knots)."""
    sums = np.empty((len(response), rates.shape[1], hats.shape[1]))
    for knot, hat in enumerate(hats.T):
        near = np.flatnonzero(hat)
        sums[..., knot] = (response[:, near] * hat[near]) @ rates[near]
    return (sums / (sums.sum(axis=2, keepdims=True) + 1e-300)).transpose(1, 0, 2)


@dataclass(frozen=True)
class _Linearisation:
    posterior: Posterior
    parts: Mapping[str, np.ndarray]
    model: Evaluation

    @cached_property
    def _counted(self) -> dict[str, np.ndarray]:
        signals = self.posterior.observations
        return {name: one.counted(self.parts) for name, one in signals.items()}

    @cached_property
    def _flux(self) -> dict[str, np.ndarray]:
        signals = self.posterior.observations
        return {name: one.flux(self.model.path, self._counted[name]) for name, one in signals.items()}

    @cached_property
    def _responses(self) -> np.ndarray:
        """(3, steps) The e and i that a unit of incidence leaves after each number of steps."""
        course, step = self.posterior.stepper.course, 1 / self.posterior.stepper.steps_per_day
        steps = np.arange(len(self.model.incidence))
        exposed, infected = (
            np.append(0.0, step * (1 - rate * step) ** steps[:-1])
            for rate in (course.alpha + course.gamma_e, course.removal)
        )
        return np.array([0 * exposed, exposed, course.alpha * np.convolve(exposed, infected)[: len(steps)]])

    def _from_infection(self, response: np.ndarray, exposed: float, infected: float) -> np.ndarray:
        """Turn a response (rows, times) to a mix of e and i into one to incidence."""
        impulse = np.array([0.0, exposed, infected]) @ self._responses
        return np.array([np.convolve(row[::-1], impulse)[: len(row)][::-1] for row in response])

    @cached_property
    def _to_pressure(self) -> np.ndarray:
        rows = self.posterior.timeline.rows(self.posterior.knots["incidence"])
        at_knots = (rows[:, None] == np.arange(len(self.model.incidence))).astype(float)
        return self._from_infection(at_knots, *self.posterior.stepper.course.weights)

    @cached_property
    def _to_reports(self) -> dict[str, np.ndarray]:
        return {
            name: self._from_infection(one.delays.matrix(*one.delay(self.parts)), not one.severe, one.severe)
            for name, one in self.posterior.observations.items()
        }

    def information(self, one: Observation, noise: Noise) -> np.ndarray:
        """(weeks, counties) Fisher information on log expected counts. A group's counties share it."""
        by_county = one.expected(self.parts, self._flux[one.name])
        expected, _ = one.observable(by_county)
        # A suppressed count is taken as spread evenly over its range.
        hidden = (one.reports.ceiling - one.reports.counts) ** 2 / 12 / expected
        per_count = one.reports.exposure / (noise.dispersion * (1 + expected / one.size) + hidden)
        return by_county * (per_count @ one.reports.members)

    def departures(self, some: slice) -> np.ndarray:
        posterior, path = self.posterior, self.model.path
        rows, weights = (
            posterior.timeline.rows(posterior.knots["incidence"]),
            posterior.stepper.course.weights,
        )
        own = (
            posterior.stepper.contact.diagonal()[some]
            * (path.shares[rows, some, 1:] @ weights)
            / path.pressure[rows, some]
        )
        own[0] = 0.0
        shares = _shares(self._to_pressure, self.model.incidence[:, some], posterior.hats)
        return np.eye(len(rows)) - own.T[..., None] * shares

    def log_expected(
        self, one: Observation, some: slice, within: Mapping[str, slice], where: Mapping[str, slice]
    ) -> tuple[np.ndarray, np.ndarray]:
        """(counties, weeks, own) and (counties, weeks, regional) derivatives."""
        signal, delay = one.name, one.delay(self.parts)
        matrix, flux = one.delays.matrix(*delay), self._flux[signal][:, some]
        local, shared = (
            np.zeros((flux.shape[1], len(matrix), max(part.stop for part in slices.values())))
            for slices in (within, where)
        )
        counted = self.model.incidence[:, some] * self._counted[signal][:, some]
        local[..., within["incidence"]] = _shares(self._to_reports[signal], counted, self.posterior.hats)
        for name, hats in one.hats.items():
            if name in within:
                local[..., within[name]] = _shares(matrix, flux, hats)
            else:
                shared[..., where[name]] = _shares(matrix, flux, hats)
        shared[..., where[one.key("shocks")]] = np.eye(len(matrix))
        if one.key("delay") in where:
            delayed = one.delays.derivative(*delay) @ flux / (matrix @ flux + STRAY)
            shared[..., where[one.key("delay")]] = delayed.T[..., None]
        return local, shared
