"""Draw the page's charts on a sheet."""

import math

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from epimesh.report.parts import GREY, Chart, Plate, Trace
from epimesh.report.sheet import Sheet, text_width

_CIRCLE = np.array([np.cos(turns := np.linspace(0, 2 * np.pi, 13)), np.sin(turns)]).T


def draw_plate(sheet: Sheet, plate: Plate) -> None:
    across = 2 if len(plate.charts) == 4 else min(len(plate.charts), 3)
    for chart in sheet.panels(plate.charts, across, height := 130 if across == 3 else 170):
        draw_chart(sheet, chart, height)
    for trace in sheet.panels(plate.legend, 4, 13):
        sample = np.full((3, 2), [8, 2]) if trace.style in ("band", "bars") else np.full(3, 5)
        _draw(sheet, trace, np.array([16, 23, 30]), sample)
        sheet.text(36, 5, trace.name)


def draw_chart(sheet: Sheet, chart: Chart, height: float) -> None:
    values = np.concatenate([*(trace.y.ravel() for trace in chart.traces), list(chart.levels.values())])
    values = values[np.isfinite(values)]
    values = np.append(values, 0.0) if chart.from_zero or not len(values) else values
    locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all()))
    ticks = np.array(locator.tick_values(values.min(), values.max() + (np.ptp(values) == 0)))
    labels = [f"{tick * (chart.percent or 1):z,.10g}{'%' * bool(chart.percent)}" for tick in ticks]
    x_range, y_range = (10 + max(map(text_width, labels)), sheet.width - 12), (height - 24, 16)
    positions, x_ticks = _positions(chart, (x_range[1] - x_range[0]) / 42)
    reach = np.array([min(map(min, positions)), max(map(max, positions))], float)
    reach += np.array([-0.03, 0.03]) * (np.ptp(reach) or 1)

    def level(value: np.ndarray) -> np.ndarray:
        return np.interp(value, ticks[[0, -1]], y_range)

    sheet.text(x_range[0], 7, chart.title[: int(sheet.width / 4.8)], 8)
    sheet.shape([np.column_stack([x_range, [y, y]]) for y in level(ticks)], stroke="#dde2e7", width=0.5)
    for label, y in zip(labels, level(ticks), strict=True):
        sheet.text(x_range[0] - 4, y, label, align=1)
    for position, label in x_ticks:
        sheet.text(at := float(np.interp(position, reach, x_range)), y_range[0] + 8, label, 6.5, 0.5)
        sheet.shape([[[at, y_range[0]], [at, y_range[0] + 2.5]]], stroke=GREY)
    for trace, x in zip(chart.traces, positions, strict=True):
        y = np.column_stack([0 * trace.y, trace.y]) if trace.style == "bars" else trace.y
        _draw(sheet, trace, np.interp(x, reach, x_range), level(y))
    for label, value in chart.levels.items():
        sheet.shape([np.column_stack([x_range, level(np.full(2, value))])], stroke=GREY, dashes=(1, 1.5))
        sheet.text(x_range[1], float(level(np.array(value))) + 5, label, 6, 1)


def _positions(chart: Chart, room: float) -> tuple[list[np.ndarray], list[tuple[float, str]]]:
    """Each trace's x as numbers, and about as many labelled ticks as there is `room` for."""
    every = np.concatenate([trace.x for trace in chart.traces])
    if every.dtype.kind != "M":
        order = {name: at for at, name in enumerate(dict.fromkeys(every))}
        ticks = [(float(at), name) for name, at in order.items()][:: math.ceil(len(order) / max(2 * room, 4))]
        return [np.array([order[name] for name in trace.x]) for trace in chart.traces], ticks
    # A month is dated by its last day, but stands over its own name, which marks its first.
    step = "M" if pd.DatetimeIndex(every).is_month_end.all() else "D"
    positions = [dates.date2num(trace.x.astype(f"datetime64[{step}]")) for trace in chart.traces]
    first, last = min(map(min, positions)) - 3, max(map(max, positions)) + 3
    locator = dates.AutoDateLocator(minticks=2, maxticks=max(int(room) + 2, 5))
    days = [day for day in locator.tick_values(*dates.num2date([first, last])) if first <= day <= last]
    labels = dates.ConciseDateFormatter(locator, formats=["%Y", "%b", "%d %b", "", "", ""]).format_ticks(days)
    return positions, list(zip(days, labels, strict=True))


def _draw(sheet: Sheet, trace: Trace, x: np.ndarray, y: np.ndarray) -> None:
    """`y` has two columns for a band or bars."""
    style, colour, points = trace.style, trace.colour, np.column_stack([x, y])
    if style == "band":
        sheet.shape([np.vstack([points[:, :2], points[::-1, ::2]])], fill=colour, alpha=trace.opacity)
    elif style == "bars":
        half = 0.4 * np.diff(x).min(initial=20) * np.array([-1, -1, 1, 1])
        known = np.isfinite(y).all(axis=1)
        sheet.shape(np.stack([x[known, None] + half, y[known][:, [0, 1, 1, 0]]], axis=-1), fill=colour)
    elif style == "rings":
        sheet.shape(points[:, None] + 4 * _CIRCLE, stroke=colour)
    elif style != "dots":
        dashes = (4, 2) if style == "dashed" else None
        sheet.shape([points], stroke=colour, width=1.2, dashes=dashes, alpha=trace.opacity)
    if style in ("dots", "marked"):
        sheet.shape(points[np.isfinite(y), None] + 1.5 * _CIRCLE, fill=colour)
