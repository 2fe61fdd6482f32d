"""The chances of rising and of passing each level, for places, districts and their total."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epimesh.answers.draws import RANGE, has_ranges, shown, summed
from epimesh.answers.season import intensity_levels
from epimesh.core.forecast import Forecast
from epimesh.hub import TOTAL

_COLUMNS = ["origin_date", "location", "target", "horizon", "target_end_date", "median", "p_rising", "level"]


def outlook_table(
    forecasts: Mapping[str, Forecast],
    districts: dict[str, str] | None,
    thresholds: Mapping[str, Sequence[float]],
    stopped: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """A row for each signal, horizon and place, at each `level`: county, district and total.

    A county that has `stopped` reporting a signal gets no chance of rising, as its last zero is no count.
    """
    tables = []
    for name, forecast in forecasts.items():
        levels = {"county": forecast} if forecast.places != [TOTAL] else {}
        levels |= {"district": summed(forecast, districts)} if districts else {}
        for level, one in (levels | {"total": summed(forecast)}).items():
            table = _outlook(one, thresholds.get(name, ()), stopped[name] if level == "county" else False)
            tables.append(table.assign(level=level))
    return pd.concat(tables or [pd.DataFrame(columns=_COLUMNS)], ignore_index=True)


def threshold_column(level: float) -> str:
    return f"p_above_{level:.15g}"


def _outlook(forecast: Forecast, thresholds: Sequence[float], stopped: np.ndarray | bool) -> pd.DataFrame:
    """`p_high` is the chance of a high intensity or worse."""
    low, median, high = shown(forecast.draws)[RANGE]
    spread = {"low_95": low, "high_95": high, "p_rising": np.where(stopped, np.nan, forecast.rising())}
    levels = {f"p_{name.replace(' ', '_')}": level for name, level in intensity_levels(forecast).items()}
    for key, level in ({threshold_column(one): np.array(one) for one in thresholds} | levels).items():
        spread[key] = np.where(np.isnan(level), np.nan, (forecast.draws > level).mean(axis=0))
    horizon, place = np.indices(median.shape).reshape(2, -1)
    columns = {
        "origin_date": str(forecast.origin),
        "location": np.take(forecast.places, place),
        "target": forecast.signal.target(forecast.calendar),
        "horizon": horizon + 1,
        "target_end_date": forecast.dates.astype(str)[horizon],
        "median": median.ravel(),
    }
    known = 1.0 if has_ranges(forecast) else np.nan
    return pd.DataFrame(columns | {name: known * values.ravel() for name, values in spread.items()})
