"""The papers' kinds of figure: curves in panels, and fields above their meshes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from epimesh.report.markup import embedded
from epimesh.report.parts import INK, run_look
from epimesh.solver.problem import Snapshot, Solution
from epimesh.verification.measures import COMPARTMENTS, sample

_WIDTH_INCHES, _DPI = 8.2, 200
_styled = mpl.rc_context(
    {"font.size": 8, "axes.titlesize": 8.5, "legend.frameon": False, "lines.linewidth": 1.2}
)
_SAMPLES = 401


@dataclass(frozen=True)
class Panel:
    title: str
    curves: pd.DataFrame
    """A column for each. The index is the x axis, and its name the label."""
    dots: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Independent answers."""
    logarithmic: bool = False


def daily(curves: Any, names: Sequence[str] | None = None) -> pd.DataFrame:
    """Curves from day 0: a mapping, or an array with its columns' names."""
    return pd.DataFrame(curves, columns=names).rename_axis("day")


def history(totals: np.ndarray, dots: Mapping[str, pd.DataFrame] | None = None) -> Panel:
    """`totals` is (days + 1, 5)."""
    return Panel("People", daily(totals, COMPARTMENTS), dots or {})


def section(snapshot: Snapshot, axis: str) -> Panel:
    """The densities on the line through the middle, along `axis`."""
    low, high, along = snapshot.points.min(axis=0), snapshot.points.max(axis=0), "xy".index(axis)
    points = np.tile((low + high) / 2, (_SAMPLES, 1))
    points[:, along] = np.linspace(low[along], high[along], _SAMPLES)
    curves = pd.DataFrame(
        sample(snapshot, points), pd.Index(points[:, along], name=f"{axis} (km)"), COMPARTMENTS
    )
    return Panel(f"People/km² along {axis}, day {snapshot.day}", curves)


def balance(solutions: Mapping[str, Solution]) -> Panel:
    totals = daily({name: solution.people.sum(axis=(1, 2)) for name, solution in solutions.items()})
    return Panel("Relative change of the population", totals / totals.iloc[0] - 1)


@_styled
def panels(*contents: Panel) -> str:
    """Up to three panels to a row. A curve's name has one colour throughout."""
    columns = 2 if len(contents) == 4 else min(len(contents), 3)
    rows = -(-len(contents) // columns)
    names = list(dict.fromkeys(name for panel in contents for name in panel.curves))
    figure, handles = Figure((_WIDTH_INCHES, 0.4 + 2.3 * rows), layout="constrained"), {}
    for number, panel in enumerate(contents, start=1):
        axes = figure.add_subplot(rows, columns, number, title=panel.title, xlabel=panel.curves.index.name)
        axes.spines[["top", "right"]].set_visible(False)
        for name, curve in panel.curves.items():
            colour, style = run_look(names.index(name))
            form = "o-" if panel.logarithmic else "--" if style == "dashed" else "-"
            (handles[name],) = axes.plot(curve, form, color=colour, markersize=3)
        for name, dots in panel.dots.items():
            handles[name] = axes.plot(dots, "o", color=INK, markersize=2.5, fillstyle="none", mew=0.6)[0]
        if panel.logarithmic:
            axes.set(xscale="log", yscale="log", xticks=panel.curves.index, xticklabels=panel.curves.index)
            axes.set_xticks([], minor=True)
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=min(len(handles), 6))
    return _embedded(figure)


@_styled
def maps(snapshots: Sequence[Snapshot], compartments: Sequence[str] = COMPARTMENTS) -> str:
    """A row for each compartment, on one scale, and the meshes below."""
    rows = len(compartments) + 1
    figure = Figure((_WIDTH_INCHES, 0.5 + 0.88 * _WIDTH_INCHES / len(snapshots) * rows), layout="constrained")
    grid = figure.subplots(rows, len(snapshots), subplot_kw={"aspect": 1, "xticks": [], "yticks": []})
    for row, name in zip(grid, compartments, strict=False):
        values = [snapshot.fields[:, COMPARTMENTS.index(name)] for snapshot in snapshots]
        top = max(one.max() for one in values)
        for axes, snapshot, one in zip(row, snapshots, values, strict=True):
            mesh = *snapshot.points.T, snapshot.triangles
            picture = axes.tripcolor(*mesh, one, shading="gouraud", cmap="magma_r", vmin=0, vmax=top)
            axes.margins(0)
        figure.colorbar(picture, ax=row, label=f"{name}/km²", shrink=0.9, pad=0.02)
    for first, last, snapshot in zip(grid[0], grid[-1], snapshots, strict=True):
        first.set_title(f"day {snapshot.day}")
        last.triplot(*snapshot.points.T, snapshot.triangles, color=INK, linewidth=0.08)
        last.set(xlabel=f"{len(snapshot.triangles):,} triangles", xmargin=0, ymargin=0)
    return _embedded(figure)


def _embedded(figure: Figure) -> str:
    figure.set_dpi(_DPI)
    (canvas := FigureCanvasAgg(figure)).draw()
    return embedded(Image.fromarray(np.asarray(canvas.buffer_rgba())))
