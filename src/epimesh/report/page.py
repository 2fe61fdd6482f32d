"""Put a region's page together, with its summary."""

import base64
import gzip
import hashlib
import json
from typing import Any

from epimesh.answers.direction import CLASSES
from epimesh.answers.season import seasons
from epimesh.report import appendix, briefing, curves, fields
from epimesh.report.comparison import comparisons
from epimesh.report.explorer import explored_runs, explorer_data
from epimesh.report.forecasts import HIGH_95, LOW_95, MEDIAN
from epimesh.report.headline import scenario_table, verdict, warnings
from epimesh.report.lattice import lattice_sections
from epimesh.report.markup import CHARTS, render
from epimesh.report.outlook import Outlook
from epimesh.report.parts import plain
from epimesh.report.results import Results
from epimesh.report.skill import skill_sections

_EXPLORER = ("layers.js", "map.js", "county.js", "table.js", "main.js")


def region_page(results: Results, outlooks: list[Outlook], summary: dict[str, Any]) -> str:
    data = json.dumps(explorer_data(results, outlooks), separators=(",", ":"), allow_nan=False)
    return render(
        "region.html",
        scripts=CHARTS + _EXPLORER,
        data=base64.b64encode(gzip.compress(data.encode(), 4, mtime=0)).decode(),
        results=results,
        summary=summary,
        unit=results.unit,
        ahead=_ahead(outlooks[0]) | {"others": [briefing.sentences(one) for one in outlooks[1:]]}
        if outlooks
        else None,
        explored=explored_runs(results),
        skill=skill_sections(results),
        lattices=lattice_sections(results),
        comparisons=comparisons(results),
        transmission=curves.transmission_plate(results),
        strips=fields.field_strips(results) if results.solved else {},
        meshes=fields.mesh_pictures(results) if results.solved else {},
        appendix=appendix,
    )


def _ahead(ahead: Outlook) -> dict[str, Any]:
    results, years = ahead.results, seasons(ahead.total)
    words = results.measures[ahead.measure]
    return {
        "words": words,
        "chart": curves.outlook_plate(ahead),
        "cards": briefing.cards(ahead, years),
        "watch": briefing.watch_list(ahead),
        "districts": briefing.district_table(ahead),
        "season": years and curves.season_plate(ahead, years),
        "record": [*briefing.changes(ahead), *filter(None, [briefing.issued_score(ahead)])],
        "issued": None
        if ahead.issued is None
        else curves.past_forecasts(results, ahead.issued, words, "Forecast"),
        "plate": curves.forecast_plate(ahead),
        "scenarios": scenario_table(ahead),
        "by_run": curves.forecasts_by_run(ahead),
        "has_ranges": ahead.fans["central"].has_ranges,
    }


def region_summary(results: Results, ahead: Outlook | None) -> dict[str, Any]:
    """The first screen's answers, for the index and for scripts."""
    counted = [name for name, one in results.measures.items() if one.signal.family == "counts"]
    fetched = {name: one.get("fetched") for name, one in results.news.get("signals", {}).items()}
    summary: dict[str, Any] = {
        "title": results.title,
        "disease": results.region.disease.title,
        "data": results.region.data,
        "start": str(results.region.start),
        "end": str(results.region.end),
        "counties": len(results.places),
        "place": hashlib.sha256(json.dumps([results.region.data, results.places.ids]).encode()).hexdigest()[
            :12
        ],
        "unit": [results.unit.one, results.unit.many],
        "population": None if results.population is None else round(results.population.sum()),
        **{f"{name}_to_date": round(results.observed[name].values[-1].sum()) for name in counted},
        "signals": {
            name: {"last": one["last"], "fetched": fetched.get(name)} for name, one in results.facts.items()
        },
        "fit": None,
        "forecast": ahead and _forecast(ahead),
        "backtest": None,
        "change": ahead and ahead.change,
        "issued": ahead and ahead.coverage,
        "warnings": warnings(results, ahead),
    }
    for run in results.solved[:1]:
        total, pooled = plain(run.errors[["total", "pooled"]].to_numpy())
        summary["fit"] = {"run": run.name, "total_error": total, "pooled_error": pooled}
    if ahead and (tested := verdict(results, ahead.measure)):
        summary["backtest"] = {
            "relative_wis": tested.relative_wis,
            "origins": tested.origins,
            "data": results.backtest["data"],
            "comparisons": tested.comparisons,
        }
    return summary


def _forecast(ahead: Outlook) -> dict[str, Any]:
    fan, trend, forecast, plate = (
        ahead.fans["central"],
        ahead.trend,
        ahead.forecast,
        curves.outlook_plate(ahead),
    )
    total = fan.running[-1, -1, [LOW_95, MEDIAN, HIGH_95]]
    low, median, high = map(round, total) if forecast.signal.whole else plain(total)
    rises = (trend["median"] - trend["last"])[trend.direction > 0].drop("total", errors="ignore")
    return {
        "measure": ahead.measure,
        "first": str(ahead.results.ends[-1] + 1),
        "last": str(forecast.dates[-1].date()),
        "median": median,
        "range_95": [low, high] if fan.has_ranges else None,
        "rising": rises.sort_values(ascending=False, kind="stable").index.tolist(),
        "direction": CLASSES[trend.direction.iloc[-1] + 2],
        "words": briefing.sentences(ahead),
        "chart": plate.charts[0].plain() | {"title": plate.title},
    }
