"""Describe what was read from the tables of counts, and what is odd in it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from epimesh.clean import plausibility
from epimesh.clean.cleaning import Cleaned
from epimesh.clean.region import record_of
from epimesh.config import Region
from epimesh.core.calendar import WEEKDAYS
from epimesh.errors import some
from epimesh.join.counts import Reading
from epimesh.join.rhythm import coming_reports
from epimesh.join.series import Series
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL


def describe_region(
    region: Region,
    readings: Mapping[str, Reading],
    places: Places,
    people: np.ndarray | None,
    area_km2: float | None,
) -> dict[str, dict[str, Any]]:
    """The content of `inputs/counts.json`. What concerns the whole region is in the headline's entry."""
    known, calendar, facts = record_of(readings, places).at(region.end), region.calendar, {}
    counted = [name for name, one in readings.items() if not one.series.measured]  # the gravest first
    cleaned = {name: known.cleaned(name) for name in counted if calendar.step == "week"}
    for name, reading in readings.items():
        facts[name] = describe(reading, cleaned.get(name), places, region.start, region.end)
        if people is not None and name in counted:
            facts[name]["warnings"] += plausibility.on_totals(reading.series, region, places, people)
            if "cases" in counted[counted.index(name) + 1 :]:
                facts[name]["warnings"] += plausibility.on_cases(
                    reading.series, known.series["cases"], places
                )
    headline = facts[region.headline]
    headline["warnings"] += (
        plausibility.on_people(people, area_km2) if people is not None and area_km2 else []
    )
    headline["warnings"] += [*plausibility.on_delay(region, cleaned), *plausibility.on_backtest(region)]
    span = {"start": str(region.start), "end": str(region.end)}
    headline["dates"] = span | {"step": calendar.step, "weekday": calendar.weekday}
    return facts


def describe(reading: Reading, cleaned: Cleaned | None, places: Places, start: date, end: date) -> dict:
    """One signal's entry. Its `notes` say the rest in plain sentences, and its `warnings` need an answer."""
    series, counties = reading.series, set(places.ids)
    members = zip(series.units, series.members, strict=True)
    facts = {
        "layout": reading.rows.layout,
        "groups": {unit: own for unit, own in members if unit not in counties},
        "absent": [] if series.measured else reading.absent,
        "unknown": [series.units[unit] for unit in np.flatnonzero(~series.exact.any(axis=0))],
        "first": str(series.dates[0]),
        "last": str(series.dates[-1]),
        "total": float(series.values[-1].sum()),
        "unassigned_total": 0.0 if series.measured else float(reading.unmatched["count"].sum()),
        "falls": int((np.diff(series.values, axis=0) < 0).sum()) if cleaned else 0,
        "backlogs": [],
        "silent": [],
    }
    notes = [*dict.fromkeys(reading.account.notes), *_on_places(reading, facts, places)]
    notes += _on_days(series, reading.absent, np.datetime64(start), np.datetime64(end))
    if cleaned:
        backlog, units, silent = np.rint(cleaned.backlog).astype(int), cleaned.units, cleaned.silent_days
        facts["backlogs"] = [
            {"date": str(cleaned.dates[day]), "county": units[unit], "count": int(backlog[day, unit])}
            for day, unit in np.argwhere(backlog > 0)
        ]
        facts["silent"] = [{"county": units[at], "days": int(silent[at])} for at in np.flatnonzero(silent)]
        notes += _on_reports(series, cleaned, facts, places)
    return facts | {"notes": notes, "warnings": list(dict.fromkeys(reading.account.warnings))}


