"""`summary.json`: the first screen's answers, for the index and for scripts."""

import hashlib
from typing import Any

import numpy as np

from epimesh.answers.direction import CLASSES
from epimesh.report.briefing import sentences
from epimesh.report.curves import outlook_plate
from epimesh.report.forecasts import RANGE
from epimesh.report.headline import verdict, warnings
from epimesh.report.outlook import Outlook
from epimesh.report.parts import plain
from epimesh.report.results import Results


def region_summary(results: Results, ahead: Outlook | None) -> dict[str, Any]:
    region, fit = results.region, None
    counted = [name for name, words in results.measures.items() if words.counts]
    fetched = {name: one.get("fetched") for name, one in results.news.get("signals", {}).items()}
    # Regions of the same counties are one place. A lone county's identifier may be only `total`.
    place = [region.data, results.places.ids if len(results.places) > 1 else results.title]
    for run in results.solved[:1]:
        total, pooled = (one if np.isfinite(one) else None for one in run.errors[["total", "pooled"]])
        fit = {"run": run.name, "total_error": total, "pooled_error": pooled}
    return {
        "title": results.title,
        "disease": region.disease.title,
        "data": region.data,
        "start": str(region.start),
        "end": str(region.end),
        "counties": len(results.places),
        "place": hashlib.sha256(repr(place).encode()).hexdigest()[:12],
        "unit": [results.unit.one, results.unit.many],
        "population": None if results.population is None else round(results.population.sum()),
        **{f"{name}_to_date": round(results.observed[name].values[-1].sum()) for name in counted},
        "signals": {
            name: {"last": one["last"], "fetched": fetched.get(name)} for name, one in results.facts.items()
        },
        "fault": results.fault or None,
        "fit": fit,
        "forecast": ahead and _forecast(ahead),
        "backtest": ahead and verdict(results, ahead.measure),
        "change": ahead and ahead.change,
        "issued": ahead and ahead.coverage,
        "warnings": warnings(results, ahead),
    }


def _forecast(ahead: Outlook) -> dict[str, Any]:
    trend, plate, total = ahead.trend[:-1], outlook_plate(ahead), ahead.fans["central"].running[-1, -1, RANGE]
    low, median, high = map(round, total) if ahead.words.signal.whole else plain(total)
    rises = (trend["median"] - trend["last"])[trend.direction > 0]
    return {
        "measure": ahead.measure,
        "first": str(ahead.results.ends[-1] + 1),
        "last": str(ahead.forecast.dates[-1].date()),
        "median": median,
        "range_95": [low, high] if ahead.has_ranges else None,
        "rising": rises.sort_values(ascending=False, kind="stable").index.tolist(),
        "direction": CLASSES[ahead.whole.direction + 2],
        "words": sentences(ahead),
        "chart": plate.charts[0].plain() | {"title": plate.title},
    }
