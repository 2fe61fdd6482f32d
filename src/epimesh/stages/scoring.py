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
    by_county = run.loc[series.dates[days].astype(str), places.ids].to_numpy()
    modelled = _known_part(by_county @ series.membership(len(places)).T, series, days, name == "deaths")
    observed = _known_part(series.values[days], series, days, name == "deaths")
    errors = dict.fromkeys(places.ids, np.nan)
    errors |= zip(series.units, map(relative_l2, modelled.T, observed.T), strict=True)
    errors["total"] = relative_l2(modelled.sum(axis=1), observed.sum(axis=1))
    errors["pooled"] = relative_l2(modelled, observed) if series.units != ["total"] else np.nan
    names = dict(zip(places.ids, places.names, strict=True))
    rows = [(unit, names.get(unit, unit), error) for unit, error in errors.items()]
    write_csv(job.run_folder / "errors.csv", pd.DataFrame(rows, columns=["county", "name", "relative_l2"]))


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
