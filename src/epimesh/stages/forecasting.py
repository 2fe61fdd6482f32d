"""Forecast with any kind of run, from the last origin or from past ones."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh._runtime import memory
from epimesh._runtime.provenance import code_digest, digest
from epimesh.clean.known import Known
from epimesh.config import input_files
from epimesh.core.forecast import Forecast
from epimesh.ensemble import DEFAULT_MEMBERS, NoForecast, combine, without_doubts
from epimesh.errors import EpimeshError
from epimesh.files import write_csv, write_json
from epimesh.forecasters import member
from epimesh.forecasters._references import with_total
from epimesh.hub import COLUMNS, forecast_table
from epimesh.stages.draws import under, write_draws, write_effects
from epimesh.stages.job import Job, of_a_run
from epimesh.stages.references import REFERENCES, references
from epimesh.stages.reuse import reused
from epimesh.stages.scenarios import scenario_factors

_TESTED_SCENARIOS = ("central", "milder", "severe")


@dataclass(frozen=True)
class _Made:
    """A run's forecasts from one origin."""

    central: dict[str, Forecast]
    effects: dict[str, dict[str, np.ndarray]]
    """By scenario and signal, (horizons, places) factors. Empty for a run that knows nothing of contact."""
    of_members: Sequence[pd.DataFrame] = ()
    """Their quantiles, with a column `model`."""


@of_a_run
def forecast(job: Job) -> None:
    """Write the forecast of each scenario, from the last period's end up to `end`."""
    scenarios, folder = job.scenarios or job.region.all_scenarios, job.run_folder
    known = job.record.at(job.region.origin)
    made = _forecast(job, known, _members(job, folder / "fit_origin.npz"), scenarios)
    memory.release()
    for name in scenarios:
        table = _table(job, known, made, name, to_date=True)
        if name == "central":
            write_draws(folder / "draws.parquet", made.central)
            _write_members(folder / "members.csv", made.of_members)
            about = {name: {"weights": one.weights, "notes": one.notes} for name, one in made.central.items()}
            write_json(folder / "ensemble.json", about)
        else:
            write_effects(folder, name, job.region.all_scenarios[name], made.effects.get(name, {}))
        write_csv(folder / ("forecast.csv" if name == "central" else f"forecast_{name}.csv"), table)


@of_a_run
def backtest(job: Job) -> None:
    """Write a run's forecast from each origin, with the central values of the milder and severe scenarios."""
    members, folder, settings = cache(partial(_members, job)), job.run_folder / "backtest", _settings(job)

    def compute(known: Known) -> pd.DataFrame:
        made = _forecast(job, known, members(), _TESTED_SCENARIOS)
        scenarios = ["central", *made.effects]
        table = pd.concat(_table(job, known, made, name).assign(scenario=name) for name in scenarios)
        kept = (table.scenario == "central") | (table.output_type == "mean") | (table.output_type_id == 0.5)
        return pd.concat([table[kept], *made.of_members])

    for origin in job.origins or job.backtest.origins:
        table = reused(folder, job, job.known_then(origin), compute, settings)
        own, theirs = table[table.scenario.notna()], table[table.scenario.isna()].drop(columns="scenario")
        _write_members(folder / "members" / f"{origin}.csv", [theirs] if len(theirs) else [])
        write_csv(folder / f"{origin}.csv", own[[*COLUMNS, "scenario"]])


def _settings(job: Job) -> str:
    """A digest of all that a backtest's forecasts rest on, beside the counts."""
    run, region = job.settings, job.region
    files = [path for _, file in input_files(run) for path in job.store.paths(file)]
    files.append(job.mesh_folder / ("geometry/domain.npz" if run.meshed else "inputs/counties.json"))
    keys = run.model_dump(exclude={"optional", "snapshots", "published_error"})
    scenarios = [region.all_scenarios[name] for name in _TESTED_SCENARIOS]
    settings = [code_digest(__name__), run.kind, keys, scenarios, region.disease, region.stated_start]
    return digest(settings, *(np.fromfile(file, np.uint8) for file in files))


def _members(job: Job, fit_file: Path | None = None) -> dict[str, Any]:
    if not (run := job.settings).forecasts:
        raise EpimeshError("it makes no forecast. Give it `fit: county`.")
    if run.kind not in ("calibrated", "ensemble"):
        return {} if run.lattice else {run.kind: member(run.kind)}
    others = {name: member(name) for name in (DEFAULT_MEMBERS if run.ensemble is None else run.ensemble)}
    if not run.meshed:
        return others
    from epimesh.stages.calibration import pde_of

    return {"pde": pde_of(job, fit_file), **others}


def _forecast(job: Job, known: Known, members: Mapping[str, Any], scenarios: Collection[str]) -> _Made:
    """A signal is left out if no member has anything to say of it."""
    factors = scenario_factors(job, known.origin, names=[name for name in scenarios if name != "central"])
    panel, central, tables = job.panel(known), {}, []
    if job.settings.lattice:
        from epimesh.stages.lattice import lattice_of

        return _Made(*lattice_of(job).forecast(known, panel, factors))
    for signal in panel.tracks:
        memory.release()
        with suppress(NoForecast):
            central[signal] = combine(replace(panel, target=signal), job.ground, members)
            tables += [own.quantiles().assign(model=name) for name, own in central[signal].members.items()]
            central[signal] = replace(central[signal], members={})  # their draws are large
    if not central:
        raise EpimeshError(
            f"the counts known on {known.origin} give it nothing to forecast from. It needs a whole "
            f"{panel.calendar.step} of each signal that it uses, for the same places. Try a later date."
        )
    effects = members["pde"].effects(without_doubts(panel), job.ground, factors) if "pde" in members else {}
    return _Made(central, effects, tables)


def _table(job: Job, known: Known, made: _Made, scenario: str, to_date: bool = False) -> pd.DataFrame:
    """In the hub layout. `to_date` adds the deaths' running totals."""
    kind, tables = job.settings.kind, []
    exact = references(job, [kind], known)[COLUMNS] if kind in REFERENCES else None
    for name, central in made.central.items():  # one at a time, as a large region's draws are large
        one = under(central, made.effects.get(scenario, {}).get(name))
        target = one.signal.target(one.calendar)
        if kind == "lattice":
            return forecast_table(one.origin, job.locations, {target: with_total(one.draws[0])}, one.calendar)
        tables.append(one.quantiles() if exact is None else exact[exact.target == target])
        if to_date and name == "deaths" and one.signal.family == "counts":
            series = known.series[name]
            so_far = series.shared_out(series.values[-1], one.draws.mean(axis=(0, 1))).clip(0.0)
            tables.append(one.to_date(np.diff(np.rint(so_far.cumsum()), prepend=0.0)))  # whole, with that sum
    return pd.concat(tables)


def _write_members(path: Path, tables: Sequence[pd.DataFrame]) -> None:
    path.unlink(missing_ok=True)
    if tables:
        write_csv(path, pd.concat(tables))
