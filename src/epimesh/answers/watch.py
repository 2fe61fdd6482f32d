"""Where to look: a short ranked list of places, each with its reasons."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from epimesh.answers.direction import direction, has_ranges
from epimesh.answers.outlook import passes
from epimesh.answers.season import smallest
from epimesh.core.forecast import Forecast

_NEAR = 0.25  # the chance of passing a threshold from which a place is near it
_RECENT = 4
_CLEAR = 1.1


def where_to_look(
    forecast: Forecast,
    thresholds: Sequence[float] = (),
    missed: pd.DataFrame | None = None,
    silent: Collection[str] = (),
) -> pd.DataFrame:
    """`location`, `reason`, and the `value` and `against` that show it. The most pressing comes first.

    | reason      | value             | against                                      |
    | `threshold` | the chance        | the lowest threshold that it has yet to pass |
    | `surprise`  | what came         | what was forecast, as in `missed`            |
    | `rising`    | the median ahead  | the last period                              |
    | `late`      | the periods since | its last known value                         |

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
    clear = (trend["median"] > _CLEAR * base) & (rise > forecast.signal.whole)
    add("rising", trend["median"], trend["last"], rise.where((trend.direction > 0) & clear))

    since = pd.Series(np.isfinite(forecast.history[::-1]).argmax(axis=0), trend.index)
    usual = pd.Series(history.ffill().iloc[-1].to_numpy(), trend.index)
    late = ((since > 0) & (since <= _RECENT)) | trend.index.isin(silent)
    add("late", since, usual, late * (usual.fillna(0.0) + step))
    turns = pd.concat([rows.assign(turn=np.arange(len(rows))) for rows in found]).rename_axis("location")
    return turns.sort_values("turn", kind="stable").reset_index()[["location", "reason", "value", "against"]]
