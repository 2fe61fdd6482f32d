"""The track record: how the issued forecasts did, and what has changed since the last of them."""

from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers.draws import MEDIAN, shown
from epimesh.core.forecast import Forecast
from epimesh.hub import TOTAL


def coverage(scores: pd.DataFrame, places: list[str]) -> dict[str, Any] | None:
    """One target's rows of `issued/scores.csv` in sum: those of the places, or else those of the total."""
    for level, locations in (("county", places), ("total", [TOTAL])):
        rows = scores[scores.location.isin(locations) & scores.baseline_wis.notna()]
        if rows.baseline_wis.sum() > 0:
            return {
                "level": level,
                "relative_wis": rows.wis.sum() / rows.baseline_wis.sum(),
                "covered_95": rows.covered_95.mean(),
                "origins": rows.origin_date.nunique(),
                "forecasts": len(rows),
            }
    return None


def change(total: Forecast, earlier: pd.DataFrame, reported: pd.Series) -> dict[str, Any]:
    """The total beside an `earlier` forecast of it, with a row for each date and a column for each level.

    `before` and `now` are each one's medians, summed over the periods that both cover; shares are averaged.
    `outcome` is the latest of the earlier one's periods that has since been `reported`.
    """
    now = pd.Series(shown(total.draws)[MEDIAN, :, 0], total.dates)
    both, join = earlier.index.intersection(now.index), np.sum if total.signal.flows else np.mean
    outcome, came = None, reported.reindex(earlier.index).dropna()
    for end, said in earlier.loc[came.index[-1:]].iterrows():
        ends = [said[0.025], said[0.975]] if said.min() < said.max() else None
        outcome = {"last": str(end.date()), "median": said[0.5], "range_95": ends, "reported": came[end]}
    before, after = (float(join(one[both])) if len(both) else 0.0 for one in (earlier[0.5], now))
    return {"weeks": len(both), "before": before, "now": after, "outcome": outcome}
