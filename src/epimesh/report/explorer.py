"""The numbers behind the page's maps, county curves and table. Arrays have the places as their first axis."""

from typing import Any

import numpy as np

from epimesh.answers.direction import CLASSES, judged_horizon
from epimesh.report.contents import Report
from epimesh.report.measure import Measure
from epimesh.report.outlook import Outlook
from epimesh.report.results import RunResults
from epimesh.report.wording import MARKS

_MOST_RUNS = 12
_MOST_COUNTY_PERIODS = 400_000  # which keeps the page light


def explorer_data(report: Report) -> dict[str, Any]:
    people, calendar, atlas = report.population, report.region.calendar, report.atlas
    periods = _MOST_COUNTY_PERIODS // len(report.places)
    rows, most = slice(-max(periods, 52), None), np.clip(periods // len(report.ends), 1, _MOST_RUNS)
    runs = [run for name, run in report.runs.items() if name in report.region.runs][:most]
    return {
        "region": report.folder.name,
        "source": report.region.data,
        "noun": report.unit._asdict(),
        "headline": report.headline.name,
        "spoken": report.spoken.name,
        "ids": [*report.places.ids, "total"],
        "names": report.places.names,
        "labels": report.labels,
        "population": None if people is None else np.append(people, people.sum()),
        "step": calendar.step,
        "ends": report.ends[rows],
        "ahead": calendar.ahead(report.region.origin),
        "judged": judged_horizon(calendar),
        "classes": list(zip(MARKS, CLASSES, strict=True)),
        "measures": {name: _measure(one, rows) for name, one in report.measures.items()},
        "trends": {one.measure.name: _trend(one) for one in report.outlooks},
        "runs": {run.name: _run(report, run, rows) for run in runs},
        "table": report.tables,
        "outlines": atlas and atlas.outlines(),
    }


def _measure(measure: Measure, rows: slice) -> dict[str, Any]:
    return {
        "name": str(measure),
        "title": measure.title,
        "percent": measure.percent,
        "whole": measure.signal.whole,
        "flows": measure.signal.flows,
        "reported": measure.by_place[rows].T,
        "toDate": measure.placed(measure.running[rows]).T if measure.counts else None,
        "backlog": measure.backlog[rows].T if measure.facts["backlogs"] else None,
        "estimated": np.flatnonzero(measure.estimated),
        "note": measure.note,
    }


def _trend(ahead: Outlook) -> dict[str, Any]:
    counties, whole = ahead.counties, ahead.whole
    return {
        "direction": np.append(counties.direction.mask(counties.silent), whole.direction),
        "p_rising": np.append(counties.p_rising, whole.p_rising) if ahead.has_ranges else None,
        "words": [ahead.pace(row) for row in (*counties.itertuples(), whole)],
    }


def _run(report: Report, run: RunResults, rows: slice) -> dict[str, Any]:
    errors = run.errors[[*report.places.ids, "total"]] if run.solved else None
    return {
        "tag": run.tag,
        "fitted": {name: run.fitted(one, rows) for name, one in report.measures.items()},
        "reproduction": run.on("reproduction_number")[:, rows].round(2) if run.solved else None,
        "error": errors if errors is not None and errors[:-1].count() else None,
        "forecasts": {scenario: run.fans["central"] | fans for scenario, fans in run.fans.items()},
    }
