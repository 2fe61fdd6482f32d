"""The stepper of calibrated runs, with its adjoint: SEIR shares on a mesh, driven county by county.

    ∂s/∂t = −b s p + ω r + M s      p = W_cc q + Σ_k W_ck q̄_k + floor
    ∂e/∂t = b s p − (α + γ_e) e + M e       q = w_e e + w_i i
    ∂i/∂t = α e − ρ i + M i         M u = ∇·(D n ∇u) / n

s, e, i and r = 1 − s − e − i are shares of the residents n, and q̄ is a county's mean. The weights make an
infection add up to 1 over its course, so b is the basic reproduction number and p is in infections per person
per day. Elements are P1 with lumped mass; steps are forward Euler, reaction and then mixing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from epimesh._runtime.compiled import kernel
from epimesh.errors import EpimeshError
from epimesh.model.equations import FREQUENCY, Rates, reproduction_number

FLOOR = 2.5e-7
"""Infection from outside the region: that of about one infectious person in a million."""
_SPARE = 1e-3  # keeps b finite in a county that has run out of susceptible people
_MOST_EXCHANGE = 0.9
_MOST_SUBSTEPS = 64
_NEARBY_NODES = 256


@dataclass(frozen=True)
class Course:
    """The course of an infection, in rates per day."""

    beta_e: float
    beta_i: float
    alpha: float
    gamma_e: float
    gamma_i: float
    delta: float
    waning: float = 0.0

    @property
    def removal(self) -> float:
        return self.gamma_i + self.delta

    @property
    def reproduction(self) -> float:
        rates = Rates(self.beta_e, self.beta_i, self.alpha, self.gamma_e, self.gamma_i, self.delta, 0.0, 0.0)
        return float(reproduction_number(1.0, 1.0, 0.0, rates, FREQUENCY))

    @property
    def weights(self) -> tuple[float, float]:
        return self.beta_e / self.reproduction, self.beta_i / self.reproduction


@dataclass(frozen=True)
class Trajectory:
    """A row for each step's start, and one for the end."""

    shares: np.ndarray
    """(steps + 1, counties, 3) the counties' s, e and i."""
    pressure: np.ndarray
    """(steps + 1, counties) the counties' mean p."""
    reproduction: np.ndarray
    """(steps + 1, counties) b."""
    states: np.ndarray
    """(steps + 1, nodes, 3), or from `advance` only the last."""


