"""`summary.json`: the first screen's answers and warnings, for the page, the index and scripts."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from epimesh.answers.direction import CLASSES
from epimesh.answers.draws import RANGE
from epimesh.report.contents import Report
from epimesh.report.curves import outlook_plate
from epimesh.report.outlook import Outlook
from epimesh.report.parts import plain
from epimesh.report.wording import counted, day, listed, number, percent

_POOR_FIT = {"total": 0.10, "pooled": 0.25}
_LOW_COVERAGE = 0.85
_UNASSIGNED_SHARE = 0.02
_BACKLOG_SHARE = 0.05
_INCOMPLETE = "may be incomplete"


def region_summary(report: Report) -> dict[str, Any]:
    region, ahead, measures, fit = report.region, report.ahead, report.measures.items(), None
    fetched = {name: one.get("fetched") for name, one in report.news.get("signals", {}).items()}
    fault = report.kept("fetched/fault.json") if any(one.url for one in region.signals.values()) else {}
    # Regions of the same counties are one place. A lone county's identifier may be only `total`.
    place = [region.data, report.places.ids if len(report.places) > 1 else report.title]
    for run in report.solved[:1]:
        fit = {"run": run.name, "total_error": run.errors["total"], "pooled_error": run.errors["pooled"]}
    warnings = [*_of_forecast(report, fault), *_of_scores(report), *_of_counts(report), *region.notes]
    summary = {
        "title": report.title,
        "disease": region.disease.title,
        "data": region.data,
        "start": region.start,
        "end": region.end,
        "counties": len(report.places),
        "place": hashlib.sha256(repr(place).encode()).hexdigest()[:12],
        "unit": report.unit,
        "population": None if report.population is None else round(report.population.sum()),
        **{f"{name}_to_date": round(one.to_date) for name, one in measures if one.counts},
        "signals": {key: {"last": one.facts["last"], "fetched": fetched.get(key)} for key, one in measures},
        "fault": fault or None,
        "fit": fit,
        "forecast": ahead and _forecast(ahead),
        "backtest": ahead and (skill := report.skills.get(ahead.measure.name)) and skill.verdict,
        "change": ahead and ahead.change,
        "issued": ahead and ahead.coverage,
        "warnings": list(dict.fromkeys(map(report.unfoldered, warnings))),
    }
    return plain(summary)


def _forecast(ahead: Outlook) -> dict[str, Any]:
    plate, total = outlook_plate(ahead), ahead.fans["central"].running[-1, -1, RANGE]
    low, median, high = map(round, total) if ahead.measure.signal.whole else plain(total)
    rises = (ahead.counties["median"] - ahead.counties["last"])[ahead.counties.direction > 0]
    return {
        "measure": ahead.measure.name,
        "first": ahead.results.ends[-1] + 1,
        "last": ahead.forecast.dates[-1].date(),
        "median": median,
        "range_95": [low, high] if ahead.has_ranges else None,
        "rising": rises.sort_values(ascending=False, kind="stable").index,
        "direction": CLASSES[ahead.whole.direction + 2],
        "words": ahead.sentences,
        "chart": replace(plate.charts[0], title=plate.title),
    }


def _of_forecast(report: Report, fault: dict[str, str]) -> Iterator[str]:
    """The gravest of what a reader should know before acting."""
    if fault:
        since = day(fault["since"])
        yield f"The counts may be out of date: every download from {since} on was refused. {fault['cause']}"
    if report.ahead and report.news.get("as_issued") is False:
        yield f"This forecast differs from issued/{report.region.origin}.csv, which stays as issued."
    for facts in report.kept("inputs/counts.json").values():
        yield from facts.get("warnings", [])
    # A forecast knows no county's name, so its note of an incomplete period is said again here.
    yield from (note for one in report.forecasts.values() for note in one.notes if _INCOMPLETE not in note)
    for measure in report.measures.values():
        if doubted := _named(report, measure.doubtful):
            period = f"The last {measure.calendar.step} of {measure}"
            yield f"{period} {_INCOMPLETE} in {doubted}. The ranges allow for that."


def _of_scores(report: Report) -> Iterator[str]:
    places = {"county": f"the {report.unit.many}", "total": "the region's total"}
    for measure, tested in ((one.measure, one.verdict) for one in report.skills.values() if one.verdict):
        if beaten := listed([places[level] for level, score in tested["relative_wis"].items() if score >= 1]):
            yield f"In the backtest, the forecasts of {measure} for {beaten} did no better than the baseline."
        if (held := tested["covered_95"]) < _LOW_COVERAGE:
            yield f"The ranges of {measure} are too narrow: in the backtest, the 95% range held {held:.0%}."
    where = {"total": f"on {places['total']}", "pooled": f"over {places['county']}"}
    for run in report.solved[:1]:
        poor = [f"{run.errors[key]:,.0%} {where[key]}" for key in where if run.errors[key] > _POOR_FIT[key]]
        if poor:
            yield f"The run “{run.name}” fits poorly: its error is {listed(poor)}."
        yield from run.summary["warnings"]


def _of_counts(report: Report) -> Iterator[str]:
    unit, first, ahead, lost = report.unit, report.spoken, report.ahead, []
    if first.units == ["total"] and len(report.places) > 1:
        shares = f"Each {unit.one}'s share is the model's estimate, and no count checks it."
        yield f"Reports of {first} are only for the whole region. {shares}"
    elif many := first.members[first.grouped].nnz:
        yield f"For {counted(many, *unit)}, reports of {first} are only by group; the model shares them out."
    if unknown := _named(report, np.compress(first.gaps, first.units)):
        yield f"Recent reports of {first} are unknown or suppressed in {unknown}, and not taken for zero."
    if ahead and ahead.backlog > _BACKLOG_SHARE * ahead.recent[-1]:
        came = f"{number(ahead.backlog)} {first} came in the last {first.periods(report.horizons)}"
        yield f"A backlog of {came}, which the forecast does not take for a new wave."
    for measure, facts in ((one, one.facts) for one in report.measures.values()):
        if (report.dates[-1] - np.datetime64(facts["last"])).astype(int) >= measure.calendar.days:
            yield f"Reports of {measure} stop on {day(facts['last'])}."
        if measure.silent:
            yield f"Reports of {measure} seem to have stopped in {_named(report, measure.silent)}."
        if (absent := len(facts["absent"])) and report.region.signals[measure.name].missing == "zero":
            yield f"The table of {measure} has no row for {counted(absent, *unit)}, taken as zero."
        share = facts["unassigned_total"] / max(facts["unassigned_total"] + facts["total"], 1)
        if share > _UNASSIGNED_SHARE and measure.counts:
            lost.append(f"{number(facts['unassigned_total'])} {measure} ({percent(share)})")
    if lost:
        yield f"{listed(lost)} belong to no {unit.one}, and are left out of every figure."


def _named(report: Report, units: Iterable[str]) -> str:
    return listed([report.label(unit) for unit in units])
