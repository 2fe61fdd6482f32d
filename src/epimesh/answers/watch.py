"""Where to look: a short ranked list of places, each with its reasons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epimesh.answers.direction import direction, has_ranges
from epimesh.answers.outlook import passes
from epimesh.answers.season import smallest
from epimesh.core.forecast import Forecast

_NEAR = 0.25  # the chance of passing a threshold from which a place is near it
_RECENT = 4
_CLEAR, _FEW = 1.1, 5


def where_to_look(
    forecast: Forecast,
    thresholds: Sequence[float] = (),
    missed: pd.DataFrame | None = None,
    late: np.ndarray | int = 0,
    silent: np.ndarray | bool = False,
) -> pd.DataFrame:
    """`location`, `reason`, and the `value` and `against` that show it. The most pressing comes first.

    | reason      | value             | against                                      |
    | `threshold` | the chance        | the lowest threshold that it has yet to pass |
    | `surprise`  | what came         | what was forecast, as in `missed`            |
    | `rising`    | the median ahead  | the last period                              |
    | `late`      | the periods since | its last known value                         |

    By place, `late` is the periods since its last report, and `silent` whether its totals have frozen.
    Within a reason, a change counts by its size over the root of its base, as counting noise goes. The
    reasons then take turns, so that a long list for one does not hide the others. A place is rising only if
    it will pass its recent mean by a tenth and by that noise, and not merely recover from one low period.
    """
    trend, history, step = direction(forecast), pd.DataFrame(forecast.history), smallest(forecast)
    found = []

    def add(reason: str, value: pd.Series, against: pd.Series, score: pd.Series) -> None:
        rows = pd.DataFrame({"reason": reason, "value": value, "against": against, "score": score})
        found.append(rows[rows.score > 0].sort_values("score", ascending=False, kind="stable"))

    if len(thresholds) and has_ranges(forecast):
        levels = np.append(np.sort(thresholds), np.inf)
        level = pd.Series(levels[np.searchsorted(levels, trend["last"])], trend.index)
        chance = pd.Series(passes(forecast, level.to_numpy()), trend.index)
        add("threshold", chance, level, chance.where(chance >= _NEAR))
    if missed is not None:
        missed = missed[missed.index.isin(forecast.places)]
        excess = (missed.observed - missed["median"]) / np.sqrt(missed["median"] + step)
        add("surprise", missed.observed, missed["median"], excess)
    base = np.fmax(history.tail(_RECENT).mean().to_numpy(), trend["last"])
    rise = (trend["median"] - base) / np.sqrt(base + step)
    least = np.maximum(_CLEAR * base, forecast.signal.whole * (base + np.sqrt(base)).clip(_FEW))
    add(
        "rising",
        trend["median"],
        trend["last"],
        rise.where((trend.direction > 0) & (trend["median"] >= least)),
    )

    since = pd.Series(late, trend.index)
    usual = pd.Series(history.ffill().iloc[-1].to_numpy(), trend.index)
    add("late", since, usual, (since.between(1, _RECENT) | silent) * (usual.fillna(0.0) + step))
    turns = pd.concat([rows.assign(turn=np.arange(len(rows))) for rows in found]).rename_axis("location")
    return turns.sort_values("turn", kind="stable").reset_index()[["location", "reason", "value", "against"]]
