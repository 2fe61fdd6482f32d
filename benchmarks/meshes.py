"""Mesh every contiguous US state with default settings, and then the bundled regions.

    python benchmarks/meshes.py [--mirror DIR] [--states 13 51] [--regions georgia usa]

Prints one row a mesh. It fails if a state lacks a county of the Census table, if a county does not
get back that table's population, or if a mesh has an angle under 15° or an area off by over 3%.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh import stages
from epimesh.config.inputs import File
from epimesh.files import read_json
from epimesh.project import bundled_project
from epimesh.read.fetch.retrieve import Store

REGIONS = ["georgia", "rio", "lombardy", "rio_grande_do_sul", "usa"]
STATE_FILE = """
boundaries: {{source: us_counties, id: GEOID, name: NAME, where: {{STATEFP: "{state}"}}}}
population: {{source: us_population}}
deaths: {{source: jhu_deaths}}
start: 2020-03-25
end: 2020-11-30
"""


def census(store: Store) -> pd.DataFrame:
    """The contiguous states' counties, read without epimesh's table reader."""
    path = store.paths(File(source=["us_population"]))[0]
    table = pd.read_csv(path, encoding="latin-1", dtype={"STATE": str, "COUNTY": str})
    table = table[(table.SUMLEV == 50) & ~table.STNAME.isin(["Alaska", "Hawaii"])]
    return table.set_index(table.STATE + table.COUNTY)


def measure(job: stages.Job, label: str, expected: pd.Series | None = None) -> bool:
    """Mesh one region, print its row and say whether it passes."""
    start = time.perf_counter()
    for stage in ("read_boundaries", "simplify", "extract_vertices", "make_mesh", "rasterize"):
        getattr(stages, stage)(job)
    seconds = time.perf_counter() - start
    quality = read_json(job.mesh_folder / "geometry" / "quality.json")
    if expected is None:
        expected = pd.Series(job.population, job.places.ids)
    # A county on one side only gives NaN, which fails.
    people = np.abs(pd.Series(job.domain.population, job.places.ids) - expected).max(skipna=False)
    passed = people < 1e-6 and quality["min_angle_degrees"] >= 15 and quality["worst_area_error"] <= 0.03
    print(
        f"{label:22}{len(job.places):9}{quality['size_km']:9.2f}{quality['triangles']:10}"
        f"{quality['min_angle_degrees']:7.1f}{quality['worst_area_error']:9.2%}{people:9.0e}{seconds:9.1f}"
        f"{'' if passed else '  FAILED'}",
        flush=True,
    )
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mirror", type=Path)
    parser.add_argument("--states", nargs="*", help="FIPS codes; by default all")
    parser.add_argument("--regions", nargs="*", default=REGIONS)
    options = parser.parse_args()
    counties = census(Store(options.mirror) if options.mirror else Store())
    print(f"{'mesh':22} counties  size_km triangles  angle     area   people  seconds")
    passed = []
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(scratch)
        for (state, name), rows in counties.groupby(["STATE", "STNAME"]):
            if options.states is None or state in options.states:
                file = results / f"{state}.yaml"
                file.write_text(STATE_FILE.format(state=state))
                passed.append(
                    measure(stages.Job(file, results, None, options.mirror), name, rows.POPESTIMATE2019)
                )
        for name in options.regions:
            file = bundled_project() / "config" / "regions" / f"{name}.yaml"
            runs = stages.Job(file).region.runs
            for run in [None, "paper"] if "paper" in runs and runs["paper"].mesh else [None]:
                passed.append(measure(stages.Job(file, results, run, options.mirror), f"{name} {run or ''}"))
    if not all(passed):
        sys.exit(f"{passed.count(False)} of {len(passed)} meshes failed.")


if __name__ == "__main__":
    main()
