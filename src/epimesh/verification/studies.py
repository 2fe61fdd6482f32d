"""The papers' test problems, each run at the paper's resolution and held to an independent answer."""

from dataclasses import replace

import numpy as np

from epimesh.solver.problem import Problem, Solution
from epimesh.solver.simulation import simulate
from epimesh.verification import measures, problems
from epimesh.verification.drawing import Panel, balance, history, maps, panels, section
from epimesh.verification.findings import Check, Findings, conserved
from epimesh.verification.measures import COMPARTMENTS, reference, sample, tolerance_used
from epimesh.verification.reference import ode

_YEAR, _WAVE = (0, 150, 250, 365), (20, 75, 100, 200)
_ALLOWED = f"as a share of its tolerance ({measures.SHARE:.1%})"


def _with_reference(name: str, totals: np.ndarray, findings: Findings) -> Findings:
    """Add the comparison of `totals` (days + 1, 5) with the tabulated ones of section `name`."""
    wanted = reference(name)
    found = totals[wanted.index]
    check = Check(f"Worst miss of a reference total, {_ALLOWED}", tolerance_used(found, wanted.to_numpy()), 1)
    table = {"day": [f"{day}{source}" for day in wanted.index for source in ("", ", reference")]} | {
        key: [f"{total:.6g}" for pair in zip(column, wanted[key], strict=True) for total in pair]
        for key, column in zip(COMPARTMENTS, found.T, strict=True)
    }
    rows = [
        {"section": name, "day": day, **dict(zip(COMPARTMENTS, row, strict=True))}
        for day, row in zip(wanted.index, found.tolist(), strict=True)
    ]
    return replace(findings, checks=[check, *findings.checks], tables={"Totals": table}, totals=rows)


