"""Time one backtest origin of the default forecast, as its history and its region grow.

    python benchmarks/forecaster_growth.py [--results results] [--mirror DIR] [--cases history counties]

It writes benchmarks/forecaster_growth.csv in the results folder. The time is the CPU time of the stage
`backtest`, from reading the counts to writing the forecast, without imports or compilation. The longer
histories are made up: South Carolina's daily reports of 2020, over and over. So each has the same last weeks.
"""

import argparse
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import pandas as pd
import yaml
from forecaster_entrants import CURRENT, MESHING

from epimesh import stages
from epimesh._runtime.project import bundled_project
from epimesh.files import write_csv, write_text
from epimesh.stages import Job

ORIGIN = date(2020, 11, 28)
WEEKS = 35  # of real reports
REPEATS = (1, 2, 4, 8, 14)
STATES = {
    "south_carolina": ["45"],
    "georgia": ["13"],
    "south_east": ["01", "12", "13", "28", "37", "45", "47"],
    "usa": [],
}
_ENOUGH_SECONDS, _MOST_RUNS = 4, 5


def _prepared(file: Path, stage_names: str, **settings: Any) -> Job:
    """The region `usa` with other `settings`, or the part of it that `file` is named after."""
    region = yaml.safe_load((bundled_project() / "config/regions/usa.yaml").read_text(encoding="utf-8"))
    if states := STATES[file.stem]:
        region["boundaries"]["where"] = {"STATEFP": states}
        region |= {name: {"source": region[name]["source"]} for name in ("cases", "deaths")}
    write_text(file, yaml.safe_dump(region | settings))
    CURRENT.stage(stage_names, file)
    return replace(CURRENT.job(file), origins=(ORIGIN,))


def _timed(case: str, job: Job) -> dict[str, Any]:
    """The best of a few runs."""
    seconds: list[float] = []
    while sum(seconds) < _ENOUGH_SECONDS and len(seconds) < _MOST_RUNS:
        began = time.process_time()
        stages.backtest(replace(job))
        seconds.append(time.process_time() - began)
    return {
        "case": case,
        "counties": len(job.places),
        "nodes": len(job.domain.points),
        "weeks": (ORIGIN - job.region.start).days // 7,
        "cpu_seconds": min(seconds),
        "ms_per_county": 1e3 * min(seconds) / len(job.places),
    }


def _histories(real: Job) -> Iterator[dict[str, Any]]:
    edges = np.datetime64(ORIGIN) - np.arange(7 * WEEKS + 1)[::-1]
    daily = {name: np.diff(series.on(edges), axis=0) for name, series in real.observed.items() if series}
    for repeats in REPEATS:
        days = np.datetime64(ORIGIN) - np.arange(7 * WEEKS * repeats)[::-1]
        index = pd.MultiIndex.from_product([days.astype(str), real.places.ids], names=["date", "county"])
        totals = {name: np.tile(new, (repeats, 1)).cumsum(axis=0).ravel() for name, new in daily.items()}
        write_csv(real.region_file.with_name("repeated.csv"), pd.DataFrame(totals, index).reset_index())
        counts = {name: {"path": "repeated.csv"} for name in totals}
        yield _timed(
            "history", _prepared(real.region_file, "observe", **counts, start=days[0].item(), end=ORIGIN)
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--mirror", type=Path)
    parser.add_argument(
        "--cases", nargs="+", choices=("history", "counties"), default=["history", "counties"]
    )
    options = parser.parse_args()
    if options.mirror:
        os.environ["EPIMESH_MIRROR"] = str(options.mirror.resolve())
    scratch, rows = (options.results / "benchmarks" / "scratch" / "growth").resolve(), []
    smallest = _prepared(scratch / "south_carolina.yaml", f"{MESHING},observe")
    stages.backtest(replace(smallest))  # to load the kernels
    if "counties" in options.cases:
        others = (_prepared(scratch / f"{name}.yaml", f"{MESHING},observe") for name in list(STATES)[1:])
        rows += [_timed("counties", smallest), *(_timed("counties", job) for job in others)]
    if "history" in options.cases:
        rows += _histories(smallest)
    table = pd.DataFrame(rows).round(2)
    write_csv(options.results / "benchmarks" / "forecaster_growth.csv", table)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
