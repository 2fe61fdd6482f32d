from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, sparse
from skfem import MeshTri

from epimesh.errors import EpimeshError
from epimesh.forecasters.pde.stepper import FLOOR, CountyStepper, Course
from epimesh.geometry.domain import Domain, triangle_areas
from epimesh.solver.edges import mixing_conductance

COURSE = Course(beta_e=0.1, beta_i=0.25, alpha=1 / 3, gamma_e=0.05, gamma_i=0.248, delta=0.002, waning=0.02)
LASTING = replace(COURSE, waning=0.0)
CONTACT = np.array([[0.9, 0.1], [0.3, 0.7]])


def halves(cells, densities=(100.0, 100.0)):
    mesh = MeshTri.init_tensor(*[np.linspace(0, 40, cells + 1)] * 2)
    points, triangles = mesh.p.T, mesh.t.T.copy()
    turned = triangle_areas(points, triangles) < 0
    triangles[turned] = triangles[turned, ::-1]
    county = (points[:, 0] > 20).astype(int)
    return Domain(points, triangles, county[triangles[:, 0]], county, np.array(densities)[county])


def stepper(domain, diffusion, steps_per_day=1, course=LASTING):
    people, conductance = domain.mass * domain.density, mixing_conductance(domain, diffusion)
    return CountyStepper(
        people, domain.node_county, conductance, sparse.csr_array(CONTACT), course, steps_per_day
    )


def test_without_mixing_it_converges_to_an_ode_solver():
    def rates(_, flat):
        s, e, i = flat.reshape(3, 2)
        new = s * (CONTACT @ (0.1 * e + 0.25 * i) + FLOOR * COURSE.reproduction) * [1.5, 1.2]
        return np.concatenate([0.02 * (1 - s - e - i) - new, new - (1 / 3 + 0.05) * e, e / 3 - 0.25 * i])

    first, domain, errors = np.array([[0.99, 0.01, 0.0], [1.0, 0.0, 0.0]]), halves(2), []
    exact = (
        integrate.solve_ivp(rates, (0, 40), first.T.ravel(), rtol=1e-10, atol=1e-12).y[:, -1].reshape(3, 2).T
    )
    for steps in (8, 16):
        reproduction = np.tile(COURSE.reproduction * np.array([1.5, 1.2]), (40 * steps + 1, 1))
        path = stepper(domain, 0, steps, COURSE).advance(first[domain.node_county], reproduction)
        errors.append(np.abs(path.shares[-1] - exact).max())
    assert errors[1] < 2e-3
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("diffusion", [0.5, 8])
def test_mixing_damps_a_cosine_at_its_exact_rate(diffusion):
    domain = halves(20)
    wave, state = np.cos(np.pi * domain.points[:, 0] / 40), np.zeros((len(domain.points), 3))
    state[:, 0] = 0.5 + 0.1 * wave
    last = stepper(domain, diffusion).advance(state, np.zeros((21, 2))).states[-1, :, 0]
    amplitude = (domain.mass * wave) @ last / (domain.mass @ wave**2)
    assert np.log(amplitude / 0.1) == pytest.approx(-diffusion * (np.pi / 40) ** 2 * 20, rel=0.01)


def test_mixing_keeps_people_and_bounds_across_a_jump_in_density():
    domain = halves(10, (3000.0, 2.0))
    state = np.zeros((len(domain.points), 3))
    state[:, 0] = np.random.default_rng(0).integers(0, 2, len(state))
    last = stepper(domain, 6).advance(state, np.zeros((30, 2))).states[-1, :, 0]
    assert domain.integrate(domain.density * last).sum() == pytest.approx(
        domain.mass * domain.density @ state[:, 0], rel=1e-12
    )
    assert 0 <= last.min() <= last.max() <= 1


def test_following_an_incidence_gives_contact_rates_that_make_it_again():
    model, incidence = stepper(halves(6), 1), np.geomspace([1e-5, 3e-6], [1e-3, 1e-4], 60)
    followed = model.follow(incidence)
    np.testing.assert_allclose(
        model.advance(followed.states[0], followed.reproduction).shares, followed.shares
    )
    infected = (1 - followed.shares[-1, :, 0]) @ model.population
    assert infected == pytest.approx(incidence[:-1].sum(axis=0) @ model.population, rel=0.005)


def test_mixing_too_fast_for_the_mesh_names_the_setting():
    with pytest.raises(EpimeshError, match="diffusion_km2_per_day"):
        stepper(halves(20), 1e4).follow(np.zeros((2, 2)))


def test_the_adjoint_matches_finite_differences_as_the_susceptible_run_low():
    model, random = stepper(halves(4, (300.0, 20.0)), 90, 2, COURSE), np.random.default_rng(0)
    log = np.log(0.04) + 0.3 * random.standard_normal((50, 2))
    weights, step = random.standard_normal((3, 50, 2)), 1e-6 * random.standard_normal((50, 2))

    def value(log):
        path = model.follow(np.exp(log))
        return np.vdot(weights, [path.shares[..., 1], path.shares[..., 2], path.pressure])

    gradient = model.adjoint(model.follow(np.exp(log)), *weights)
    assert np.vdot(gradient, step) == pytest.approx((value(log + step) - value(log - step)) / 2, rel=1e-6)


@pytest.mark.parametrize("rates", [{"alpha": 0.6, "gamma_e": 0.6}, {"gamma_i": 0.6, "delta": 0.6}])
def test_two_losses_that_together_empty_a_compartment_within_a_step_are_refused(rates):
    stepper(halves(2), 1, 2, replace(COURSE, **rates))
    with pytest.raises(EpimeshError, match="step_days"):
        stepper(halves(2), 1, 1, replace(COURSE, **rates))


def test_a_county_with_nobody_in_it_stays_finite():
    assert np.isfinite(stepper(halves(4, (100.0, 0.0)), 1).follow(np.full((9, 2), 1e-3)).shares).all()
