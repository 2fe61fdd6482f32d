"""One description of a chart, which serves both the page and the figures on paper."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic_core import to_jsonable_python

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION = COLOURS
INK, GREY, PALE = "#1d2630", "#6b7580", "#b4bcc5"

Style = Literal["line", "dashed", "dots", "rings", "marked", "bars", "band"]


@dataclass(frozen=True)
class Trace:
    name: str
    x: np.ndarray
    """Dates, or text for categories."""
    y: np.ndarray
    """(points,), or (points, 2) for a band."""
    colour: str
    style: Style = "line"
    opacity: float = 1.0


@dataclass(frozen=True)
class Chart:
    title: str
    traces: Sequence[Trace]
    levels: Mapping[str, float] = field(default_factory=dict)
    """Lines to compare with, by label."""
    percent: int = 0
    """The factor that makes percentages of its values, or 0 if they are none."""
    from_zero: bool = True


@dataclass(frozen=True)
class Plate:
    """Charts that share a heading and a legend: one figure, whose files have its `name`."""

    name: str
    title: str
    tag: str
    """Data, Fit, Simulation, Forecast or Backtest."""
    charts: Sequence[Chart]
    note: str = ""

    @property
    def legend(self) -> list[Trace]:
        return list({trace.name: trace for chart in self.charts for trace in chart.traces}.values())


def run_look(number: int) -> tuple[str, Style]:
    """A colour and a line style that differ for each of the first twelve runs."""
    turn, colour = divmod(number, len(COLOURS))
    return COLOURS[colour], "dashed" if (turn + colour) % 2 else "line"


def evenly(items: Sequence[Any] | np.ndarray, most: int) -> list[Any]:
    """Up to `most` of them, with the first and the last."""
    return [items[at] for at in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def plain(content: Any) -> Any:
    """As JSON holds it, with None for NaN. In an array, whole numbers stay, and others keep four digits."""

    def as_list(array: Any) -> Any:
        if (values := np.asarray(array)).dtype.kind != "f":
            return values.tolist()
        scale = 10.0 ** (3 - np.floor(np.log10(np.abs(values, dtype=float) + 1e-9))).clip(0)
        return (np.rint(values * scale) / scale).tolist()

    return to_jsonable_python(content, inf_nan_mode="null", fallback=as_list)
