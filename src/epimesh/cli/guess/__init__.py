"""Choose a region's settings by the evidence in its files, and ask where that does not decide."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from epimesh.clean.region import first_day, week_end
from epimesh.cli.guess.counties import Polygons
from epimesh.cli.guess.counts import read_signals, settle_kind
from epimesh.cli.guess.findings import Findings
from epimesh.cli.guess.people import choose_people, read_people
from epimesh.config.inputs import Boundaries, PopulationTable
from epimesh.errors import EpimeshError
from epimesh.geometry.layers import read_layer
from epimesh.join.counts import Reading
from epimesh.read.places import Places
from epimesh.read.population import read_population
from epimesh.read.tables.table import Table
from epimesh.signals import SIGNALS

_MOST_ABSENT = 0.1


@dataclass(frozen=True)
class Guess:
    sections: dict[str, Findings]
    span: tuple[date, date] | None
    """`start` and the last report, if the counts could be read."""
    weekday: int | None
    """On which weekly counts end."""


def guess_region(boundaries: Path, population: Path | None, counts: Mapping[str | None, Path]) -> Guess:
    """`counts` has each signal's own file, and under None one that may hold any."""
    # Only the attributes matter here, so any coordinate system will do.
    attributes = read_layer(boundaries, Boundaries(path=[str(boundaries)], id="", crs="EPSG:4326")).table
    polygons = Polygons(attributes)
    found: dict[str, Findings] = {}
    for wanted, path in sorted(counts.items(), key=lambda item: item[0] is not None):
        found |= read_signals(path, wanted, [polygons.places(column) for column in polygons.columns])
    signals = {name: found[name] for name in SIGNALS if name in found}
    census, table = read_people(population) if population else (Findings({}), attributes)
    tables, outline = [census, *signals.values()], Findings({"path": boundaries})

    places = polygons.choose_id(outline, tables)
    if table is not None:
        choose_people(census, table, census.found(places)[0] if population else outline.settings["id"])
    people = _people(census, attributes, places)
    keep = polygons.choose_part(outline, places, tables, people)
    places = places.select(keep)
    for findings in tables:
        findings.join(places)

    readings = {}
    for name, findings in signals.items():
        if not findings.questions:
            with suppress(EpimeshError):  # the check meets the same fault, and explains it
                readings[name] = settle_kind(findings, name, places)
                if people is not None and "where" not in outline.questions:
                    _ask_of_absent(findings, readings[name], places, np.nan_to_num(people[keep]))
    sections = {"boundaries": outline, "population": census, **signals}
    if (headline := readings.get(next(iter(signals)))) is None:
        return Guess(sections, None, None)
    end = max(reading.series.dates[-1].item() for reading in readings.values())
    return Guess(sections, (first_day(headline.series, end), end), week_end(headline.series))


def _people(census: Findings, attributes: Table, places: Places) -> np.ndarray | None:
    if census.questions:
        return None
    with suppress(EpimeshError):
        if not (path := census.settings.get("path")):
            return attributes.numbers(census.settings["column"])
        stated: dict[str, Any] = census.settings | {"path": str(path), "id": census.found(places)[0] or []}
        return read_population([path], PopulationTable.model_validate(stated), places)[0]
    return None


def _ask_of_absent(findings: Findings, reading: Reading, places: Places, people: np.ndarray) -> None:
    """Many people with no row are seldom people with no count, least of all beside counts in no county."""
    share = people[np.isin(places.ids, reading.absent)].sum() / max(people.sum(), 1)
    lost = reading.unmatched["count"].sum() / max(reading.series.values[-1].sum(), 1)
    if share > _MOST_ABSENT or (share > _MOST_ABSENT / 10 and lost > share / 2):
        strays = (
            f" The rows of {places.named(reading.unmatched.place)} are in no county; `groups` can join them."
        )
        findings.ask(
            "missing",
            f"{places.named(reading.absent)} ({share:.0%} of the people) have no row. Are their counts "
            f"`zero` or `unknown`?{strays * bool(lost)}",
        )
