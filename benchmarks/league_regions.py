"""The league's contests as ordinary region files, and their backtests, run in process.

    jobs = prepared("states", Path("results/league"), thin=4)    # boundaries, counts and mesh
    run_backtests(jobs, workers=2)

A step is skipped if its settings, its input files and the code that it imports are unchanged.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from tqdm import tqdm

from epimesh import stages
from epimesh._runtime.project import bundled_project
from epimesh._runtime.provenance import code_digest
from epimesh.errors import EpimeshError, some
from epimesh.files import write_text
from epimesh.read.fetch.retrieve import Store
from epimesh.stages import Job

CONTESTS = ("states", "counties", "flu")
STATES = {
    "arizona": "04", "arkansas": "05", "california": "06", "iowa": "19",
    "north_carolina": "37", "ohio": "39", "south_carolina": "45", "washington": "53",
}  # fmt: skip
# Named before any default was tuned on the league: states of the county contest, months of the other two.
HELD_OUT_STATES = ("iowa", "north_carolina", "ohio")
HELD_OUT_MONTHS = (3, 6, 9, 12)
PARTS = ("all", "tuning", "held out")
_PREPARATION = ("read_boundaries", "observe", "simplify", "extract_vertices", "make_mesh", "rasterize")
_REFERENCES = ("baseline", "lagged_cases")
_ORIGINS_PER_TASK = 4  # they share one reading of the counts


def is_held_out(job: Job, origin: date) -> bool:
    state = job.name.rpartition("-")[0]
    return state in HELD_OUT_STATES if state in STATES else origin.month in HELD_OUT_MONTHS


def _regions(contest: str, tables: Path, states: Collection[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each region's name and settings, but for its runs."""

    def table(name: str, **keys: Any) -> dict[str, Any]:
        if not (path := tables.resolve() / f"{name}.parquet").is_file():
            raise EpimeshError(f"{path}: no such file. Name the league's folder with --tables.")
        return {"path": str(path), **keys}

    def covid(counts: dict[str, Any], rivals: str, first: str, last: str) -> dict[str, Any]:
        return {"cases": counts, "deaths": counts, "start": "2020-03-25", **tested(rivals, first, last, 1)}

    def tested(rivals: str, first: str, last: str, lag_days: int) -> dict[str, Any]:
        backtest = {"first": first, "last": last, "lag_days": lag_days, "rivals": table(rivals)}
        return {"end": (pd.Timestamp(last) + pd.Timedelta(weeks=4)).date(), "backtest": backtest}

    flu = yaml.safe_load((bundled_project() / "config/regions/flu.yaml").read_text(encoding="utf-8"))
    nation = {key: flu[key] for key in ("title", "unit", "boundaries", "population")}
    if contest == "states":
        counts = table("covid_states", kind="incident")
        yield "states", nation | covid(counts, "covid_state_rivals", "2020-08-08", "2022-08-06")
    elif contest == "flu":
        nation |= {"disease": "influenza", "admissions": table("flu_states", kind="incident")}
        for first, last in (("2023-10-07", "2024-04-27"), ("2024-11-16", "2025-05-24")):
            yield (
                f"flu-{first[:4]}",
                nation | {"start": "2022-02-12"} | tested("flu_state_rivals", first, last, 0),
            )
    else:
        for state in states:
            where = {"STATEFP": STATES[state]}
            land = {
                "title": state.replace("_", " ").title(),
                "boundaries": {"source": "us_counties", "id": "GEOID", "name": "NAME", "where": where},
                "population": nation["population"],
            }
            for suffix, name, first, last in (
                ("2020", "covid_county_vintages", "2020-06-06", "2020-11-28"),
                ("later", "covid_counties", "2020-12-05", "2022-08-06"),
            ):
                counts = table(name, where={"state": STATES[state]})
                yield f"{state}-{suffix}", land | covid(counts, "covid_county_rivals", first, last)


