"""Time `epimesh.forecast` with no mesh: beside its peers, and as the region grows. Time the hottest kernel.

    python benchmarks/forecasters.py [--results results] [--mirror DIR] [--peers PYTHON] [--cases ...]

Each forecaster gets the same weekly deaths of 2020, and gives 23 quantiles for four weeks. The time is CPU
time on one thread, without imports, compilation or the loading of weights. The memory is the peak that Python
traces. `--peers` is an interpreter that has statsforecast and chronos-forecasting, and hhh4 needs R's
`surveillance`. The tables go to benchmarks/ in the results folder.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import pandas as pd

import epimesh
from epimesh import stages
from epimesh.files import write_csv
from epimesh.hub import LEVELS
from epimesh.project import bundled_project
from epimesh.scoring.measures import weighted_interval_score
from epimesh.stages.calibration import pde_of

ORIGIN, WEEKS, HORIZONS = date(2020, 10, 31), 31, 4
_REPEATS = 3
_HERE = Path(__file__).parent


def weekly_deaths(name: str, options: argparse.Namespace) -> tuple[stages.Job, pd.DataFrame]:
    """(weeks, counties) of a bundled region, with the outcomes last. A group's deaths are shared out."""
    job = stages.Job(
        bundled_project() / f"config/regions/{name}.yaml", options.scratch, mirror=options.mirror
    )
    stages.read_boundaries(job)
    stages.observe(job)
    ends = np.datetime64(ORIGIN) + 7 * np.arange(-WEEKS, HORIZONS + 1)
    totals = [job.deaths.shared_out(row, job.people) for row in job.deaths.on(ends)]
    return job, pd.DataFrame(np.diff(totals, axis=0).round().clip(0), ends[1:], job.places.ids)


def ours(job: stages.Job, deaths: pd.DataFrame) -> tuple[float, float, np.ndarray]:
    """The median seconds, the megabytes, and the quantiles (counties, horizons, levels)."""
    table = deaths[:WEEKS].rename_axis(index="date", columns="county").stack().rename("deaths").reset_index()
    population, seconds = pd.Series(job.people, job.places.ids)[deaths.columns], []
    for _ in range(_REPEATS + 1):
        began = time.process_time()
        made = epimesh.forecast(table, population=population).quantiles()
        seconds.append(time.process_time() - began)
    tracemalloc.start()
    epimesh.forecast(table, population=population).quantiles()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    rows = made.set_index("location").value[deaths.columns].to_numpy()
    return float(np.median(seconds[1:])), peak, rows.reshape(-1, HORIZONS, len(LEVELS))


def peers(options: argparse.Namespace) -> Iterator[dict[str, object]]:
    job, deaths = weekly_deaths("georgia", options)
    inputs = {"counts": deaths[:WEEKS], "people": job.people, "neighbours": job.ground.neighbours.toarray()}
    for name, values in (inputs | {"levels": LEVELS}).items():
        np.savetxt(job.folder / f"{name}.csv", values, "%.10g", ",")
    commands = {name: [options.peers, _HERE / "forecaster_peers.py", name] for name in ("autoets", "chronos")}
    commands |= {"hhh4": ["Rscript", _HERE / "forecaster_hhh4.R"]} if shutil.which("Rscript") else {}
    own, _, quantiles = ours(job, deaths)
    made = {"epimesh": (own, quantiles)}
    for name, command in commands.items():
        done = subprocess.run([*command, job.folder], capture_output=True, text=True, check=False)
        if done.returncode:
            print(f"Skipping {name}: {done.stderr.strip().splitlines()[-1]}")
            continue
        found = np.loadtxt(job.folder / "quantiles.csv", delimiter=",").reshape(-1, HORIZONS, len(LEVELS))
        made[name] = float(done.stdout), found[: deaths.shape[1]].clip(0)
    for name, (seconds, quantiles) in made.items():  # the score only shows that each made a forecast
        score = weighted_interval_score(quantiles, deaths[WEEKS:].to_numpy().T).mean()
        yield {"forecaster": name, "cpu_seconds": seconds, "times_ours": seconds / own, "county_wis": score}


def growth(options: argparse.Namespace) -> Iterator[dict[str, object]]:
    job, deaths = weekly_deaths("usa", options)
    for counties in (159, 777, deaths.shape[1]):
        seconds, peak, _ = ours(job, deaths.sample(counties, axis=1, random_state=0))
        each = {"ms_per_county": 1e3 * seconds / counties, "kb_per_county": 1e3 * peak / counties}
        yield {"counties": counties, "cpu_seconds": seconds, "peak_mb": peak, **each}


def kernel(options: argparse.Namespace) -> Iterator[dict[str, object]]:
    """The PDE's gradient on the US mesh, the hottest loop of a run, beside the machine's `a += b`."""
    job = stages.Job(
        bundled_project() / "config/regions/usa.yaml", options.scratch, "calibrated", options.mirror
    )
    for stage in ("read_boundaries", "simplify", "extract_vertices", "make_mesh", "rasterize"):
        getattr(stages, stage)(job)
    stepper, steps = pde_of(job).setting.stepper, 200
    incidence, nodes = np.full((steps, len(job.places)), 1e-4), len(stepper.people)
    path, (a, b) = stepper.follow(incidence), np.ones((2, 20_000_000))

    def best(work: Callable[[], object]) -> float:
        return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))

    limit = 3 * a.nbytes / best(lambda: np.add(a, b, out=a))
    # A row of the mixing matrix; the county and the weight, twice; and five or seven passes over a state.
    shared = 12 * (stepper.conductance.nnz / nodes + 1) + 8 + 2 * 12
    for name, work, moved in (
        ("forward", lambda: stepper.follow(incidence), shared + 5 * 24),
        ("adjoint", lambda: stepper.adjoint(path, incidence, incidence, incidence), shared + 7 * 24),
    ):
        each = best(work) / steps / nodes
        row = {"sweep": name, "ns_per_node_step": 1e9 * each, "bytes": moved, "limit_gb_s": limit / 1e9}
        yield row | {"share_of_limit": moved / each / limit}


def main() -> None:
    cases = {"peers": peers, "growth": growth, "kernel": kernel}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--mirror", type=Path)
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    options = parser.parse_args()
    options.scratch = options.results / "benchmarks" / "scratch" / "forecasters"
    for name in options.cases:
        table = pd.DataFrame(cases[name](options)).round(3)
        write_csv(options.results / "benchmarks" / f"forecaster_{name}.csv", table)
        print(table.to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
