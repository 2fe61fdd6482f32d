"""Quick versions of the studies."""

from dataclasses import replace

import numpy as np
import pytest

from epimesh.solver.problem import Problem
from epimesh.solver.simulation import simulate
from epimesh.verification import measures, problems, reference, studies
from epimesh.verification.findings import Findings
from epimesh.verification.measures import drift
from epimesh.verification.problems import radial


@pytest.mark.parametrize(
    ("section", "problem"),
    [
        ("4.1", problems.compartmental(1, 4)),
        ("5.1", problems.covid_compartmental(1)),
        ("5.2", problems.line()),
    ],
)
def test_the_reference_totals_are_met(section, problem):
    wanted = measures.reference(section)
    totals = simulate(problem).people[wanted.index, 0] / problem.domain.mass.sum()
    assert measures.tolerance_used(totals, wanted.to_numpy()) <= 1


@pytest.mark.parametrize(
    ("section", "cells", "within"),
    [("4.1", 1, 1e-5), ("5.1", 1, 1e-5), ("4.2", 40, 5e-3), ("4.3", 80, 1e-3), ("5.2", 200, 1e-3)],
)
def test_the_independent_solver_gives_the_table_again_on_a_coarser_grid(section, cells, within):
    wanted = measures.reference(section)
    assert tuple(wanted.index) == reference.DAYS[section]
    assert reference.totals(section, cells) == pytest.approx(wanted.to_numpy(), rel=within, abs=1e-10)


@pytest.mark.parametrize(("name", "cells"), [("circle", 25), ("quadrants", 32)])
@pytest.mark.parametrize("factor", [0.0, 0.9, 1.0])
def test_the_waves_pass_only_with_the_right_diffusion(name, cells, factor, monkeypatch):
    problem = getattr(problems, name)(cells)
    model = replace(problem.model, diffusion=tuple(factor * nu for nu in problem.model.diffusion))
    monkeypatch.setattr(problems, name, lambda: replace(problem, model=model))
    for drawing in ("maps", "panels"):
        monkeypatch.setattr(studies, drawing, lambda *_: "")
    assert all(check["passed"] for check in getattr(studies, name)().checks) == (factor == 1)


def test_the_example_of_the_earlier_manuals_keeps_its_names():
    """Both releases showed these imports and this call, on the default of 50 cells."""
    problem = radial(4)
    solution = simulate(problem, snapshot_days=[100])
    assert isinstance(problem, Problem)
    assert solution.people.shape == (201, 1, 5)
    assert [snapshot.day for snapshot in solution.snapshots] == [100]


def test_a_run_that_is_not_a_number_fails_wherever_it_stands():
    good = simulate(problems.two_regions((3, 1), days=1))
    findings = Findings("", "")
    findings.conserved(good, replace(good, people=good.people * np.nan))
    findings.check("order", np.nan, least=1)
    findings.conserved(good, good)
    assert [check["passed"] for check in findings.checks] == [False, False, True]


def test_a_coarse_line_does_not_meet_them():
    wanted = measures.reference("5.2")
    totals = 50 * simulate(problems.line(50)).people[wanted.index, 0]
    assert measures.tolerance_used(totals, wanted.to_numpy()) > 1


@pytest.mark.parametrize(
    "make", [problems.circle, problems.quadrants, problems.anisotropic, problems.random_source]
)
def test_the_adaptive_problems_have_an_epidemic_and_lose_nobody(make):
    solution = simulate(replace(make(8), days=60))
    assert drift(solution) < 1e-9
    assert solution.people[-1, 0, 4] > 0
    assert solution.triangles.min() < solution.triangles[0]


def test_adaptation_is_much_nearer_the_fine_mesh_than_its_base_mesh_is():
    problem = replace(problems.radial(20), days=110, steps_per_day=2)
    adapted, fine, base = map(
        simulate, (problem, measures.finest(problem), replace(problem, adaptation=None))
    )
    assert measures.total_errors(adapted, fine).max() < 0.05 * measures.total_errors(base, fine).max()
    assert adapted.triangles.mean() < 0.7 * fine.triangles.mean()


def test_diffusion_along_x_leaks_along_y_less_on_a_finer_mesh():
    along_x, along_y = np.transpose([measures.spread(cells, False) for cells in (25, 50)])
    assert along_x.min() > 0.2
    assert along_y[1] < min(along_y[0] / 4, 1e-3)
    assert measures.spread(25, True)[1] < 1e-12


@pytest.mark.parametrize("solver", ["fast", "newton"])
@pytest.mark.parametrize("structured", [True, False])
def test_two_regions_follow_their_exact_solution(solver, structured):
    problem = replace(problems.two_regions((10, 4), structured, days=8), solver=solver)
    assert simulate(problem).people.sum(axis=2) == pytest.approx(problems.two_regions_exact(8), rel=1e-9)
