"""What holds in every run: conservation, signs, repeatability, and a message when a step fails."""

from dataclasses import replace

import numpy as np
import pytest
from small_problems import PEOPLE, RATES, network, outbreak

from epimesh.config.runs import Adapt
from epimesh.model.equations import DENSITY
from epimesh.model.parameters import Boundary, Travellers
from epimesh.model.schedule import Schedule
from epimesh.solver import fast
from epimesh.solver.problem import Unstable
from epimesh.solver.simulation import simulate
from epimesh.verification.measures import drift

ROUTES = [(0, 3, 0.05, 0), (3, 0, 0.4, 0), (2, 1, 0, 300)]
ARRIVING = Schedule.constant(np.array([0, 30.0, 100, 0]))
FEATURES = {
    "plain": {},
    "mixing": {"mixing": True, "diffusion": (1.0,) * 4},
    "stiff": {"diffusion": (0.3,) * 4},
    "along x": {"tensors": np.tile([[1.0, 0], [0, 0]], (4, 1, 1))},
    "travellers": {"travellers": Travellers(ARRIVING, random=True)},
    "transfers": {"network": network(ROUTES)},
    "proportional transfers": {"network": network(ROUTES, kernel="proportional")},
    "transfers to the susceptible": {"network": network(ROUTES, kernel="susceptible")},
}


@pytest.mark.parametrize("adaptation", [None, Adapt(levels=2, every=3)], ids=["fixed", "adapted"])
@pytest.mark.parametrize("feature", FEATURES)
def test_people_are_conserved_and_never_negative(feature, adaptation):
    solution = simulate(outbreak(solving={"adaptation": adaptation}, **FEATURES[feature]), range(11))
    assert solution.people[0] == pytest.approx(PEOPLE, abs=1e-6)
    assert drift(solution) < 1e-9
    assert solution.people.min() > -1e-6
    assert min(snapshot.fields[:, :4].min() for snapshot in solution.snapshots) > -1e-9


@pytest.mark.parametrize("mixing", [False, True])
def test_newton_conserves_people_with_every_feature_at_once(mixing):
    features = FEATURES["travellers"] | FEATURES["transfers"] | FEATURES["mixing" if mixing else "along x"]
    solving = {"solver": "newton", "adaptation": Adapt()}
    assert drift(simulate(outbreak(6, 3, solving=solving, **features))) < 1e-9


def test_mixing_spreads_the_infection_and_leaves_the_residents():
    people = simulate(outbreak(**FEATURES["mixing"])).people
    assert people[-1].sum(axis=1) == pytest.approx(PEOPLE.sum(axis=1), rel=1e-9)
    assert (people[-1, :, 2] > 0.1).all()


def test_a_county_with_nobody_in_it_stays_empty_under_mixing():
    problem = outbreak(**FEATURES["mixing"])
    problem.initial[problem.domain.node_county == 1] = 0
    solution = simulate(problem)
    assert not solution.people[:, 1].any()
    assert drift(solution) < 1e-9


def test_a_county_with_no_mixing_of_its_own_is_sealed():
    speeds = Schedule.constant(np.array([1.0, 0, 1, 1]))
    people = simulate(outbreak(mixing=True, diffusion=(speeds,) * 4)).people[-1]
    assert (people[:, 2] > 1e-9).tolist() == [True, False, True, True]


def exposed_by_travel(random, seed=0):
    source = Travellers(ARRIVING, random)
    problem = outbreak(rates={}, diffusion=(0.0,) * 4, travellers=source, solving={"seed": seed})
    return simulate(problem).people[-1, :, 1] - PEOPLE[:, 1]


def test_steady_travellers_arrive_as_scheduled():
    assert exposed_by_travel(False) == pytest.approx([0, 300, 1000, 0], abs=1e-6)


def test_random_travellers_are_whole_people_drawn_from_the_seed():
    first, again, other = (exposed_by_travel(True, seed) for seed in (1, 1, 2))
    assert first == pytest.approx(first.round(), abs=1e-6)
    assert (np.abs(first - [0, 300, 1000, 0]) <= 4 * np.sqrt([0, 300, 1000, 0]) + 1e-6).all()
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize("random", [False, True])
def test_travellers_never_outnumber_the_susceptible(random):
    source = Travellers(Schedule.constant(np.array([0, 0, 0, 1e4])), random)
    solution = simulate(outbreak(days=3, rates={}, diffusion=(0.0,) * 4, travellers=source), [3])
    assert solution.people[-1, 3, :2] == pytest.approx([0, 500], abs=5 if random else 1e-9)
    assert solution.people[:, 3, 1].max() <= 500 + 1e-9


