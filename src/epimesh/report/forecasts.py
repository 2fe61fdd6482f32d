"""The few quantiles that the report shows, from draws or from a forecast's file."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.answers.direction import has_ranges
from epimesh.core.forecast import Forecast
from epimesh.hub import LEVELS, TOTAL, sample_quantiles

SHOWN = (0.025, 0.25, 0.5, 0.75, 0.975)
LOW_95, MEDIAN, HIGH_95 = RANGE = [0, 2, 4]


@dataclass(frozen=True)
class Fan:
    """Arrays end in (places, shown quantiles), with the whole region as the last place."""

    periods: np.ndarray
    """(1 + horizons, …) The first is the last whole period, as it will stand when complete."""
    running: np.ndarray
    """(horizons, …) The sum up to each horizon, or the mean of what does not add up over time."""
    has_ranges: bool

    @classmethod
    def of(cls, forecast: Forecast) -> "Fan":
        periods, running = [], []
        for one in (forecast, forecast.sum()):
            draws = np.ascontiguousarray(np.moveaxis(one.draws, 0, -1), np.float32)
            periods.append(np.concatenate([_shown(one.last.T)[None], _shown(draws)]))
            running.append(_shown(draws.cumsum(axis=0)))
        terms = 1 if forecast.signal.flows else np.arange(1, len(draws) + 1)[:, None, None]
        return cls(np.hstack(periods), np.hstack(running) / terms, has_ranges(forecast))


def _shown(draws: np.ndarray) -> np.ndarray:
    return sample_quantiles(draws)[..., np.isin(LEVELS.round(3), SHOWN)].astype(float)


def read_totals(path: Path, target: str) -> pd.DataFrame:
    """The total's rows of a file in the hub layout. They are few, so the others are not parsed."""
    with path.open(encoding="utf-8") as lines:
        text = next(lines) + "".join(line for line in lines if TOTAL in line)
    rows = pd.read_csv(io.StringIO(text), dtype={"model": str})
    return rows[(rows.location == TOTAL) & (rows.target == target)]


def by_date(rows: pd.DataFrame) -> pd.DataFrame:
    """One place's rows of one forecast, as dates by the shown levels. A lone mean stands for every level."""
    keys = [pd.to_datetime(rows.target_end_date), rows.output_type_id.fillna(0.5).round(3)]
    table = rows.set_index(keys).value.unstack()
    return pd.DataFrame({level: table.get(level, table[0.5]) for level in SHOWN})
