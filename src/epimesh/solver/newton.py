"""The reference stepper: the papers' coupled Galerkin method, in scikit-fem.

The mass matrix is consistent and the reactions are implicit, integrated by quadrature. Newton's method
solves for s, e, i and r together, with GMRES and an incomplete LU factorisation. As in the papers, n in
the diffusion coefficient comes from earlier steps; it is extrapolated, which keeps second order.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, spilu, splu
from skfem import Basis, BilinearForm, ElementTriP1, LinearForm, MeshTri
from skfem.helpers import dot, grad, mul

from epimesh.model.equations import NOBODY, Rates, changes, flows, force_of_infection, reproduction_number
from epimesh.solver.problem import Level, Unstable, Weights
from epimesh.solver.space import Space

_NEWTON_TOLERANCE = 1e-8
_LINEAR_TOLERANCE = 1e-7  # of a residual that is already small
_MOST_ITERATIONS = 30
_RESTART = 25
_DIFFERENCE = 1e-7

_weighted_mass = BilinearForm(lambda u, v, w: w.weight * u * v)
_stiffness = BilinearForm(lambda u, v, w: dot(mul(w.tensor, grad(u)), grad(v)))
_load = LinearForm(lambda v, w: w.weight * v)


class NewtonStepper:
    def __init__(self, space: Space) -> None:
        domain = space.domain
        mesh = MeshTri(np.ascontiguousarray(domain.points.T), np.ascontiguousarray(domain.triangles.T))
        self._space, self._basis = space, Basis(mesh, ElementTriP1())
        self._shapes = np.array([np.asarray(function[0])[0] for function in self._basis.basis])
        self._mass = _weighted_mass.assemble(self._basis, weight=1.0)
        self._project = splu(self._mass.tocsc()).solve
        self._masses = sparse.block_diag([self._mass] * 4, format="csr")
        is_open = ~space.closed[domain.triangles].any(axis=1)
        given = space.model.tensors
        tensors = np.eye(2)[..., None] if given is None else np.moveaxis(given[domain.triangle_county], 0, -1)
        self._tensor = np.repeat((tensors * is_open)[..., None], self._shapes.shape[1], axis=-1)
        self._free = np.tile(~np.isin(np.arange(len(domain.points)), space.fixed), 4).astype(float)
        self._preconditioner: LinearOperator | None = None

    def step(self, now: Level, before: Level, weights: Weights) -> None:
        """Overwrite `before` with the u that solves M (u − history) + gain · (K u − ∫ reactions(u) φ) = 0."""
        (county, table, _, _), trend = self._space.local, now.living - before.living
        history = self._masses @ (now.living + weights.memory * trend).T.ravel()
        u = (now.living + weights.lead * trend).T.copy()
        rates = Rates(*self._at_quadrature(table[county].T))
        linear = self._masses + weights.gain * self._diffusion(u.sum(axis=0))
        for iteration in range(_MOST_ITERATIONS):
            values = self._at_quadrature(u)
            reactions = self._reactions(values, rates)
            loads = weights.gain * np.array([_load.assemble(self._basis, weight=one) for one in reactions])
            residual = self._free * (linear @ u.ravel() - history - loads[:4].ravel())
            sizes = np.linalg.norm((self._masses @ u.ravel()).reshape(4, -1), axis=1)
            errors = np.linalg.norm(residual.reshape(4, -1), axis=1)
            if iteration and (errors <= _NEWTON_TOLERANCE * (sizes + _NEWTON_TOLERANCE * sizes.max())).all():
                self._refuse_false_root(u, weights.gain)
                before.living[:] = u.T
                gained = self._project(loads[4:].T)
                before.tallies[:] = now.tallies + weights.memory * (now.tallies - before.tallies) + gained
                return
            jacobian = linear - weights.gain * self._reaction_jacobian(values, reactions, rates)
            update = self._solve(jacobian, residual) if np.isfinite(errors).all() else None
            if update is None:
                break
            u -= update.reshape(4, -1)
        worst = np.abs(residual).argmax() % len(county)
        raise Unstable(county[worst], "Newton's method diverges. Lower `step_days`.")

    def _refuse_false_root(self, u: np.ndarray, gain: float) -> None:
        """Where infection grows faster than 1 / gain, the step has a root with e < 0, and Newton finds it."""
        county, table, _, law = self._space.local
        rates = Rates(*table[county].T)
        # Growth at that rate is a reproduction number of 1, once both compartments lose at it too.
        hurried = rates._replace(gamma_e=rates.gamma_e + 1 / gain, gamma_i=rates.gamma_i + 1 / gain)
        number = reproduction_number(u[0], np.abs(u).sum(axis=0), 0.0, hurried, law)
        if number.max() > 1:
            text = "infection grows too fast for the step, so the solution would diverge. "
            raise Unstable(county[number.argmax()], text + "Lower `step_days`, or beta_e and beta_i.")

    def _at_quadrature(self, fields: np.ndarray) -> np.ndarray:
        """(fields, nodes) to (fields, triangles, quadrature points)."""
        return fields[:, self._basis.element_dofs.T] @ self._shapes

    def _reactions(self, values: np.ndarray, rates: Rates) -> np.ndarray:
        s, e, i, _ = values
        # A consistent mass matrix undershoots beside a jump. Magnitudes keep s/n within ±1 there.
        force = force_of_infection(e, i, np.abs(values).sum(axis=0), rates, self._space.model.law)
        return np.array(changes(flows(s, e, i, force, rates)))

    def _reaction_jacobian(
        self, values: np.ndarray, reactions: np.ndarray, rates: Rates
    ) -> sparse.csr_matrix:
        """Differences at the quadrature points, so that the equations are written only once."""
        blocks = np.full((4, 4), None)
        nudge = _DIFFERENCE * np.maximum(np.abs(values).sum(axis=0), NOBODY)
        for column in range(4):
            nudged = values.copy()
            nudged[column] += nudge
            slopes = (self._reactions(nudged, rates)[:4] - reactions[:4]) / nudge
            for row, slope in enumerate(slopes):
                if row == column or slope.any():
                    blocks[row, column] = _weighted_mass.assemble(self._basis, weight=slope)
        return sparse.bmat(blocks, format="csr")

    def _diffusion(self, n: np.ndarray) -> sparse.csr_matrix:
        """K of ∇·(n ν ∇u), or of ∇·(D n ∇(u/n)), where s makes room for the others."""
        distinct, which = np.unique(self._space.table.diffusion.T, axis=0, return_inverse=True)
        weights = self._at_quadrature(distinct[:, self._space.local.county] * np.maximum(n, 0.0))
        matrices = [_stiffness.assemble(self._basis, tensor=one * self._tensor) for one in weights]
        if not self._space.model.mixing:
            return sparse.block_diag([matrices[index] for index in which], format="csr")
        exchange = np.diag([0.0, 1, 1, 1])
        exchange[0, 1:] = -1
        return sparse.kron(exchange, matrices[0] @ sparse.diags(1 / np.maximum(n, NOBODY)), format="csr")

    def _solve(self, matrix: sparse.csr_matrix, residual: np.ndarray) -> np.ndarray | None:
        """GMRES. The factorisation serves from step to step, until it no longer converges quickly."""
        if len(self._space.fixed):
            matrix = sparse.diags(self._free) @ matrix + sparse.diags(1 - self._free)
        for cycles in (1, _RESTART):
            if self._preconditioner is None:
                try:
                    factors = spilu(matrix.tocsc(), drop_tol=1e-3, permc_spec="MMD_AT_PLUS_A")
                except RuntimeError:  # singular
                    return None
                self._preconditioner = LinearOperator(matrix.shape, factors.solve)
            # On the right, the preconditioner leaves GMRES minimising the true residual.
            operator = LinearOperator(matrix.shape, lambda x: matrix @ (self._preconditioner @ x))
            update, failed = gmres(
                operator, residual, rtol=_LINEAR_TOLERANCE, restart=_RESTART, maxiter=cycles
            )
            if not failed:
                return self._preconditioner @ update
            self._preconditioner = None
        return None
