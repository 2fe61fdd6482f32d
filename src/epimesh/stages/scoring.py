"""Score a run's fit against the region's headline counts."""

import numpy as np
import pandas as pd

from epimesh.files import read_csv, write_csv
from epimesh.join.series import Series
from epimesh.scoring.measures import relative_l2
from epimesh.stages.job import Job


def score(job: Job) -> None:
    """Write `errors.csv`: relative L2 over the days from `start` to `end` that have a report."""
    name, places = job.region.modelled[0], job.places
    series = job.observed[name]
    assert series is not None
    file = "counties.csv" if name == "deaths" else "transmission.csv"
    run = read_csv(job.run_folder / file).pivot(index="date", columns="county", values=f"reported_{name}")
    days = np.isin(series.dates, job.dates)
    modelled = (
        run.loc[series.dates[days].astype(str), places.ids].to_numpy() @ series.membership(len(places)).T
    )
    modelled, observed = (
        _known_part(counts, series, days, to_date=name == "deaths")
        for counts in (modelled, series.values[days])
    )
    errors = dict.fromkeys(places.ids, np.nan)
    errors |= {
        unit: relative_l2(modelled[:, at], observed[:, at])
        for at, unit in enumerate(series.units)
        if unit != "total"
    }
    errors["total"] = relative_l2(modelled.sum(axis=1), observed.sum(axis=1))
    errors["pooled"] = relative_l2(modelled, observed) if series.units != ["total"] else np.nan
    names = dict(zip(places.ids, places.names, strict=True))
    table = {
        "county": list(errors),
        "name": [names.get(unit, unit) for unit in errors],
        "relative_l2": list(errors.values()),
    }
    write_csv(job.run_folder / "errors.csv", pd.DataFrame(table))


def _known_part(counts: np.ndarray, series: Series, days: np.ndarray, to_date: bool) -> np.ndarray:
    """Running totals (days, units) without what falls in unknown or suppressed cells.

    Unless they are wanted `to_date`, they start from zero: years of earlier counts would hide any miss.
    """
    exact = series.exact[days]
    if not to_date:
        counts = counts - np.take_along_axis(counts, exact.argmax(axis=0)[None], axis=0)
    if series.incident:
        return (np.diff(counts, axis=0, prepend=0) * exact).cumsum(axis=0)
    return counts * exact
