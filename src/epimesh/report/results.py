"""A region's results, read on first use.

An axis of places has the counties in the order of their identifiers, and then the whole region.
"""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers.draws import SHOWN, Fan
from epimesh.clean.known import Record
from epimesh.config import Region, Run, input_files
from epimesh.core.forecast import Forecast
from epimesh.files import read_csv, read_json
from epimesh.hub import TOTAL
from epimesh.report.atlas import Atlas
from epimesh.report.measure import Measure
from epimesh.report.wording import Noun

_KEYS = ("date", "county")
_QUALITY = itemgetter("triangles", "nodes", "size_km", "min_angle_degrees", "worst_area_error")


@dataclass
class Results:
    folder: Path
    region: Region
    record: Record
    population: np.ndarray | None
    districts: dict[str, str] | None
    highlight: Sequence[int]
    scenarios: Sequence[str]
    """Those to read, beside the central one."""
    forecasts_of: Callable[[str, str], Mapping[str, Forecast]]
    """From a run and a scenario to each signal's forecast."""

    def __post_init__(self) -> None:
        region, calendar = self.region, self.region.calendar
        self.title, self.unit = region.title or self.folder.name, Noun.of(*region.unit)
        self.places, self.horizons = self.record.places, region.horizons
        self.simulated = region.data == "simulated"
        self.dates = np.datetime64(region.start) + np.arange(region.days + 1)
        """The days of the PDE's runs."""
        first = min(int(calendar.offsets(region.origin, self.dates[0])), -self.horizons)
        self.ends = calendar.ends(region.origin, np.arange(first, 1))
        """The last day of each period from `start` to the forecast's origin."""
        names = pd.Series(self.places.names)
        names = names.where(~names.duplicated(keep=False), names + " (" + pd.Series(self.places.ids) + ")")
        self.labels = [*names, "Whole region"]
        """The places' names, with the identifier where two counties share one."""
        self._labels = dict(zip([*self.places.ids, TOTAL], self.labels, strict=True))
        self.atlas = Atlas(self.folder / "inputs" / "boundaries.gpkg") if region.boundaries else None

        runs = [RunResults(self, name, run) for name, run in region.all_runs.items() if not run.optional]
        runs.sort(key=lambda run: run.name != region.forecaster)
        self.runs = {run.name: run for run in runs if run.solved or run.scenarios}
        """Those that are not optional and have current results, the forecaster first."""
        self.solved = [run for run in runs if run.solved]
        self.forecasts = self.forecasts_of(region.forecaster, "central") if region.forecaster else {}

        panel, series = self.record.at(region.origin).panel(calendar), self.record.at(region.end).series
        facts = self.kept("inputs/counts.json")
        sizes = np.ones(len(self.places)) if self.population is None else self.population.clip(1)
        self.measures = {
            name: Measure(replace(panel, target=name), series[name], facts[name], self.ends, sizes)
            for name in panel.tracks
        }
        """Each signal that has a count by the origin."""
        self.headline = self.measures[region.headline]
        self.modelled = self.measures.get(next(iter(region.modelled), ""), self.headline)
        """The signal on which the PDE's runs are scored."""
        self.spoken = self.measures[next(filter(self.forecasts.get, self.measures), region.headline)]
        """The signal of the first screen: the first that is forecast."""
        news = self.kept("inputs/news.json")
        self.news = news if news.get("origin") == str(region.origin) else {}
        """What the weekly routine found. Empty if the stages were called without it."""
        self._read = cache(read_csv)

    def current(self, path: Path) -> bool:
        """Whether a result is there, and was made from the counts as they are now."""
        return path.is_file() and path.stat().st_mtime >= (self.folder / "inputs/counts.json").stat().st_mtime

    def kept(self, file: str) -> dict[str, Any]:
        return read_json(self.folder / file) if (self.folder / file).is_file() else {}

    def scores(self, file: str, measure: Measure) -> Any:
        """A signal's rows of a table that is current. None if there are none."""
        rows = self._read(path) if self.current(path := self.folder / file) else None
        return None if rows is None or (own := rows[rows.target == measure.target]).empty else own

    def unfoldered(self, message: str) -> str:
        """The page is sent on, so a message names a file without its folder."""
        files = [Path(path) for _, file in input_files(self.region) for path in file.path]
        for file in [*files, *self.folder.glob("fetched/*")]:
            message = message.replace(str(file), file.name)
        return message

    def label(self, unit: str) -> str:
        """The name of a county or a group of counties."""
        return self._labels.get(unit, unit)

    @cached_property
    def meshed_atlas(self) -> Atlas:
        """The counties as they were meshed."""
        return Atlas(self.solved[0].geometry / "simplified.gpkg")


