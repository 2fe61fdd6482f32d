"""Hide all counts of a fifth of a state's counties, and see how close their fitted deaths come.

    python benchmarks/hidden.py [--mirror DIR] [--results DIR] [--draws 5] [--states 13 45]

The states are the 40 of the league's covid_counties.parquet, each with the default run. The error is relative
L1 over the hidden counties' deaths to 30 November 2020. One large county can decide a draw, so a state's
figure is the mean over several draws of the hidden fifth. The estimates are:

    fitted       that of counties.csv: the PDE's course, scaled toward a kriged sum
    pde          the PDE's own
    no_mesh      the same with one node to a county, and no diffusion
    kriged       kriging of the reported deaths, with no PDE
    neighbours   the death rate of the reporting neighbours
    state        that of all reporting counties
"""

import argparse
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import pandas as pd
import yaml

from epimesh import stages
from epimesh.core.calendar import Calendar
from epimesh.files import write_csv, write_text
from epimesh.forecasters.pde.calibration import calibrate
from epimesh.forecasters.pde.history import History
from epimesh.forecasters.pde.problem import build_problem
from epimesh.forecasters.pde.unreported import kriged
from epimesh.stages.calibration import pde_of

START, END = date(2020, 3, 25), date(2020, 11, 30)
_MESHING = ("read_boundaries", "simplify", "extract_vertices", "make_mesh", "rasterize")


def errors(state: str, rows: pd.DataFrame, options: argparse.Namespace) -> Iterator[dict[str, object]]:
    rows = rows[
        rows.county.isin(rows.county[(rows.date == END) & rows.deaths.notna()])
    ]  # most of Utah's stop
    counts = {"path": f"{state}.csv", "missing": "unknown"}
    settings = {
        "boundaries": {"source": "us_counties", "id": "GEOID", "where": {"GEOID": sorted(set(rows.county))}},
        "population": {"source": "us_population"},
        **{"cases": counts, "deaths": counts, "start": START, "end": END},
    }
    job = stages.Job(options.results / f"{state}.yaml", options.results, "calibrated", options.mirror)
    write_text(job.region_file, yaml.safe_dump(settings))
    write_csv(options.results / counts["path"], rows)
    for stage in _MESHING:
        getattr(stages, stage)(replace(job))
    ids, people, setting = np.array(job.places.ids), job.people, pde_of(job).setting
    deaths = rows[rows.date == END].set_index("county").deaths[ids].to_numpy(float)

    for seed in range(options.draws):
        hidden = np.random.default_rng(seed).permutation(len(ids)) < max(len(ids) // 5, 1)
        write_csv(options.results / counts["path"], rows[rows.county.isin(ids[~hidden])])
        stages.observe(job)
        known, found = job.record.at(END), {}
        meshed = build_problem(job.panel(known, Calendar(weekday=END.weekday())), job.ground, setting, START)
        for name, one in {"no_mesh": meshed.lumped, "pde": meshed}.items():
            history = History(calibrate(one), known)
            found["fitted"] = history.reported("deaths")[-1, hidden]
            found[name] = found["fitted"] / history.factors["deaths"][hidden]
        found["kriged"] = kriged(deaths * ~hidden, ~hidden, people, *meshed.layout)
        rate = deaths[~hidden].sum() / people[~hidden].sum()
        counted, among = (job.ground.neighbours @ (one * ~hidden) for one in (deaths, people))
        nearby = np.divide(counted, among, out=np.full(len(ids), rate), where=among > 0)
        found |= {"neighbours": (nearby * people)[hidden], "state": rate * people[hidden]}
        truth = deaths[hidden]
        yield {"code": state} | {
            name: np.abs(one - truth).sum() / max(truth.sum(), 1) for name, one in found.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--mirror", type=Path, default=os.environ.get("EPIMESH_MIRROR"))
    parser.add_argument("--results", type=Path, default=Path("results/hidden"))
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--states", nargs="+", help="their codes")
    options = parser.parse_args()
    counts = pd.read_parquet((options.mirror or Path()) / "league" / "covid_counties.parquet")
    states = {
        state: rows.drop(columns="state")
        for state, rows in counts[counts.date <= END].groupby("state")
        if rows.county.nunique() > 1 and state in (options.states or [state])
    }
    draws = pd.DataFrame(row for state, rows in states.items() for row in errors(state, rows, options))
    write_csv(options.results / "errors.csv", draws)
    table = draws.groupby("code").mean()
    ratios = table.div(table.neighbours, axis=0)
    table.loc["over the neighbours', geometric mean"] = np.exp(np.log(ratios).mean())
    table.loc[f"states closer than the neighbours, of {len(ratios)}"] = (ratios < 1).sum()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
