"""Take up what was computed from an origin, if the rows that it could see and all else are the same."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy

from epimesh._runtime.provenance import digest
from epimesh.clean.known import Known
from epimesh.errors import EpimeshError
from epimesh.files import read_parquet, write_parquet
from epimesh.stages.job import Job


def reused(folder: Path, job: Job, known: Known, compute: Callable, *settings: Any) -> pd.DataFrame:
    """The table `compute(known)`, kept in `folder`, but as no output, which Snakemake would delete."""
    path, key = folder / ".kept" / f"{known.origin}.parquet", _key(job, known, settings)
    with suppress(EpimeshError):  # it is absent or damaged
        kept, about = read_parquet(path)
        if about["key"] == key:
            return kept.to_pandas()
    table = compute(known)
    write_parquet(path, [pa.Table.from_pandas(table, preserve_index=False, nthreads=1)], {"key": key})
    return table


def _key(job: Job, known: Known, settings: tuple) -> str:
    ground, places = job.ground, job.places
    parts = [np.__version__, scipy.__version__, known.origin, known.lag_days, job.region.calendar]
    parts += [places.ids, places.names, places.parts]
    parts += [ground.sizes, ground.report_days, ground.neighbours is not None and ground.neighbours.indices]
    for name, rows in known.rows.items():
        # A row's line, and the number of its name, change with the rows around it.
        present, place = np.unique(rows["name"], return_inverse=True)
        parts += [name, rows.settings, rows.names.iloc[present].to_numpy().tolist(), place]
        parts += [values for key, values in rows.cells.items() if key not in ("name", "file", "line")]
    return digest(*parts, *settings)
