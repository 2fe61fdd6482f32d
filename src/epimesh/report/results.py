"""A region's results, read on first use.

An axis of places has the counties in the order of their identifiers, and then the whole region.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh.clean.known import Record
from epimesh.config import Region, Run
from epimesh.core.forecast import Forecast
from epimesh.files import read_csv, read_json
from epimesh.join.series import Series
from epimesh.read.fetch.retrieve import SourceFile
from epimesh.read.places import Places
from epimesh.report.atlas import Atlas
from epimesh.report.forecasts import Fan
from epimesh.report.reports import Reports
from epimesh.report.wording import Measure, Noun


@dataclass(frozen=True)
class RunResults:
    name: str
    settings: Run
    folder: Path
    mesh_folder: Path
    counties: int
    solved: bool
    """Whether it is a run of the PDE whose fields and errors are there."""
    scenarios: Sequence[str]
    """Those that it has forecast."""
    forecasts: Callable[[str], Mapping[str, Forecast]]
    """From a scenario to each signal's forecast."""

    @property
    def fitted(self) -> bool:
        return self.settings.fit != "none" or bool(self.settings.contact_from)

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json")

    @cached_property
    def errors(self) -> pd.Series:
        """Relative L2 by county or group, with `total` and `pooled`."""
        return read_csv(self.folder / "errors.csv").set_index("county").relative_l2

    @cached_property
    def daily(self) -> dict[str, np.ndarray]:
        """(days, places) by name: the columns of `transmission.csv`, `infected` and `reported_deaths`."""
        if not self.solved:
            return {}
        rates = pd.read_csv(
            self.folder / "transmission.csv", usecols=lambda name: name not in ("date", "county")
        )
        daily = {name: rates[name].to_numpy(float).reshape(-1, self.counties + 1) for name in rates}
        for name, people in pd.read_csv(
            self.folder / "counties.csv", usecols=["infected", "reported_deaths"]
        ).items():
            by_county = people.to_numpy(float).reshape(-1, self.counties)
            daily[name] = np.column_stack([by_county, by_county.sum(axis=1)])
        return daily

    @cached_property
    def fans(self) -> dict[str, dict[str, Fan]]:
        """By scenario and signal. A forecaster that takes no notice of scenarios has only the central one."""
        found = ((name, self.forecasts(name)) for name in self.scenarios)
        return {name: {signal: Fan.of(one) for signal, one in made.items()} for name, made in found if made}


@dataclass(frozen=True)
class Results:
    name: str
    folder: Path
    region: Region
    places: Places
    population: np.ndarray | None
    districts: dict[str, str] | None
    record: Record
    observed: Mapping[str, Series]
    """Each signal that the region has, its headline first."""
    runs: Mapping[str, RunResults]
    """Every run that is not optional, and has current results."""
    forecasts: Mapping[str, Forecast]
    """The region's own, by signal."""
    highlight: Sequence[int]
    sources: Sequence[SourceFile]
    current: Callable[[Path], bool]
    """Whether a result is there, and was made from the counts as they are now."""

    @property
    def title(self) -> str:
        return self.region.title or self.name

    @property
    def unit(self) -> Noun:
        return Noun.of(*self.region.unit)

    @property
    def headline(self) -> str:
        return self.region.headline

    @property
    def modelled(self) -> str:
        """The signal on which the PDE's runs are scored."""
        return self.region.modelled[0]

    @property
    def horizons(self) -> int:
        return self.region.horizons

    @property
    def simulated(self) -> bool:
        return self.region.data == "simulated"

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return {name: Measure(self.region.signal(name), self.region.calendar) for name in self.observed}

    def target(self, measure: str) -> str:
        return self.region.signal(measure).target(self.region.calendar)

    @property
    def dates(self) -> np.ndarray:
        """The days of the PDE's runs."""
        return np.datetime64(self.region.start) + np.arange(self.region.days + 1)

    @cached_property
    def ends(self) -> np.ndarray:
        """The last day of each period from `start` to the forecast's origin."""
        calendar, origin = self.region.calendar, self.region.origin
        first = min(calendar.offsets(origin, self.dates[0]), -self.horizons)
        return calendar.ends(origin, np.arange(first, 1))

    def on(self, daily: np.ndarray, days: np.ndarray) -> np.ndarray:
        """A run's daily rows on these days, and NaN before its start."""
        rows = (days - self.dates[0]).astype(int)
        return np.where(rows[:, None] >= 0, daily[rows.clip(0)], np.nan)

    @cached_property
    def reports(self) -> dict[str, Reports]:
        panel = self.record.at(self.region.origin).panel(self.region.calendar)
        sizes = np.ones(len(self.places)) if self.population is None else self.population.clip(1)
        return {
            name: Reports.of(track, self.observed[name], self.ends, self.facts[name]["backlogs"], sizes)
            for name, track in panel.tracks.items()
        }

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
    def atlas(self) -> Atlas | None:
        return Atlas(self.folder / "inputs" / "boundaries.gpkg") if self.region.boundaries else None

    @cached_property
    def meshed_atlas(self) -> Atlas:
        """The counties as they were meshed."""
        return Atlas(self.solved[0].mesh_folder / "geometry" / "simplified.gpkg")

    @cached_property
    def skill(self) -> pd.DataFrame | None:
        if not (self.region.backtest and self.current(path := self.folder / "backtest" / "skill.csv")):
            return None
        return read_csv(path).astype({"group": str, "relative_wis": float})

    @cached_property
    def rivals(self) -> pd.DataFrame | None:
        """The backtest's like-for-like comparisons. Scores from before there were any have none."""
        path = self.folder / "backtest" / "rivals.csv"
        return read_csv(path) if self.region.backtest and path.is_file() else None

    @cached_property
    def backtest(self) -> dict[str, Any]:
        """The `data` that its forecasts saw, and the names of its `members` and `rivals`."""
        path, unknown = self.folder / "backtest" / "about.json", {"members": [], "rivals": [], "notes": []}
        return read_json(path) if path.is_file() else {"data": "revised", **unknown}

    @cached_property
    def news(self) -> dict[str, Any]:
        """What the weekly routine found. Empty if the stages were called without it."""
        path = self.folder / "inputs" / "news.json"
        news = read_json(path) if path.is_file() else {}
        return news if news.get("origin") == str(self.region.origin) else {}
