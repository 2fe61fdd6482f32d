"""Forecast tables in the Hubverse model-output layout."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from epimesh.core.calendar import Calendar

TOTAL = "total"
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
COLUMNS = [
    "origin_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
]


def forecast_table(
    origin: date,
    locations: Sequence[str],
    forecasts: Mapping[str, np.ndarray],
    calendar: Calendar | None = None,
) -> pd.DataFrame:
    """Each target's array is (horizons, locations, levels) quantiles, or (horizons, locations) means."""
    frames = []
    for target, values in forecasts.items():
        quantiles = values.ndim == 3
        axes = [np.arange(len(values)) + 1, locations, LEVELS if quantiles else [np.nan]]
        frame = pd.MultiIndex.from_product(axes, names=["horizon", "location", "output_type_id"]).to_frame(
            index=False
        )
        ends = pd.Index((calendar or Calendar()).ends(origin, np.arange(1, len(values) + 1)).astype(str))
        frame["target_end_date"] = ends.repeat(values[0].size)
        kind = "quantile" if quantiles else "mean"
        frames.append(
            frame.assign(origin_date=str(origin), target=target, output_type=kind, value=values.ravel())
        )
    return pd.concat(frames, ignore_index=True)[COLUMNS]


def sample_quantiles(draws: np.ndarray, levels: np.ndarray = LEVELS) -> np.ndarray:
    """Replace the last axis by the levels."""
    return np.sort(draws, axis=-1)[..., np.ceil(levels * draws.shape[-1] - 1e-9).astype(int).clip(1) - 1]
