"""Score a backtest: our runs and their members, the reference forecasters, and rivals."""

from collections.abc import Collection
from datetime import timedelta

import numpy as np
import pandas as pd

from epimesh.config import Region
from epimesh.files import read_csv, write_csv, write_json
from epimesh.hub import COLUMNS
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.scoring.backtest import RIVAL_COLUMNS, aligned, enclosure, like_for_like, score_quantiles, skill
from epimesh.scoring.rivals import Rivals, read_rivals
from epimesh.stages.job import Job
from epimesh.stages.references import kept_references


def score_backtest(job: Job) -> None:
    """Gather every tested run's forecasts, and write the scores of `backtest/`."""
    region, folder, origins = job.region, job.folder / "backtest", job.backtest.origins
    rivals = load_rivals(region, job.store, job.places)
    outcomes = pd.concat(map(job.truth.outcomes, origins), ignore_index=True)

    def by_model(tables: list[pd.DataFrame], prefix: str = "") -> dict[str, np.ndarray]:
        groups = pd.concat(tables).groupby("model", sort=False) if tables else ()
        return {f"{prefix}{name}": aligned(table, outcomes) for name, table in groups}

    ours, enclosed = {}, {}
    for run in region.tested_runs:
        own = job.folder / "runs" / run
        parts = pd.concat((read_csv(own / f"backtest/{day}.csv") for day in origins), ignore_index=True)
        central = parts.loc[parts.scenario == "central", COLUMNS]
        gathered = folder / "forecasts.csv" if run == region.forecaster else own / "forecast-backtest.csv"
        write_csv(gathered, central)
        ours[run], enclosed[run] = aligned(central, outcomes), enclosure(parts, outcomes)
        members = [own / f"backtest/members/{day}.csv" for day in origins]
        ours |= by_model([read_csv(file) for file in members if file.is_file()], f"{run}/")

    references = by_model([kept_references(job, job.known_then(day), folder) for day in origins])
    baseline = references.get("baseline", np.full_like(ours[region.tested_runs[0]], np.nan))
    made = np.logical_or.reduce([np.isfinite(one).any(axis=1) for one in ours.values()])
    scores = {name: score_quantiles(quantiles, baseline, outcomes) for name, quantiles in ours.items()}
    pairs: list[dict] = []
    for name, quantiles in references.items():
        same = name in ours and np.allclose(ours[name], quantiles, rtol=1e-12, atol=0, equal_nan=True)
        name = name if same else _free(name, "reference", ours)
        scores[name] = score_quantiles(quantiles, baseline, outcomes)
        pairs += like_for_like(ours, name, quantiles, outcomes)
    names = {name: _free(name, "rival", scores) for name in rivals.forecasts}
    for name, table in rivals.forecasts.items():  # one at a time, as a hub may have a hundred
        quantiles = np.where(made[:, None], aligned(table, outcomes), np.nan)
        on_its_levels = np.where(np.isfinite(quantiles), baseline, np.nan)
        scores[names[name]] = score_quantiles(quantiles, on_its_levels, outcomes)
        pairs += like_for_like(ours, names[name], quantiles, outcomes)

    table = pd.concat(scores, names=["model"]).reset_index("model").reset_index(drop=True)
    write_csv(folder / "scores.csv", table.drop(columns="baseline_wis"))
    write_csv(folder / "skill.csv", skill(table, job.places.ids, job.population))
    write_csv(folder / "rivals.csv", pd.DataFrame(pairs, columns=RIVAL_COLUMNS))
    write_csv(folder / "scenarios.csv", pd.concat(enclosed, names=["model"]).reset_index("model"))
    about = {"data": _data_seen(job), "members": [name for name in ours if name not in region.tested_runs]}
    write_json(folder / "about.json", about | {"rivals": list(names.values()), "notes": rivals.notes})


def load_rivals(region: Region, store: Store, places: Places) -> Rivals:
    """The forecasts of `backtest.rivals`, if there are any. No result is written."""
    if not ((tested := region.backtest) and (settings := tested.rivals)):
        return Rivals({}, [])
    targets = [region.signal(name).target(region.calendar) for name in region.signals]
    return read_rivals(store.paths(settings), settings, places, targets, tested.origins, region.calendar)


def _free(name: str, role: str, taken: Collection[str]) -> str:
    return f"{name} ({role})" if name in taken else name


def _data_seen(job: Job) -> str:
    cuts = [(origin, origin + timedelta(job.backtest.lag_days)) for origin in job.backtest.origins]
    versioned = [rows.cut(*cut).versioned for cut in cuts for rows in job.record.rows.values()]
    return "as published" if all(versioned) else "partly revised" if any(versioned) else "revised"
