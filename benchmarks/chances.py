"""Backtest the chances that the report states: of rising, of passing a threshold, and of the season's peak.

    python benchmarks/chances.py --mirror DIR [--contests covid flu] [--thin 4]

Each origin's forecast is `epimesh.forecast` on the league's tables as then published, with no mesh. Every
horizon and place counts, and outcomes are the latest version. A place's thresholds are the 50th, 75th and
90th percentiles of its history at the origin. The references know that same history:

  past frequency   the share of the place's periods in which the event happened
  as last week     certainty that the event happens if it did in the last period, and else that it does not
  both             the past frequency, over all places, after periods that were like the last in that respect
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from league_contests import Heat, heats

import epimesh
from epimesh.answers import season
from epimesh.answers.draws import summed
from epimesh.core.forecast import Forecast

CONTESTS = ("covid", "flu", "state-deaths", "state-cases", "county-deaths", "county-cases")
_PERCENTILES = (50, 75, 90)
_ENOUGH = 200
_FIFTHS = [f"{low}–{low + 20}%" for low in range(0, 100, 20)]
_LEADS = ("now or past", "within 4 weeks", "later")
_SCORED = ["epimesh", "past frequency", "as last week", "both"]


def forecasts(heat: Heat, thin: int) -> Iterator[Forecast]:
    options = {key: value for key, value in heat.options.items() if key != "boundaries"}
    for origin in heat.origins[::thin]:
        seen = heat.counts.date <= origin
        if "as_of" in heat.counts:
            seen &= heat.counts.as_of <= origin + timedelta(heat.lag_days)
        yield epimesh.forecast(heat.counts[seen], heat.target, origin=origin, **options)


def above(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """1 or 0, and NaN where either is unknown."""
    return np.where(np.isnan(values + levels), np.nan, values > levels)


def event(
    stated: np.ndarray, came: np.ndarray, past: np.ndarray, state: np.ndarray, ahead: int
) -> pd.DataFrame:
    """`past` (periods, places) is whether it happened, and `state` what "as last week" says."""
    then, later = state[:-ahead], past[ahead:]
    both = [pd.Series(later[then == side]).mean() for side in (0, 1)]
    references = pd.DataFrame(past).mean().to_numpy(), state[-1], np.where(state[-1] == 1, both[1], both[0])
    return pd.DataFrame(dict(zip(["came", *_SCORED], [came, stated, *references], strict=True))).dropna()


def events(made: Forecast, outcomes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    truth = outcomes.reindex([pd.Timestamp(made.origin), *made.dates], columns=made.places).to_numpy()
    history, rising = pd.DataFrame(made.history), made.rising().to_numpy()
    rose = above(made.history, history.shift(1).to_numpy())
    for ahead in range(1, len(truth)):
        past = above(made.history, history.shift(ahead).to_numpy())
        yield event(rising[ahead - 1], above(truth[ahead], truth[0]), past, rose, ahead).assign(
            event="rising"
        )
    for levels in history.quantile(np.divide(_PERCENTILES, 100)).to_numpy():
        past = above(made.history, levels)
        stated = made.exceeds(pd.Series(np.nan_to_num(levels), made.places)).to_numpy()
        for ahead in range(1, len(truth)):
            yield event(stated[ahead - 1], above(truth[ahead], levels), past, past, ahead).assign(
                event="threshold"
            )


def peaks(made: Forecast, outcomes: pd.DataFrame, disease: str) -> Iterator[dict]:
    """The total, as the report takes it, and then each place in the total's season."""
    total = summed(made)
    if not (years := season.seasons(total)) or outcomes.index[-1] < years.dates[-1] - 70:
        return
    first, last = years.dates[[0, -1]].tolist()
    truth = outcomes.reindex(pd.DatetimeIndex(years.dates), columns=made.places)
    for level, one, came in (("total", total, truth.sum(axis=1).to_frame()), ("state", made, truth)):
        found = season.peak(season.to_season_end(one, last, disease=disease), first, last)
        ends = made.calendar.ends(made.origin, np.arange(1 - len(one.history), 1))
        earlier = np.nan_to_num(one.history[np.searchsorted(ends, years.starts[-2]) :][: len(years.dates)])
        for at in range(len(one.places)):
            alone = replace(found, chances=found.chances[:, [at]], heights=found.heights[:, [at]])
            (early, middle, late), heights = alone.when(), alone.height()
            when, height = np.datetime64(came.iloc[:, at].idxmax(), "D"), came.iloc[:, at].max()
            yield {
                "level": level,
                "stated": _LEADS[np.searchsorted([0, 28], (middle - np.datetime64(made.origin)).astype(int))],
                "chance to come": alone.to_come(made.origin),
                "was to come": when > np.datetime64(made.origin),
                "week in 80%": early <= when <= late,
                "height in 80%": heights[0] <= height <= heights[2],
                "weeks off": abs((middle - when).astype(int)) / 7,
                "last season's week": abs((years.dates[earlier[:, at].argmax()] - when).astype(int)) / 7,
                "height off": abs(heights[1] / height - 1),
                "last season's height": abs(earlier[:, at].max() / height - 1),
            }


def reliability(rows: pd.DataFrame) -> pd.Series:
    """Stated and observed percentages by fifth, the largest gap in those with enough, and Brier scores."""
    fifth = pd.cut(rows.epimesh, [0, 0.2, 0.4, 0.6, 0.8, np.inf], right=False, labels=_FIFTHS)
    fifths = rows.groupby(fifth, observed=False)[["epimesh", "came"]]
    enough = 100 * fifths.mean()[fifths.size() >= _ENOUGH]
    cells = {name: f"{row.epimesh:.0f} → {row.came:.0f}" for name, row in enough.iterrows()}
    brier = rows[_SCORED].sub(rows.came, axis=0).pow(2).mean().round(3)
    gap = round((enough.epimesh - enough.came).abs().max(), 1)
    return pd.Series(
        {"forecasts": len(rows), **dict.fromkeys(_FIFTHS, "–"), **cells, "largest gap": gap, **brier}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--mirror", type=Path, required=True, help="the folder of the league's tables")
    parser.add_argument("--contests", nargs="+", choices=CONTESTS, default=CONTESTS)
    parser.add_argument("--thin", type=int, default=1, help="take every n-th origin")
    options = parser.parse_args()
    scores, seasons = {}, []
    for contest in options.contests:
        tables = []
        for heat in heats(contest, options.mirror):
            outcomes = heat.outcomes().unstack()
            for made in forecasts(heat, options.thin):
                tables += events(made, outcomes)
                seasons += peaks(made, outcomes, heat.options["disease"]) if contest == "flu" else []
        scores |= {(name, contest): reliability(rows) for name, rows in pd.concat(tables).groupby("event")}
    print(pd.DataFrame(scores).T.sort_index().to_string())
    if seasons:
        by_lead = pd.DataFrame(seasons).groupby(["level", "stated"])
        print(by_lead.mean().round(2).assign(forecasts=by_lead.size()).to_string())


if __name__ == "__main__":
    main()
