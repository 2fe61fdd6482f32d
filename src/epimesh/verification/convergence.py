"""The studies of convergence: the paper's on its line, and both solvers' on a manufactured solution."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from epimesh.solver.problem import Problem
from epimesh.solver.simulation import simulate
from epimesh.verification import manufactured, problems
from epimesh.verification.drawing import Panel, history, panels, section
from epimesh.verification.findings import Findings
from epimesh.verification.measures import COMPARTMENTS, halving_errors, orders

_SHOWN_DAY = 90
_SLACK = 0.15


def _converges(findings: Findings, title: str, errors: pd.DataFrame, where: str = "") -> Panel:
    """Check and tabulate each column of errors, by resolution. All are of second order but Euler's."""
    table = pd.DataFrame(index=errors.index)
    for name, column in errors.items():
        order, expected = -np.polyfit(np.log(errors.index), np.log(column), 1)[0], 1 if "Euler" in name else 2
        findings.check(f"Order{where} of {name}, fitted to all resolutions", order, least=expected - _SLACK)
        table[name] = column.map("{:.2e}".format)
        table[f"order, {name}"] = ["", *map("{:.2f}".format, orders(errors.index, column))]
    findings.table(title, table)
    return Panel(title, errors, logarithmic=True)


def _line_study(title: str, counts: pd.Index, make: Callable[[int], Problem], first: int) -> Findings:
    """`first` is the number of the first of the paper's two figures."""

    @cache
    def solved(count: int) -> tuple[Panel, Panel]:
        solution = simulate(problem := make(count), [_SHOWN_DAY])
        return history(solution.people[:, 0] / problem.domain.mass.sum()), section(solution.snapshots[0], "x")

    def by_compartment(kind: int) -> list[Panel]:
        runs = pd.concat({f"{counts.name}: {count}": solved(count)[kind].curves for count in counts}, axis=1)
        return [Panel(name, runs.xs(name, axis=1, level=1)) for name in COMPARTMENTS]

    findings = Findings(title, "The error is the L2 change in the daily totals when the resolution doubles.")
    errors = pd.DataFrame(
        {"the totals": halving_errors(counts, lambda count: solved(count)[0].curves)}, counts
    )
    change = _converges(findings, "Change on halving", errors)
    findings.figures[f"Figure {first}: totals"] = panels(*by_compartment(0), change)
    findings.figures[f"Figure {first + 1}: people/km² on day {_SHOWN_DAY}"] = panels(*by_compartment(1))
    return findings


def line_meshes() -> Findings:
    cells = pd.Index([50, 100, 250, 500, 1000], name="cells")
    return _line_study("5.2.1 The line's mesh", cells, problems.line, 15)


def line_steps() -> Findings:
    steps = pd.Index([1, 2, 4, 8, 16], name="steps a day")
    return _line_study("5.2.2 The line's step", steps, lambda count: problems.line(500, count), 17)


def manufactured_solution() -> Findings:
    findings = Findings(
        "Orders of both solvers",
        "A forcing term makes a known function the exact solution, with nonlinear diffusion and every "
        "reaction at work. It is not in the papers, and it is the one study that runs both solvers.",
    )
    cells, steps = (
        pd.Index([4, 8, 16, 32], name="cells a side"),
        pd.Index([8, 16, 32, 64], name="steps a day"),
    )
    space = {solver: manufactured.space_errors(cells, solver=solver) for solver in ("fast", "newton")}
    time = {
        f"{solver} with {scheme}": manufactured.time_errors(steps, solver=solver, scheme=scheme.lower())
        for scheme in ("BDF2", "Euler")
        for solver in space
    }
    findings.figures["Convergence"] = panels(
        _converges(findings, "L2 error", pd.DataFrame(space, cells), " in space"),
        _converges(findings, "L2 change on halving the step", pd.DataFrame(time, steps), " in time"),
    )
    return findings
