"""A region's results, read on first use.

An axis of places has the counties in the order of their identifiers, and then the whole region.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh.clean.known import Record
from epimesh.config import Region, Run, input_files
from epimesh.core.forecast import Forecast
from epimesh.files import read_csv, read_json
from epimesh.join.series import Series
from epimesh.read.fetch.retrieve import SourceFile
from epimesh.read.places import Places
from epimesh.report.atlas import Atlas
from epimesh.report.forecasts import Fan
from epimesh.report.parts import Tag
from epimesh.report.reports import Reports
from epimesh.report.wording import Measure, Noun

_KEYS = ("date", "county")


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
    def tag(self) -> Tag:
        return "Fit" if self.settings.fit != "none" or self.settings.contact_from else "Simulation"

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json")

    @cached_property
    def mesh(self) -> tuple[float, ...]:
        quality = read_json(self.mesh_folder / "geometry" / "quality.json")
        return itemgetter("triangles", "nodes", "size_km", "min_angle_degrees", "worst_area_error")(quality)

    @cached_property
    def errors(self) -> pd.Series:
        """Relative L2 by county or group, with `total` and `pooled`."""
        return read_csv(self.folder / "errors.csv").set_index("county").relative_l2

    @cached_property
    def daily(self) -> dict[str, np.ndarray]:
        """(days, places) by name: the columns of `transmission.csv`, `infected` and `reported_deaths`."""
        if not self.solved:
            return {}
        rates = pd.read_csv(self.folder / "transmission.csv", usecols=lambda name: name not in _KEYS)
        people = pd.read_csv(self.folder / "counties.csv", usecols=["infected", "reported_deaths"])
        daily = {name: rates[name].to_numpy(float).reshape(-1, self.counties + 1) for name in rates}
        for name in people:
            by_county = people[name].to_numpy(float).reshape(-1, self.counties)
            daily[name] = np.column_stack([by_county, by_county.sum(axis=1)])
        return daily

    @cached_property
    def fans(self) -> dict[str, dict[str, Fan]]:
        """By scenario and signal. A forecaster that takes no notice of scenarios has only the central one."""
        found = ((name, self.forecasts(name)) for name in self.scenarios)
        return {name: {signal: Fan.of(one) for signal, one in made.items()} for name, made in found if made}


@dataclass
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

    def __post_init__(self) -> None:
        region, calendar = self.region, self.region.calendar
        self.title, self.unit = region.title or self.name, Noun.of(*region.unit)
        self.headline, self.horizons = region.headline, region.horizons
        self.simulated = region.data == "simulated"
        self.spoken = next((name for name in self.observed if name in self.forecasts), self.headline)
        """The signal of the first screen: the first that is forecast."""
        self.modelled = next(iter(region.modelled), self.headline)
        """The signal on which the PDE's runs are scored."""
        self.measures = {name: Measure(region.signal(name), calendar) for name in self.observed}
        self.dates = np.datetime64(region.start) + np.arange(region.days + 1)
        """The days of the PDE's runs."""
        first = min(int(calendar.offsets(region.origin, self.dates[0])), -self.horizons)
        self.ends = calendar.ends(region.origin, np.arange(first, 1))
        """The last day of each period from `start` to the forecast's origin."""
        self.forecaster = self.runs.get(region.forecaster or "")
        self.solved = [run for run in self.runs.values() if run.solved]
        """The runs of the PDE, the forecaster first."""
        self.solved.sort(key=lambda run: run is not self.forecaster)
        names = pd.Series(self.places.names)
        names = names.where(~names.duplicated(keep=False), names + " (" + pd.Series(self.places.ids) + ")")
        self.labels = [*names, "Whole region"]
        """The places' names, with the identifier where two counties share one."""
        self._labels = dict(zip([*self.places.ids, "total"], self.labels, strict=True))
        facts = read_json(self.folder / "inputs" / "counts.json")
        self.facts = {name: facts[name] for name in self.observed}
        """By signal, what was found in its tables."""
        self.atlas = Atlas(self.folder / "inputs" / "boundaries.gpkg") if region.boundaries else None
        self.backtest: dict[str, Any] = {"data": "revised", "members": [], "rivals": [], "notes": []}
        """The `data` that its forecasts saw, and the names of its `members` and `rivals`."""
        self.backtest |= self._kept("backtest/about.json")
        news = self._kept("inputs/news.json")
        self.news = news if news.get("origin") == str(region.origin) else {}
        """What the weekly routine found. Empty if the stages were called without it."""
        fetches = any(one.url for one in region.signals.values())
        self.fault = self._kept("fetched/fault.json") if fetches else {}
        """Why the last download was refused, if it was."""

    def _kept(self, file: str) -> dict[str, Any]:
        return read_json(self.folder / file) if (self.folder / file).is_file() else {}

    def unfoldered(self, message: str) -> str:
        """The page is sent on, so a message names a file without its folder."""
        files = [Path(path) for _, file in input_files(self.region) for path in file.path]
        for file in [*files, *self.folder.glob("fetched/*")]:
            message = message.replace(str(file), file.name)
        return message

    def label(self, unit: str) -> str:
        """The name of a county or a group of counties."""
        return self._labels.get(unit, unit)

    def on(self, daily: np.ndarray, days: np.ndarray) -> np.ndarray:
        """A run's daily rows on these days, and NaN before its start."""
        rows = (days - self.dates[0]).astype(int)
        return np.where(rows[:, None] >= 0, daily[rows.clip(0)], np.nan)

    @cached_property
    def reports(self) -> dict[str, Reports]:
        panel = self.record.at(self.region.origin).panel(self.region.calendar)
        sizes = np.ones(len(self.places)) if self.population is None else self.population.clip(1)
        return {
            name: Reports(track, self.observed[name], self.ends, self.facts[name]["backlogs"], sizes)
            for name, track in panel.tracks.items()
        }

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
