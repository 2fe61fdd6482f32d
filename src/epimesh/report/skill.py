"""The backtest's tables and charts, for each measure that was forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epimesh.files import read_csv
from epimesh.report.curves import past_forecasts
from epimesh.report.parts import GREY, INK, Chart, Plate, Style, Table, Trace, run_look
from epimesh.report.results import Results
from epimesh.report.wording import MISSING, Measure, capital, number, percent

_REFERENCES = {"lagged_cases": "Lagged-cases model", "baseline": "Baseline"}
_GROUPS = {"horizon": "{step}s ahead", "origin": "date of the forecast", "size": "population"}
_INTERVALS = (50, 80, 95)


@dataclass(frozen=True)
class Skill:
    subject: str
    table: Table
    rivals: Table | None
    plates: list[Plate]
    enclosure: Table


def skill_sections(results: Results) -> list[Skill]:
    if results.skill is None:
        return []
    folder = results.folder / "backtest"
    totals = read_csv(folder / "forecasts.csv").loc[lambda rows: rows.location == "total"]
    enclosed, sections = read_csv(folder / "scenarios.csv"), []
    runs, members = results.region.tested_runs, results.backtest["members"]
    ours = [name for run in runs for name in (run, *(one for one in members if one.startswith(f"{run}/")))]
    levels = {"county": capital(results.unit.many), "total": "Whole region"}
    for measure in results.measures.values():
        target = measure.signal.target(measure.calendar)
        rows = results.skill[results.skill.target == target]
        if rows.model.isin(runs).any():
            scored = set(rows.model) - set(results.backtest["rivals"])
            references = sorted(scored - set(ours), reverse=True)
            models = [name for name in (*ours, *references) if name in scored]
            plates = [_relative(rows, models, levels, measure), _calibration(rows, models, levels, measure)]
            if (totals.target == target).any():
                plates.insert(
                    0, past_forecasts(results, totals[totals.target == target], measure, "Backtest")
                )
            sections.append(
                Skill(
                    _subject(measure),
                    _overall(rows, models, levels, measure),
                    _rivals(results, levels, measure),
                    [plate for plate in plates if plate.charts],
                    _enclosure(results, enclosed[enclosed.target == target]),
                )
            )
    return sections


def _subject(measure: Measure) -> str:
    return f"{measure.calendar.step}ly {measure}"


def _rivals(results: Results, levels: Mapping[str, str], measure: Measure) -> Table | None:
    if (pairs := results.rivals) is None:
        return None
    pairs = pairs[
        (pairs.target == measure.signal.target(measure.calendar))
        & pairs.model.isin(results.region.tested_runs)
    ]
    cells = [
        {
            "Places": places,
            "Run": row.model,
            "Against": _REFERENCES.get(row.rival, row.rival),
            "Verdict": capital(row.verdict.replace("origins", "dates")),
            "WIS ratio": number(row.ratio, 2),
            "95% interval": f"{row.low_95:.2f}–{row.high_95:.2f}" if np.isfinite(row.low_95) else MISSING,
            "Its 95% range held": percent(row.rival_covered_95, 0),
            "Levels": number(row.levels),
            "Forecasts": number(row.forecasts),
        }
        for level, places in levels.items()
        for row in pairs[pairs.level == level].itertuples()
    ]
    note = (
        "The run's WIS over the other's, on the forecasts and quantile levels that both have: under 1, the "
        "run is ahead. On one level, WIS is the absolute error. The interval is from a bootstrap over blocks "
        "of dates, which takes about 16 weeks of them. If it holds 1, the gap could be chance: a tie."
    )
    return Table(f"Like for like, on {_subject(measure)}", pd.DataFrame(cells), 4, note) if cells else None


def _overall(rows: pd.DataFrame, models: Sequence[str], levels: Mapping[str, str], measure: Measure) -> Table:
    overall = rows[rows.by == "all"].set_index(["level", "model"])
    cells = [
        {
            "Places": levels[level],
            "Model": _REFERENCES.get(model, model),
            "Relative WIS": number(row.relative_wis, 3),
            "WIS": number(row.wis, 2 if measure.signal.whole else 5),
            "Absolute error": number(row.absolute_error, 2 if measure.signal.whole else 5),
            **{f"In {width}% range": percent(row[f"covered_{width}"], 0) for width in _INTERVALS},
            "Forecasts": number(row.forecasts),
        }
        for level in levels
        for model in models
        if (level, model) in overall.index
        for row in [overall.loc[level, model]]
    ]
    note = "A name such as “run/member” is one member of that run's ensemble. " * any(
        "/" in one for one in models
    )
    if rows[rows.model.isin(models)].covered_95.isna().any():
        note += "A model with no ranges has its absolute error as its WIS."
    return Table(f"Scores for {_subject(measure)}, over all horizons", pd.DataFrame(cells), 2, note)


def _trace(models: Sequence[str], model: str, x: np.ndarray, y: np.ndarray) -> Trace:
    colour = GREY if model == "baseline" else run_look(models.index(model))[0]
    style: Style = "marked" if len(x) < 30 else "line"
    return Trace(_REFERENCES.get(model, model), x, y, colour, style)


def _relative(
    rows: pd.DataFrame, models: Sequence[str], levels: Mapping[str, str], measure: Measure
) -> Plate:
    charts = []
    for level, places in levels.items():
        for by, what in _GROUPS.items():
            chosen, traces = rows[(rows.level == level) & (rows.by == by) & (rows.model != "baseline")], []
            for model in (name for name in models if name in set(chosen.model)):
                own = chosen[chosen.model == model]
                x = np.array(own.group, "datetime64[D]" if by == "origin" else str)
                if by == "size":
                    x = np.array([group.replace(",000", "k").replace(" to ", "–") for group in x])
                traces.append(_trace(models, model, x, own.relative_wis.to_numpy()))
            if any(len(trace.x) > 1 for trace in traces):
                charts.append(
                    Chart(f"{places}, by {what.format(step=measure.calendar.step)}", traces, {"Baseline": 1})
                )
    title = f"Relative WIS for {_subject(measure)}"
    return Plate(f"skill_{measure.signal.name}", title, "Backtest", charts, "Lower is better.")


def _calibration(
    rows: pd.DataFrame, models: Sequence[str], levels: Mapping[str, str], measure: Measure
) -> Plate:
    charts, x = [], np.array([f"{width}%" for width in _INTERVALS])
    for level, places in levels.items():
        overall = rows[(rows.level == level) & (rows.by == "all")].set_index("model")
        covered = 100 * overall[[f"covered_{width}" for width in _INTERVALS]].dropna()
        traces = [
            _trace(models, name, x, covered.loc[name].to_numpy()) for name in models if name in covered.index
        ]
        if traces:
            ideal = Trace("Ideal", x, np.array(_INTERVALS, float), INK, "dashed")
            charts.append(Chart(f"{places}, by stated range", [*traces, ideal], percent=1, from_zero=False))
    note = (
        "Below the ideal, ranges are too narrow. Small counts lie above it, as a range of whole numbers "
        "includes both its ends."
    )
    title = f"Share of {_subject(measure)} that fell within the range"
    return Plate(f"calibration_{measure.signal.name}", title, "Backtest", charts, note)


def _enclosure(results: Results, rows: pd.DataFrame) -> Table:
    heedless = [name for name, run in results.runs.items() if len(run.fans) < 2]
    rows = rows[~rows.model.isin(heedless)]
    shares = rows.pivot(index="model", columns="horizon", values="enclosed").map(
        lambda share: percent(share, 0)
    )
    cells = shares.rename(columns=lambda ahead: f"{ahead} ahead").rename_axis("Model").reset_index()
    note = "Scenarios say what a change of contact would do. They are no range of uncertainty."
    caption = f"{capital(results.unit.one)} outcomes that lay between the milder and severe scenarios"
    return Table(caption, cells, note=note)
