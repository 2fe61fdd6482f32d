"""Time and score the default forecast beside version 0.1's and beside hhh4, on the same origins.

    python benchmarks/forecasters.py [--results results] [--mirror DIR] [--cases georgia south_carolina]

It writes benchmarks/forecasters.csv in the results folder. The time is the CPU time of whole processes,
from the meshed region and the read counts to forecast.csv, with compiled kernels. Each region ends on its
origin, so version 0.1 makes one fit: on any other weekday it makes two.

South Carolina needs the league's covid_counties.parquet (see league.py), and hhh4 needs R's `surveillance`.
"""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import pandas as pd
import yaml
from forecaster_entrants import CURRENT, MESHING, RELEASE, Timed, Version, has_hhh4, hhh4, release

from epimesh.config.region import HORIZONS
from epimesh.errors import EpimeshError
from epimesh.files import write_csv, write_text
from epimesh.read.fetch.retrieve import Store
from epimesh.scoring.backtest import Truth, score_forecasts
from epimesh.signals import DEATHS
from epimesh.stages.forecasting import reference_forecasts

STATES = {"georgia": "13", "south_carolina": "45"}
# The last three origins, four weeks apart, whose outcomes each table holds.
ORIGINS = {
    "georgia": (date(2020, 9, 5), date(2020, 10, 3), date(2020, 10, 31)),
    "south_carolina": (date(2022, 6, 11), date(2022, 7, 9), date(2022, 8, 6)),
}


def _counts(case: str, tables: Path, scratch: Path) -> dict[str, Any] | None:
    if case == "georgia":
        return {"cases": {"source": "jhu_cases"}, "deaths": {"source": "jhu_deaths"}}
    if not (table := tables / "covid_counties.parquet").is_file():
        return None
    rows = pd.read_parquet(table, filters=[("state", "==", STATES[case])])
    write_csv(scratch / f"{case}.csv", rows.drop(columns="state"))  # which both versions read
    return {name: {"path": f"{case}.csv"} for name in ("cases", "deaths")}


def _measured(
    case: str, counts: dict[str, Any], versions: Sequence[Version], with_hhh4: bool, scratch: Path
) -> Iterator[dict[str, Any]]:
    file, origins = scratch / f"{case}.yaml", ORIGINS[case]
    land = {"source": "us_counties", "id": "GEOID", "name": "NAME", "where": {"STATEFP": STATES[case]}}
    settings = {"boundaries": land, "population": {"source": "us_population"}, "start": date(2020, 3, 25)}

    def end_on(day: date) -> None:
        write_text(file, yaml.safe_dump(settings | counts | {"end": day}))

    end_on(origins[-1] + timedelta(weeks=max(HORIZONS)))
    for version in versions:
        version.stage(f"{MESHING},observe", file)
    truth = Truth(CURRENT.job(file).observed)
    for origin in origins:
        end_on(origin)
        made, fit_seconds = dict[str, Timed](), {}
        for version in versions:
            version.stage("observe", file)
            if origin == origins[0]:  # to compile the kernels
                version.forecast(file)
            made[version.name] = version.forecast(file)
        job = CURRENT.job(file)
        if with_hhh4:
            made["hhh4"], fit_seconds["hhh4"] = hhh4(job, origin)
        made["baseline"] = Timed(reference_forecasts(job, origin)["baseline"], float("nan"))
        outcomes = truth.outcomes(origin).query(f"target == {DEATHS.target!r}")
        for name, (table, seconds) in made.items():
            scores = score_forecasts(table, outcomes)
            if len(scores) < len(outcomes):
                raise EpimeshError(f"{case}, {origin}: {name} leaves out forecasts, so it cannot be ranked.")
            is_total = scores.location == "total"
            yield {
                "case": case,
                "origin": origin,
                "forecaster": name,
                "cpu_seconds": seconds,
                "without_start": fit_seconds.get(name),
                "county_wis": scores.wis[~is_total].mean(),
                "total_wis": scores.wis[is_total].mean(),
            }


def _summary(table: pd.DataFrame) -> str:
    means = table.drop(columns="origin").groupby(["case", "forecaster"], sort=False).mean()
    if "release" in set(table.forecaster):
        means["of_release"] = means.cpu_seconds / means.cpu_seconds.xs("release", level="forecaster")
    return f"Weekly deaths, mean over the origins:\n{means.to_string(float_format='%.3f', na_rep='')}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--mirror", type=Path)
    parser.add_argument("--tables", type=Path, help="by default, the folder `league` of the mirror")
    parser.add_argument("--cases", nargs="+", choices=STATES, default=list(STATES))
    options = parser.parse_args()
    if options.mirror:
        os.environ["EPIMESH_MIRROR"] = str(options.mirror.resolve())
    tables = options.tables or (Store().mirror or Path()) / "league"
    scratch = (options.results / "benchmarks" / "scratch").resolve()
    if not (old := release(scratch)):
        print(f"Skipping version 0.1: git does not have {RELEASE} here.")
    if not (with_hhh4 := has_hhh4()):
        print("Skipping hhh4: it needs R's `surveillance`, which is r-cran-surveillance on Debian.")
    rows: list[dict[str, Any]] = []
    for case in options.cases:
        if counts := _counts(case, tables, scratch):
            rows += _measured(case, counts, [CURRENT, old] if old else [CURRENT], with_hhh4, scratch)
        else:
            print(f"Skipping {case}: {tables} has no covid_counties.parquet. Name its folder with --tables.")
    if rows:
        table = pd.DataFrame(rows).astype({"without_start": float})
        write_csv(options.results / "benchmarks" / "forecasters.csv", table.round(4))
        print(_summary(table))


if __name__ == "__main__":
    try:
        main()
    except EpimeshError as error:
        sys.exit(str(error))