@dataclass(frozen=True)
class CountyStepper:
    people: np.ndarray
    """(nodes,)"""
    county: np.ndarray
    """(nodes,)"""
    conductance: sparse.csr_array
    """(nodes, nodes) symmetric, from `solver.edges.mixing_conductance`."""
    contact: sparse.csr_array
    """(counties, counties) W."""
    course: Course
    steps_per_day: int

    def __post_init__(self) -> None:
        if max(self.course.removal, self.course.alpha + self.course.gamma_e) > self.steps_per_day:
            raise EpimeshError("a compartment empties in less than a step. Lower `step_days`.")

    @cached_property
    def population(self) -> np.ndarray:
        return np.bincount(self.county, self._people)

    @cached_property
    def _people(self) -> np.ndarray:
        return np.maximum(self.people, 1e-9)

    @cached_property
    def _mixing(self) -> tuple[sparse.csr_array, int]:
        """One substep's matrix, and the substeps in a step.

        There are enough for nine people in ten. The smallest triangles, which would even out within
        a substep anyway, have their exchange capped.
        """
        rate = self.conductance.sum(axis=1) / self._people / self.steps_per_day / _MOST_EXCHANGE
        substeps = int(np.ceil(np.quantile(rate, 0.9, weights=self._people, method="inverted_cdf")))
        if substeps > _MOST_SUBSTEPS:
            raise EpimeshError(
                "mixing is too fast for this mesh. Lower `diffusion_km2_per_day` or raise `size_km`."
            )
        edges = self.conductance.tocoo()
        slowed = (
            np.maximum(np.maximum(rate[edges.row], rate[edges.col]), max(substeps, 1)) * self.steps_per_day
        )
        exchange = sparse.csr_array(
            (edges.data / slowed / self._people[edges.row], edges.coords), edges.shape
        )
        return (exchange + sparse.diags_array(1 - exchange.sum(axis=1))).tocsr(), substeps

    @cached_property
    def _arguments(self) -> tuple:
        course, step = self.course, 1 / self.steps_per_day
        per_day = 1.0, course.alpha, course.alpha + course.gamma_e, course.removal, course.waning
        rates = tuple(rate * step for rate in per_day)
        home = self.contact.diagonal()
        away = _arrays(self.contact - sparse.diags_array(home))
        weight = self._people / self.population[self.county]
        return self.county.astype(np.uint32), weight, home, away, rates, course.weights, self._mixing[1]

    @cached_property
    def _matrices(self) -> tuple[tuple, tuple]:
        return _by_length(self._mixing[0]), _by_length(self._mixing[0].T)

    def lumped(self) -> "CountyStepper":
        """One node for each county, and no mixing: a tenth of the cost, and nearly the same counts."""
        counties = len(self.population)
        none = sparse.csr_array((counties, counties))
        return replace(self, people=self.population, county=np.arange(counties), conductance=none)

    def follow(self, incidence: np.ndarray) -> Trajectory:
        """From no infection, choose b to give `incidence` (steps + 1, counties), per person per day."""
        state = np.zeros((len(self.people), 3))
        state[:, 0] = 1.0
        return self._run(state, incidence, follow=True)

    def advance(self, state: np.ndarray, reproduction: np.ndarray) -> Trajectory:
        """From `state` (nodes, 3), with b given as (steps + 1, counties)."""
        return self._run(state, reproduction, follow=False)

    def _run(self, state: np.ndarray, drive: np.ndarray, follow: bool) -> Trajectory:
        states = np.empty((len(drive) if follow else 1, *state.shape))
        states[0] = state
        shares = np.zeros((len(drive), 3, drive.shape[1]))  # so that NumPy reads a compartment in runs
        outputs = np.empty(drive.shape), drive.copy(), states
        _forward(*self._arguments, self._matrices[0], follow, shares, *outputs)
        return Trajectory(shares.mT, *outputs)

    def adjoint(
        self, path: Trajectory, d_exposed: np.ndarray, d_infected: np.ndarray, d_pressure: np.ndarray
    ) -> np.ndarray:
        """The gradient in log incidence of a function of `follow`'s result, from its partial derivatives."""
        gradient = np.empty(path.pressure.shape)
        stored = path.shares.mT, path.pressure, path.reproduction, path.states
        _backward(*self._arguments, self._matrices[1], *stored, d_exposed, d_infected, d_pressure, gradient)
        return gradient


