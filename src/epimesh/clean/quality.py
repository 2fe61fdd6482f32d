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
from epimesh.read.places import Places
from epimesh.read.rows import TOTAL

_WEEK = 7


def describe_region(
    region: Region,
    readings: Mapping[str, Reading],
    places: Places,
    people: np.ndarray | None,
    area_km2: float | None,
) -> dict[str, dict[str, Any]]:
    """The content of `inputs/counts.json`. What concerns the whole region is in the headline's entry."""
    known, calendar = record_of(readings, places).at(region.end), region.calendar
    counted = {name: one.series for name, one in readings.items() if not one.series.measured}
    cleaned = {name: known.cleaned(name) for name in counted if calendar.step == "week"}
    facts = {
        name: describe(reading, cleaned.get(name), name, places, region.start, region.end)
        for name, reading in readings.items()
    }
    for name, warning in plausibility.on_totals(counted, places, people) if people is not None else ():
        facts[name]["warnings"].append(warning)
    if people is not None:
        for name, one in counted.items():
            half_year = np.diff(one.on(one.dates[-1] - np.array([182, 0])), axis=0).sum()
            facts[name]["warnings"] += region.disease.doubts(name, half_year, people.sum())
    headline = facts[region.headline]
    if people is not None and area_km2:
        headline["warnings"] += plausibility.on_people(people, area_km2)
    headline["warnings"] += plausibility.on_delay(region, cleaned) + _off_the_week(region)
    headline["dates"] = {
        "start": str(region.start),
        "end": str(region.end),
        "step": calendar.step,
        "weekday": calendar.weekday,
    }
    return facts


def _off_the_week(region: Region) -> list[str]:
    tested = region.backtest
    if not tested or tested.every_months or not (days := (region.origin - tested.first).days % _WEEK):
        return []
    return [
        f"The weeks of the counts end on {region.origin:%A}s, but the backtest's end on Saturdays and so see "
        f"older counts. Set `backtest.first` to {np.datetime64(tested.first) + days}."
    ]


def describe(
    reading: Reading, cleaned: Cleaned | None, signal: str, places: Places, start: date, end: date
) -> dict[str, Any]:
    """One signal's entry. Its `notes` say the rest in plain sentences, and its `warnings` need an answer."""
    series, counties = reading.series, set(places.ids)
    units = zip(series.units, series.members, strict=True)
    facts = {
        "layout": reading.rows.layout,
        "groups": {unit: members for unit, members in units if unit not in counties},
        "absent": [] if series.measured else reading.absent,
        "unknown": [series.units[unit] for unit in np.flatnonzero(~series.exact.any(axis=0))],
        "first": str(series.dates[0]),
        "last": str(series.dates[-1]),
        "total": float(series.values[-1].sum()),
        "unassigned_total": 0.0 if series.measured else float(reading.unmatched["count"].sum()),
        **(_cleaning(cleaned) if cleaned else {"falls": 0, "backlogs": [], "silent": []}),
    }
    notes = [
        *reading.rows.notes,
        *_coverage_notes(reading, signal, places),
        *_cell_notes(reading, signal, places),
        *_date_notes(series.dates, signal, start, end),
        *(_habit_notes(reading, cleaned, signal) if cleaned else ()),
        *_reporting_notes(facts, signal, places),
    ]
    warnings = [*dict.fromkeys(reading.account.warnings), *reading.doubts]
    if reading.later:
        later = f"Reports of {signal} go on to {reading.later}, after `end`. Set `end: latest` to use them."
        (warnings if (reading.later - end).days >= _WEEK else notes).append(later)
    for merger in reading.absorbed:
        said = (
            f"On {merger.day} the rows of {places.named([merger.place])} stop, and the total {signal} of "
            f"{places.named([merger.taker])} take theirs in."
        )
        if merger.within:
            notes.append(f"{said} They are counted once.")
        else:
            warnings.append(f"{said} They are counted twice until you join the two with `merge` or `groups`.")
    return facts | {"notes": notes, "warnings": warnings}


def _cleaning(cleaned: Cleaned) -> dict[str, Any]:
    backlog, units, silent = np.rint(cleaned.backlog).astype(int), cleaned.units, cleaned.silent_days
    return {
        "falls": cleaned.falls,
        "backlogs": [
            {"date": str(cleaned.dates[day]), "county": units[unit], "count": int(backlog[day, unit])}
            for day, unit in np.argwhere(backlog > 0)
        ],
        "silent": [{"county": units[unit], "days": int(silent[unit])} for unit in np.flatnonzero(silent)],
    }


