"""Score a backtest: our runs and their members, the reference forecasters, and rivals."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh.config import Region
from epimesh.errors import EpimeshError
from epimesh.files import read_csv, write_csv, write_json
from epimesh.hub import COLUMNS
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.scoring.backtest import (
    RIVAL_COLUMNS,
    aligned,
    enclosure,
    like_for_like,
    score_quantiles,
    skill,
)
from epimesh.scoring.measures import weighted_interval_score
from epimesh.scoring.rivals import Rivals, read_rivals
from epimesh.stages.job import Job
from epimesh.stages.references import kept_references


def score_backtest(job: Job) -> None:
    """Gather every tested run's forecasts, and write the scores of `backtest/`."""
    region, folder = job.region, job.folder / "backtest"
    if region.backtest is None:
        raise EpimeshError(f"{job.region_file}: it has no `backtest`. Add one, with `first` and `last`.")
    origins, rivals = region.backtest.origins, load_rivals(region, job.store, job.places)
    outcomes = outcomes_of(job, origins)
    ours, enclosed = {}, []
    for run in region.tested_runs:
        parts = read_parts(job, run, origins)
        central = parts.loc[parts.scenario == "central", COLUMNS]
        own = job.folder / "runs" / run / "forecast-backtest.csv"
        write_csv(folder / "forecasts.csv" if run == region.forecaster else own, central)
        ours[run] = aligned(central, outcomes)
        ours |= {name: aligned(table, outcomes) for name, table in read_members(job, run, origins)}
        enclosed.append(enclosure(parts, outcomes).assign(model=run))

    observed, scores, pairs = outcomes.observed.to_numpy(), [], list[dict]()
    files = (kept_references(job, job.known_then(origin), folder / "references") for origin in origins)
    references = {name: aligned(table, outcomes) for name, table in _by_model(files)}
    baseline = references.get("baseline", np.full_like(ours[region.tested_runs[0]], np.nan))
    models = dict(ours)
    for name, quantiles in references.items():
        same = name in region.tested_runs and np.array_equal(ours[name], quantiles, equal_nan=True)
        name = name if same else _free(name, "reference", ours)
        models[name] = quantiles
        pairs += like_for_like(ours, name, quantiles, outcomes)

    def add(name: str, quantiles: np.ndarray, beside: np.ndarray) -> None:
        scored = outcomes.assign(baseline_wis=weighted_interval_score(beside, observed))
        scores.append(score_quantiles(quantiles, scored).assign(model=name))

    for name, quantiles in models.items():
        add(name, quantiles, baseline)
    names = {name: _free(name, "rival", models) for name in rivals.forecasts}
    made = np.logical_or.reduce([np.isfinite(one).any(axis=1) for one in ours.values()])
    for name, table in rivals.forecasts.items():  # one at a time, as a hub may have a hundred
        quantiles = np.where(made[:, None], aligned(table, outcomes), np.nan)
        add(names[name], quantiles, np.where(np.isfinite(quantiles), baseline, np.nan))
        pairs += like_for_like(ours, names[name], quantiles, outcomes)

    table = pd.concat(scores, ignore_index=True).set_index("model").reset_index()
    write_csv(folder / "scores.csv", table.drop(columns="baseline_wis"))
    write_csv(folder / "skill.csv", skill(table, job.places.ids, job.population))
    write_csv(folder / "rivals.csv", pd.DataFrame(pairs, columns=RIVAL_COLUMNS))
    write_csv(folder / "scenarios.csv", pd.concat(enclosed).set_index("model").reset_index())
    about = {
        "data": _data_seen(job, origins, region.backtest.lag_days),
        "members": [name for name in ours if name not in region.tested_runs],
        "rivals": list(names.values()),
        "notes": rivals.notes,
    }
    write_json(folder / "about.json", about)


def load_rivals(region: Region, store: Store, places: Places) -> Rivals:
    """The forecasts of `backtest.rivals`, if there are any. No result is written."""
    if not (region.backtest and (settings := region.backtest.rivals)):
        return Rivals({}, [])
    targets = [region.signal(name).target(region.calendar) for name in region.signals]
    return read_rivals(
        store.paths(settings), settings, places, targets, region.backtest.origins, region.calendar
    )


def outcomes_of(job: Job, origins: Sequence[date]) -> pd.DataFrame:
    return pd.concat(map(job.truth.outcomes, origins), ignore_index=True)


def read_parts(job: Job, run: str, origins: Sequence[date]) -> pd.DataFrame:
    """A run's forecasts from these origins, with their `scenario`."""
    folder = job.folder / "runs" / run / "backtest"
    return pd.concat((read_csv(folder / f"{origin}.csv") for origin in origins), ignore_index=True)


def read_members(job: Job, run: str, origins: Sequence[date]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The forecasts of each member of a run's ensemble, named <run>/<member>."""
    folder = job.folder / "runs" / run / "backtest" / "members"
    for member, table in _by_model(folder / f"{origin}.csv" for origin in origins):
        yield f"{run}/{member}", table


def _by_model(files: Iterable[Path]) -> Iterator[tuple[Any, pd.DataFrame]]:
    if tables := [read_csv(file) for file in files if file.is_file()]:
        yield from pd.concat(tables).groupby("model", sort=False)


def _free(name: str, role: str, taken: Collection[str]) -> str:
    return f"{name} ({role})" if name in taken else name


def _data_seen(job: Job, origins: Sequence[date], lag_days: int) -> str:
    versioned = [
        rows.cut(origin, origin + timedelta(lag_days)).versioned
        for origin in origins
        for rows in job.record.rows.values()
    ]
    return "as published" if all(versioned) else "partly revised" if any(versioned) else "revised"
