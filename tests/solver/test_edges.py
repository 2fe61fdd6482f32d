"""The edge weights, and the two steppers that share them, across jumps in density."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace
from small_problems import PEOPLE, RATES, outbreak
from toy import prepare

from epimesh.forecasters.pde.stepper import CountyStepper, Course
from epimesh.model.parameters import Model
from epimesh.model.schedule import Schedule
from epimesh.project import bundled_project
from epimesh.solver.edges import conductance, mixing_conductance
from epimesh.solver.problem import Problem
from epimesh.solver.simulation import simulate
from epimesh.verification.measures import orders
from epimesh.verification.meshes import rectangle


def test_an_even_coefficient_gives_scikit_fems_stiffness():
    domain = rectangle((0, 2), (0, 1), (5, 5), structured=False)
    stiffness = laplace.assemble(
        Basis(MeshTri(domain.points.T.copy(), domain.triangles.T.copy()), ElementTriP1())
    )
    expected = 3 * (np.diag(stiffness.diagonal()) - stiffness.toarray())
    assert conductance(domain, 3 * domain.density).toarray() == pytest.approx(expected)
    assert expected.min() < 0
    assert mixing_conductance(domain, 3).toarray() == pytest.approx(np.maximum(expected, 0))


def test_mixing_crosses_a_jump_as_two_conductors_in_series():
    strip = rectangle((0, 1), (0, 1), (1, 1), lambda points: points[:, 0] > 0.5)
    edges = mixing_conductance(replace(strip, density=np.array([900.0, 3.0])[strip.node_county]), 2.0)
    across = (strip.node_county == 0) @ edges @ (strip.node_county == 1)
    assert across == pytest.approx(2.0 / (0.5 / 900 + 0.5 / 3))


def by_both_steppers(domain, seeded, factors, contact, days, steps):
    """The counties' s, e and i after an outbreak: by `fast`, then calibrated at each of `steps` a day."""
    shares = np.outer(seeded[domain.node_county], [-0.02, 0.02, 0, 0, 0]) + [1, 0, 0, 0, 0]
    rates = RATES | {key: Schedule.constant(RATES[key] * factors) for key in ("beta_e", "beta_i")}
    # The calibrated stepper keeps the dead among the residents.
    model = Model(rates | {"gamma_i": 0.12, "delta": 0.0}, (1.0,) * 4, mixing=True, contact=contact)
    people = simulate(Problem(domain, model, shares * domain.density[:, None], days, 32)).people
    yield people[-1, :, :3] / domain.population[:, None]
    ground = domain.mass * domain.density, domain.node_county, mixing_conductance(domain, 1.0)
    course = Course(**RATES)
    for count in steps:
        drive = np.tile(course.reproduction * factors, (days * count + 1, 1))
        yield CountyStepper(*ground, contact, course, count).advance(shares[:, :3], drive).shares[-1]


def test_the_calibrated_stepper_converges_to_the_fast_solver():
    domain = outbreak(10, structured=True).domain
    domain = replace(domain, density=domain.spread(PEOPLE.sum(axis=1)))
    contact = sparse.csr_array(0.8 * np.eye(4) + 0.2 * np.roll(np.eye(4), 1, axis=1))
    factors, steps = np.array([1.2, 0.7, 1.0, 0.9]), [4, 16, 64]
    fast, *others = by_both_steppers(domain, np.arange(4) == 0, factors, contact, 15, steps)
    errors = np.array([np.abs(found / fast - 1).max() for found in others])
    assert orders(steps, errors) == pytest.approx(1, abs=0.1)
    assert errors[-1] < 0.01


def test_both_steppers_carry_an_outbreak_into_the_same_counties_of_georgia(tmp_path):
    domain = prepare(bundled_project() / "config/regions/demo.yaml", tmp_path).domain
    seeded, alone = np.arange(domain.counties) % 3 == 0, sparse.eye_array(domain.counties, format="csr")
    fast, calibrated = by_both_steppers(domain, seeded, np.ones(domain.counties), alone, 10, [64])
    reached = ~seeded & (fast[:, 2] > 1e-4)
    assert reached.sum() > 80
    # They differ in how they tame the negative weights of obtuse triangles.
    gaps = np.abs(calibrated[reached, 2] / fast[reached, 2] - 1)
    assert gaps.max() < 0.1
    assert np.median(gaps) < 0.01
