"""Draw the page's charts on a sheet."""

import math

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from epimesh.report.parts import GREY, Chart, Plate, Trace
from epimesh.report.results import Results
from epimesh.report.sheet import TOP, WIDTH, Sheet, text_width

_CIRCLE = np.array([np.cos(turns := np.linspace(0, 2 * np.pi, 13)), np.sin(turns)]).T
_KEYS_ACROSS = 4


def heading(results: Results, title: str, tag: str = "") -> str:
    """A figure travels alone, so its title gives its region, its kind, and if the data are simulated."""
    kinds = ", ".join(filter(None, (tag.lower(), "simulated data" * results.simulated)))
    region = ", ".join(filter(None, (results.title, results.region.disease.title)))
    return f"{region}. {title} ({kinds})" if kinds else f"{region}. {title}"


def plate_sheet(results: Results, plate: Plate) -> Sheet:
    columns = 2 if len(plate.charts) == 4 else min(len(plate.charts), 3)
    width, height = WIDTH / columns, 130 if columns == 3 else 170
    bottom = TOP + height * math.ceil(len(plate.charts) / columns)
    legend = 8 + 11 * math.ceil(len(plate.legend) / _KEYS_ACROSS)
    sheet = Sheet(heading(results, plate.title, plate.tag), bottom + legend)
    for number, chart in enumerate(plate.charts):
        draw_chart(sheet, chart, number % columns * width, TOP + number // columns * height, width, height)
    for number, trace in enumerate(plate.legend):
        x, y = 40 + number % _KEYS_ACROSS * 120, bottom + 6 + number // _KEYS_ACROSS * 11
        sample = np.full((3, 2), [y + 3, y - 3]) if trace.style in ("band", "bars") else np.full(3, y)
        _draw(sheet, trace, x + np.array([0, 7, 14]), sample)
        sheet.text(x + 20, y, trace.name)
    return sheet


def draw_chart(sheet: Sheet, chart: Chart, left: float, top: float, width: float, height: float) -> None:
    values = np.concatenate([*(trace.y.ravel() for trace in chart.traces), list(chart.levels.values())])
    values = values[np.isfinite(values)]
    values = np.append(values, 0.0) if chart.from_zero or not len(values) else values
    locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all()))
    ticks = np.array(locator.tick_values(values.min(), values.max() + (np.ptp(values) == 0)))
    labels = [f"{tick * (chart.percent or 1):z,.10g}{'%' * bool(chart.percent)}" for tick in ticks]
    x_range = left + 10 + max(map(text_width, labels)), left + width - 12
    y_range = top + height - 24, top + 16
    positions, x_ticks = _positions(chart, (x_range[1] - x_range[0]) / 42)
    every = np.concatenate(positions)
    reach = np.array([every.min(), every.max()]) + np.array([-0.03, 0.03]) * (np.ptp(every) or 1)

    def level(value: np.ndarray) -> np.ndarray:
        return np.interp(value, ticks[[0, -1]], y_range)

    sheet.text(x_range[0], top + 7, chart.title[: int(width / 4.8)], 8)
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
    if trace.style == "band":
        outline = np.column_stack([[*x, *x[::-1]], [*y[:, 0], *y[::-1, 1]]])
        sheet.shape([outline], trace.colour, alpha=trace.opacity)
    elif trace.style == "bars":
        half = 0.4 * np.diff(x).min(initial=20) * np.array([-1, -1, 1, 1])
        known = np.isfinite(y).all(axis=1)
        sheet.shape(np.stack([x[known, None] + half, y[known][:, [0, 1, 1, 0]]], axis=-1), trace.colour)
    else:
        points = np.column_stack([x, y])
        if trace.style in ("line", "dashed", "marked"):
            dashes = (4, 2) if trace.style == "dashed" else None
            sheet.shape([points], None, trace.colour, 1.2, dashes=dashes, alpha=trace.opacity)
        if trace.style == "rings":
            sheet.shape(points[:, None] + 4 * _CIRCLE, None, trace.colour)
        elif trace.style in ("dots", "marked"):
            sheet.shape(points[np.isfinite(y), None] + 1.5 * _CIRCLE, trace.colour)
