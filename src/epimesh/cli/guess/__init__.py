"""Choose a region's settings by the evidence in its files, and ask where that does not decide."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epimesh.cli.guess.counties import Polygons
from epimesh.cli.guess.counts import find_signals, settle
from epimesh.cli.guess.findings import Findings
from epimesh.cli.guess.people import Census
from epimesh.core.signal import SHORT_FORMS
from epimesh.join.counts import Reading
from epimesh.join.series import Series
from epimesh.read.places import Places

_MOST_ABSENT = 0.1


class Guess(NamedTuple):
    ground: dict[str, Findings]
    """Those of `boundaries` and `population` that the region has."""
    signals: dict[str, Findings]
    series: list[Series]
    """The signals' counts, if they could be read and dated."""


def guess_region(
    boundaries: Path | None, population: Path | None, counts: Mapping[str | None, Path]
) -> Guess:
    """`counts` has each signal's own file, and under None one that may hold any."""
    polygons, found = Polygons(boundaries) if boundaries else None, dict[str, Findings]()
    for wanted, path in sorted(counts.items(), key=lambda item: item[0] is not None):
        found |= find_signals(path, wanted, list(polygons.places.values()) if polygons else [])
    signals = {name: found[name] for name in SHORT_FORMS if name in found} | found
    census, places, people = Census(population), None, None
    if polygons:
        places = polygons.choose_id([census, *signals.values()])
        identifier = census.found(places)[0] if population else polygons.settings["id"]
        census.choose_column(identifier, polygons.table)
        people = census.people(places)
        keep = polygons.choose_part([census, *signals.values()], people)
        places, people = places.select(keep), None if people is None else people[keep]
        census.join(places)
    elif population:  # it lists the counties, in the column that the counts use
        own = filter(None, (settle(findings, name, None) for name, findings in signals.items()))
        census.join(Places(units := sorted({unit for one in own for unit in one.series.units}), units))
        census.choose_column(census.settings.get("id"))
        people = census.people(places) if (places := census.counties()) else None
    readings = {name: one for name, findings in signals.items() if (one := settle(findings, name, places))}
    if places and people is not None and not (polygons and polygons.questions):
        for name, reading in readings.items():
            _ask_of_absent(signals[name], reading, places, np.nan_to_num(people))
    dated = next(iter(signals)) in readings and not any("year" in one.questions for one in signals.values())
    sections: dict[str, Findings | None] = {"boundaries": polygons, "population": census}
    ground = {name: findings for name, findings in sections.items() if findings and findings.settings}
    return Guess(ground, signals, [reading.series for reading in readings.values() if dated])


def _ask_of_absent(findings: Findings, reading: Reading, places: Places, people: np.ndarray) -> None:
    """Many people with no row are seldom people with no count, least of all beside counts in no county."""
    share = people[np.isin(places.ids, reading.absent)].sum() / max(people.sum(), 1)
    lost = reading.unmatched["count"].sum() / max(reading.series.values[-1].sum(), 1)
    if not reading.series.measured and share > _MOST_ABSENT / (10 if lost > share / 2 else 1):
        absent = f"{places.named(reading.absent)} ({share:.0%} of the people) have no row."
        strays = f" {places.named(reading.unmatched.place)} are in no county; `groups` can join them."
        findings.ask("missing", f"{absent} Are their counts `zero` or `unknown`?{strays * bool(lost)}")
