"""Forecast tables in the Hubverse model-output layout."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from epimesh.core.calendar import Calendar

TOTAL = "total"
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
TASK = ["origin_date", "target", "horizon", "target_end_date", "location"]
"""The columns that say what is forecast."""
COLUMNS = [*TASK, "output_type", "output_type_id", "value"]


def forecast_table(
    origin: date,
    locations: Sequence[str],
    forecasts: Mapping[str, np.ndarray],
    calendar: Calendar | None = None,
) -> pd.DataFrame:
    """Each target's array is (horizons, locations, levels) quantiles, or (horizons, locations) means."""
    frames = []
    for target, values in forecasts.items():
        kind, levels = ("quantile", LEVELS) if values.ndim == 3 else ("mean", [np.nan])
        axes = {"horizon": np.arange(len(values)) + 1, "location": locations, "output_type_id": levels}
        ends = pd.Index((calendar or Calendar()).ends(origin, np.arange(len(values)) + 1).astype(str))
        frame = long_table(axes, values).assign(origin_date=str(origin), target=target, output_type=kind)
        frames.append(frame.assign(target_end_date=ends.repeat(values[0].size)))
    return pd.concat(frames, ignore_index=True)[COLUMNS]


def long_table(axes: Mapping[str, Any], values: np.ndarray) -> pd.DataFrame:
    """A row for each `value` of an array, with a column of labels for each of its axes."""
    labels = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return labels.to_frame(index=False).assign(value=values.ravel())


def sample_quantiles(draws: np.ndarray, levels: np.ndarray = LEVELS) -> np.ndarray:
    """Replace the last axis by the levels."""
    return np.sort(draws, axis=-1)[..., np.ceil(levels * draws.shape[-1] - 1e-9).astype(int).clip(1) - 1]
