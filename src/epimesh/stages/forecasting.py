"""Forecast with any kind of run, from the last origin or from past ones."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import pandas as pd

from epimesh.clean.known import Known
from epimesh.config.runs import parse_run
from epimesh.errors import EpimeshError, some
from epimesh.files import write_csv
from epimesh.forecasters import forecaster
from epimesh.forecasters.base import Forecast, Ground, Weeks
from epimesh.forecasters.units import targets
from epimesh.hub import forecast_table
from epimesh.stages.ground import ground_of, naming_the_run
from epimesh.stages.job import Job
from epimesh.stages.scenarios import forecast_name, scenario_factors

_TESTED_SCENARIOS = ("central", "milder", "severe")
_REFERENCES = ("baseline", "lagged_cases")


def forecast(job: Job) -> None:
    """Write the forecast of each scenario, from the last week's end up to `end`."""
    origin, scenarios = job.region.origin, job.scenarios or job.region.all_scenarios
    ground = ground_of(job, job.run_folder / "fit_origin.npz")
    made = _forecast(job, known := job.record.at(origin, None), ground, scenarios)
    for name in scenarios:
        write_csv(
            job.run_folder / forecast_name(name),
            _table(job, origin, made.scenarios.get(name, made.central), known),
        )
    if "central" in scenarios:
        _write_members(job, origin, made, job.run_folder / "members.csv")


def backtest(job: Job) -> None:
    """Write a run's forecast from each origin, with the central values of the milder and severe scenarios."""
    if not (job.origins or job.region.backtest):
        raise EpimeshError(f"{job.region_file}: it has no `backtest`. Add one, with `first` and `last`.")
    ground, folder = ground_of(job), job.run_folder / "backtest"
    for origin in job.origins or job.region.backtest.origins:  # type: ignore[union-attr]
        made = _forecast(job, known := known_then(job, origin), ground, _TESTED_SCENARIOS)
        scenarios = {"central": made.central} | made.scenarios
        table = pd.concat(
            _table(job, origin, one, known).assign(scenario=name) for name, one in scenarios.items()
        )
        kept = (table.scenario == "central") | (table.output_type == "mean") | (table.output_type_id == 0.5)
        _write_members(job, origin, made, folder / "members" / f"{origin}.csv")
        write_csv(folder / f"{origin}.csv", table[kept])


def known_then(job: Job, origin: date) -> Known:
    return job.record.at(origin, job.region.backtest.lag_days if job.region.backtest else 0)


def reference_forecasts(job: Job, origin: date) -> dict[str, pd.DataFrame]:
    """The tables of the baseline, and of the lagged-cases model where the data allow it."""
    known, ground = known_then(job, origin), ground_of(job)
    made = {kind: forecaster(kind)(known, ground, parse_run({kind: {}}), {}).central for kind in _REFERENCES}
    return {kind: _table(job, origin, weekly) for kind, weekly in made.items() if weekly}


def _forecast(job: Job, known: Known, ground: Ground, scenarios: Collection[str]) -> Forecast:
    factors = scenario_factors(job, known.origin)
    if unknown := set(scenarios) - set(factors):
        raise EpimeshError(
            f"{job.region_file}: no scenario is named {some(unknown)}. Choose from {some(factors)}."
        )
    run, factors = job.settings, {name: factors[name] for name in ("central", *scenarios)}
    with naming_the_run(job):
        if not run.forecasts:
            raise EpimeshError("it makes no forecast. Give it `fit: county`.")
        made = forecaster(run.kind)(known, ground, run, factors)
        if not made.central:
            raise EpimeshError(
                f"the counts known on {known.origin} give it nothing to forecast from. It needs a whole week "
                "of each signal that it uses, for the same places. Choose a later date."
            )
    return made


def _table(job: Job, origin: date, weekly: Weeks, known: Known | None = None) -> pd.DataFrame:
    return forecast_table(origin, [*job.places.ids, "total"], targets(weekly, known))


def _write_members(job: Job, origin: date, made: Forecast, path: Path) -> None:
    if made.members:
        write_csv(
            path, pd.concat(_table(job, origin, one).assign(model=name) for name, one in made.members.items())
        )
    else:
        path.unlink(missing_ok=True)
