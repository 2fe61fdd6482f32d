"""Time whole runs of the workflow beside those of release 0.2, in one sitting.

    python benchmarks/workflows.py [--results results] [--mirror DIR] [--cores 2] [--cases weekly demo usa]

    weekly   one more week of South Carolina's daily counts, after 29 months: `weekly`, and the release's run
    demo     the default target, from nothing
    usa      the same for the 3,108 counties of the contiguous US

It writes benchmarks/workflows.csv in the results folder. The time is the CPU time of Snakemake and of all
that it starts. The memory is the peak of their summed resident sets. An untimed run of the demo first
compiles each version's kernels. The release comes from git, and `weekly` needs the league's
covid_counties.parquet.
"""

import argparse
import io
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import psutil
import yaml

RELEASE = "5dd5e66"
LAST_WEEK, WEEKS = date(2022, 9, 3), 3
_ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Version:
    name: str
    project: Path
    weekly: str
    """The target of a week's routine."""
    options: argparse.Namespace

    def results(self, case: str) -> Path:
        return self.options.scratch / self.name / case

    def run(self, case: str, region: object, target: str = "all", fresh: bool = True) -> dict[str, object]:
        if fresh:
            shutil.rmtree(self.results(case), ignore_errors=True)
        config = [f"regions={region}", f"results={self.results(case)}"]
        config += [f"mirror={self.options.mirror.resolve()}"] if self.options.mirror else []
        command = [sys.executable, "-m", "snakemake", target, "--quiet", "all", "--cores", self.options.cores]
        environment = os.environ | {"PYTHONPATH": str(self.project / "src"), "PYTHONDONTWRITEBYTECODE": ""}
        before, peak = _children_seconds(), 0
        process = psutil.Popen([*command, "--config", *config], cwd=self.project, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):  # a job has just ended
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.2)
        if process.returncode:
            sys.exit(f"{case} failed with {self.name}.")
        seconds = _children_seconds() - before
        return {"case": case, "version": self.name, "cpu_seconds": seconds, "peak_gb": peak / 1e9}


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _release(scratch: Path) -> Path:
    if not (folder := scratch / RELEASE).is_dir():
        archive = subprocess.run(["git", "-C", _ROOT, "archive", RELEASE], capture_output=True, check=False)
        if archive.returncode:
            sys.exit(f"git does not have {RELEASE} here. Fetch the whole history.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder


def _weeks(versions: list[Version], options: argparse.Namespace) -> Iterator[dict[str, object]]:
    """The first week builds the mesh, and is not timed."""
    tables = options.tables or (options.mirror or Path()) / "league"
    rows = pd.read_parquet(tables / "covid_counties.parquet", filters=[("state", "==", "45")])
    region = options.scratch / "south_carolina.yaml"
    settings = {
        "boundaries": {"source": "us_counties", "id": "GEOID", "name": "NAME", "where": {"STATEFP": "45"}},
        "population": {"source": "us_population"},
        **{name: {"path": "south_carolina.csv"} for name in ("cases", "deaths")},
    }
    region.write_text(yaml.safe_dump(settings), encoding="utf-8")
    for back in range(WEEKS, -1, -1):
        known = rows[rows.date <= LAST_WEEK - timedelta(weeks=back)]
        known.drop(columns="state").to_csv(region.with_suffix(".csv"), index=False)
        timed = [one.run("weekly", region, one.weekly, fresh=back == WEEKS) for one in versions]
        yield from timed if back < WEEKS else ()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--mirror", type=Path, default=os.environ.get("EPIMESH_MIRROR"))
    parser.add_argument("--tables", type=Path, help="by default, the folder `league` of the mirror")
    parser.add_argument("--cores", default="2")
    parser.add_argument("--cases", nargs="+", choices=(cases := ["weekly", "demo", "usa"]), default=cases)
    parser.add_argument("--compiled", action="store_true", help="an earlier run has compiled the kernels")
    options = parser.parse_args()
    options.scratch = (options.results / "benchmarks" / "scratch").resolve()
    versions = [
        Version("epimesh", _ROOT, "weekly", options),
        Version("release", _release(options.scratch), "all", options),
    ]
    for one in () if options.compiled else versions:
        one.run("warming", "demo")
    rows: list[dict[str, object]] = []
    for case in options.cases:
        rows += _weeks(versions, options) if case == "weekly" else [one.run(case, case) for one in versions]
        table = pd.DataFrame(rows).groupby(["case", "version"], sort=False).median()
        table["times_faster"] = table.cpu_seconds.xs("release", level="version") / table.cpu_seconds
        print(table.loc[[case]].round(2).to_string(), flush=True)
        table.round(3).to_csv(options.results / "benchmarks" / "workflows.csv")


if __name__ == "__main__":
    main()
