"""What all the answers read from a forecast's draws: its quantiles, sums and chances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epimesh.core.forecast import Forecast
from epimesh.hub import sample_quantiles

SHOWN = (0.025, 0.25, 0.5, 0.75, 0.975)
LOW_95, MEDIAN, HIGH_95 = RANGE = [0, 2, 4]
_FEWEST_DRAWS = 20  # fewer are paths or scenarios, and give no chances


def shown(draws: np.ndarray, levels: Sequence[float] = SHOWN) -> np.ndarray:
    """Replace the first axis by the levels. Each is one of the draws, so that a count stays whole."""
    return np.moveaxis(sample_quantiles(np.moveaxis(draws, 0, -1), np.array(levels)), -1, 0)


def has_ranges(forecast: Forecast) -> bool:
    return len(forecast.draws) >= _FEWEST_DRAWS


def passes(forecast: Forecast, level: float | np.ndarray) -> np.ndarray:
    """(places,) The chance of a value above `level` at any horizon."""
    return (forecast.draws.max(axis=1) > level).mean(axis=0)


def smallest(forecast: Forecast) -> float:
    """A step that hardly matters, to keep zero out of ratios: one person, or a hundredth of a usual value."""
    usual = forecast.history[forecast.history > 0]
    return 1.0 if forecast.signal.whole or not len(usual) else float(usual.mean() / 100)


def summed(forecast: Forecast, groups: dict[str, str] | None = None) -> Forecast:
    """`Forecast.sum`, with a history even where a few places lack one: they count at the others' rate."""
    known = np.isfinite(forecast.history)
    if forecast.signal.whole and not known.all():
        people = known @ forecast.sizes
        people = np.where(people >= forecast.sizes.sum() / 2, people, np.nan)
        filled = np.outer(np.nansum(forecast.history, axis=1) / people, forecast.sizes)
        forecast = replace(forecast, history=np.where(known, forecast.history, filled))
    return forecast.sum(groups)


@dataclass(frozen=True)
class Fan:
    """Arrays are (places, periods, shown levels), with the whole region as the last place."""

    periods: np.ndarray
    """The last whole period, as it will stand when complete, and then the horizons."""
    running: np.ndarray
    """The sum up to each horizon, or the mean of what does not add up over time."""
    has_ranges: bool

    @classmethod
    def of(cls, forecast: Forecast) -> "Fan":
        periods, running = [], []
        for one in (forecast, forecast.sum()):
            draws = np.ascontiguousarray(one.draws.T, np.float32).T  # for speed, in the order of the sorting
            periods.append(np.hstack([shown(one.last[:, None]), shown(draws)]).T)
            running.append(shown(draws.cumsum(axis=1)).T.astype(float))
        terms = 1 if forecast.signal.flows else np.arange(1, forecast.calendar.horizons + 1)[:, None]
        return cls(np.vstack(periods), np.vstack(running) / terms, has_ranges(forecast))
