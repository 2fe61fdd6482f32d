"""Which way each place has been going, and which way it will go."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epimesh.answers.season import smallest
from epimesh.core.calendar import Calendar
from epimesh.core.forecast import Forecast

CLASSES = (
    "very likely to fall",
    "likely to fall",
    "no clear change",
    "likely to rise",
    "very likely to rise",
)
"""By a `direction` from -2 to 2."""
LIKELY, VERY_LIKELY = 0.675, 0.875  # the least chances that are shown as 70% and 90%
_DAYS_AHEAD = 14
_FEWEST = 10  # people in a period, under which a growth rate is mostly noise
_LEAST_CHANGE = 0.1
_FEWEST_DRAWS = 20  # fewer are paths or scenarios, and give no chances


def judged_horizon(calendar: Calendar) -> int:
    """Two weeks or one month: one week ahead is mostly noise, and by the fourth a wave may have turned."""
    return int(np.clip(round(_DAYS_AHEAD / calendar.days), 1, calendar.horizons))


def has_ranges(forecast: Forecast) -> bool:
    return len(forecast.draws) >= _FEWEST_DRAWS


def direction(forecast: Forecast, generation_days: float | None = None) -> pd.DataFrame:
    """By place, the judged horizon beside the last whole period.

    `direction` is the class: likely is 70%, and very likely 90%. Small counts often stay the same, so
    a fall has a chance of its own. `so_far` is the change that led to the last period over as long a time,
    and 0 if it is under a tenth or could be the noise of counting.

    `growth` is the rate r per day, and `doubling_days` is negative for a halving. R = (1 + r T / 2)², which
    is Wallinga and Lipsitch's relation for a generation time T that has two equal, exponential stages.
    """
    ahead, step = judged_horizon(forecast.calendar), smallest(forecast) / 2
    then, last = forecast.draws[:, ahead - 1], forecast.last
    rise, fall = (then > last).mean(axis=0), (then < last).mean(axis=0)
    cuts = np.array([LIKELY, VERY_LIKELY] if has_ranges(forecast) else [1.0])[:, None]
    classes = (rise >= cuts).sum(axis=0) - (fall >= cuts).sum(axis=0)
    now, (low, median, high) = middle(last), np.quantile(then, [0.025, 0.5, 0.975], 0, method="inverted_cdf")

    before = forecast.history[-1 - ahead] if len(forecast.history) > ahead else np.full(len(now), np.nan)
    noise = 2 * np.sqrt(now + before) if forecast.signal.whole else step
    change = now - before
    so_far = np.where(np.abs(change) <= np.maximum(noise, _LEAST_CHANGE * before), 0.0, change)

    rates = np.log((then + step) / (last + step)) / (ahead * forecast.calendar.days)
    rates = np.quantile(rates, [0.025, 0.5, 0.975], axis=0)
    rates[:, np.maximum(now, median) < (_FEWEST if forecast.signal.whole else step)] = np.nan
    r = (1 + rates * (generation_days or np.nan) / 2).clip(0.0) ** 2
    columns = {
        "direction": classes,
        "p_rising": rise,
        "p_falling": fall,
        "last": now,
        "median": median,
        "low_95": low,
        "high_95": high,
        "before": before,
        "so_far": so_far,
        "growth": rates[1],
        "doubling_days": np.log(2) / np.where(classes * rates[1] > 0, rates[1], np.nan),
        "r_low_95": r[0],
        "r": r[1],
        "r_high_95": r[2],
    }
    return pd.DataFrame(columns, pd.Index(forecast.places, name="location"))


def middle(draws: np.ndarray) -> np.ndarray:
    """The median that the hub layout gives: one of the draws, so that a count stays whole."""
    return np.quantile(draws, 0.5, axis=0, method="inverted_cdf")


def summed(forecast: Forecast, groups: dict[str, str] | None = None) -> Forecast:
    """`Forecast.sum`, with a history even where a few places lack one: they count at the others' rate."""
    known = np.isfinite(forecast.history)
    if forecast.signal.whole and not known.all():
        people = known @ forecast.sizes
        people = np.where(people >= forecast.sizes.sum() / 2, people, np.nan)
        filled = np.outer(np.nansum(forecast.history, axis=1) / people, forecast.sizes)
        forecast = replace(forecast, history=np.where(known, forecast.history, filled))
    return forecast.sum(groups)