def _arrays(matrix: sparse.sparray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


def _by_length(matrix: sparse.sparray) -> tuple[np.ndarray, ...]:
    """The node of each row, and `_arrays`, with nearby rows sorted by their length.

    The processor then foresees where each row ends, which saves two fifths of a product's time.
    """
    matrix = sparse.csr_array(matrix)
    nodes = np.lexsort((np.diff(matrix.indptr), np.arange(matrix.shape[0]) // _NEARBY_NODES))
    return nodes.astype(np.uint32), *_arrays(matrix[nodes])


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """numba takes seconds to compile a slice assignment."""
    for node in range(len(source)):
        for part in range(3):
            target[node, part] = source[node, part]


@kernel
def _mix(matrix: tuple, substeps: int, source: np.ndarray, target: np.ndarray) -> None:
    """target = matrix^substeps @ source. `source` is overwritten."""
    nodes, starts, columns, values = matrix
    if substeps == 0:
        _copy(source, target)
    for substep in range(substeps):
        if substep:
            _copy(target, source)
        for row, node in enumerate(nodes):
            s = e = i = 0.0
            for at in range(starts[row], starts[row + 1]):
                value, other = values[at], columns[at]
                s += value * source[other, 0]
                e += value * source[other, 1]
                i += value * source[other, 2]
            target[node, 0], target[node, 1], target[node, 2] = s, e, i


@kernel
def _forward(
    county: np.ndarray, weight: np.ndarray, home: np.ndarray, away: tuple, rates: tuple, weights: tuple,
    substeps: int, mixing: tuple, follow: bool,
    shares: np.ndarray, pressure: np.ndarray, reproduction: np.ndarray, states: np.ndarray,
) -> None:  # fmt: skip
    dt, onset, exit_e, exit_i, waned = rates
    w_e, w_i = weights
    starts, columns, values = away
    reacted, mean, imported = np.empty_like(states[0]), np.empty(len(home)), np.empty(len(home))
    last = len(states) - 1
    for step in range(len(shares)):
        state, share, b = states[min(step, last)], shares[step], reproduction[step]
        for node in range(len(state)):
            for part in range(3):
                share[part, county[node]] += weight[node] * state[node, part]
        for c in range(len(home)):
            mean[c] = w_e * share[1, c] + w_i * share[2, c]
        for c in range(len(home)):
            total = FLOOR
            for at in range(starts[c], starts[c + 1]):
                total += values[at] * mean[columns[at]]
            imported[c] = total
            pressure[step, c] = home[c] * mean[c] + total
            if follow:
                b[c] /= pressure[step, c] * (share[0, c] + _SPARE)
        if step == len(shares) - 1:
            break
        for node in range(len(state)):
            c, s, e, i = county[node], state[node, 0], state[node, 1], state[node, 2]
            hazard = dt * b[c] * (home[c] * (w_e * e + w_i * i) + imported[c])
            new = s * hazard / (1 + hazard)
            reacted[node, 0] = s - new + waned * (1 - s - e - i)
            reacted[node, 1] = e + new - exit_e * e
            reacted[node, 2] = i + onset * e - exit_i * i
        _mix(mixing, substeps, reacted, states[min(step + 1, last)])


@kernel
def _backward(
    county: np.ndarray, weight: np.ndarray, home: np.ndarray, away: tuple, rates: tuple, weights: tuple,
    substeps: int, mixing: tuple,
    shares: np.ndarray, pressure: np.ndarray, reproduction: np.ndarray, states: np.ndarray,
    d_exposed: np.ndarray, d_infected: np.ndarray, d_pressure: np.ndarray, gradient: np.ndarray,
) -> None:  # fmt: skip
    dt, onset, exit_e, exit_i, waned = rates
    w_e, w_i = weights
    starts, columns, values = away
    d_state, d_reacted = np.zeros_like(states[0]), np.zeros_like(states[0])
    imported, d_imported, d_mean = np.empty(len(home)), np.empty(len(home)), np.empty(len(home))
    for step in range(len(shares) - 1, -1, -1):
        state, share, b, d_log = states[step], shares[step], reproduction[step], gradient[step]
        _mix(mixing, substeps, d_state, d_reacted)  # undoes the mixing, with the transposed matrix
        for c in range(len(home)):
            imported[c] = pressure[step, c] - home[c] * (w_e * share[1, c] + w_i * share[2, c])
            d_log[c] = d_imported[c] = d_mean[c] = 0.0
        for node in range(len(state)):  # undoes the reactions
            c, s, e, i = county[node], state[node, 0], state[node, 1], state[node, 2]
            hazard = dt * b[c] * (home[c] * (w_e * e + w_i * i) + imported[c])
            spared = 1 / (1 + hazard)
            d_new = d_reacted[node, 1] - d_reacted[node, 0]
            d_hazard = d_new * s * spared * spared
            d_local = d_hazard * dt * b[c]
            d_log[c] += d_hazard * hazard
            d_imported[c] += d_local
            d_waned = waned * d_reacted[node, 0]
            d_state[node, 0] = d_reacted[node, 0] + d_new * hazard * spared - d_waned
            d_state[node, 1] = (
                (1 - exit_e) * d_reacted[node, 1] + onset * d_reacted[node, 2] + w_e * home[c] * d_local
            ) - d_waned
            d_state[node, 2] = (1 - exit_i) * d_reacted[node, 2] + w_i * home[c] * d_local - d_waned
        for c in range(len(home)):  # undoes the pressure, and the choice of b
            d_total = d_pressure[step, c] - d_log[c] / pressure[step, c]
            d_mean[c] += home[c] * d_total
            for at in range(starts[c], starts[c + 1]):
                d_mean[columns[at]] += values[at] * (d_imported[c] + d_total)
            imported[c] = -d_log[c] / (share[0, c] + _SPARE)  # now the derivative in the county's s
        for node in range(len(state)):  # undoes the counties' means
            c = county[node]
            d_state[node, 0] += weight[node] * imported[c]
            d_state[node, 1] += weight[node] * (d_exposed[step, c] + w_e * d_mean[c])
            d_state[node, 2] += weight[node] * (d_infected[step, c] + w_i * d_mean[c])
