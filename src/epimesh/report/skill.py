"""The backtest's scores, verdict and charts, for each signal that was forecast."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epimesh.report.curves import past_forecasts
from epimesh.report.measure import Measure
from epimesh.report.parts import GREY, INK, Chart, Plate, Trace, run_look
from epimesh.report.results import Results, read_totals
from epimesh.report.wording import capital

_REFERENCES = {"lagged_cases": "Lagged-cases model", "baseline": "Baseline"}
_RANGES = {"covered_50": "50%", "covered_80": "80%", "covered_95": "95%"}
_CALIBRATION_NOTE = (
    "Below the ideal, ranges are too narrow. Small counts lie above it, as a range of whole numbers includes "
    "both its ends."
)


class Skill:
    def __init__(self, results: Results, measure: Measure, scores: pd.DataFrame) -> None:
        self.results, self.measure, runs = results, measure, results.region.tested_runs
        self.about: Any = {"data": "revised", "members": [], "rivals": [], "notes": []}
        self.about |= results.kept("backtest/about.json")
        names = [*runs, *self.about["members"]]  # a member is named `run/member`
        ours = [name for run in runs for name in names if name.partition("/")[0] == run]
        others = sorted(set(scores.model) - {*ours, *self.about["rivals"]}, reverse=True)
        self._rows = self._of(scores, ours + others)
        self.overall = self._rows[self._rows.by == "all"]
        pairs = results.scores("backtest/rivals.csv", measure)  # scores from before there were any have none
        self.rivals = [] if pairs is None else list(self._of(pairs, runs).itertuples())

    def _of(self, rows: pd.DataFrame, models: list[str]) -> pd.DataFrame:
        """These models' rows in their `order`, with the `places` of each level as a reader knows them."""
        places = rows.level.map({"county": capital(self.results.unit.many), "total": "Whole region"})
        rows = rows.assign(places=places, order=pd.Index(models).get_indexer(rows.model))
        return rows[rows.order >= 0].sort_values(["level", "order"], kind="stable")

    @cached_property
    def verdict(self) -> dict[str, Any] | None:
        """The forecaster's scores over the whole backtest.

        `covered_95` and `comparisons` are at one `level`: `county`, or `total` where counties have no counts
        of their own. A comparison has our WIS's `ratio` to a rival's, its `range_95`, and the `verdict`.
        """
        rows, comparisons = self._rows[self._rows.model == self.results.region.forecaster], {}
        if (overall := rows[(rows.by == "all") & np.isfinite(rows.relative_wis)].set_index("level")).empty:
            return None
        for row in self.rivals:
            if (row.level, row.model) == (overall.index[0], overall.model.iloc[0]) and pd.notna(row.ratio):
                ends = [row.low_95, row.high_95] if np.isfinite(row.low_95) else None
                comparisons[row.rival] = {"ratio": row.ratio, "range_95": ends, "verdict": row.verdict}
        return {
            "level": overall.index[0],
            "relative_wis": overall.relative_wis.to_dict(),
            "covered_95": overall.covered_95.iloc[0],
            "origins": rows.group[rows.by == "origin"].nunique(),
            "data": self.about["data"],
            "comparisons": comparisons,
        }

    @cached_property
    def enclosed(self) -> pd.DataFrame:
        """Models by horizons: the share of outcomes between the scenarios, for the models that heed them."""
        if (rows := self.results.scores("backtest/scenarios.csv", self.measure)) is None:
            return pd.DataFrame()
        heedless = [name for name, run in self.results.runs.items() if len(run.fans) < 2]
        return rows[~rows.model.isin(heedless)].pivot(index="model", columns="horizon", values="enclosed")

    @property
    def plates(self) -> list[Plate]:
        groups = {"horizon": f"{self.measure.calendar.step}s ahead", "origin": "date", "size": "population"}
        rows = self._rows[self._rows.by.isin(groups) & (self._rows.model != "baseline")]
        rows = rows.assign(x=rows.group.astype(str).str.replace(",000", "k").str.replace(" to ", "–"))
        relative = [
            Chart(f"{places}, by {groups[by]}", _traces(own, "relative_wis", by == "origin"), {"Baseline": 1})
            for (places, by), own in rows.groupby(["places", "by"], sort=False)
            if own.x.nunique() > 1
        ]
        rows = self.overall.melt(["places", "model", "order"], [*_RANGES], "x").replace({"x": _RANGES})
        ideal = Trace("Ideal", np.array([*_RANGES.values()]), np.array([0.5, 0.8, 0.95]), INK, "dashed")
        calibration = [
            Chart(f"{places}, by stated range", [*_traces(own, "value"), ideal], percent=100, from_zero=False)
            for places, own in rows.dropna().groupby("places", sort=False)
        ]
        name, subject = self.measure.name, self.measure.subject
        held = f"Share of {subject} that fell within the range"
        plates = [
            Plate(f"skill_{name}", f"Relative WIS for {subject}", "Backtest", relative, "Lower is better."),
            Plate(f"calibration_{name}", held, "Backtest", calibration, _CALIBRATION_NOTE),
        ]
        if totals := read_totals(self.results.folder / "backtest" / "forecasts.csv", self.measure):
            plates.insert(0, past_forecasts(self.results, self.measure, totals, "Backtest"))
        return [plate for plate in plates if plate.charts]


def named(model: str) -> str:
    return _REFERENCES.get(model, model)


def _traces(rows: pd.DataFrame, column: str, dated: bool = False) -> list[Trace]:
    traces = []
    for (order, model), own in rows.groupby(["order", "model"]):
        (colour, style), x = run_look(order), np.array(own.x, "datetime64[D]" if dated else str)
        look = GREY if model == "baseline" else colour, "marked" if style == "line" and len(x) < 30 else style
        traces.append(Trace(named(model), x, own[column].to_numpy(float), *look))
    return traces
