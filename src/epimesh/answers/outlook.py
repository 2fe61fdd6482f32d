"""The chances of rising and of passing each level, for places, districts and their total."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epimesh.answers.direction import has_ranges, summed
from epimesh.answers.season import INTENSITIES, intensity_levels
from epimesh.core.forecast import Forecast
from epimesh.hub import TOTAL

_COLUMNS = ["origin_date", "location", "target", "horizon", "target_end_date", "median", "p_rising", "level"]


def outlook_table(
    forecasts: Mapping[str, Forecast],
    districts: dict[str, str] | None,
    thresholds: Mapping[str, Sequence[float]],
) -> pd.DataFrame:
    """`outlook` for each signal, at each `level`: county, district and total."""
    tables = []
    for name, forecast in forecasts.items():
        levels = {
            "county": None if forecast.places == [TOTAL] else forecast,
            "district": summed(forecast, districts) if districts else None,
            "total": summed(forecast),
        }
        tables += [
            outlook(one, thresholds.get(name, ())).assign(level=level) for level, one in levels.items() if one
        ]
    return pd.concat(tables or [pd.DataFrame(columns=_COLUMNS)], ignore_index=True)


def passes(forecast: Forecast, level: float | np.ndarray) -> np.ndarray:
    """(places,) The chance of a value above `level` at any horizon."""
    return (forecast.draws.max(axis=1) > level).mean(axis=0)


def threshold_column(level: float) -> str:
    return f"p_above_{level:.15g}"


def outlook(forecast: Forecast, thresholds: Sequence[float] = ()) -> pd.DataFrame:
    """A row for each horizon and place. `p_high` is the chance of a high intensity or worse."""
    low, median, high = np.quantile(forecast.draws, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
    spread = {"low_95": low, "high_95": high, "p_rising": forecast.rising().to_numpy()}
    spread |= {threshold_column(level): forecast.exceeds(level).to_numpy() for level in thresholds}
    if (levels := intensity_levels(forecast)) is not None:
        for name, level in zip(INTENSITIES[1:], levels, strict=True):
            chances = np.where(np.isnan(level), np.nan, (forecast.draws > level).mean(axis=0))
            spread[f"p_{name.replace(' ', '_')}"] = chances
    horizons, places = median.shape
    columns = {
        "origin_date": str(forecast.origin),
        "location": np.tile(forecast.places, horizons),
        "target": forecast.signal.target(forecast.calendar),
        "horizon": np.repeat(np.arange(1, horizons + 1), places),
        "target_end_date": np.repeat(forecast.dates.strftime("%Y-%m-%d"), places),
        "median": median.ravel(),
    }
    known = 1.0 if has_ranges(forecast) else np.nan
    return pd.DataFrame(columns | {name: known * values.ravel() for name, values in spread.items()})
