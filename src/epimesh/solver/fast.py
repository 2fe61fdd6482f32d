"""The default stepper: lumped P1 elements, explicit reactions and implicit diffusion.

A step reacts (`reactions`), sums the fluxes along the edges (`diffusion`) and repairs undershoots
(`positivity`). Diffusion is stiff only where people are dense or triangles small. Elsewhere the last step's
diffusion is so good a guess that one sweep meets the tolerance, so conjugate gradients run only on the
chunks that need them.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from epimesh.model.equations import Rates, force_of_infection
from epimesh.model.parameters import RateTable
from epimesh.solver import diffusion
from epimesh.solver.positivity import repair
from epimesh.solver.problem import Breakdown, Level, Weights
from epimesh.solver.reactions import STABILITY_LIMIT, react
from epimesh.solver.space import Space, rows_of_four
from epimesh.solver.stencil import CHUNK, make_stencil

_MOST_ITERATIONS = 5000
_CHUNKS_PER_THREAD = 256


def tolerance(step_days: float) -> float:
    """The bound on a step's algebraic error at a node, relative to its density.

    It is 1e-4 at a quarter of a day, and falls with the cube of the step, as the scheme's own error does.
    """
    return max(1e-4 * min(4 * step_days, 1.0) ** 3, 1e-10)


class FastStepper:
    def __init__(self, space: Space, threads: int = 1) -> None:
        nodes = len(space.county)
        chunks = -(-nodes // CHUNK)
        self._space, self._threads = space, threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        self._stencil = make_stencil(space.domain, space.tensors, space.fixed, space.closed)
        self._all = np.arange(chunks)
        self._system = diffusion.System(
            unknown=rows_of_four(nodes),
            conductance=rows_of_four(nodes),
            capacity=np.ones(nodes),
            diffused=rows_of_four(nodes),
            sizes=rows_of_four(chunks),
            active=np.zeros(chunks, bool),
            negative=np.zeros(chunks, bool),
            mixing=space.model.mixing,
        )
        self._krylov = diffusion.Krylov(*(rows_of_four(nodes) for _ in diffusion.Krylov._fields))
        self._sums = [rows_of_four(chunks) for _ in range(3)]
        self._floor, self._ratio = rows_of_four(1), rows_of_four(1)
        self.sweeps = 0.0
        """Iterations of conjugate gradients so far, each weighted by the share of the mesh it covered."""

    def step(self, now: Level, before: Level, table: RateTable, weights: Weights) -> None:
        space, stencil, system = self._space, self._stencil, self._system
        coefficients = (table.rates, table.diffusion, space.model.law, weights)
        if self._run(
            react, self._all, now, before, space.county, stencil.inverse_mass, *coefficients, system
        ):
            raise self._too_fast(now, table, weights)
        diffusion.set_floor(self._all, system.sizes, self._floor)
        equation = (stencil, system, before.living, tolerance(weights.step_days), self._floor)
        chunks, budget = self._all, _MOST_ITERATIONS
        while self._run(diffusion.balance, chunks, *equation):
            touched = np.zeros(len(self._all), bool)
            active = system.active.nonzero()[0]
            self._run(diffusion.begin, active, *equation, self._krylov, touched, self._sums[0])
            budget -= self._iterate(active, budget)
            chunks = touched.nonzero()[0]
        node = repair(system.negative, stencil, before.living, system.mixing)
        if node >= 0:
            raise Breakdown(
                node,
                "more people leave than are there, and the density goes negative. "
                "Lower `step_days`, or any outward flux in `model.boundary`.",
            )

    def _iterate(self, active: np.ndarray, budget: int) -> int:
        """Conjugate gradients on the active chunks, with the others held still. Returns their number."""
        krylov, ratio = self._krylov, self._ratio
        old, new, curvature = self._sums
        for iteration in range(1, budget + 1):
            self._run(diffusion.multiply, active, self._stencil, self._system, krylov, curvature)
            diffusion.divide(active, old, curvature, ratio)
            finished = not self._run(diffusion.descend, active, self._system.unknown, krylov, ratio, new)
            diffusion.divide(active, new, old, ratio)
            self._run(diffusion.turn, active, krylov, ratio, finished)
            if finished:
                self.sweeps += iteration * len(active) / len(self._all)
                return iteration
            old, new = new, old
        setting = "diffusion_km2_per_day" if self._system.mixing else "nu_s, nu_e, nu_i or nu_r"
        raise Breakdown(
            int(np.abs(krylov.residual).max(axis=1).argmax()),
            f"diffusion is too stiff to solve. Lower `step_days` or the model's {setting}.",
        )

    def _run(self, kernel: Callable[..., int], chunks: np.ndarray, *arguments: Any) -> int:
        """Share the chunks among the threads, if there are enough to repay waking them."""
        if self._threads == 1 or len(chunks) < 2 * _CHUNKS_PER_THREAD:
            return kernel(chunks, *arguments)
        own, *others = np.array_split(chunks, min(self._threads, len(chunks) // _CHUNKS_PER_THREAD))
        pending = [self._pool.submit(kernel, part, *arguments) for part in others]
        return kernel(own, *arguments) + sum(future.result() for future in pending)

    def _too_fast(self, now: Level, table: RateTable, weights: Weights) -> Breakdown:
        rates = Rates(*table.rates[self._space.county].T)
        _, e, i, _ = now.living.T
        losses = {
            "beta_e and beta_i": force_of_infection(
                e, i, now.living.sum(axis=1), rates, self._space.model.law
            ),
            "alpha and gamma_e": rates.alpha + rates.gamma_e,
            "gamma_i and delta": rates.gamma_i + rates.delta,
        }
        names = max(losses, key=lambda key: losses[key].max())
        rate = max(losses[names].max(), STABILITY_LIMIT / weights.step_days)
        return Breakdown(
            int(losses[names].argmax()),
            f"{names} empty a compartment at {rate:.3g} a day or more, so the solution would diverge. "
            f"Lower them, or set `step_days` to 1/{int(np.ceil(2 * rate))} or less.",
        )
