"""The numbers behind the page's maps, county curves and table. Arrays have the places as their first axis."""

from typing import Any

import numpy as np

from epimesh.answers.direction import CLASSES, judged_horizon
from epimesh.report.atlas import Atlas
from epimesh.report.briefing import pace
from epimesh.report.counties import county_columns
from epimesh.report.outlook import Outlook
from epimesh.report.parts import plain
from epimesh.report.results import Results, RunResults
from epimesh.report.wording import MARKS

_MOST_RUNS = 12
_MOST_COUNTY_PERIODS = 400_000
_GRID = 10_000


def explored_runs(results: Results) -> list[RunResults]:
    """The runs that the map offers: the forecaster first, and no more than keep the page light."""
    named = [run for run in results.runs.values() if run.name in results.region.runs]
    most = np.clip(_MOST_COUNTY_PERIODS // (len(results.places) * len(results.ends)), 1, _MOST_RUNS)
    return sorted(named, key=lambda run: run is not results.forecaster)[:most]


def explorer_data(results: Results, outlooks: list[Outlook]) -> dict[str, Any]:
    people, calendar, ahead = results.population, results.region.calendar, next(iter(outlooks), None)
    rows = slice(-max(_MOST_COUNTY_PERIODS // len(results.places), 52), None)
    return {
        "region": results.name,
        "source": results.region.data,
        "noun": vars(results.unit),
        "headline": results.headline,
        "spoken": results.spoken,
        "ids": [*results.places.ids, "total"],
        "names": results.places.names,
        "labels": results.labels,
        "population": None if people is None else plain(np.append(people, people.sum())),
        "step": calendar.step,
        "ends": plain(results.ends[rows]),
        "ahead": plain(calendar.ahead(results.region.origin)),
        "judged": judged_horizon(calendar),
        "classes": list(zip(MARKS, CLASSES, strict=True)),
        "measures": {name: _measure(results, name, rows) for name in results.reports},
        "trends": {one.measure: _trend(one) for one in outlooks},
        "runs": {run.name: _run(results, run, rows) for run in explored_runs(results)},
        "table": {
            scenario: [
                vars(one) | {"values": plain(one.values)} for one in county_columns(results, ahead, scenario)
            ]
            for scenario in (ahead.fans if ahead else ["central"])
        },
        "outlines": results.atlas and _outlines(results.atlas),
    }


def _measure(results: Results, name: str, rows: slice) -> dict[str, Any]:
    words, reports = results.measures[name], results.reports[name]
    return {
        "name": str(words),
        "title": words.title,
        "percent": words.percent,
        "whole": words.signal.whole,
        "flows": words.signal.flows,
        "reported": plain(reports.by_place[rows].T),
        "toDate": plain(reports.placed(reports.running[rows]).T) if words.counts else None,
        "backlog": plain(reports.placed(reports.backlog[rows]).T) if reports.backlog.any() else None,
        "estimated": np.flatnonzero(reports.estimated).tolist(),
        "note": reports.unknown_note,
    }


def _trend(ahead: Outlook) -> dict[str, Any]:
    trend, ranged = ahead.trend, ahead.has_ranges
    return {
        "direction": plain(trend.direction.mask(trend.silent).to_numpy(float)),
        "p_rising": plain(trend.p_rising.to_numpy()) if ranged else None,
        "words": [pace(ahead, row) for row in trend.itertuples()],
    }


def _run(results: Results, run: RunResults, rows: slice) -> dict[str, Any]:
    at_ends = {name: results.on(values, results.ends[rows]).T for name, values in run.daily.items()}
    errors = run.errors[[*results.places.ids, "total"]].to_numpy() if run.solved else None
    return {
        "tag": run.tag,
        "fitted": {
            name: {"toDate": plain(to_date), "periods": plain(np.diff(to_date, prepend=np.nan).round(2))}
            for name in results.reports
            if (to_date := at_ends.get(f"reported_{name}")) is not None
        },
        "reproduction": plain(at_ends["reproduction_number"].round(2)) if run.solved else None,
        "error": plain(errors) if errors is not None and np.isfinite(errors[:-1]).any() else None,
        "forecasts": {
            scenario: {
                name: {
                    "hasRanges": fan.has_ranges,
                    "periods": plain(fan.periods.swapaxes(0, 1)),
                    "running": plain(fan.running.swapaxes(0, 1)),
                }
                for name, fan in (run.fans["central"] | fans).items()
            }
            for scenario, fans in run.fans.items()
        },
    }


def _outlines(atlas: Atlas) -> dict[str, Any]:
    """Each county as an SVG path on a grid of whole numbers."""

    def path(ring: np.ndarray) -> str:
        steps = np.diff(np.rint(_GRID * ring[:-1]).astype(int), axis=0, prepend=0).ravel().tolist()
        return f"M{steps[0]} {steps[1]}l{' '.join(map(str, steps[2:]))}z"

    return {
        "size": [_GRID, round(_GRID * atlas.aspect)],
        "counties": ["".join(map(path, one)) for one in atlas.rings],
    }
