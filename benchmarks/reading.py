"""Time and memory to read and clean tables of counts, as they grow. The counts are simulated.

python benchmarks/reading.py
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.clean.cleaning import clean
from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError
from epimesh.join.counts import read_counts
from epimesh.read.places import Places

COUNTIES, DAYS = 3340, 314  # the US counties' table of 2020
TABLES = [
    ("wide", COUNTIES, DAYS),
    ("wide", 10 * COUNTIES, DAYS),
    ("long", COUNTIES, DAYS),
    ("long", COUNTIES, 3 * 365),
    ("long", COUNTIES, 10 * DAYS),
]


def write_table(path: Path, shape: str, counties: int, days: int) -> None:
    """As JHU lays it out (wide), or the New York Times (long)."""
    random, dates = np.random.default_rng(0), pd.date_range("2020-01-22", periods=days).strftime("%F")
    totals = random.poisson(random.lognormal(1, 1.5, counties), (days, counties)).cumsum(axis=0)
    if shape == "wide":
        pd.DataFrame(totals.T, columns=dates).rename_axis("county").to_csv(path)
        return
    with path.open("w") as stream:
        stream.write("date,county,state,fips,cases,deaths\n")
        for date, row in zip(dates, totals.tolist(), strict=True):
            stream.writelines(
                f"{date},County {at},S{at // 64},{at},{n},{n // 70}\n" for at, n in enumerate(row)
            )


def measure(path: Path, counties: int) -> tuple[float, float | None, float]:
    """Seconds to read, seconds to clean or None after a refusal, and the peak's rise in MB while reading."""
    ids = [str(at) for at in range(counties)]
    began, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    try:
        series = read_counts([path], Counts(path=[str(path)]), "cases", Places(ids, ids), None).series
    except EpimeshError:
        series = None
    read, megabytes = time.process_time(), (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3
    if series is None:
        return read - began, None, megabytes
    clean(series)
    return read - began, time.process_time() - read, megabytes


def main() -> None:
    print("| table | counts | file, MB | read, s | memory, MB | clean, s |\n" + "| --- " * 6 + "|")
    for shape, counties, days in TABLES:
        # A process for each step, so that no peak of memory hides another.
        context = multiprocessing.get_context("spawn")
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
        ):
            path = Path(folder, "counts.csv")
            pool.submit(write_table, path, shape, counties, days).result()
            read, cleaned, megabytes = pool.submit(measure, path, counties).result()
            table, last = (
                f"{shape}, {counties:,} × {days:,}",
                "refused" if cleaned is None else f"{cleaned:.1f}",
            )
            size = path.stat().st_size / 1e6
            print(f"| {table} | {counties * days:,} | {size:.0f} | {read:.1f} | {megabytes:.0f} | {last} |")


if __name__ == "__main__":
    main()