def _on_places(reading: Reading, facts: dict[str, Any], places: Places) -> Iterator[str]:
    series, rows, absent = reading.series, reading.unmatched, places.named(reading.absent)
    name, title = series.signal.name, series.signal.name.capitalize()
    if series.units == [TOTAL] and len(places) > 1:
        yield f"{title} are known only for the whole region."
    elif groups := sorted(facts["groups"].keys() - {TOTAL}):
        yield f"{title} are known only by group in {some(groups)}."
    strays = rows["count"].groupby(rows["name"].where(rows["name"] != "", rows.place)).sum()
    if series.measured and len(strays):
        yield f"These are no counties of the region, and are left out: {some(strays.index)}."
    elif lost := strays.sum():
        listed = some(f"{place or '(blank)'} {n:,.0f}" for place, n in strays.nlargest(len(strays)).items())
        share = lost / max(lost + facts["total"], 1)
        yield f"{title} in no county, {lost:,.0f} in all ({share:.1%}), are left out: {listed}."
    if absent and reading.rows.settings.missing == "zero" and not series.measured:
        yield f"With no row of {name}, these count as zero: {absent}. If wrong, set `missing: unknown`."
    elif absent:
        yield f"With no row of {name}, these are estimated from the others: {absent}."


def _on_days(series: Series, absent: list[str], start: np.datetime64, end: np.datetime64) -> Iterator[str]:
    name, dates, slack = series.signal.name, series.dates, series.slack[:, ~np.isin(series.units, absent)]
    if series.provisional is not None:
        days = some(dates[series.provisional.any(axis=1)][::-1], 3)
        yield f"These periods of {name} are taken as provisional: {days}."
    if (unknown := np.isinf(slack)).any():
        then = "the totals lack them" if series.incident else "the next total covers their days"
        yield (
            f"Blank, suppressed or absent cells of {name}: {unknown.sum():,}. They are not taken for zero, "
            f"and {then}. They are on {some(dates[unknown.any(axis=1)][::-1], 3)}."
        )
    if bounded := (~unknown & (slack > 0)).sum():
        yield f"Cells of {name} such as `<5`: {bounded:,}. The fit takes their range, totals its low end."
    spacing = int(np.median(gaps)) if len(gaps := np.diff(dates).astype(int)) else 1
    if dates[0] >= start + spacing:
        yield f"Reports of {name} begin on {dates[0]}, after `start`."
    if dates[-1] <= end - spacing:
        yield f"Reports of {name} stop on {dates[-1]}, before `end`."
    if spacing == 1 and (missing := (gaps - 1).sum()):
        yield f"Days with no report of {name}, which the fit interpolates: {missing}."


def _on_reports(series: Series, cleaned: Cleaned, facts: dict[str, Any], places: Places) -> Iterator[str]:
    name, habits, backlogs = series.signal.name, _habits(cleaned), Counter[str]()
    if len(series.dates) >= len(cleaned.dates) / 2 and habits.total() > (units := len(series.units)) / 10:
        listed = "; ".join(f"{habit} ({count:,} of {units:,})" for habit, count in habits.most_common(3))
        yield f"{name.capitalize()} now come only on some days; the others are no zeros: {listed}."
    if facts["falls"]:
        then = "The fit takes them as revisions of earlier days."
        yield f"County-days on which cumulative {name} fall: {facts['falls']:,}. {then}"
    for backlog in facts["backlogs"]:
        backlogs[backlog["date"]] += backlog["count"]
    if listed := some((f"{count:,} on {day}" for day, count in backlogs.most_common()), 3):
        yield f"Backlogs of {name}, which the fit does not take for a wave: {listed}."
    if silent := places.named(entry["county"] for entry in facts["silent"]):
        yield f"These seem to have stopped reporting {name}: {silent}."


def _habits(cleaned: Cleaned) -> Counter[str]:
    """The present habits of the units that do not report on every day."""
    coming = coming_reports(cleaned.on_time, 14)[-14:].reshape(2, 7, -1)
    weekdays = np.roll(coming.any(axis=0), cleaned.dates[-1].item().weekday() + 1, axis=0)
    return Counter(
        ("every other " if (coming[0, :, unit] != coming[1, :, unit]).any() else "")
        + ", ".join(WEEKDAYS[day][:3] for day in np.flatnonzero(weekdays[:, unit]))
        for unit in np.flatnonzero(weekdays.any(axis=0) & ~weekdays.all(axis=0) & (cleaned.silent_days == 0))
    )
