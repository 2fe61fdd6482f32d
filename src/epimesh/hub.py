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
_PLACES_AT_ONCE = 32  # so that their draws stay in the cache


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


def running_totals(weekly: np.ndarray) -> np.ndarray:
    """From quantiles of each week (horizons, places, levels) to those of the sum up to each week.

    Quantiles do not say how weeks move together, so a Gaussian copula joins them. Of a week's variance, the
    share that counting explains (its mean, at the least) is independent of the other weeks'. The rest is
    an error of trend, which weeks h and k share with the correlation √(h / k).
    """
    blocks = np.array_split(weekly, weekly.shape[1] // _PLACES_AT_ONCE + 1, axis=1)
    return np.concatenate([_running_totals(block) for block in blocks], axis=1)


def _running_totals(weekly: np.ndarray) -> np.ndarray:
    from scipy import special

    horizons, draws = len(weekly), 512
    even = special.ndtri((np.arange(draws) + 0.5) / draws)
    white = np.random.default_rng(0).permuted(np.tile(even, (2, horizons, 1)), axis=-1)
    trend = white[0].cumsum(axis=0) / np.sqrt(np.arange(1, horizons + 1))[:, None]
    weights = np.gradient(LEVELS) / np.gradient(LEVELS).sum()
    mean = weekly @ weights
    counting = (2 * mean.clip(0.0) / ((weekly - mean[..., None]) ** 2 @ weights + 1e-12)).clip(0.2, 1.0)[
        ..., None
    ]
    normal = np.sqrt(1 - counting) * trend[:, None] + np.sqrt(counting) * white[1][:, None]
    position = np.interp(normal, special.ndtri(LEVELS), np.arange(len(LEVELS)))
    below = np.minimum(position.astype(int), len(LEVELS) - 2)
    flat = below + np.arange(0, weekly.size, len(LEVELS)).reshape(horizons, -1, 1)
    low, high = weekly.take(flat), weekly.take(flat + 1)
    sums = sample_quantiles(np.rint(low + (high - low) * (position - below)).cumsum(axis=0))
    sums[0] = np.rint(weekly[0])
    return np.maximum.accumulate(np.maximum(sums, np.rint(weekly)), axis=0)


def sample_quantiles(draws: np.ndarray) -> np.ndarray:
    """Replace the last axis by the levels."""
    return np.sort(draws, axis=-1)[..., np.ceil(LEVELS * draws.shape[-1] - 1e-9).astype(int) - 1]
