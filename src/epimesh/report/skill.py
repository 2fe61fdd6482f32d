"""The backtest's scores and charts, for each signal that was forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epimesh.files import read_csv
from epimesh.report.curves import past_forecasts
from epimesh.report.forecasts import read_totals
from epimesh.report.parts import GREY, INK, Chart, Plate, Trace, run_look
from epimesh.report.results import Results
from epimesh.report.wording import Measure, capital

_REFERENCES = {"lagged_cases": "Lagged-cases model", "baseline": "Baseline"}
_INTERVALS = (50, 80, 95)


@dataclass(frozen=True)
class Skill:
    """Tables are one target's rows of the backtest's files, with `places` and models' labels for a reader."""

    words: Measure
    overall: pd.DataFrame
    rivals: pd.DataFrame
    enclosed: pd.DataFrame
    """Models by horizons."""
    plates: list[Plate]


def skill_sections(results: Results) -> list[Skill]:
    if results.skill is None:
        return []
    folder, runs, members = (
        results.folder / "backtest",
        results.region.tested_runs,
        results.backtest["members"],
    )
    ours = [name for run in runs for name in (run, *(one for one in members if one.startswith(f"{run}/")))]
    models = [*ours, *sorted(set(results.skill.model) - {*ours, *results.backtest["rivals"]}, reverse=True)]
    heedless = [name for name, run in results.runs.items() if len(run.fans) < 2]
    enclosed = read_csv(folder / "scenarios.csv").loc[lambda rows: ~rows.model.isin(heedless)]

    def own(table: pd.DataFrame, words: Measure, shown: list[str]) -> pd.DataFrame:
        rows = table[(table.target == words.target) & table.model.isin(shown)]
        places = rows.level.map({"county": capital(results.unit.many), "total": "Whole region"})
        rows = rows.assign(places=places, order=rows.model.map(shown.index))
        return rows.sort_values(["level", "order"], kind="stable").replace(
            {"model": _REFERENCES, "rival": _REFERENCES}
        )

    sections = []
    for words in results.measures.values():
        if not (rows := own(results.skill, words, models)).model.isin(runs).any():
            continue
        plates = [_relative(rows, words), _calibration(rows[rows.by == "all"], words)]
        if len(totals := read_totals(folder / "forecasts.csv", words.target)):
            plates.insert(0, past_forecasts(results, totals, words, "Backtest"))
        pairs = pd.DataFrame() if results.rivals is None else own(results.rivals, words, runs)
        shares = enclosed[enclosed.target == words.target].pivot(
            index="model", columns="horizon", values="enclosed"
        )
        sections.append(
            Skill(words, rows[rows.by == "all"], pairs, shares, [one for one in plates if one.charts])
        )
    return sections


def _trace(model: str, order: int, x: np.ndarray, y: np.ndarray) -> Trace:
    colour, style = run_look(order)
    colour = GREY if model == _REFERENCES["baseline"] else colour
    return Trace(model, x, y, colour, "marked" if style == "line" and len(x) < 30 else style)


def _relative(rows: pd.DataFrame, words: Measure) -> Plate:
    groups = {
        "horizon": f"{words.calendar.step}s ahead",
        "origin": "date",
        "size": "population",
    }
    rows, charts = rows[rows.by.isin(groups) & (rows.model != _REFERENCES["baseline"])], []
    for (places, by), chosen in rows.groupby(["places", "by"], sort=False):
        traces = []
        for (order, model), own in chosen.groupby(["order", "model"]):
            labels = own.group.str.replace(",000", "k").str.replace(" to ", "–")
            x = np.array(labels, "datetime64[D]" if by == "origin" else str)
            traces.append(_trace(model, order, x, own.relative_wis.to_numpy()))
        if chosen.group.nunique() > 1:
            charts.append(Chart(f"{places}, by {groups[by]}", traces, {"Baseline": 1}))
    title = f"Relative WIS for {words.subject}"
    return Plate(f"skill_{words.signal.name}", title, "Backtest", charts, "Lower is better.")


def _calibration(overall: pd.DataFrame, words: Measure) -> Plate:
    charts, x = [], np.array([f"{width}%" for width in _INTERVALS])
    covered = overall.set_index(["places", "model", "order"])[[f"covered_{width}" for width in _INTERVALS]]
    for places, rows in covered.dropna().groupby("places", sort=False):
        traces = [_trace(model, order, x, 100 * row.to_numpy()) for (_, model, order), row in rows.iterrows()]
        traces.append(Trace("Ideal", x, np.array(_INTERVALS, float), INK, "dashed"))
        charts.append(Chart(f"{places}, by stated range", traces, percent=1, from_zero=False))
    note = (
        "Below the ideal, ranges are too narrow. Small counts lie above it, as a range of whole numbers "
        "includes both its ends."
    )
    title = f"Share of {words.subject} that fell within the range"
    return Plate(f"calibration_{words.signal.name}", title, "Backtest", charts, note)
