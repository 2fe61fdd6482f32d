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
from epimesh.solver import diffusion
from epimesh.solver.positivity import repair
from epimesh.solver.problem import Level, Unstable, Weights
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
        nodes = len(space.domain.points)
        chunks = -(-nodes // CHUNK)
        self._space, self._stencil, self._all = space, make_stencil(space), np.arange(chunks)
        self._threads, self._pool = threads, ThreadPoolExecutor(max(threads - 1, 1))
        self._system = diffusion.System(
            unknown=rows_of_four(nodes),
            conductance=rows_of_four(nodes),
            capacity=np.ones(nodes),
            diffused=rows_of_four(nodes),
            sizes=rows_of_four(chunks),
            active=np.zeros(chunks, bool),
            negative=np.zeros(chunks, bool),
            touched=np.zeros(chunks, bool),
            mixing=space.model.mixing,
        )
        self._krylov = diffusion.Krylov._make([*map(rows_of_four, [nodes] * 5), np.zeros((3, chunks, 4))])
        self.sweeps = 0.0
        """Iterations of conjugate gradients so far, each weighted by the share of the mesh it covered."""

    def step(self, now: Level, before: Level, weights: Weights) -> None:
        """Overwrite `before` with the next level."""
        stencil, system, bound = self._stencil, self._system, tolerance(weights.step_days)
        if self._run(react, self._all, now, before, weights, stencil, system, self._space.local):
            raise self._too_fast(now, weights)
        chunks, budget = self._all, _MOST_ITERATIONS
        while self._run(diffusion.balance, chunks, stencil, system, before.living, bound):
            budget -= self._iterate(before.living, bound, budget)
            chunks = system.touched.nonzero()[0]
        if (node := repair(system.negative, stencil, before.living, system.mixing)) >= 0:
            raise Unstable(
                self._space.domain.node_county[node],
                "more people leave than are there, and the density goes negative. "
                "Lower `step_days`, or any outward flux in `model.boundary`.",
            )

    def _iterate(self, living: np.ndarray, bound: float, budget: int) -> int:
        """Conjugate gradients on the active chunks, with the others held still. Returns their number."""
        stencil, system, krylov = self._stencil, self._system, self._krylov
        active = system.active.nonzero()[0]
        system.touched[:], krylov.sums[:] = False, 0.0
        self._run(diffusion.begin, active, stencil, system, krylov, living, bound)
        for iteration in range(1, budget + 1):
            self._run(diffusion.multiply, active, stencil, system, krylov)
            finished = not self._run(diffusion.descend, active, system.unknown, krylov)
            self._run(diffusion.turn, active, krylov, finished)
            if finished:
                self.sweeps += iteration * len(active) / len(self._all)
                return iteration
        setting = "diffusion_km2_per_day" if system.mixing else "nu_s, nu_e, nu_i or nu_r"
        raise Unstable(
            self._space.domain.node_county[np.abs(krylov.residual).max(axis=1).argmax()],
            f"diffusion is too stiff to solve. Lower `step_days` or the model's {setting}.",
        )

    def _run(self, kernel: Callable[..., int], chunks: np.ndarray, *arguments: Any) -> int:
        """Share the chunks among the threads, if there are enough to repay waking them."""
        if self._threads == 1 or len(chunks) < 2 * _CHUNKS_PER_THREAD:
            return kernel(chunks, *arguments)
        own, *others = np.array_split(chunks, min(self._threads, len(chunks) // _CHUNKS_PER_THREAD))
        pending = [self._pool.submit(kernel, part, *arguments) for part in others]
        return kernel(own, *arguments) + sum(future.result() for future in pending)

    def _too_fast(self, now: Level, weights: Weights) -> Unstable:
        county, table, _, law = self._space.local
        rates, (s, e, i, r) = Rates(*table[county].T), now.living.T
        losses = {
            "beta_e and beta_i": force_of_infection(e, i, s + e + i + r, rates, law),
            "alpha and gamma_e": rates.alpha + rates.gamma_e,
            "gamma_i and delta": rates.gamma_i + rates.delta,
        }
        names = max(losses, key=lambda key: losses[key].max())
        rate = max(losses[names].max(), STABILITY_LIMIT / weights.step_days)
        return Unstable(
            county[losses[names].argmax()],
            f"{names} empty a compartment at {rate:.3g} a day or more, so the solution would diverge. "
            f"Lower them, or set `step_days` to 1/{int(np.ceil(2 * rate))} or less.",
        )
