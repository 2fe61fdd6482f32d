"""Set the lattice's weeks after a base date beside the reports, and beside repeating the fitted week."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from epimesh.forecasters._references import with_total
from epimesh.join.series import Series

WEEKS = 4
REPEAT = "repeat last week"
"""No scenario can have this name, since it holds spaces."""


def validation_table(cases: Series, base: date, scenarios: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """One row for each model, week and county, with the total as a last county.

    A scenario is (weeks, counties) cases, of which the first week was fitted. Errors are
    |model − observed| / observed; they are empty where nothing was observed.
    """
    edges = np.datetime64(base) + 7 * np.arange(WEEKS + 1)
    cumulative = with_total(cases.on(edges))
    cumulative[edges >= cases.dates[-1] + np.diff(cases.dates[-2:]).sum()] = np.nan
    observed = np.diff(cumulative, axis=0)
    models = {name: with_total(weekly[:WEEKS]) for name, weekly in scenarios.items()}
    models[REPEAT] = np.tile(observed[0], (WEEKS, 1))

    weekly = np.array(list(models.values()))
    so_far = cumulative[0] + weekly.cumsum(axis=1)
    columns = {
        "cases": weekly,
        "observed": observed,
        "error": _relative(weekly, observed),
        "cumulative": so_far,
        "observed_cumulative": cumulative[1:],
        "cumulative_error": _relative(so_far, cumulative[1:]),
    }
    axes = {"model": list(models), "week": range(1, WEEKS + 1), "county": [*cases.units, "total"]}
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    table = table.assign(**{key: np.resize(values, len(table)) for key, values in columns.items()})
    table = table[(table.model != REPEAT) | (table.week > 1)]
    table.insert(0, "base_date", str(base))
    table.insert(3, "week_end", edges[table.week].astype(str))
    table.insert(4, "kind", np.where(table.week == 1, "fitted", "forecast"))
    return table


def _relative(modelled: np.ndarray, observed: np.ndarray) -> np.ndarray:
    return np.abs(modelled - observed) / np.where(observed > 0, observed, np.nan)
