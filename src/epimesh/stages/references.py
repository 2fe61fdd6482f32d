"""The forecasts that others are measured against."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh._runtime.provenance import code_digest
from epimesh.clean.known import Known
from epimesh.forecasters import baseline, lagged_cases
from epimesh.hub import COLUMNS, forecast_table
from epimesh.stages.job import Job
from epimesh.stages.reuse import reused

REFERENCES = {"baseline": baseline.quantiles, "lagged_cases": lagged_cases.quantiles}


def kept_references(job: Job, known: Known, folder: Path, kinds: Iterable[str] = REFERENCES) -> pd.DataFrame:
    """`references`, made once for these rows."""
    return reused(folder, job, known, partial(references, job, kinds), code_digest(__name__), list(kinds))


def references(job: Job, kinds: Iterable[str], known: Known) -> pd.DataFrame:
    """Their quantiles in the hub layout, with their `model`, for each signal that allows them."""
    tables, locations, calendar = [], job.locations, job.region.calendar
    panel = cache(lambda: known.panel(calendar, next(iter(known.series))))
    for kind, name in product(kinds, known.series):
        signal = job.region.signal(name)
        if (found := REFERENCES[kind](replace(panel(), target=name), job.ground)) is not None:
            found = (np.rint(found) if signal.whole else found)[:, -len(locations) :]
            table = forecast_table(known.origin, locations, {signal.target(calendar): found}, calendar)
            tables.append(table.assign(model=kind))
    return pd.concat(tables) if tables else pd.DataFrame(columns=[*COLUMNS, "model"])
