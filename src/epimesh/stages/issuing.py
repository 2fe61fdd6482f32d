"""Issue the region's forecast, score those issued before, and publish them all as a hub."""

import filecmp
import shutil
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from epimesh.clean.known import write_record
from epimesh.config.region import HORIZONS
from epimesh.errors import EpimeshError
from epimesh.files import read_csv, write_csv, write_json
from epimesh.publish import kept
from epimesh.signals import SIGNALS
from epimesh.stages.job import Job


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


def score_issued(job: Job) -> None:
    """Write `issued/scores.csv`, on the latest counts, and `inputs/news.json`."""
    from epimesh.scoring.backtest import KEYS, score_forecasts
    from epimesh.stages.references import reference_tables

    truth, known, tables = job.truth, job.record.at(job.region.origin), []
    for origin, file in _issued(job).items():
        outcomes = truth.outcomes(origin)
        scores = score_forecasts(read_csv(file), outcomes).set_index(KEYS).assign(baseline_wis=float("nan"))
        if len(scores) and (flat := reference_tables(job, known.earlier(origin), ["baseline"])):
            scores["baseline_wis"] = score_forecasts(flat["baseline"], outcomes).set_index(KEYS).wis
        tables.append(scores.reset_index())
    table = pd.concat([one for one in tables if len(one)] or tables).assign(model=job.region.forecaster)
    write_csv(job.folder / "issued" / "scores.csv", table.set_index("model").reset_index())
    write_json(job.folder / "inputs" / "news.json", _news(job))


def _news(job: Job) -> dict[str, Any]:
    """How fresh each signal is, and by how much its total up to the previous origin has been revised."""
    from epimesh.publish.history import previous_version
    from epimesh.stages.fetching import fetched_on

    origin, issued, signals = job.region.origin, kept.issued(job.folder), {}
    last, version = previous_version(job.folder, origin, job.record) or (origin, None)
    then = version.at(last).series if version else {}
    for name, counts in job.region.signals.items():
        if now := job.observed[name]:
            day = then[name].dates[-1] if name in then else None
            signals[name] = {
                "last": str(now.dates[-1]),
                "fetched": fetched_on(job.folder, counts.url),
                "revised": None if day is None else round(now.on(day).sum() - then[name].on(day).sum()),
            }
    return {
        "origin": origin,
        "previous": max((day for day in issued if day < origin), default=None),
        "as_issued": filecmp.cmp(issued[origin], job.folder / "forecast.csv", shallow=False),
        "signals": signals,
    }


def write_hub(job: Job) -> None:
    """Write `hub/`, whole or not at all, and this origin's file in `submissions/` if one is set."""
    from epimesh.publish import flusight, hubverse

    region, issued = job.region, _issued(job)
    model = ("epimesh", "forecast")
    if region.submission:
        model = (region.submission.team, region.submission.model)
        try:
            day, rows = flusight.submission(read_csv(issued[region.origin]), region.origin)
        except EpimeshError as error:
            raise EpimeshError(f"{job.region_file}: {error}. Mend that, or remove `submission`.") from None
        write_csv(job.folder / "submissions" / f"{day}-{'-'.join(model)}.csv", rows)
    scratch, folder = job.folder / ".hub", job.folder / "hub"
    shutil.rmtree(scratch, ignore_errors=True)
    hubverse.lay_out(scratch, region.title or job.name, region.data, model, issued, _weekly_counts(job))
    shutil.rmtree(folder, ignore_errors=True)
    scratch.replace(folder)


def _weekly_counts(job: Job) -> pd.DataFrame:
    """Every whole week of every target, as the scores take them."""
    from epimesh.publish.hubverse import UNIT
    from epimesh.scoring.backtest import Truth

    tables = []
    for name, series in job.observed.items():
        if not series:
            continue
        truth, origin = Truth({name: series}), job.region.origin
        weeks = (origin - series.dates[0].item()).days // 7
        origins = [origin - timedelta(weeks=back) for back in range(weeks, 0, -len(HORIZONS))]
        if not origins:
            continue
        rows = pd.concat(map(truth.outcomes, origins), ignore_index=True)
        ends = pd.to_datetime(rows.origin_date) + pd.to_timedelta(7 * rows.horizon, "D")
        rows = rows.assign(target_end_date=ends.dt.strftime("%Y-%m-%d"), observation=rows.observed)
        tables.append(rows)
        if target := SIGNALS[name].cumulative_target:
            totals = pd.DataFrame(series.on(ends.unique().to_numpy()), ends.unique(), series.units)
            totals = totals.assign(total=totals.sum(axis=1)).stack()
            at = pd.MultiIndex.from_arrays([ends, rows.location])
            tables.append(rows.assign(target=target, observation=totals.reindex(at).to_numpy()))
    return (
        pd.concat(tables)[[*UNIT, "observation"]] if tables else pd.DataFrame(columns=[*UNIT, "observation"])
    )
