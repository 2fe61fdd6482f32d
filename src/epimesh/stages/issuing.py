"""Issue the region's forecast, score those issued before, and publish them all as a hub."""

import filecmp
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesh import __version__
from epimesh.clean.known import write_record
from epimesh.config.submission import Submission
from epimesh.errors import NOTE, EpimeshError
from epimesh.files import atomic, read_csv, write_csv, write_json
from epimesh.publish import hubverse, kept, rules
from epimesh.publish.history import previous_version
from epimesh.publish.submission import submission
from epimesh.scoring.backtest import aligned, score_quantiles
from epimesh.stages.fetching import fetched_on
from epimesh.stages.job import Job
from epimesh.stages.references import kept_references


def issue(job: Job) -> None:
    """Write `forecast.csv`. The first of each origin is kept in `issued/`, and its counts in `versions/`."""
    kept.copy(forecast := _keep(job), job.folder / "forecast.csv")
    if (draws := forecast.with_name("draws.parquet")).exists():  # earlier versions made none
        kept.copy(draws, job.folder / draws.name)


def _keep(job: Job) -> Path:
    if not (run := job.region.forecaster):
        raise EpimeshError(f"{job.region_file}: it makes no forecast. Add a run with `fit: county`.")
    forecast, origin = job.folder / "runs" / run / "forecast.csv", job.region.origin
    if pd.read_csv(forecast, nrows=1).origin_date[0] != str(origin):
        raise EpimeshError(f"{forecast}: it is not from {origin}. Run the stage `forecast` again.")
    if origin > date.today() and job.region.data != "simulated":
        raise EpimeshError(f"{job.region_file}: the origin {origin} is in the future. Set `end: latest`.")
    if not (counts := job.folder / "inputs" / "rows.parquet").exists():  # in the results of version 0.1
        write_record(counts, job.record)
    kept.keep(job.folder, origin, forecast, counts)
    return forecast


def _issued(job: Job) -> dict[date, Path]:
    if job.region.origin not in kept.issued(job.folder):  # the user has withdrawn it, to issue it again
        _keep(job)
    return kept.issued(job.folder)


def _as_issued(job: Job) -> bool:
    return filecmp.cmp(_issued(job)[job.region.origin], job.folder / "forecast.csv", shallow=False)


def score_issued(job: Job) -> None:
    """Write `issued/scores.csv`, on the latest counts, and `inputs/news.json`."""
    truth, known, tables = job.truth, job.record.at(job.region.origin), []
    flats = job.folder / "inputs" / "baselines"
    for origin, file in _issued(job).items():
        outcomes = truth.outcomes(origin)
        quantiles = baseline = aligned(read_csv(file), outcomes)
        if len(outcomes):  # the newest origin has none yet, and needs no baseline
            baseline = aligned(kept_references(job, known.earlier(origin), flats, ["baseline"]), outcomes)
        tables.append(score_quantiles(quantiles, baseline, outcomes))
    table = pd.concat(tables).assign(model=job.region.forecaster)
    write_csv(job.folder / "issued" / "scores.csv", table.set_index("model").reset_index())
    write_json(job.folder / "inputs" / "news.json", _news(job))


def _news(job: Job) -> dict[str, Any]:
    """How fresh each signal is, and by how much its total up to the previous origin has been revised."""
    origin, issued, signals = job.region.origin, kept.issued(job.folder), {}
    last, version = previous_version(job.folder, origin, job.record) or (origin, None)
    then = version.at(last).series if version else {}
    for name, counts in job.region.signals.items():
        if now := job.observed[name]:
            day = then[name].dates[-1] if name in then and not now.measured else None
            signals[name] = {
                "last": str(now.dates[-1]),
                "fetched": fetched_on(job.folder, counts.url),
                "revised": None if day is None else round(now.on(day).sum() - then[name].on(day).sum()),
            }
    return {
        "origin": origin,
        "previous": max((day for day in issued if day < origin), default=None),
        "as_issued": _as_issued(job),
        "signals": signals,
    }


def write_hub(job: Job) -> None:
    """Write `hub/`, whole or not at all, and this origin's file in `submissions/` if one is set."""
    region, issued = job.region, _issued(job)
    model = {"team_abbr": "epimesh", "model_abbr": "forecast", "model_version": f"epimesh {__version__}"}
    try:
        model = _submit(job, region.submission) if region.submission else model
    except EpimeshError as error:
        cause = f"{job.region_file}: submission: {str(error).removesuffix('.')}"
        raise EpimeshError(f"{cause}. Mend that, or remove `submission`.") from None
    with atomic(job.folder / "hub") as scratch:
        hubverse.lay_out(scratch, job.name, region, model, issued, _counts(job))


def _submit(job: Job, settings: Submission) -> dict[str, Any]:
    """The result is the model's metadata."""
    region, drawn = job.region, (job.folder / "draws.parquet").exists()  # earlier versions made none
    path = job.store.paths(settings.tasks)[0] if settings.tasks else None
    tasks = rules.read_tasks(path, region.origin) if path else rules.built_in(settings.hub, region.origin)
    members = list(next(iter(job.forecasts.values())).weights) if drawn else [str(region.forecaster)]
    model = rules.metadata(settings, list(region.signals), members, path)
    file = job.folder / "submissions" / f"{tasks and tasks[0].day}-{settings.team}-{settings.model}.csv"
    if not tasks:
        notes = [f"No submission is made: the hub has no round for the origin {region.origin}."]
    elif file.exists() and not (drawn and _as_issued(job)):  # the issued draws are not kept
        notes = [f"{file} stays as issued. To replace it, withdraw the forecast."]
    else:
        rows, notes = submission(tasks, job.forecasts, settings.targets, disease=region.disease)
        write_csv(file, rows)
        notes = [f"The submission is {file}.", *notes]
    if model.get("model_contributors") == []:
        notes.append("Name the `model_contributors` under `submission.metadata`.")
    print(*(NOTE + note for note in notes), sep="\n")
    return model


def _counts(job: Job) -> pd.DataFrame:
    """Every whole period of every target, as the scores take them."""
    region, truth, tables = job.region, job.truth, []
    for name, series in ((name, one) for name, one in job.observed.items() if one):
        signal, calendar = region.signal(name), region.calendar
        first = calendar.offsets(region.origin, series.dates[0])
        edges = calendar.ends(region.origin, np.arange(first - 1, 1))
        new = pd.DataFrame(truth.values(name, edges), edges[1:].astype(str))
        tables.append((signal.target(calendar), new.stack()))
        if name == "deaths" and signal.family == "counts":
            totals = pd.DataFrame(series.on(edges[1:]), new.index, series.units)
            totals = totals.assign(total=totals.sum(axis=1)).where(new.notna())
            tables.append((signal.target(calendar, to_date=True), totals.stack()))
    counts = pd.concat(dict(tables), names=["target", "target_end_date", "location"]).dropna()
    return counts.swaplevel(0, 1).reset_index(name="observation")
