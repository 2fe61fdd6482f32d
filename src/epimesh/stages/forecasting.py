"""Forecast with any kind of run, from the last origin or from past ones."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh._runtime import memory
from epimesh._runtime.provenance import code_digest
from epimesh.clean.known import Known
from epimesh.config import input_files
from epimesh.core.forecast import Forecast
from epimesh.core.member import Member
from epimesh.ensemble import without_doubts
from epimesh.errors import EpimeshError, some
from epimesh.files import write_arrays, write_csv, write_json
from epimesh.forecasters._references import with_total
from epimesh.hub import forecast_table
from epimesh.stages.draws import effect_file, under, write_draws
from epimesh.stages.job import Job
from epimesh.stages.members import each_signal, members_of
from epimesh.stages.references import REFERENCES, reference_tables
from epimesh.stages.reuse import key_of, reuse
from epimesh.stages.scenarios import forecast_name, scenario_factors

_TESTED_SCENARIOS = ("central", "milder", "severe")


@dataclass(frozen=True)
class _Made:
    """A run's forecasts from one origin."""

    job: Job
    known: Known
    central: dict[str, Forecast]
    effects: dict[str, dict[str, np.ndarray]]
    """By scenario and signal, (horizons, places) factors. None for a run that knows nothing of contact."""
    of_members: Sequence[pd.DataFrame] = ()

    def table(self, scenario: str, to_date: bool = False) -> pd.DataFrame:
        """In the hub layout. `to_date` adds the deaths' running totals."""
        kind, tables = self.job.settings.kind, list[pd.DataFrame]()
        for name, central in self.central.items():  # one at a time, as a large region's draws are large
            one = under({name: central}, self.effects.get(scenario, {}))[name]
            if kind == "lattice":
                means = {one.signal.target(one.calendar): with_total(one.draws[0])}
                return forecast_table(one.origin, self.job.locations, means, one.calendar)
            tables += (
                reference_tables(self.job, self.known, [kind], [name]).values()
                if kind in REFERENCES
                else [one.quantiles()]
            )
            if to_date and name == "deaths" and one.signal.family == "counts":
                series = self.known.series[name]
                so_far = series.shared_out(series.values[-1], one.draws.mean(axis=(0, 1)))
                tables.append(one.to_date(_whole(so_far.clip(0.0))))
        return pd.concat(tables)

    def write_members(self, path: Path) -> None:
        if self.of_members:
            write_csv(path, pd.concat(self.of_members))
        else:
            path.unlink(missing_ok=True)


def _whole(counts: np.ndarray) -> np.ndarray:
    """Rounded so that their sum stays."""
    return np.diff(np.rint(counts.cumsum()), prepend=0.0)


def forecast(job: Job) -> None:
    """Write the forecast of each scenario, from the last period's end up to `end`."""
    scenarios, folder = job.scenarios or job.region.all_scenarios, job.run_folder
    known = job.record.at(job.region.origin)
    made = _forecast(job, known, _members(job, folder / "fit_origin.npz"), scenarios)
    memory.release()
    if "central" in scenarios:
        write_draws(folder / "draws.parquet", made.central)
        made.write_members(folder / "members.csv")
        about = {name: {"weights": one.weights, "notes": one.notes} for name, one in made.central.items()}
        write_json(folder / "ensemble.json", about)
    for name in scenarios:
        if name != "central":
            effects = made.effects.get(name, {})
            write_arrays(
                effect_file(folder, name), {"signals": list(effects), "factors": list(effects.values())}
            )
        write_csv(folder / forecast_name(name), made.table(name, to_date=True))


def backtest(job: Job) -> None:
    """Write a run's forecast from each origin, with the central values of the milder and severe scenarios."""
    if not (job.origins or job.region.backtest):
        raise EpimeshError(f"{job.region_file}: it has no `backtest`. Add one, with `first` and `last`.")
    members, folder, region = cache(partial(_members, job)), job.run_folder / "backtest", job.region
    scenarios = [region.all_scenarios[name] for name in _TESTED_SCENARIOS]
    run = job.settings.model_dump(exclude={"optional", "snapshots", "published_error"})
    settings = [code_digest(f"{__name__}:backtest"), job.settings.kind, run, scenarios, region.disease]
    settings += [region.stated_start, *(np.fromfile(file, np.uint8) for file in _ground_files(job))]

    def write(known: Known, own: Path, of_members: Path) -> None:
        made = _forecast(job, known, members(), _TESTED_SCENARIOS)
        table = pd.concat(made.table(name).assign(scenario=name) for name in ("central", *made.effects))
        kept = (table.scenario == "central") | (table.output_type == "mean") | (table.output_type_id == 0.5)
        made.write_members(of_members)
        write_csv(own, table[kept])

    for origin in job.origins or region.backtest.origins:  # type: ignore[union-attr]
        known, files = job.known_then(origin), [one / f"{origin}.csv" for one in (folder, folder / "members")]
        key = key_of(job, known, *settings)
        reuse(folder / ".kept" / str(origin), key, files, partial(write, known, *files))


def _ground_files(job: Job) -> list[str | Path]:
    """Those that a run reads beside the counts."""
    own = [path for _, file in input_files(job.settings) for path in job.store.paths(file)]
    if job.settings.meshed:
        return [job.mesh_folder / "geometry" / "domain.npz", *own]
    return [job.folder / "inputs" / "counties.json"]


def _members(job: Job, fit_file: Path | None = None) -> dict[str, Member]:
    with job.naming_the_run():
        if not job.settings.forecasts:
            raise EpimeshError("it makes no forecast. Give it `fit: county`.")
        return {} if job.settings.lattice else members_of(job, fit_file)


def _forecast(job: Job, known: Known, members: Mapping[str, Any], scenarios: Collection[str]) -> _Made:
    factors = scenario_factors(job, known.origin)
    if unknown := set(scenarios) - set(factors):
        raise EpimeshError(
            f"{job.region_file}: no scenario is named {some(unknown)}. Choose from {some(factors)}."
        )
    factors = {name: factors[name] for name in scenarios if name != "central"}
    with job.naming_the_run():
        panel = job.panel(known)
        if job.settings.lattice:
            from epimesh.stages.lattice import lattice_of

            return _Made(job, known, *lattice_of(job).forecast(known, panel, factors))
        central, of_members = each_signal(panel, job.ground, members)
        if not central:
            raise EpimeshError(
                f"the counts known on {known.origin} give it nothing to forecast from. It needs a whole "
                f"{panel.calendar.step} of each signal that it uses, for the same places. Try a later date."
            )
        effects = (
            members["pde"].effects(without_doubts(panel), job.ground, factors) if "pde" in members else {}
        )
    return _Made(job, known, central, effects, of_members)
