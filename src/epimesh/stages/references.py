"""The forecasts that others are measured against."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh._runtime.provenance import code_digest
from epimesh.clean.known import Known
from epimesh.files import write_csv
from epimesh.forecasters import baseline, lagged_cases
from epimesh.hub import forecast_table
from epimesh.stages.job import Job
from epimesh.stages.reuse import key_of, reuse

REFERENCES = {"baseline": baseline.quantiles, "lagged_cases": lagged_cases.quantiles}


def kept_references(job: Job, known: Known, folder: Path, kinds: Collection[str] = REFERENCES) -> Path:
    """`reference_tables` with their `model`, in a file that is made once for these rows. It may be absent."""
    path = folder / f"{known.origin}.csv"

    def write() -> None:
        if tables := [
            table.assign(model=name) for name, table in reference_tables(job, known, kinds).items()
        ]:
            write_csv(path, pd.concat(tables))

    path.unlink(missing_ok=True)
    reuse(folder / ".kept" / str(known.origin), key_of(job, known, code_digest(__name__)), [path], write)
    return path


def reference_tables(
    job: Job, known: Known, kinds: Iterable[str] = REFERENCES, signals: Iterable[str] = ()
) -> dict[str, pd.DataFrame]:
    """By kind, the quantiles in the hub layout, where the data allow them. By default, of every signal."""
    if not known.series:
        return {}
    panel, tables = job.panel(known), {}
    for kind in kinds:
        targets = {}
        for name in signals or panel.tracks:
            signal = panel.tracks[name].signal
            if (found := REFERENCES[kind](replace(panel, target=name), job.ground)) is not None:
                found = found[:, -len(job.locations) :]
                targets[signal.target(panel.calendar)] = np.rint(found) if signal.whole else found
        if targets:
            tables[kind] = forecast_table(known.origin, job.locations, targets, panel.calendar)
    return tables
