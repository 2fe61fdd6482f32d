"""Which way each place has been going and will go, and so where to look."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epimesh.answers.draws import MEDIAN, RANGE, has_ranges, passes, shown, smallest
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
_NEAR = 0.25  # the chance of passing a threshold from which a place is near it
_RECENT, _FEW = 4, 5
_FIGURES = ("value", "against", "rank")  # of each reason to look


def judged_horizon(calendar: Calendar) -> int:
    """Two weeks or one month: one week ahead is mostly noise, and by the fourth a wave may have turned."""
    return int(np.clip(round(_DAYS_AHEAD / calendar.days), 1, calendar.horizons))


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
    now, (low, median, high) = shown(last)[MEDIAN], shown(then)[RANGE]

    before = forecast.history[-1 - ahead] if len(forecast.history) > ahead else np.full(len(now), np.nan)
    noise = 2 * np.sqrt(now + before) if forecast.signal.whole else step
    so_far = np.where(np.abs(now - before) <= np.maximum(noise, _LEAST_CHANGE * before), 0.0, now - before)

    rates = np.log((then + step) / (last + step)) / (ahead * forecast.calendar.days)
    rates = np.quantile(rates, [0.025, 0.5, 0.975], axis=0)
    rates[:, np.maximum(now, median) < (_FEWEST if forecast.signal.whole else step)] = np.nan
    r = (1 + rates * (generation_days or np.nan) / 2).clip(0.0) ** 2
    table = pd.DataFrame({"direction": classes, "p_rising": rise}, pd.Index(forecast.places, name="location"))
    table = table.assign(last=now, before=before, so_far=so_far, median=median, low_95=low, high_95=high)
    doubling = np.log(2) / np.where(classes * rates[1] > 0, rates[1], np.nan)
    return table.assign(growth=rates[1], doubling_days=doubling, r_low_95=r[0], r=r[1], r_high_95=r[2])


def where_to_look(
    forecast: Forecast, trend: pd.DataFrame, thresholds: Sequence[float], scores: pd.DataFrame | None
) -> pd.DataFrame:
    """`location`, `reason`, and the `value` and `against` that show it. The most pressing comes first.

    | reason      | value                               | against                                      |
    | `threshold` | the chance                          | the lowest threshold that it has yet to pass |
    | `surprise`  | what came, above its last 95% range | the median, in the issued forecasts' `scores`|
    | `rising`    | the median ahead                    | the last period                              |
    | `late`      | the periods since its last report   | its last known value                         |

    `trend` is from `direction`, with the periods that each place is `late`, and if it is `silent`.
    Within a reason, a change counts by its size over the root of its base, as counting noise goes. The
    reasons then take turns, so that a long list for one does not hide the others. A place is rising only if
    it will pass its recent mean by a tenth and by that noise, and not merely recover from one low period.
    """
    history, step = pd.DataFrame(forecast.history, columns=trend.index), smallest(forecast)
    levels = np.append(np.sort(thresholds), np.inf)
    level = levels[np.searchsorted(levels, trend["last"])]
    chance = pd.Series(passes(forecast, level), trend.index)
    reasons = {"threshold": (chance, level, chance.where(chance >= _NEAR))}
    if scores is not None:
        back = forecast.calendar.offsets(forecast.origin, scores.origin_date.to_numpy("datetime64[D]"))
        rows = scores[back + scores.horizon == 0].sort_values("horizon").drop_duplicates("location")
        rows = rows[(rows.covered_95 == 0) & rows.location.isin(forecast.places)].set_index("location")
        came, said = rows.observed, rows["median"]
        reasons["surprise"] = came, said, (came - said) / np.sqrt(said + step)
    base, median = np.fmax(history.tail(_RECENT).mean(), trend["last"]), trend["median"]
    least = np.maximum((1 + _LEAST_CHANGE) * base, forecast.signal.whole * (base + np.sqrt(base)).clip(_FEW))
    rising = (trend.direction > 0) & (median >= least)
    reasons["rising"] = median, trend["last"], rising * (median - base) / np.sqrt(base + step)
    usual, late = history.ffill().iloc[-1], trend.late.between(1, _RECENT) | trend.silent
    reasons["late"] = trend.late, usual, late * (usual.fillna(0.0) + step)

    tables = {name: pd.DataFrame(dict(zip(_FIGURES, one, strict=True))) for name, one in reasons.items()}
    found = pd.concat(tables, names=["reason", "location"]).query("rank > 0").reset_index()
    turns = found.groupby("reason")["rank"].rank("first", ascending=False)
    return found.iloc[turns.argsort(kind="stable")].drop(columns="rank")
