"""What a section is made of. One description of a chart serves both the page and the figures on paper."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, PALE = "#1d2630", "#6b7580", "#b4bcc5"
_RUN_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)

Style = Literal["line", "dashed", "dots", "rings", "marked", "bars", "band"]
Tag = Literal["Data", "Fit", "Simulation", "Forecast", "Backtest"]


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

    def plain(self) -> dict[str, Any]:
        traces = [vars(trace) | {"x": plain(trace.x), "y": plain(trace.y)} for trace in self.traces]
        return vars(self) | {"traces": traces, "dated": self.traces[0].x.dtype.kind == "M"}


@dataclass(frozen=True)
class Plate:
    """Charts that share a heading and a legend: one figure."""

    name: str
    """The stem of its files."""
    title: str
    tag: Tag
    charts: Sequence[Chart]
    note: str = ""

    @property
    def legend(self) -> list[Trace]:
        return list({trace.name: trace for chart in self.charts for trace in chart.traces}.values())


@dataclass(frozen=True)
class Table:
    caption: str
    cells: pd.DataFrame
    """Text, ready to show."""
    text_columns: int = 1
    """This many columns hold words. The rest hold numbers."""
    note: str = ""


def run_look(number: int) -> tuple[str, Style]:
    """A colour and a line style that differ for each of the first twelve runs."""
    turn, colour = divmod(number, len(_RUN_COLOURS))
    return _RUN_COLOURS[colour], "dashed" if (turn + colour) % 2 else "line"


def evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` of `count` positions, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def fan(x: np.ndarray, quantiles: np.ndarray) -> list[Trace]:
    """A forecast's bands, if it has any, and its middle, from its (periods, shown quantiles)."""
    bands = [
        Trace("95% range", x, quantiles[:, [0, 4]], VERMILION, "band", 0.16),
        Trace("50% range", x, quantiles[:, [1, 3]], VERMILION, "band", 0.34),
    ]
    ranged = (quantiles[:, 4] > quantiles[:, 0]).any()
    return [*(bands if ranged else []), Trace("Forecast", x, quantiles[:, 2], VERMILION, "marked")]


def plain(values: np.ndarray | None) -> Any:
    """Lists for JSON, with None for what is missing. Whole numbers stay, and others keep four digits."""
    if values is None or values.dtype.kind not in "fiu":
        return None if values is None else values.astype(str).tolist()
    known = np.where(np.isfinite(values), values, 0.0).astype(float)
    scale = 10.0 ** (3 - np.floor(np.log10(np.abs(known) + 1e-9))).clip(0)
    return np.ma.array(np.rint(known * scale) / scale, mask=~np.isfinite(values)).tolist()