def test_the_reproduction_number_is_the_mean_over_the_living_with_travellers():
    solution = simulate(outbreak(diffusion=(0.0,) * 4, travellers=Travellers(ARRIVING)), [10])
    s, n = solution.people[-1, :, 0], solution.people[-1, :, :4].sum(axis=1)
    arriving = ARRIVING.at(0) / outbreak().domain.population  # a density of 1, so these are areas
    expected = (0.3 * s / n + arriving) / 0.3 + 0.3 * 0.2 * s / n / (0.3 * 0.12)
    assert solution.reproduction[-1] == pytest.approx([*expected, np.average(expected, weights=n)])
    assert solution.snapshots[0].reproduction == pytest.approx(expected[outbreak().domain.node_county])


@pytest.mark.parametrize("kernel", ["uniform", "proportional", "susceptible"])
def test_the_chosen_compartments_arrive_as_the_kernel_says(kernel):
    routes = network([(0, 2, 0.1, 0)], compartments=(1,), kernel=kernel)
    problem = outbreak(rates={}, diffusion=(0.0,) * 4, network=routes)
    receiving = problem.domain.node_county == 2
    s, r = 1 + problem.domain.points[receiving].T
    problem.initial[receiving, 0], problem.initial[receiving, 3] = s, r
    solution = simulate(problem, [10])
    assert solution.people[-1, :, 1] == pytest.approx(900 * np.array([1 / np.e, 0, 1 - 1 / np.e, 0]))
    assert solution.people[-1, :, [0, 2]] == pytest.approx(solution.people[0, :, [0, 2]])
    hosts = {"uniform": 1, "proportional": s + r, "susceptible": s}[kernel]
    shape = solution.snapshots[0].fields[receiving, 1] / hosts
    assert shape == pytest.approx(shape.mean())


@pytest.mark.parametrize("feature", ["stiff", "mixing"])
def test_two_threads_give_the_same_bits_as_one(feature, monkeypatch):
    monkeypatch.setattr(fast, "_CHUNKS_PER_THREAD", 2)
    one, two = (simulate(outbreak(40, 3, **FEATURES[feature]), [3], threads) for threads in (1, 2))
    assert np.array_equal(one.snapshots[0].fields, two.snapshots[0].fields)
    assert np.array_equal(one.people, two.people)


def test_a_rate_too_fast_for_the_step_is_named_with_a_step_that_works():
    surge = Schedule.by_county([Schedule.steps([0, 3], [0.2, late]) for late in (0.2, 0.2, 30, 0.2)])
    problem = outbreak(rates=RATES | {"alpha": surge})
    with pytest.raises(Unstable, match=r"alpha and gamma_e .* `step_days` to 1/(\d+)") as caught:
        simulate(problem)
    assert (caught.value.day, caught.value.county) == (2.75, 2)
    advised = int(caught.value.text.split("1/")[1].split()[0])
    assert drift(simulate(replace(problem, steps_per_day=advised))) < 1e-9


def test_a_flux_that_takes_more_people_than_there_are_is_named():
    drain = Boundary("flux", (-20.0, 0, 0, 0), counties=np.array([3]))
    with pytest.raises(Unstable, match="goes negative.*`model.boundary`") as caught:
        simulate(outbreak(diffusion=(0.0,) * 4, boundaries=(drain,)))
    assert caught.value.county == 3


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("solver", ["fast", "newton"])
def test_a_contact_rate_in_the_wrong_units_is_refused(solver):
    with pytest.raises(Unstable, match="diverge.*`step_days`") as caught:
        simulate(outbreak(4, rates=RATES | {"beta_e": 300.0}, law=DENSITY, solving={"solver": solver}))
    assert caught.value.day < 1


@pytest.mark.parametrize("adaptation", [None, Adapt()], ids=["fixed", "adapted"])
def test_stiff_diffusion_along_x_makes_no_new_peak_or_hole_at_jumps_in_density(adaptation):
    features = FEATURES["stiff"] | FEATURES["along x"]
    problem = outbreak(rates={}, solving={"adaptation": adaptation}, **features)
    first, *later = (one.fields[:, :4].sum(axis=1) for one in simulate(problem, range(11)).snapshots)
    assert min(map(np.min, later)) > 0.5 * first.min()
    assert max(map(np.max, later)) < 1.2 * first.max()