def _compartmental(name: str, problem: Problem, title: str, caption: str) -> Findings:
    solution = simulate(problem, [0, problem.days])
    start, end = solution.snapshots
    totals, wanted = solution.people[:, 0], ode(problem.model, start.fields[0], problem.days)
    shown = np.arange(0, problem.days + 1, problem.days // 25)
    checks = [
        Check(f"Worst miss of the ODE solver on any day, {_ALLOWED}", tolerance_used(totals, wanted), 1),
        Check("Largest difference between two nodes, people/km²", np.ptp(end.fields, axis=0).max(), 1e-9),
        conserved(solution),
    ]
    text = (
        "With no diffusion, every point follows the ordinary differential equations. "
        f"The step is 1/{problem.steps_per_day} day."
    )
    figure = panels(history(totals, dots={"ODE solver": (shown, wanted[shown])}), section(end, "x"))
    return _with_reference(name, totals, Findings(f"{name} {title}", text, checks, {caption: figure}))


def generic() -> Findings:
    findings = _compartmental("4.1", problems.compartmental(), "The generic SEIRD model", "Figures 3 and 4")
    wanted, problem = reference("4.1"), replace(problems.compartmental(), steps_per_day=1)
    used = tolerance_used(simulate(problem).people[wanted.index, 0], wanted.to_numpy())
    check = Check(f"Worst miss of a reference total at the paper's step of a day, {_ALLOWED}", used, 1)
    return replace(findings, checks=[*findings.checks, check])


def covid() -> Findings:
    return _compartmental("5.1", problems.covid_compartmental(), "The density-dependent model", "Figure 11")


def _far_from_fronts(problem: Problem, solution: Solution, points: np.ndarray) -> Check:
    first, *_, last = (sample(snapshot, points) for snapshot in solution.snapshots)
    wanted = np.array([ode(problem.model, start, problem.days)[-1] for start in first])
    what = f"Miss of the ODE solver far from the fronts on the last day, {_ALLOWED}"
    return Check(what, tolerance_used(last, wanted), 1)


def circle() -> Findings:
    solution = simulate(problem := problems.circle(), _YEAR)
    findings = Findings(
        "4.2 Infected in a circle",
        "Diffusion carries a wave from the circle into the corners, and the mesh follows it.",
        [_far_from_fronts(problem, solution, np.zeros((1, 2))), conserved(solution)],
        {
            "Figures 5 and 7": maps(solution.snapshots, ["infected"]),
            "Figure 6": panels(section(solution.snapshots[-1], "x"), history(solution.people[:, 0])),
        },
    )
    return _with_reference("4.2", solution.people[:, 0], findings)


def quadrants() -> Findings:
    solution = simulate(problem := problems.quadrants(), _YEAR)
    middles = 0.25 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    findings = Findings(
        "4.3 Four densities",
        "The same circle, over quadrants of 250 to 1,000 people/km². The denser ones have more deaths.",
        [_far_from_fronts(problem, solution, middles), conserved(solution)],
        {"Figures 8 to 10": maps(solution.snapshots, ["susceptible", "infected", "deceased"])},
    )
    return _with_reference("4.3", solution.people[:, 0], findings)


def line() -> Findings:
    solution = simulate(problem := problems.line(), [0, problem.days])
    totals = solution.people[:, 0] / problem.domain.mass.sum()
    wanted = reference("5.2")
    first, last = (section(snapshot, "x") for snapshot in solution.snapshots)
    figure = panels(first, history(totals, dots={"reference": (wanted.index, wanted.to_numpy())}), last)
    text = (
        "An outbreak in a small town reaches the city. The strip has 500 cells and nobody at x = 1, and the "
        "step is 1/4 day. Totals are for a strip 1 km wide."
    )
    return _with_reference(
        "5.2", totals, Findings("5.2 One dimension", text, [], {"Figures 12 to 14": figure})
    )


def radial() -> Findings:
    problem = problems.radial()
    adapted, fine = simulate(problem, _WAVE), simulate(measures.finest(problem), _WAVE)
    plain = replace(problems.ADAPTATION, least_share=1.0)
    others = {"plain": plain, "plain, with no hysteresis (the paper's)": replace(plain, hysteresis=1.0)}
    runs = {"weighted by share (the default)": adapted}
    runs |= {name: simulate(replace(problem, adaptation=settings)) for name, settings in others.items()}
    fields = np.array(list(map(measures.field_errors, adapted.snapshots, fine.snapshots)))
    totals = np.array([measures.total_errors(run, fine) for run in runs.values()])
    shares = [run.triangles.mean() / fine.triangles.mean() for run in runs.values()]
    counts = {"adapted": adapted.triangles, "uniformly fine": fine.triangles}
    sizes = Panel("Triangles", "day", {name: (np.arange(len(one)), one) for name, one in counts.items()})
    return Findings(
        "5.3 The radial test",
        "The line, rotated. The adapted run is held to a run that stays on the finest mesh.",
        [
            Check("Relative L2 error of the worst compartment's daily total", totals[0].max(), 0.01),
            Check("Relative L2 error of the fields, on the worst day drawn", fields[:, -1].max(), 0.01),
            Check("Mean share of the fine mesh's triangles", shares[0], 0.5),
            conserved(adapted),
        ],
        {
            "Figure 19": maps(adapted.snapshots),
            "Figures 20 and 21": panels(
                section(adapted.snapshots[-1], "x"), balance({"adapted": adapted}), sizes
            ),
        },
        {
            "Error of the daily totals, by indicator": {"indicator": list(runs)}
            | _percentages([*COMPARTMENTS, "triangles"], np.column_stack([totals, shares])),
            "Error of the fields": {"day": list(map(str, _WAVE))}
            | _percentages([*COMPARTMENTS, "all"], fields),
        },
    )


def _percentages(names: list[str], rows: np.ndarray) -> dict[str, list[str]]:
    return {name: [f"{share:.2%}" for share in column] for name, column in zip(names, rows.T, strict=True)}


def _along_x(
    problem: Problem, days: tuple[int, ...], captions: tuple[str, str]
) -> tuple[Check, dict[str, str]]:
    solution = simulate(problem, days)
    last = solution.snapshots[-1]
    lines = panels(section(last, "x"), section(last, "y"), balance({"everyone": solution}))
    return conserved(solution), dict(zip(captions, (maps(solution.snapshots), lines), strict=True))


def anisotropic() -> Findings:
    check, figures = _along_x(problems.anisotropic(), _WAVE, ("Figure 22", "Figures 23 to 25"))
    cells = [25, 50, 100, 200]
    aligned, skewed = (np.array([measures.spread(count, kind) for count in cells]) for kind in (True, False))
    order = measures.orders(cells, skewed[:, 1]).min()
    columns = {"along x": skewed[:, 0], "along y": skewed[:, 1], "along y, aligned mesh": aligned[:, 1]}
    table = {"cells a side": list(map(str, cells))}
    table |= {name: [f"{share:.2g}" for share in column] for name, column in columns.items()}
    return Findings(
        "5.4 Diffusion along x only",
        "The radial test, with no diffusion along y. To measure the leak along y, marked people start in a "
        "small square. A mesh whose edges follow x leaks none. An unstructured one leaks less when refined.",
        [
            Check("Share that leaks along y on an aligned mesh", aligned[:, 1].max(), 1e-12),
            Check("Share that leaks along y on the finest unstructured mesh", skewed[-1, 1], 1e-3),
            Check("Least order at which that leak falls", order, least=1),
            check,
        ],
        figures,
        {"Share of the marked people who leave the square in 20 days, on an unstructured mesh": table},
    )


def travellers() -> Findings:
    problem = problems.random_source()
    check, figures = _along_x(problem, (1, 25, 50, 200), ("Figures 26 to 28", "Figures 29 to 31"))
    text = (
        "Nobody is infected at first. Five travellers a day, on average, return exposed to random nodes, in "
        "proportion to the susceptible. The paper gives no strength. Diffusion is along x only."
    )
    return Findings("5.5 A random source", text, [check], figures)


def two_regions() -> Findings:
    meshes = {f"{rows} × {2 * rows}": problems.two_regions((2 * rows, rows)) for rows in (25, 50, 100)}
    meshes["unstructured"] = problems.two_regions((135, 68), structured=False)
    solutions = {name: simulate(problem) for name, problem in meshes.items()}
    exact = problems.two_regions_exact()
    people, days = {name: one.people.sum(axis=2) for name, one in solutions.items()}, np.arange(len(exact))
    errors = {name: np.abs(one / exact - 1) for name, one in people.items()}

    def region(at: int, title: str, values: dict[str, np.ndarray]) -> Panel:
        curves = {key: (days, one[:, at]) for key, one in values.items()}
        return Panel(f"{title} in region {at + 1}", "day", curves)

    charts = [replace(region(at, "People", people), dots={"exact": (days, exact[:, at])}) for at in (0, 1)]
    charts += [region(at, "Relative error", errors) for at in (0, 1)]
    checks = [Check(f"Worst relative error, {name} mesh", one.max(), 1e-3) for name, one in errors.items()]
    return Findings(
        "Two regions and a weekly journey",
        "From Grave et al. 2022. People leave region 1 on Fridays and region 2 on Sundays, at 0.2 a day. The "
        "exact solution is exponential on those days. The curves of the four meshes coincide.",
        [*checks, conserved(*solutions.values())],
        {"Its figures 3 to 8": panels(*charts, balance(solutions))},
    )
