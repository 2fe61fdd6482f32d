"""What the first screen says beside the outlook: the backtest's verdict, and the warnings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epimesh.files import read_json
from epimesh.report.forecasts import HIGH_95, LOW_95, MEDIAN
from epimesh.report.outlook import Outlook
from epimesh.report.parts import Table
from epimesh.report.results import Results
from epimesh.report.wording import MISSING, capital, day, listed, number, percent

_POOR_FIT = {"total": 0.10, "pooled": 0.25}
_LOW_COVERAGE = 0.85
_UNASSIGNED_SHARE = 0.02
_BACKLOG_SHARE = 0.05


@dataclass(frozen=True)
class Verdict:
    """The forecaster's scores over the whole backtest."""

    level: str
    """"county", or "total" where the counties have no counts of their own."""
    relative_wis: dict[str, float]
    """By level."""
    covered_95: float
    origins: int
    comparisons: dict[str, dict[str, Any]]
    """At that level, by reference or rival: our WIS's `ratio` to theirs, its `range_95`, the `verdict`."""


def verdict(results: Results, measure: str) -> Verdict | None:
    if (skill := results.skill) is None:
        return None
    model, target = results.region.forecaster, results.target(measure)
    rows = skill[(skill.model == model) & (skill.target == target)]
    overall = rows[(rows.by == "all") & np.isfinite(rows.relative_wis)].set_index("level")
    if overall.empty:
        return None
    level = "county" if "county" in overall.index else "total"
    origins = rows[rows.by == "origin"].group.nunique()
    comparisons = {}
    if (pairs := results.rivals) is not None:
        pairs = pairs[(pairs.model == model) & (pairs.target == target) & (pairs.level == level)]
        for row in pairs.dropna(subset="ratio").itertuples():
            ends = [row.low_95, row.high_95] if np.isfinite(row.low_95) else None
            comparisons[row.rival] = {"ratio": row.ratio, "range_95": ends, "verdict": row.verdict}
    return Verdict(level, overall.relative_wis.to_dict(), overall.covered_95[level], origins, comparisons)


def warnings(results: Results, ahead: Outlook | None) -> list[str]:
    """What a reader should know before acting, the gravest first."""
    skill = [warning for measure in results.reports for warning in _of_skill(results, measure)]
    doubts = [warning for facts in results.facts.values() for warning in facts.get("warnings", [])]
    notes = [note for forecast in results.forecasts.values() for note in forecast.notes]
    found = [*doubts, *notes, *skill, *_of_fit(results), *_of_data(results, ahead), *results.region.notes]
    if ahead and results.news.get("as_issued") is False:
        found.insert(
            0, f"This forecast differs from issued/{ahead.forecast.origin}.csv, which stays as issued."
        )
    if (path := results.folder / "fetched" / "fault.json").is_file() and (fault := read_json(path)):
        found.insert(
            0,
            f"The counts may be out of date: no good download since {day(fault['since'])}. {fault['cause']}",
        )
    return list(dict.fromkeys(found))


def _of_skill(results: Results, measure: str) -> list[str]:
    if (tested := verdict(results, measure)) is None:
        return []
    places = {"county": f"the {results.unit.many}", "total": "the region's total"}
    found = []
    if beaten := [places[level] for level, score in tested.relative_wis.items() if score >= 1]:
        found.append(
            f"In the backtest, the forecasts of {measure} for {listed(beaten)} did no better than "
            "the baseline."
        )
    if tested.covered_95 < _LOW_COVERAGE:
        found.append(
            f"The ranges of {measure} are too narrow: in the backtest, the 95% range held "
            f"{percent(tested.covered_95, 0)} of the outcomes."
        )
    return found


def _of_fit(results: Results) -> list[str]:
    found, places = [], {"total": "on the region's total", "pooled": f"over the {results.unit.many}"}
    for run in results.solved[:1]:
        missed = [
            f"{percent(run.errors[key], 0)} {places[key]}"
            for key, limit in _POOR_FIT.items()
            if run.errors[key] > limit
        ]
        if missed:
            found.append(f"The run “{run.name}” fits poorly: its error is {listed(missed)}.")
        found += run.summary["warnings"]
    return found


def _of_data(results: Results, ahead: Outlook | None) -> list[str]:
    found, unit, headline = [], results.unit, results.headline
    series, span = results.reports[headline], results.measures[headline].periods(results.horizons)
    if series.units == ["total"] and len(results.places) > 1:
        found.append(
            f"{headline.capitalize()} are known only for the whole region. Each {unit.one}'s share is the "
            "model's estimate, and no count checks it."
        )
    elif grouped := sum(len(members) for members in series.members if len(members) > 1):
        found.append(
            f"For {unit.counted(grouped)} {headline} are known only by group; the model shares them out."
        )
    exact = series.exact[-results.horizons :].all(axis=0)
    if unknown := [results.label(series.units[at]) for at in np.flatnonzero(~exact)]:
        found.append(
            f"Recent {headline} are unknown or suppressed in {listed(unknown)}. They are not taken for zero, "
            "and the map marks what is estimated."
        )
    if ahead and ahead.backlog > _BACKLOG_SHARE * ahead.recent[-1]:
        found.append(
            f"A backlog of {number(ahead.backlog)} {ahead.measure} came in the last {span}, "
            "which the forecast does not take for a new wave."
        )
    lost = []
    for measure, facts in results.facts.items():
        if (results.dates[-1] - np.datetime64(facts["last"])).astype(int) >= results.region.calendar.days:
            found.append(f"Reports of {measure} stop on {day(facts['last'])}.")
        if silent := [results.label(one["county"]) for one in facts["silent"]]:
            verb = "seems" if len(silent) == 1 else "seem"
            found.append(f"{listed(silent)} {verb} to have stopped reporting {measure}.")
        if facts["absent"] and results.region.signals[measure].missing == "zero":
            absent = unit.counted(len(facts["absent"]))
            found.append(f"The table of {measure} has no row for {absent}, taken as zero.")
        share = facts["unassigned_total"] / max(facts["unassigned_total"] + facts["total"], 1)
        if share > _UNASSIGNED_SHARE and results.region.signal(measure).family == "counts":
            lost.append(f"{number(facts['unassigned_total'])} {measure} ({percent(share)})")
    if lost:
        found.append(f"{listed(lost)} belong to no {unit.one}, and are left out of every figure.")
    return found


def scenario_table(ahead: Outlook) -> Table | None:
    """What each scenario changes, in words, and what comes of it."""
    results, rows = ahead.results, []
    words = results.measures[ahead.measure]
    for name, fan in ahead.fans.items():
        parts = [
            f"contact {percent(abs(change.contact - 1), 0)} {'lower' if change.contact < 1 else 'higher'}"
            + (f" in {listed([results.label(one) for one in change.counties])}" if change.counties else "")
            + (f" from {day(change.first)}" if change.first else "")
            + (f" until {day(change.last)}" if change.last else "")
            for change in results.region.all_scenarios[name]
        ]
        median, ends = words.ranged(*fan.running[-1, -1, [LOW_95, MEDIAN, HIGH_95]])
        rows.append([capital(name), capital("; ".join(parts) or "nothing"), median, ends or MISSING])
    caption = f"{capital(str(words))} in the next {words.periods(results.horizons)}, by scenario"
    note = "Many of those who will die in this time are already infected, so a change of contact shows late."
    cells = pd.DataFrame(rows, columns=["Scenario", "What changes", "Forecast", "95% range"])
    return Table(caption, cells, 2, note * (ahead.measure == "deaths")) if len(rows) > 1 else None
