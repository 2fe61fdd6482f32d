"""What a stage works on: a region, one of its runs, and the results of the stages before."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from epimesh.clean.known import Record, read_record
from epimesh.clean.region import load_counts, record_of
from epimesh.config import Region, Run, load_region
from epimesh.core.calendar import Calendar
from epimesh.errors import EpimeshError, some
from epimesh.files import read_arrays, read_csv, read_json
from epimesh.geometry.domain import Domain
from epimesh.join.series import Series, from_frame
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.signals import SIGNALS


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
    origins: tuple[date, ...] = field(default=(), kw_only=True)
    """The backtest origins to forecast from. By default, all."""
    scenarios: tuple[str, ...] = field(default=(), kw_only=True)
    """The scenarios to forecast. By default, all."""
    threads: int = field(default=1, kw_only=True)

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
        for name in ("region", "record", "observed"):
            vars(self).pop(name, None)

    @property
    def name(self) -> str:
        return Path(self.region_file).stem

    @property
    def folder(self) -> Path:
        return Path(self.results) / self.name

    @property
    def settings(self) -> Run:
        if self.run not in self.region.all_runs:
            known = some(self.region.all_runs)
            raise EpimeshError(f"{self.region_file}: no run is named {self.run}. Choose from {known}.")
        return self.region.all_runs[self.run]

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
    def _counties(self) -> dict:
        return read_json(self.folder / "inputs" / "counties.json")

    @cached_property
    def places(self) -> Places:
        return Places(self._counties["ids"], self._counties["names"], self._counties["parts"])

    @cached_property
    def population(self) -> np.ndarray:
        return np.array(self._counties["population"], float)

    @property
    def area_km2(self) -> float:
        return float(sum(self._counties["area_km2"]))

    @cached_property
    def record(self) -> Record:
        """Every signal's rows and versions. Results that lack them have them read again from the tables."""
        if (path := self.folder / "inputs" / "rows.parquet").exists():
            return read_record(path, self.places)
        return record_of(load_counts(self.region, self.store, self.places), self.places)

    @cached_property
    def observed(self) -> dict[str, Series | None]:
        """Each signal's cumulative counts in their latest version; None for one that the region lacks."""
        if (self.folder / "inputs" / "rows.parquet").exists():
            return dict.fromkeys(SIGNALS) | self.record.at(self.region.end).series
        frame = read_csv(self.folder / "observed.csv")
        facts = read_json(self.folder / "inputs" / "counts.json")
        return dict.fromkeys(SIGNALS) | {
            name: from_frame(frame, name, self.places.ids, facts[name]["groups"]) for name in facts
        }

    @property
    def deaths(self) -> Series:
        deaths = self.observed["deaths"]
        assert deaths is not None
        return deaths

    @cached_property
    def domain(self) -> Domain:
        return Domain(**read_arrays(self.mesh_folder / "geometry" / "domain.npz"))
