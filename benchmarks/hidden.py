"""Hide all counts of a fifth of a state's counties, and see how close their fitted deaths come.

    python benchmarks/hidden.py [--mirror DIR] [--results DIR] [--draws 5]

Each region is Georgia's file with another state. The error is relative L1 over the hidden counties' deaths to
30 November 2020, beside that of the death rate of their reporting neighbours, and of the whole state.
One large county can decide a draw, so each figure is the mean over several draws of the hidden fifth.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from epimesh import stages
from epimesh._runtime.project import bundled_project
from epimesh.files import read_csv, write_text
from epimesh.stages.ground import ground_of

STATES = {
    "georgia": "13", "alabama": "01", "indiana": "18", "iowa": "19",
    "north_carolina": "37", "ohio": "39", "south_carolina": "45", "wisconsin": "55",
}  # fmt: skip
_FIT = (
    "observe",
    "simplify",
    "extract_vertices",
    "make_mesh",
    "rasterize",
    "calibrate_history",
    "solve_calibrated",
)


def errors(name: str, seed: int, options: argparse.Namespace) -> dict[str, float]:
    settings = yaml.safe_load((bundled_project() / "config/regions/georgia.yaml").read_text(encoding="utf-8"))
    settings["boundaries"]["where"]["STATEFP"] = STATES[name]
    settings |= {"runs": {"calibrated": {"snapshots": 2}}, "backtest": None}
    job = stages.Job(options.results / f"{name}.yaml", options.results, "calibrated", options.mirror)
    write_text(job.region_file, yaml.safe_dump(settings))
    stages.read_boundaries(job)
    stages.observe(job)
    deaths, people, ids = job.deaths.values[-1], job.population, np.array(job.places.ids)

    hidden = np.random.default_rng(seed).permutation(len(ids)) < len(ids) // 5
    for signal in job.region.signals:
        settings[signal] |= {"exclude": {"FIPS": ids[hidden].tolist()}, "missing": "unknown"}
    write_text(job.region_file, yaml.safe_dump(settings))
    for stage in _FIT:
        getattr(stages, stage)(replace(job))

    fitted = read_csv(job.run_folder / "counties.csv").reported_deaths.to_numpy()[-len(ids) :]
    state = deaths[~hidden].sum() / people[~hidden].sum()
    counted, among = (ground_of(job).neighbours @ (one * ~hidden) for one in (deaths, people))
    nearby = np.divide(counted, among, out=np.full(len(ids), state), where=among > 0)
    estimates = {"fitted": fitted, "neighbours": nearby * people, "state": state * people}
    return {key: np.abs(one - deaths)[hidden].sum() / deaths[hidden].sum() for key, one in estimates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--mirror", type=Path)
    parser.add_argument("--results", type=Path, default=Path("results/hidden"))
    parser.add_argument("--draws", type=int, default=5)
    options = parser.parse_args()
    table = pd.DataFrame(
        {(name, seed): errors(name, seed, options) for name in STATES for seed in range(options.draws)}
    ).T
    by_state = table.assign(closer=table.fitted < table.neighbours).groupby(level=0, sort=False)
    print(by_state.mean().rename(columns={"closer": "share of draws closer"}).round(3).to_string())


if __name__ == "__main__":
    main()
