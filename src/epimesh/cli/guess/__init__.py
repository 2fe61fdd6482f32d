"""Choose a region's settings by the evidence in its files, and ask where that does not decide."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from epimesh.clean.region import calendar_of, first_day
from epimesh.cli.guess.counties import Polygons
from epimesh.cli.guess.counts import find_signals, settle
from epimesh.cli.guess.findings import Findings
from epimesh.cli.guess.people import choose_people, people_of, read_people
from epimesh.config.inputs import Population
from epimesh.core.calendar import Calendar
from epimesh.core.signal import SHORT_FORMS
from epimesh.errors import EpimeshError
from epimesh.join.counts import Reading
from epimesh.read.listed import in_population
from epimesh.read.places import Places

_MOST_ABSENT = 0.1


@dataclass(frozen=True)
class Guess:
    ground: dict[str, Findings]
    """Those of `boundaries` and `population` that the region has."""
    signals: dict[str, Findings]
    span: tuple[date, date] | None
    """`start` and the last report, if the counts could be read."""
    calendar: Calendar


def guess_region(
    boundaries: Path | None, population: Path | None, counts: Mapping[str | None, Path]
) -> Guess:
    """`counts` has each signal's own file, and under None one that may hold any."""
    polygons, found = Polygons(boundaries) if boundaries else None, dict[str, Findings]()
    for wanted, path in sorted(counts.items(), key=lambda item: item[0] is not None):
        found |= find_signals(path, wanted, list(polygons.places.values()) if polygons else [])
    signals = {name: found[name] for name in SHORT_FORMS if name in found} | found
    if polygons:
        ground, places, people = _with_polygons(polygons, population, list(signals.values()))
    else:
        ground, places, people = _with_people(population, signals) if population else ({}, None, None)
    readings = {name: one for name, findings in signals.items() if (one := settle(findings, name, places))}
    if places and people is not None and not any("where" in one.questions for one in ground.values()):
        for name, reading in readings.items():
            _ask_of_absent(signals[name], reading, places, np.nan_to_num(people))
    series = [reading.series for reading in readings.values()]
    if next(iter(signals)) not in readings or any("year" in one.questions for one in signals.values()):
        return Guess(ground, signals, None, Calendar())
    end = max(one.dates[-1].item() for one in series)
    return Guess(ground, signals, (first_day(series[0], end), end), calendar_of(series))


_Ground = tuple[dict[str, Findings], Places | None, np.ndarray | None]
"""Its sections, its counties, and their people."""


def _with_polygons(polygons: Polygons, population: Path | None, signals: list[Findings]) -> _Ground:
    census, table = read_people(population) if population else (Findings({}), polygons.table)
    tables, outline = [census, *signals], Findings({"path": polygons.path})
    places = polygons.choose_id(outline, tables)
    if table is not None:
        choose_people(census, table, census.found(places)[0] if population else outline.settings["id"])
    people = people_of(census, polygons.table, places)
    keep = polygons.choose_part(outline, places, tables, people)
    census.join(places := places.select(keep))
    ground = {"boundaries": outline} | ({"population": census} if census.settings else {})
    return ground, places, None if people is None else people[keep]


def _with_people(population: Path, signals: dict[str, Findings]) -> _Ground:
    """The counties are those of the population table, whose column is the one that the counts use."""
    census, table = read_people(population)
    readings = filter(None, (settle(findings, name, None) for name, findings in signals.items()))
    census.join(Places(units := sorted({unit for one in readings for unit in one.series.units}), units))
    if table is not None:
        choose_people(census, table, census.settings.get("id"))
    with suppress(EpimeshError):
        places = in_population([population], Population(**census.settings | {"path": [str(population)]}))
        return {"population": census}, places, people_of(census, None, places)
    return {"population": census}, None, None


def _ask_of_absent(findings: Findings, reading: Reading, places: Places, people: np.ndarray) -> None:
    """Many people with no row are seldom people with no count, least of all beside counts in no county."""
    share = people[np.isin(places.ids, reading.absent)].sum() / max(people.sum(), 1)
    lost = reading.unmatched["count"].sum() / max(reading.series.values[-1].sum(), 1)
    if not reading.series.measured and share > _MOST_ABSENT / (10 if lost > share / 2 else 1):
        absent = f"{places.named(reading.absent)} ({share:.0%} of the people) have no row."
        strays = f" {places.named(reading.unmatched.place)} are in no county; `groups` can join them."
        findings.ask("missing", f"{absent} Are their counts `zero` or `unknown`?{strays * bool(lost)}")
