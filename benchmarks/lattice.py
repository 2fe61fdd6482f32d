"""Time the lattice of Rio Grande do Sul at the two cell sizes that Marques et al. 2023 timed.

    python benchmarks/lattice.py [--mirror DIR] [--cells 10 5]

`one` is rasterizing, one calibration from the first prior and its three scenarios, for the first base
date. `chain` is every fortnightly calibration from `start` to that date. It fails if a calibration does
not converge, or if `one` takes over 5 seconds at 10 km or 20 at 5 km.
"""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from epimesh import stages
from epimesh.forecasters.lattice.calibration import WEEK
from epimesh.forecasters.lattice.forecaster import LatticeModel
from epimesh.forecasters.lattice.sir import LatticeSIR
from epimesh.forecasters.lattice.sites import rasterize_sites
from epimesh.project import bundled_project
from epimesh.stages.scenarios import scenario_factors

MOST_SECONDS = {10: 5, 5: 20}


def measure(job: stages.Job, cell_km: float) -> bool:
    """Print one row, and say whether it passes."""
    settings = job.settings.lattice.model_copy(update={"cell_km": cell_km})
    base, ground = settings.base_dates[0], job.ground
    known, shapes = job.record.at(base + timedelta(WEEK), None), job.polygons.geometry.to_numpy()
    began = time.perf_counter()
    sites = rasterize_sites(shapes, job.people, cell_km, settings.neighbours)
    run = LatticeModel(
        ground, settings, LatticeSIR(sites, settings.normalisation == "region"), job.region.start
    )
    (only,) = replace(run, start=base).chain(known)
    scenarios = run.paths(only, known.origin, scenario_factors(job, known.origin))
    one = time.perf_counter() - began
    chain = run.chain(known)
    whole = time.perf_counter() - began - one
    converged = all(each.estimate.converged for each in (only, *chain))
    passed = converged and one < MOST_SECONDS.get(cell_km, float("inf"))
    print(
        f"{cell_km:7g}{len(run.model.sites.county):8}{one:8.2f}{whole:9.2f}{len(chain):14}"
        f"{scenarios['central'][1:].sum():15.0f}{'' if passed else '  FAILED'}"
    )
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mirror", type=Path)
    parser.add_argument("--cells", type=float, nargs="+", default=list(MOST_SECONDS), help="sides in km")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        file = bundled_project() / "config" / "regions" / "rio_grande_do_sul.yaml"
        job = stages.Job(file, Path(scratch), "lattice", options.mirror)
        stages.read_boundaries(job)
        stages.observe(job)
        print("cell_km   sites   one_s  chain_s  calibrations  cases_28_days")
        passed = [measure(job, cell_km) for cell_km in options.cells]
    if not all(passed):
        sys.exit("The lattice is too slow, or did not converge.")


if __name__ == "__main__":
    main()
