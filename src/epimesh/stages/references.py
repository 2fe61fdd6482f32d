"""The forecasts that others are measured against."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from epimesh.clean.known import Known
from epimesh.forecasters import baseline, lagged_cases
from epimesh.hub import forecast_table
from epimesh.stages.job import Job

REFERENCES = {"baseline": baseline.quantiles, "lagged_cases": lagged_cases.quantiles}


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
