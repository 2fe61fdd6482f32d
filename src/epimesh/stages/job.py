"""What a stage works on: a region, one of its runs, and the results of the stages before."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

import numpy as np

from epimesh.clean.known import Known, Record, read_record
from epimesh.clean.region import load_counts, record_of
from epimesh.config import Region, Run, load_region
from epimesh.config.region import Backtest
from epimesh.core.calendar import Calendar
from epimesh.core.forecast import Forecast
from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.core.signal import SHORT_FORMS
from epimesh.errors import EpimeshError, some
from epimesh.files import read_arrays, read_csv, read_json
from epimesh.geometry.domain import Domain, adjacency
from epimesh.hub import TOTAL
from epimesh.join.series import Series, from_frame
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.scoring.backtest import Truth
from epimesh.stages.draws import read_draws, read_effects, under


@dataclass(frozen=True)
class Job:
    """The argument of every stage."""

    region_file: Path
    results: Path = Path("results")
    """The folder that holds each region's folder."""
    run: str | None = None
    """The run, for the stages that work on one."""
    mirror: Path | None = None
    """A folder of public files. By default, the variable EPIMESH_MIRROR."""
    _: KW_ONLY
    origins: tuple[date, ...] = ()
    """The backtest origins to forecast from. By default, all."""
    scenarios: tuple[str, ...] = ()
    """The scenarios to forecast. By default, all."""
    threads: int = 1

    @cached_property
    def region(self) -> Region:
        """Once `observe` has run, it has the dates and the weeks that follow from the counts."""
        region, path = load_region(self.region_file), self.folder / "inputs" / "counts.json"
        if path.exists() and (found := read_json(path).get(region.headline, {}).get("dates")):
            start, end = (date.fromisoformat(found[key]) for key in ("start", "end"))
            return region.dated(start, end, Calendar(found.get("step", "week"), found["weekday"]))
        return region

    def forget_counts(self) -> None:
        """Drop what was read of the results of `observe`."""
        for name in ("region", "settings", "record", "observed", "forecasts"):
            vars(self).pop(name, None)

    @property
    def name(self) -> str:
        return Path(self.region_file).stem

    @property
    def folder(self) -> Path:
        return Path(self.results) / self.name

    @cached_property
    def settings(self) -> Run:
        if self.run not in (runs := self.region.all_runs):
            raise EpimeshError(f"{self.region_file}: no run is named {self.run}. Choose from {some(runs)}.")
        return runs[self.run]

    @property
    def backtest(self) -> Backtest:
        if self.region.backtest is None:
            raise EpimeshError(f"{self.region_file}: it has no `backtest`. Add one, with `first` and `last`.")
        return self.region.backtest

    @property
    def run_folder(self) -> Path:
        return self.folder / "runs" / str(self.run)

    @property
    def mesh_folder(self) -> Path:
        """The run's folder if it has a mesh of its own, else the region's."""
        return self.run_folder if self.run and self.settings.mesh else self.folder

    @property
    def dates(self) -> np.ndarray:
        """Every day from `start` to `end`."""
        return np.datetime64(self.region.start) + np.arange(self.region.days + 1)

    @cached_property
    def store(self) -> Store:
        store = Store(fetched=self.folder / "fetched")
        return replace(store, mirror=Path(self.mirror)) if self.mirror else store

    @cached_property
    def counties(self) -> dict[str, Any]:
        """What `read_boundaries` found of them."""
        return read_json(self.folder / "inputs" / "counties.json")

    @cached_property
    def places(self) -> Places:
        return Places(self.counties["ids"], self.counties["names"], self.counties["parts"])

    @property
    def locations(self) -> list[str]:
        """The counties, and then `total`."""
        return list(dict.fromkeys([*self.places.ids, TOTAL]))

    @cached_property
    def population(self) -> np.ndarray | None:
        """None if the region file gives none."""
        return None if (people := self.counties["population"]) is None else np.array(people, float)

    @property
    def people(self) -> np.ndarray:
        """The population, for the stages that cannot do without."""
        if self.population is None:
            raise EpimeshError(f"{self.region_file}: this stage needs `population`. Add it.")
        return self.population

    @cached_property
    def polygons(self) -> Any:
        """The cleaned counties, as a GeoDataFrame in km."""
        import geopandas

        if not self.region.boundaries:
            raise EpimeshError(f"{self.region_file}: this stage needs `boundaries`. Add them.")
        return geopandas.read_file(self.folder / "inputs" / "boundaries.gpkg")

    @cached_property
    def districts(self) -> dict[str, str] | None:
        """Each county's district."""
        from epimesh.read.listed import read_districts

        settings = self.region.districts
        return read_districts(self.store.paths(settings), settings, self.places) if settings else None

    @cached_property
    def ground(self) -> Ground:
        if (pairs := self.counties.get("neighbours")) is None:  # results of version 0.1
            from epimesh.geometry.counties import touching

            pairs = touching(self.polygons.geometry.to_numpy())
        neighbours = adjacency(pairs, len(self.places)) if self.region.boundaries else None
        days = self.region.disease.report_days
        stated = self.settings.delays.model_dump(exclude_unset=True) if self.run else {}
        for name in days:  # a run's own delays are its members' too
            if link := self.region.disease.link(name):
                days[name] += stated.get(f"{name}_days", link.delay_days) - link.delay_days
        return Ground(self.places.ids, self.population, neighbours, days)

    @cached_property
    def record(self) -> Record:
        """Every signal's rows and versions. Results that lack them have them read again from the tables."""
        if (path := self.folder / "inputs" / "rows.parquet").exists():
            return read_record(path, self.places)
        return record_of(load_counts(self.region, self.store, self.places), self.places)

    @cached_property
    def observed(self) -> dict[str, Series | None]:
        """Each signal's running sums in their latest version; None for one that the region lacks."""
        absent = dict.fromkeys([*SHORT_FORMS, *self.region.signals])
        if (self.folder / "inputs" / "rows.parquet").exists():
            return absent | self.record.at(self.region.end).series
        frame, facts = read_csv(self.folder / "observed.csv"), read_json(self.folder / "inputs/counts.json")
        return absent | {one: from_frame(frame, one, self.places.ids, facts[one]["groups"]) for one in facts}

    @property
    def truth(self) -> Truth:
        return Truth(self.observed, self.region.calendar, self.ground.sizes)

    def known_then(self, origin: date) -> Known:
        """What a backtest may see."""
        return self.record.at(origin, self.region.backtest.lag_days if self.region.backtest else 0)

    def panel(self, known: Known, calendar: Calendar | None = None) -> Panel:
        """The signals that the run may see. The first that has a count is the target."""
        hidden = ["cases"] if self.run and not self.settings.use_cases else []
        if not (names := [name for name in known.series if name not in hidden]):
            raise EpimeshError(f"no count is known on {known.origin}. Choose a later date.")
        panel = known.panel(calendar or self.region.calendar, names[0])
        return replace(panel, tracks={name: panel.tracks[name] for name in names})

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        """By signal, the region's central forecast."""
        return read_draws(self.folder / "runs" / str(self.region.forecaster) / "draws.parquet")

    def forecasts_of(self, run: str, scenario: str = "central") -> dict[str, Forecast]:
        """The same for any run and scenario. A signal that the scenario cannot change is left out."""
        folder = self.folder / "runs" / run
        central = self.forecasts if run == self.region.forecaster else read_draws(folder / "draws.parquet")
        if scenario == "central":
            return central
        effects = read_effects(folder, scenario, self.region.all_scenarios[scenario])
        return {name: under(one, effects[name]) for name, one in central.items() if name in effects}

    @property
    def deaths(self) -> Series:
        deaths = self.observed["deaths"]
        assert deaths is not None
        return deaths

    @cached_property
    def domain(self) -> Domain:
        return Domain(**read_arrays(self.mesh_folder / "geometry" / "domain.npz"))


def of_a_run(stage: Callable[[Job], None]) -> Callable[[Job], None]:
    """Members and solvers know of no file, so a stage of a run gives their messages a place."""

    @wraps(stage)
    def placed(job: Job) -> None:
        try:
            stage(job)
        except EpimeshError as error:
            if str(error).startswith((str(job.region_file), str(job.folder))):
                raise
            raise EpimeshError(f"{job.region_file}: runs.{job.run}: {error}") from None

    return placed
