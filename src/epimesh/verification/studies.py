"""The papers' test problems, each run at the paper's resolution and held to an independent answer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epimesh.solver.problem import Problem, Solution
from epimesh.solver.simulation import simulate
from epimesh.verification import measures, problems
from epimesh.verification.drawing import Panel, balance, daily, history, maps, panels, section
from epimesh.verification.findings import Findings
from epimesh.verification.measures import COMPARTMENTS, reference, sample, tolerance_used
from epimesh.verification.reference import ode

_YEAR, _WAVE = (0, 150, 250, 365), (20, 75, 100, 200)
_ALLOWED = f"as a share of its tolerance ({measures.SHARE:.1%})"


def _against_reference(name: str, title: str, text: str, totals: np.ndarray) -> Findings:
    """Findings that compare `totals` (days + 1, 5) with the tabulated ones of section `name`."""
    findings, wanted = Findings(f"{name} {title}", text), reference(name)
    found = pd.DataFrame(totals[wanted.index], wanted.index, COMPARTMENTS)
    findings.check(f"Worst miss of a reference total, {_ALLOWED}", tolerance_used(found, wanted), 1)
    both = pd.concat([found, wanted.rename("{}, reference".format)])
    findings.table("Totals", both.iloc[np.argsort(np.tile(wanted.index, 2), stable=True)], "{:.6g}")
    findings.totals = [{"section": name} | row for row in found.reset_index().to_dict("records")]
    return findings


def _compartmental(name: str, problem: Problem, title: str, caption: str) -> Findings:
    solution = simulate(problem, [0, problem.days])
    start, end = solution.snapshots
    totals, wanted = solution.people[:, 0], ode(problem.model, start.fields[0], problem.days)
    text = (
        "With no diffusion, every point follows the ordinary differential equations. "
        f"The step is 1/{problem.steps_per_day} day."
    )
    findings = _against_reference(name, title, text, totals)
    findings.check(f"Worst miss of the ODE solver on any day, {_ALLOWED}", tolerance_used(totals, wanted), 1)
    findings.check("Largest difference between two nodes, people/km²", np.ptp(end.fields, axis=0).max(), 1e-9)
    findings.conserved(solution)
    dots = {"ODE solver": daily(wanted)[:: problem.days // 25]}
    findings.figures[caption] = panels(history(totals, dots), section(end, "x"))
    return findings


def generic() -> Findings:
    findings = _compartmental("4.1", problems.compartmental(), "The generic SEIRD model", "Figures 3 and 4")
    wanted, problem = reference("4.1"), replace(problems.compartmental(), steps_per_day=1)
    used = tolerance_used(simulate(problem).people[wanted.index, 0], wanted)
    findings.check(f"Worst miss of a reference total at the paper's step of a day, {_ALLOWED}", used, 1)
    return findings


def covid() -> Findings:
    return _compartmental("5.1", problems.covid_compartmental(), "The density-dependent model", "Figure 11")


def _wave(name: str, problem: Problem, title: str, text: str, far: np.ndarray) -> tuple[Findings, Solution]:
    """The points `far` (k, 2) are far from the fronts, so they follow the ordinary differential equations."""
    solution = simulate(problem, _YEAR)
    findings = _against_reference(name, title, text, solution.people[:, 0])
    first, *_, last = (sample(snapshot, far) for snapshot in solution.snapshots)
    used = tolerance_used(last, [ode(problem.model, start, problem.days)[-1] for start in first])
    findings.check(f"Miss of the ODE solver far from the fronts on the last day, {_ALLOWED}", used, 1)
    findings.conserved(solution)
    return findings, solution


def circle() -> Findings:
    text = "Diffusion carries a wave from the circle into the corners, and the mesh follows it."
    findings, solution = _wave("4.2", problems.circle(), "Infected in a circle", text, np.zeros((1, 2)))
    findings.figures["Figures 5 and 7"] = maps(solution.snapshots, ["infected"])
    findings.figures["Figure 6"] = panels(
        section(solution.snapshots[-1], "x"), history(solution.people[:, 0])
    )
    return findings


def quadrants() -> Findings:
    text = "The same circle, over quadrants of 250 to 1,000 people/km². The denser ones have more deaths."
    middles = 0.25 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    findings, solution = _wave("4.3", problems.quadrants(), "Four densities", text, middles)
    findings.figures["Figures 8 to 10"] = maps(solution.snapshots, ["susceptible", "infected", "deceased"])
    return findings


def line() -> Findings:
    solution = simulate(problem := problems.line(), [0, problem.days])
    totals = solution.people[:, 0] / problem.domain.mass.sum()
    text = (
        "An outbreak in a small town reaches the city. The strip has 500 cells and nobody at x = 1, and the "
        "step is 1/4 day. Totals are for a strip 1 km wide."
    )
    findings = _against_reference("5.2", "One dimension", text, totals)
    first, last = (section(snapshot, "x") for snapshot in solution.snapshots)
    findings.figures["Figures 12 to 14"] = panels(
        first, history(totals, {"reference": reference("5.2")}), last
    )
    return findings


def radial() -> Findings:
    problem, default = problems.radial(), "weighted by share (the default)"
    adapted, fine = simulate(problem, _WAVE), simulate(measures.finest(problem), _WAVE)
    runs = {
        default: adapted,
        "plain": simulate(problems.adapted(problem, least_share=1)),
        "plain, with no hysteresis (the paper's)": simulate(
            problems.adapted(problem, least_share=1, hysteresis=1)
        ),
    }
    errors = [measures.total_errors(run, fine) for run in runs.values()]
    totals = pd.DataFrame(errors, pd.Index(runs, name="indicator"), COMPARTMENTS)
    totals["triangles"] = [run.triangles.mean() / fine.triangles.mean() for run in runs.values()]
    fields = np.array(list(map(measures.field_errors, adapted.snapshots, fine.snapshots)))
    text = "The line, rotated. The adapted run is held to a run that stays on the finest mesh."
    findings = Findings("5.3 The radial test", text)
    findings.check("Relative L2 error of the worst compartment's daily total", errors[0].max(), 0.01)
    findings.check("Relative L2 error of the fields, on the worst day drawn", fields[:, -1].max(), 0.01)
    findings.check("Mean share of the fine mesh's triangles", totals.triangles[default], 0.5)
    findings.conserved(adapted)
    findings.table("Error of the daily totals, by indicator", totals, "{:.2%}")
    by_day = pd.DataFrame(fields, pd.Index(_WAVE, name="day"), [*COMPARTMENTS, "all"])
    findings.table("Error of the fields", by_day, "{:.2%}")
    sizes = Panel("Triangles", daily({"adapted": adapted.triangles, "uniformly fine": fine.triangles}))
    lines = panels(section(adapted.snapshots[-1], "x"), balance({"adapted": adapted}), sizes)
    findings.figures = {"Figure 19": maps(adapted.snapshots), "Figures 20 and 21": lines}
    return findings


def _along_x(findings: Findings, problem: Problem, days: tuple[int, ...], *captions: str) -> Findings:
    """Add the run of `problem`, with its maps and its sections."""
    findings.conserved(solution := simulate(problem, days))
    last = solution.snapshots[-1]
    lines = panels(section(last, "x"), section(last, "y"), balance({"everyone": solution}))
    findings.figures = dict(zip(captions, (maps(solution.snapshots), lines), strict=True))
    return findings


def anisotropic() -> Findings:
    findings = Findings(
        "5.4 Diffusion along x only",
        "The radial test, with no diffusion along y. To measure the leak along y, marked people start in a "
        "small square. A mesh whose edges follow x leaks none. An unstructured one leaks less when refined.",
    )
    cells = [25, 50, 100, 200]
    aligned, skewed = (np.array([measures.spread(count, kind) for count in cells]) for kind in (True, False))
    findings.check("Share that leaks along y on an aligned mesh", aligned[:, 1].max(), 1e-12)
    findings.check("Share that leaks along y on the finest unstructured mesh", skewed[-1, 1], 1e-3)
    findings.check(
        "Least order at which that leak falls", measures.orders(cells, skewed[:, 1]).min(), least=1
    )
    columns = {"along x": skewed[:, 0], "along y": skewed[:, 1], "along y, aligned mesh": aligned[:, 1]}
    caption = "Share of the marked people who leave the square in 20 days, on an unstructured mesh"
    findings.table(caption, pd.DataFrame(columns, pd.Index(cells, name="cells a side")), "{:.2g}")
    return _along_x(findings, problems.anisotropic(), _WAVE, "Figure 22", "Figures 23 to 25")


def travellers() -> Findings:
    findings = Findings(
        "5.5 A random source",
        "Nobody is infected at first. Five travellers a day, on average, return exposed to random nodes, in "
        "proportion to the susceptible. The paper gives no strength. Diffusion is along x only.",
    )
    problem = problems.random_source()
    return _along_x(findings, problem, (1, 25, 50, 200), "Figures 26 to 28", "Figures 29 to 31")


def two_regions() -> Findings:
    findings = Findings(
        "Two regions and a weekly journey",
        "From Grave et al. 2022. People leave region 1 on Fridays and region 2 on Sundays, at 0.2 a day. The "
        "exact solution is exponential on those days. The curves of the four meshes coincide.",
    )
    meshes = {f"{rows} × {2 * rows}": problems.two_regions((2 * rows, rows)) for rows in (25, 50, 100)}
    meshes["unstructured"] = problems.two_regions((135, 68), structured=False)
    solutions, exact = {name: simulate(one) for name, one in meshes.items()}, problems.two_regions_exact()
    for name, one in solutions.items():
        findings.check(
            f"Worst relative error, {name} mesh", abs(one.people.sum(axis=2) / exact - 1).max(), 1e-3
        )
    findings.conserved(*solutions.values())
    counts, errors = [], []
    for region, wanted in enumerate(exact.T):
        people = daily({name: one.people[:, region].sum(axis=1) for name, one in solutions.items()})
        counts.append(Panel(f"People in region {region + 1}", people, {"exact": pd.Series(wanted)}))
        errors.append(Panel(f"Relative error in region {region + 1}", abs(people.div(wanted, axis=0) - 1)))
    findings.figures["Its figures 3 to 8"] = panels(*counts, *errors, balance(solutions))
    return findings
