"""Single steps against the schemes written out plainly, with their limits at work."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import cg
from small_problems import RATES, outbreak

from epimesh.geometry.domain import triangle_areas
from epimesh.model.equations import DENSITY_UNFLOORED
from epimesh.model.parameters import Model
from epimesh.solver.fast import tolerance
from epimesh.solver.positivity import repair
from epimesh.solver.problem import Problem, Unstable
from epimesh.solver.simulation import Simulation, simulate
from epimesh.solver.space import Space
from epimesh.solver.stencil import make_stencil
from epimesh.verification.meshes import rectangle

TENSOR = np.array([[1.5, -0.4], [-0.4, 0.6]])


def stepped(problem, steps=1):
    simulation = Simulation(problem)
    for _ in range(steps):
        simulation.step()
    return simulation.snapshot().fields


def even(state, rates, **model):
    """The same densities everywhere, and a step of half a day."""
    return Problem(
        rectangle((0, 1), (0, 1), (1, 1)), Model(rates, **model), np.tile([*state, 0.0], (4, 1)), 1, 2
    )


def dense_stiffness(domain, k, mixing):
    matrix = np.zeros((len(k), len(k)))
    for corners, area in zip(domain.triangles, triangle_areas(domain.points, domain.triangles), strict=True):
        slopes = np.linalg.inv(np.column_stack([np.ones(3), domain.points[corners]]))[1:]
        weights = -area * slopes.T @ TENSOR @ slopes
        for a, b, apex in permutations(range(3)):
            ends = k[corners[[a, b]]]
            coupling = weights[a, b] * (1 / np.mean(1 / ends) if mixing else ends.mean())
            if coupling < 0:
                coupling = max(coupling, -k[corners].min() / (1 / weights[a, apex] + 1 / weights[b, apex]))
            matrix[corners[a], corners[[a, b]]] += coupling, -coupling
    return matrix


@pytest.mark.parametrize("speed", [0.02, 1.0, 50.0])
@pytest.mark.parametrize("mixing", [False, True])
def test_diffusion_meets_its_tolerance_of_a_direct_solve_across_jumps_and_obtuse_corners(mixing, speed):
    nu = speed * (np.ones(4) if mixing else np.array([4e-3, 2e-3, 1e-3, 3e-3]))
    problem = outbreak(rates={}, diffusion=tuple(nu), mixing=mixing, tensors=np.tile(TENSOR, (4, 1, 1)))
    domain, start = problem.domain, problem.initial
    start[:, :4] = start[:, :1] * np.random.default_rng(0).uniform(0.2, 0.3, (len(start), 4))
    n, found = start[:, :4].sum(axis=1), stepped(problem)
    for column in range(4):
        stiffness = dense_stiffness(domain, nu[column] * n, mixing) / (n if mixing else 1.0)
        expected = np.linalg.solve(np.diag(domain.mass) + stiffness / 4, domain.mass * start[:, column])
        assert found[:, column] == pytest.approx(expected, rel=3 * tolerance(0.25))


def test_a_stiff_step_takes_no_more_iterations_than_scipys_conjugate_gradients():
    problem = outbreak(rates={}, diffusion=(0.2,) * 4, tensors=np.tile(TENSOR, (4, 1, 1)))
    domain, start, iterations = problem.domain, problem.initial, []
    start[:, 1:] = 0
    (simulation := Simulation(problem)).step()
    matrix = np.diag(domain.mass) + dense_stiffness(domain, 0.2 * start[:, 0], False) / 4
    jacobi = np.diag(1 / matrix.diagonal())
    cg(matrix, domain.mass * start[:, 0], start[:, 0], rtol=1e-6, M=jacobi, callback=iterations.append)
    assert 0 < simulation.stepper.sweeps <= len(iterations)


def test_eulers_scheme_takes_its_reactions_and_contacts_from_the_last_step_alone():
    contact = 0.7 * np.eye(4) + 0.3 * np.roll(np.eye(4), 1, axis=1)
    problem = outbreak(
        4, 2, diffusion=(0.0,) * 4, contact=sparse.csr_array(contact), solving={"scheme": "euler"}
    )
    s, e, i, r, _ = problem.domain.integrate(problem.initial).T
    for _ in range(8):
        new = s * (contact @ (0.3 * (e + i) / (s + e + i + r)))
        s, e, i, r = (
            np.array([s, e, i, r]) + np.array([-new, new - 0.3 * e, 0.2 * e - 0.12 * i, 0.1 * (e + i)]) / 4
        )
    assert simulate(problem).people[-1, :, :4] == pytest.approx(np.column_stack([s, e, i, r]))


@pytest.mark.parametrize(
    ("state", "rates", "expected"),
    [
        ((50, 0, 5, 9), {"gamma_i": 1.5, "delta": 1.0}, (50, 0, 0, 12, 2)),
        ((0, 5, 0, 9), {"alpha": 1.5, "gamma_e": 1.0}, (0, 0, 3, 11, 0)),
        ((2, 0, 8, 0), {"beta_i": 3.0}, (0, 2, 8, 0, 0)),
        # Those who arrive during the step may leave in it too.
        ((10, 20, 10, 10), {"beta_i": 1.0, "alpha": 1.5, "gamma_e": 1.0}, (9, 0, 22.6, 18.4, 0)),
        ((0, 10, 20, 9), {"alpha": 0.2, "gamma_i": 1.5, "delta": 1.0}, (0, 9, 0, 21.6, 8.4)),
        # Below the Allee density the literal form runs infection backwards.
        ((6, 1, 3, 90), {"beta_i": 1.0, "allee": 200}, (7, 0, 3, 90, 0)),
    ],
)
def test_flows_that_would_overdraw_a_compartment_share_what_it_holds(state, rates, expected):
    law = {"law": DENSITY_UNFLOORED} if "allee" in rates else {}
    assert stepped(even(state, rates, **law))[0] == pytest.approx(expected, abs=1e-12)


def test_an_emptied_compartment_is_not_extrapolated_below_zero_and_refilled():
    assert stepped(even((50, 0, 5, 0), {"gamma_i": 2.5}), 2)[0, 2] == 0


@pytest.mark.parametrize("names", [("alpha", "gamma_e"), ("gamma_i", "delta")])
def test_a_step_is_refused_once_two_losses_together_pass_four_thirds(names):
    stepped(even((1, 1, 1, 1), dict.fromkeys(names, 1.33)))
    with pytest.raises(Unstable, match=" and ".join(names)):
        stepped(even((1, 1, 1, 1), dict.fromkeys(names, 1.34)))


def test_newtons_first_step_solves_the_implicit_equations():
    problem = replace(even((60, 30, 10, 0), RATES | {"beta_e": 1.5}), solver="newton")
    s, e, i, r, d = found = stepped(problem)[0]
    new = s * (1.5 * e + 0.3 * i) / (100 - d)
    slopes = [-new, new - 0.3 * e, 0.2 * e - 0.12 * i, 0.1 * (e + i), 0.02 * i]
    assert 2 * (found - problem.initial[0]) == pytest.approx(slopes, rel=1e-6)


def test_newton_refuses_a_step_once_infection_grows_as_fast_as_one_over_it():
    def growing_at(rate):
        """(rate + α + γ_e)(rate + γ_i) = β_i α in the linear phase."""
        rates = {"beta_i": (rate + 1.5) * (rate + 0.7), "alpha": 1.0, "gamma_e": 0.5, "gamma_i": 0.7}
        return replace(even((100, 1e-7, 0, 0), rates), solver="newton")

    assert stepped(growing_at(1.95)).min() >= 0
    with pytest.raises(Unstable, match="grows too fast"):
        stepped(growing_at(2.05))


@pytest.mark.parametrize("mixing", [False, True])
def test_a_repair_keeps_each_compartments_people_and_with_mixing_each_nodes(mixing):
    domain = rectangle((0, 3), (0, 1), (2, 2), structured=False)
    before = np.tile([9.0, 1, 2, 3], (9, 1))
    stencil = make_stencil(Space(domain, Model({}), before))
    before[4, 1] = -0.5
    assert repair(np.ones(1, bool), stencil, after := before.copy(), mixing) == -1
    assert after.min() == after[4, 1] == 0
    assert domain.mass @ after == pytest.approx(domain.mass @ before)
    assert np.allclose(after.sum(axis=1), before.sum(axis=1)) == mixing
