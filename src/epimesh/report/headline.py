"""What the first screen says beside the outlook: the backtest's verdict, and the warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from epimesh.report.outlook import Outlook
from epimesh.report.results import Results
from epimesh.report.wording import day, listed, number, percent

_POOR_FIT = {"total": 0.10, "pooled": 0.25}
_LOW_COVERAGE = 0.85
_UNASSIGNED_SHARE = 0.02
_BACKLOG_SHARE = 0.05
_INCOMPLETE = "may be incomplete"


def verdict(results: Results, measure: str) -> dict[str, Any] | None:
    """The forecaster's scores over the whole backtest.

    `covered_95` and `comparisons` are at one `level`: `county`, or `total` where counties have no counts of
    their own. A comparison has our WIS's `ratio` to a rival's, its `range_95`, and the `verdict`.
    """
    if (skill := results.skill) is None:
        return None
    own = f"model == {results.region.forecaster!r} and target == {results.measures[measure].target!r}"
    overall = skill.query(own).loc[lambda rows: (rows.by == "all") & np.isfinite(rows.relative_wis)]
    if overall.empty:
        return None
    overall, comparisons = overall.set_index("level"), {}
    level = "county" if "county" in overall.index else "total"
    if (pairs := results.rivals) is not None:
        for row in pairs.query(f"{own} and level == @level").dropna(subset="ratio").itertuples():
            ends = [row.low_95, row.high_95] if np.isfinite(row.low_95) else None
            comparisons[row.rival] = {"ratio": row.ratio, "range_95": ends, "verdict": row.verdict}
    return {
        "level": level,
        "relative_wis": overall.relative_wis.to_dict(),
        "covered_95": covered if np.isfinite(covered := overall.covered_95[level]) else None,
        "origins": skill.query(f"{own} and by == 'origin'").group.nunique(),
        "data": results.backtest["data"],
        "comparisons": comparisons,
    }


def warnings(results: Results, ahead: Outlook | None) -> list[str]:
    """What a reader should know before acting, the gravest first."""
    found = []
    if fault := results.fault:
        since, cause = day(fault["since"]), fault["cause"]
        found.append(f"The counts may be out of date: every download from {since} on was refused. {cause}")
    if ahead and results.news.get("as_issued") is False:
        found.append(f"This forecast differs from issued/{ahead.forecast.origin}.csv, which stays as issued.")
    found += [warning for facts in results.facts.values() for warning in facts.get("warnings", [])]
    notes = [note for forecast in results.forecasts.values() for note in forecast.notes]
    # A forecast knows no county's name, so its note of an incomplete period is said again here.
    found += [note for note in notes if _INCOMPLETE not in note]
    for name, words in results.measures.items():
        if doubted := listed([results.label(unit) for unit in results.reports[name].doubtful]):
            period = f"The last {words.calendar.step} of {words}"
            found.append(f"{period} {_INCOMPLETE} in {doubted}. The ranges allow for that.")
    found += [*_of_skill(results), *_of_fit(results), *_of_data(results, ahead), *results.region.notes]
    return list(dict.fromkeys(map(results.unfoldered, found)))


def _of_skill(results: Results) -> Iterator[str]:
    places = {"county": f"the {results.unit.many}", "total": "the region's total"}
    for measure, words in results.measures.items():
        if not (tested := verdict(results, measure)):
            continue
        if beaten := listed([places[level] for level, score in tested["relative_wis"].items() if score >= 1]):
            yield f"In the backtest, the forecasts of {words} for {beaten} did no better than the baseline."
        if tested["covered_95"] is not None and tested["covered_95"] < _LOW_COVERAGE:
            held = percent(tested["covered_95"], 0)
            yield f"The ranges of {words} are too narrow: in the backtest, the 95% range held {held}."


def _of_fit(results: Results) -> Iterator[str]:
    places = {"total": "on the region's total", "pooled": f"over the {results.unit.many}"}
    for run in results.solved[:1]:
        poor = [key for key, limit in _POOR_FIT.items() if run.errors[key] > limit]
        if missed := listed([f"{percent(run.errors[key], 0)} {places[key]}" for key in poor]):
            yield f"The run “{run.name}” fits poorly: its error is {missed}."
        yield from run.summary["warnings"]


def _of_data(results: Results, ahead: Outlook | None) -> Iterator[str]:
    unit, words, series = results.unit, results.measures[results.spoken], results.reports[results.spoken]
    if series.units == ["total"] and len(results.places) > 1:
        yield (
            f"Reports of {words} are only for the whole region. Each {unit.one}'s share is the model's "
            "estimate, and no count checks it."
        )
    elif grouped := sum(len(members) for members in series.members if len(members) > 1):
        yield f"For {unit.counted(grouped)}, reports of {words} are only by group; the model shares them out."
    if unknown := listed([results.label(series.units[at]) for at in np.flatnonzero(series.gaps)]):
        yield f"Recent reports of {words} are unknown or suppressed in {unknown}, and not taken for zero."
    if ahead and ahead.backlog > _BACKLOG_SHARE * ahead.recent[-1]:
        came = f"{number(ahead.backlog)} {words} came in the last {words.periods(results.horizons)}"
        yield f"A backlog of {came}, which the forecast does not take for a new wave."
    lost = []
    for measure, facts in results.facts.items():
        words = results.measures[measure]
        if (results.dates[-1] - np.datetime64(facts["last"])).astype(int) >= words.calendar.days:
            yield f"Reports of {words} stop on {day(facts['last'])}."
        if silent := listed([results.label(one["county"]) for one in facts["silent"]]):
            yield f"Reports of {words} seem to have stopped in {silent}."
        if facts["absent"] and results.region.signals[measure].missing == "zero":
            yield f"The table of {words} has no row for {unit.counted(len(facts['absent']))}, taken as zero."
        share = facts["unassigned_total"] / max(facts["unassigned_total"] + facts["total"], 1)
        if share > _UNASSIGNED_SHARE and words.counts:
            lost.append(f"{number(facts['unassigned_total'])} {words} ({percent(share)})")
    if lost:
        yield f"{listed(lost)} belong to no {unit.one}, and are left out of every figure."