def _coverage_notes(reading: Reading, signal: str, places: Places) -> Iterator[str]:
    series, title, rows = reading.series, signal.capitalize(), reading.unmatched
    if series.units == [TOTAL] and len(places) > 1:
        yield f"{title} are known only for the whole region."
    elif groups := sorted(set(series.units) - {*places.ids, TOTAL}):
        yield f"{title} are known only by group in {some(groups)}."
    by_name = rows["count"].groupby(rows["name"].where(rows["name"] != "", rows.place)).sum()
    if series.measured and len(by_name):
        yield f"These are no counties of the region, and are left out: {some(by_name.index)}."
    elif lost := by_name.sum():
        listed = some(f"{name or '(blank)'} {n:,.0f}" for name, n in by_name.nlargest(len(by_name)).items())
        share = lost / max(lost + series.values[-1].sum(), 1)
        yield f"{title} in no county, {lost:,.0f} in all ({share:.1%}), are left out: {listed}."
    if reading.sums:
        yield f"These add up other places' {signal}, and are not counted again: {some(reading.sums)}."
    if reading.superseded:
        yield (
            f"The {signal} of {places.named(reading.superseded)} are taken to be within "
            "the row of the unit that they belong to, and are not added to it."
        )
    if reading.restarts:
        yield f"The totals of {signal} begin again on {some(reading.restarts)}, and are added up across that."


def _cell_notes(reading: Reading, signal: str, places: Places) -> Iterator[str]:
    series, absent = reading.series, places.named(reading.absent)
    if absent and reading.settings.missing == "zero" and not series.measured:
        yield f"With no row of {signal}, these count as zero: {absent}. If wrong, set `missing: unknown`."
    elif absent:
        yield f"With no row of {signal}, these are estimated from the others: {absent}."
    if series.provisional is not None:
        days = some(series.dates[series.provisional.any(axis=1)][::-1], 3)
        yield f"These periods of {signal} are taken as provisional: {days}."
    if reading.lost.any():
        days = some(series.dates[reading.lost.any(axis=1)][::-1], 3)
        yield f"Rows of {signal} that are absent, and taken for unknown: {reading.lost.sum():,}, on {days}."
    if series.slack is None:
        return
    slack = np.where(reading.lost, 0.0, series.slack)[:, ~np.isin(series.units, reading.absent)]
    if blanks := int(np.isinf(slack).sum()):
        then = "the totals lack them" if series.incident else "the next total covers their days"
        yield f"Blank or suppressed cells of {signal}: {blanks:,}. They are not taken for zero, and {then}."
    if bounded := int((np.isfinite(slack) & (slack > 0)).sum()):
        yield f"Cells of {signal} such as `<5`: {bounded:,}. The fit takes their range, totals its low end."


def _date_notes(dates: np.ndarray, signal: str, start: date, end: date) -> Iterator[str]:
    gaps = np.diff(dates).astype(int)
    spacing = int(np.median(gaps)) if len(gaps) else 1
    if dates[0] >= np.datetime64(start) + spacing:
        yield f"Reports of {signal} begin on {dates[0]}, after `start`."
    if dates[-1] <= np.datetime64(end) - spacing:
        yield f"Reports of {signal} stop on {dates[-1]}, before `end`."
    if spacing == 1 and (missing := int((gaps - 1).sum())):
        yield f"Days with no report of {signal}, which the fit interpolates: {missing}."


def _habit_notes(reading: Reading, cleaned: Cleaned, signal: str) -> Iterator[str]:
    """The present habits of the units that do not report on every day of a daily table."""
    if len(reading.series.dates) < len(cleaned.dates) / 2:
        return
    coming = coming_reports(cleaned.on_time, 2 * _WEEK)[-2 * _WEEK :].reshape(2, _WEEK, -1)
    weekdays = np.roll(coming.any(axis=0), cleaned.dates[-1].item().weekday() + 1, axis=0)
    habits = Counter(
        ("every other " if (coming[0, :, unit] != coming[1, :, unit]).any() else "")
        + ", ".join(WEEKDAYS[day][:3] for day in np.flatnonzero(weekdays[:, unit]))
        for unit in np.flatnonzero(weekdays.any(axis=0) & ~weekdays.all(axis=0) & (cleaned.silent_days == 0))
    )
    if habits.total() > len(cleaned.units) / 10:
        listed = "; ".join(
            f"{habit} ({count:,} of {len(cleaned.units):,})" for habit, count in habits.most_common(3)
        )
        yield f"{signal.capitalize()} now come only on some days; the others are no zeros: {listed}."


def _reporting_notes(facts: dict[str, Any], signal: str, places: Places) -> Iterator[str]:
    if facts["falls"]:
        yield (
            f"County-days on which cumulative {signal} fall: {facts['falls']:,}. "
            "The fit takes them as revisions of earlier days."
        )
    by_day: Counter[str] = Counter()
    for backlog in facts["backlogs"]:
        by_day[backlog["date"]] += backlog["count"]
    if by_day:
        listed = some((f"{count:,} on {day}" for day, count in by_day.most_common()), 3)
        yield f"Backlogs of {signal}, which the fit does not take for a wave: {listed}."
    if facts["silent"]:
        silent = places.named(entry["county"] for entry in facts["silent"])
        yield f"These seem to have stopped reporting {signal}: {silent}."
