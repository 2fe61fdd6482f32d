"""A region's result files, read on first use.

An axis of places has the counties in the order of their identifiers, and then the whole region.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from epimesh.config import Region, Run
from epimesh.files import read_csv, read_json
from epimesh.join.series import Series
from epimesh.read.fetch.retrieve import SourceFile
from epimesh.read.places import Places
from epimesh.report.forecasts import Forecast, read_forecast, to_forecast
from epimesh.report.wording import Noun


@dataclass(frozen=True)
class RunResults:
    name: str
    settings: Run
    folder: Path
    mesh_folder: Path
    ids: Sequence[str]
    forecast_files: Mapping[str, Path]
    """By scenario. Empty for a run that makes no forecast."""

    @property
    def solved(self) -> bool:
        """Whether it is a run of the PDE, with fields and errors."""
        return self.settings.meshed

    @property
    def fitted(self) -> bool:
        return self.settings.fit != "none" or bool(self.settings.contact_from)

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json") if self.solved else {"warnings": []}

    @cached_property
    def errors(self) -> pd.Series:
        """Relative L2 by county or group, with `total` and `pooled`."""
        return read_csv(self.folder / "errors.csv").set_index("county").relative_l2

    @cached_property
    def daily(self) -> dict[str, np.ndarray]:
        """(days, places) by name: the columns of `transmission.csv`, `infected` and `reported_deaths`."""
        if not self.solved:
            return {}
        rates = read_csv(self.folder / "transmission.csv").drop(columns=["date", "county"])
        people = read_csv(self.folder / "counties.csv")[["infected", "reported_deaths"]]
        counties = len(self.ids)
        return {name: rates[name].to_numpy(float).reshape(-1, counties + 1) for name in rates} | {
            name: with_total(people[name].to_numpy(float).reshape(-1, counties)) for name in people
        }

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        """By scenario. A forecaster that takes no notice of scenarios has only the central one."""
        files = dict(self.forecast_files)
        if not self.solved and len({path.read_bytes() for path in files.values()}) == 1:
            files = {"central": files["central"]}
        return {name: read_forecast(path, [*self.ids, "total"]) for name, path in files.items()}

    @cached_property
    def members(self) -> dict[str, Forecast]:
        """If it is an ensemble, each member's forecast of the total."""
        if not (self.forecast_files and (path := self.folder / "members.csv").is_file()):
            return {}
        rows = read_csv(path).query("location == 'total'")
        return {
            f"{self.name}/{name}": to_forecast(own, ["total"])
            for name, own in rows.groupby("model", sort=False)
        }


