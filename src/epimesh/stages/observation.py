"""Join the reported counts to the region's counties."""

import pandas as pd

from epimesh.clean.known import write_record
from epimesh.clean.quality import describe_region
from epimesh.clean.region import load_counts, record_of, with_dates
from epimesh.config import load_region
from epimesh.files import write_csv, write_json
from epimesh.join.series import to_frame
from epimesh.publish.history import with_history
from epimesh.stages.job import Job


def observe(job: Job) -> None:
    """Write `observed.csv`, `unassigned.csv`, `inputs/counts.json` and `inputs/rows.parquet`."""
    region = load_region(job.region_file)
    readings = load_counts(region, job.store, job.places)
    region = with_dates(region, readings, job.region_file)
    record = with_history(record_of(readings, job.places), job.folder, region.origin)
    write_record(job.folder / "inputs" / "rows.parquet", record)
    series = {"cases": None, "deaths": None} | {name: reading.series for name, reading in readings.items()}
    write_csv(job.folder / "observed.csv", to_frame(series))
    unassigned = pd.concat(reading.unmatched.assign(measure=name) for name, reading in readings.items())
    write_csv(job.folder / "unassigned.csv", unassigned[["measure", "place", "name", "count"]])
    area_km2 = sum(job.counties["area_km2"]) or None
    facts = describe_region(region, readings, job.places, job.population, area_km2)
    write_json(job.folder / "inputs" / "counts.json", facts)
    job.forget_counts()