class RunResults:
    def __init__(self, results: Results, name: str, settings: Run) -> None:
        self._results, self.name, self.settings = results, name, settings
        self.folder, current = results.folder / "runs" / name, results.current
        self.geometry = (self.folder if settings.mesh else results.folder) / "geometry"
        self.tag = "Fit" if settings.fit != "none" or settings.contact_from else "Simulation"
        self.solved = settings.meshed and current(self.folder / "errors.csv")
        """Whether it is a run of the PDE whose fields and errors are there."""
        made = settings.forecasts and current(self.folder / "draws.parquet")
        others = [one for one in results.scenarios if current(self.folder / f"forecast_{one}.csv")]
        self.scenarios = ["central", *others] if made or name == results.region.forecaster else []

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json")

    @property
    def mesh(self) -> tuple[float, ...]:
        return _QUALITY(read_json(self.geometry / "quality.json"))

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
        counties = len(self._results.places)
        daily = {name: rates[name].to_numpy(float).reshape(-1, counties + 1) for name in rates}
        for name in people:
            by_county = people[name].to_numpy(float).reshape(-1, counties)
            daily[name] = np.column_stack([by_county, by_county.sum(axis=1)])
        return daily

    def on(self, name: str, days: np.ndarray | None = None) -> np.ndarray:
        """(places, days) From `daily`, by default at each period's end. NaN before the run's start."""
        rows = ((self._results.ends if days is None else days) - self._results.dates[0]).astype(int)
        return np.where(rows >= 0, self.daily[name][rows.clip(0)].T, np.nan)

    def fitted(self, measure: Measure, rows: slice) -> dict[str, np.ndarray] | None:
        """(places, periods) The reports that it expects, if it models the signal."""
        if (name := f"reported_{measure.name}") not in self.daily:
            return None
        to_date = self.on(name)
        return {"toDate": to_date[:, rows], "periods": np.diff(to_date, prepend=np.nan)[:, rows].round(2)}

    @cached_property
    def fans(self) -> dict[str, dict[str, Fan]]:
        """By scenario and signal. A forecaster that takes no notice of scenarios has only the central one."""
        found = ((name, self._results.forecasts_of(self.name, name)) for name in self.scenarios)
        return {name: {signal: Fan.of(one) for signal, one in made.items()} for name, made in found if made}


def read_totals(path: Path, measure: Measure, by: str = "origin_date") -> dict[str, pd.DataFrame]:
    """Each forecast of the total in a file of the hub layout, as dates by the `SHOWN` levels.

    The total's rows are few, so the others are not parsed. A lone mean stands for every level.
    """
    with path.open(encoding="utf-8") as lines:
        text = next(lines) + "".join(line for line in lines if TOTAL in line)
    rows, found = pd.read_csv(io.StringIO(text), dtype={by: str}, parse_dates=["target_end_date"]), {}
    for key, own in rows[(rows.location == TOTAL) & (rows.target == measure.target)].groupby(by, sort=False):
        table = own.set_index(["target_end_date", own.output_type_id.fillna(0.5).round(3)]).value.unstack()
        found[key] = pd.DataFrame({level: table.get(level, table[0.5]) for level in SHOWN})
    return found