@dataclass(frozen=True)
class Results:
    name: str
    folder: Path
    region: Region
    places: Places
    population: np.ndarray
    observed: Mapping[str, Series]
    """Cumulative counts of each signal that the region has, its headline first."""
    runs: Mapping[str, RunResults]
    """Every run that is not optional."""
    highlight: Sequence[int]
    sources: Sequence[SourceFile]

    @property
    def title(self) -> str:
        return self.region.title or self.name

    @property
    def disease(self) -> str | None:
        return self.region.disease.title

    @property
    def unit(self) -> Noun:
        return Noun.of(*self.region.unit)

    @property
    def levels(self) -> dict[str, str]:
        """What the two levels of the scores are called."""
        return {"county": self.unit.many, "total": "the whole region"}

    @property
    def headline(self) -> str:
        return self.region.headline

    @property
    def simulated(self) -> bool:
        return self.region.data == "simulated"

    @property
    def dates(self) -> np.ndarray:
        return np.datetime64(self.region.start) + np.arange(self.region.days + 1)

    @property
    def week_rows(self) -> np.ndarray:
        """Rows of `dates` a week apart. They end on the forecast's origin, or with no forecast on `end`."""
        last = self.region.origin if self.forecaster else self.region.end
        return np.arange((last - self.region.start).days, -1, -7)[::-1]

    @property
    def forecaster(self) -> RunResults | None:
        return self.runs.get(self.region.forecaster or "")

    @property
    def solved(self) -> list[RunResults]:
        """The runs of the PDE, the forecaster first."""
        runs = [run for run in self.runs.values() if run.solved]
        return sorted(runs, key=lambda run: run is not self.forecaster)

    @cached_property
    def labels(self) -> list[str]:
        """The places' names, with the identifier where two counties share one."""
        names = pd.Series(self.places.names)
        labels = names.where(~names.duplicated(keep=False), names + " (" + pd.Series(self.places.ids) + ")")
        return [*labels, "Whole region"]

    @cached_property
    def _unit_labels(self) -> dict[str, str]:
        return dict(zip([*self.places.ids, "total"], self.labels, strict=True))

    def label(self, unit: str) -> str:
        """The name of a county or a group of counties."""
        return self._unit_labels.get(unit, unit)

    @cached_property
    def facts(self) -> dict[str, dict[str, Any]]:
        """By measure, what was found in the tables of counts."""
        facts = read_json(self.folder / "inputs" / "counts.json")
        return {measure: facts[measure] for measure in self.observed}

    @cached_property
    def shapes(self) -> gpd.GeoSeries:
        """The counties as they were meshed, in km."""
        return gpd.read_file(self.folder / "geometry" / "simplified.gpkg").geometry

    @cached_property
    def boundaries(self) -> gpd.GeoSeries:
        """The counties in full detail, in km."""
        return gpd.read_file(self.folder / "inputs" / "boundaries.gpkg").geometry

    @cached_property
    def skill(self) -> pd.DataFrame | None:
        if not self.region.backtest:
            return None
        return read_csv(self.folder / "backtest" / "skill.csv").astype({"group": str, "relative_wis": float})

    @cached_property
    def rivals(self) -> pd.DataFrame | None:
        """The backtest's like-for-like comparisons. Scores from before there were any have none."""
        path = self.folder / "backtest" / "rivals.csv"
        return read_csv(path) if self.region.backtest and path.is_file() else None

    @cached_property
    def backtest(self) -> dict[str, Any]:
        """The `data` that its forecasts saw, and the names of its `members` and `rivals`."""
        path = self.folder / "backtest" / "about.json"
        return (
            read_json(path)
            if path.is_file()
            else {"data": "revised", "members": [], "rivals": [], "notes": []}
        )

    @cached_property
    def news(self) -> dict[str, Any]:
        """What the weekly routine found. Empty if the stages were called without it."""
        path = self.folder / "inputs" / "news.json"
        news = read_json(path) if path.is_file() else {}
        return news if news.get("origin") == str(self.region.origin) else {}

    def backlogs(self, measure: str) -> Series:
        """The listed backlogs, as cumulative counts on the days and units of the reports."""
        series = self.observed[measure]
        columns, added = {unit: at for at, unit in enumerate(series.units)}, np.zeros(series.values.shape)
        for one in self.facts[measure]["backlogs"]:
            added[np.searchsorted(series.dates, np.datetime64(one["date"])), columns[one["county"]]] += one[
                "count"
            ]
        return Series(series.dates, series.units, series.members, added.cumsum(axis=0))

    def by_place(self, series: Series, days: Sequence[date] | np.ndarray) -> np.ndarray:
        """(days, places) cumulative counts.

        NaN outside the reports, for a county counted in a group, and until a county has a known cell.
        """
        days = np.asarray(days, "datetime64[D]")
        counts = series.on(days)
        if series.slack is not None:
            begun = np.logical_or.accumulate(np.isfinite(series.slack))
            counts[~begun[(np.searchsorted(series.dates, days, side="right") - 1).clip(0)]] = np.nan
        table = self._placed(series, counts)
        spacing = max(np.diff(series.dates[-2:]).astype(int).sum(), 1)
        table[(days < series.dates[0]) | (days >= series.dates[-1] + spacing)] = np.nan
        return table

    def weekly(self, series: Series, edges: np.ndarray) -> np.ndarray:
        """(weeks, places) counts between the `edges`. As `by_place`, and NaN where a cell is not known."""
        return np.where(
            self.known_weeks(series, edges), np.diff(self.by_place(series, edges), axis=0), np.nan
        )

    def known_weeks(self, series: Series, edges: np.ndarray) -> np.ndarray:
        """(weeks, places) Whether a county has an exact count of its own, and the region one of any unit."""
        exact = np.reshape([series.exact_between(*week) for week in pairwise(edges)], (-1, len(series.units)))
        return self._placed(series, exact * 1.0) > 0

    def _placed(self, series: Series, by_unit: np.ndarray) -> np.ndarray:
        table = np.full((len(by_unit), len(self.places) + 1), np.nan)
        alone = [at for at, members in enumerate(series.members) if len(members) == 1]
        table[:, [series.members[at][0] for at in alone]] = by_unit[:, alone]
        table[:, -1] = np.nansum(by_unit, axis=1)
        return table

    def last_four_weeks(self, measure: str) -> np.ndarray:
        """The day before they begin, and their last."""
        last = min(self.dates[self.week_rows[-1]], self.observed[measure].dates[-1])
        return np.array([last - 28, last])

    def estimated(self, measure: str) -> np.ndarray:
        """(counties,) Those with no exact count of their own for the last four weeks."""
        return ~self.known_weeks(self.observed[measure], self.last_four_weeks(measure))[0, :-1]


def with_total(counts: np.ndarray) -> np.ndarray:
    """Add the sum of the counties, on the last axis."""
    return np.concatenate([counts, counts.sum(axis=-1, keepdims=True)], axis=-1)