def prepared(
    contest: str,
    results: Path,
    *,
    mirror: Path | None = None,
    tables: Path | None = None,
    states: Collection[str] = tuple(STATES),
    runs: Mapping[str, Any] | None = None,
    thin: int = 1,
    part: str = "all",
    references: bool = False,
) -> list[Job]:
    """Write a contest's region files and run the stages up to the mesh.

    Each job has the first of `runs` as its run, and as its origins every `thin`th of those in `part`.
    `references` adds the baseline as a run, and lagged cases where they apply. `tables` is by default the
    folder `league` of the mirror.
    """
    runs, jobs = dict(runs or {"calibrated": {}}), []
    wanted = _REFERENCES[: 1 if contest == "flu" else 2] if references else ()
    added = {name: {name: {}, "optional": True} for name in wanted if name not in runs}
    tables = tables or (mirror or Store().mirror or Path()) / "league"
    for name, settings in _regions(contest, tables, states):
        settings["backtest"]["runs"] = list(runs)
        job = Job(results / f"{name}.yaml", results, next(iter(runs)), mirror)
        write_text(job.region_file, yaml.safe_dump(settings | {"runs": runs | added}, sort_keys=False))
        origins = job.region.backtest.origins
        if contest == "flu":  # the rivals had data in the weeks whose version was not kept
            versions = set(pd.read_parquet(settings["admissions"]["path"], columns=["as_of"]).as_of)
            origins = [origin for origin in origins if origin in versions]
        origins = [one for one in origins[::thin] if part in ("all", PARTS[1 + is_held_out(job, one)])]
        if origins:
            _prepare(job)
            jobs.append(replace(job, origins=tuple(origins)))
    return jobs


def run_backtests(jobs: Sequence[Job], workers: int = 1) -> None:
    """Forecast with every run from each job's origins. A forecast that fails does not stop the others."""
    tasks = []
    for job in jobs:
        for run in job.region.runs:
            own = replace(job, run=run)
            digest = _backtest_digest(own)
            due = [origin for origin in job.origins if not _is_done(_stamp(own, origin), digest)]
            for at in range(0, len(due), _ORIGINS_PER_TASK):
                tasks.append((replace(own, origins=tuple(due[at : at + _ORIGINS_PER_TASK])), digest))
    with ProcessPoolExecutor(workers) as pool:
        futures = {pool.submit(_backtest, *task): task[0] for task in tasks}
        for future in tqdm(as_completed(futures), "backtests", len(futures), disable=None):
            if error := future.exception():
                job = futures[future]
                error.add_note(f"In {job.name}, run {job.run}, at {some(job.origins)}.")
        for future in futures:
            future.result()


def _prepare(job: Job) -> None:
    stamp, digest = job.folder / "done" / "prepared", _digest(job, _PREPARATION)
    if not _is_done(stamp, digest):
        stamp.unlink(missing_ok=True)
        for name in _PREPARATION:
            getattr(stages, name)(replace(job))
        write_text(stamp, digest)


def _backtest(job: Job, digest: str) -> None:
    for origin in job.origins:
        _stamp(job, origin).unlink(missing_ok=True)
    stages.backtest(job)
    for origin in job.origins:
        write_text(_stamp(job, origin), digest)


def _stamp(job: Job, origin: date) -> Path:
    return job.folder / "done" / str(job.run) / str(origin)


def _is_done(stamp: Path, digest: str) -> bool:
    return stamp.is_file() and stamp.read_text(encoding="utf-8") == digest


def _backtest_digest(job: Job) -> str:
    if (kind := job.settings.kind) in _REFERENCES:  # these outlast the edits of a day's tuning
        return _digest(job, ["observe"], code_digest(f"epimesh.forecasters.{kind}"))
    return _digest(job, [*_PREPARATION, "backtest"], job.settings.model_dump_json())


def _digest(job: Job, names: Sequence[str], *more: str) -> str:
    """Of the code of the stages named, the region's settings but for its runs, and its tables of counts."""
    tables = [Path(path).stat() for counts in job.region.signals.values() for path in counts.path]
    parts = [
        code_digest(*(f"{getattr(stages, name).__module__}:{name}" for name in names)),
        job.region.model_dump_json(exclude={"runs": True, "backtest": {"runs"}}),
        [(one.st_size, one.st_mtime_ns) for one in tables],
        *more,
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
