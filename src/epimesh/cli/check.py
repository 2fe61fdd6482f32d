"""`epimesh check`: show what is understood of a region's files, and write no result."""

import argparse
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any

from epimesh.errors import printable, some


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("check", help="show what is understood of a region's files")
    parser.add_argument("region", help="a name in config/regions/, or a region file")
    parser.add_argument("--mirror", type=Path, help="a folder of public files")
    parser.set_defaults(command=_check)


def _check(options: argparse.Namespace) -> None:
    from epimesh.config import find_region

    show(find_region(options.region), options.mirror)


def show(path: Path, mirror: Path | None = None) -> None:
    """Print each finding as it is made, so that a later fault does not hide it."""
    for label, text in _findings(path, mirror):
        print(f"{label:<11} {printable(text)}", flush=True)


def _findings(path: Path, mirror: Path | None) -> Iterator[tuple[str, str]]:
    from epimesh.config import load_region
    from epimesh.read.fetch.retrieve import Store

    region, store = load_region(path), Store(mirror) if mirror else Store()
    simulated = ", with simulated counts" if region.data == "simulated" else ""
    yield "region", f"{region.title or path.stem}{simulated}"
    yield "runs", some(region.all_runs, 12)
    yield from (("  warning", note) for note in region.notes)

    from epimesh.clean.quality import describe_region
    from epimesh.clean.region import load_counts, record_of, with_dates
    from epimesh.stages.boundaries import load_counties

    counties = load_counties(region, store)
    places, people = counties.places, counties.population
    labels = [i if i == name else f"{name} ({i})" for i, name in zip(places.ids, places.names, strict=True)]
    area = sum(shape.area for shape in counties.shapes)
    extent = f" over {area:,.0f} km²" if area else ", with no boundaries"
    yield "counties", f"{len(places):,}{extent}: {some(labels, 3)}"
    if people is not None:
        yield "people", f"{people.sum():,.0f} ({counties.population_layout})"
        ends = (f"{people[at]:,.0f} in {places.names[at]}" for at in (people.argmin(), people.argmax()))
        yield "", "from {} to {}".format(*ends)
    yield from (("  note", note) for note in counties.notes)

    readings = load_counts(region, store, places)
    region = with_dates(region, readings, path)
    known = record_of(readings, places).at(region.origin)
    tracks = known.panel(region.calendar, next(iter(known.series))).tracks if known.series else {}
    for name, facts in describe_region(region, readings, places, people, area).items():
        series, rows = readings[name].series, readings[name].rows
        versions = f", in {len(set(rows['as_of'].tolist())):,} versions" if rows.versioned else ""
        span = f"{facts['first']} to {facts['last']}"
        yield name, f"{len(series.dates)} reports, {span}{versions} ({rows.layout})"
        if series.measured:
            newest = series.cells[-1, series.exact[-1]].tolist() or [float("nan")]
            yield "", f"from {min(newest):g} to {max(newest):g} in the end"
        else:
            yield "", f"{series.on(region.start).sum():,.0f} on `start`, {facts['total']:,.0f} in the end"
        said = dict.fromkeys([*readings[name].account.taken, ("periods", _period(series))])
        yield from ((f"  {label}", text) for label, text in sorted(said, key=lambda one: one[0]))
        yield from (("  places", text) for text in places.explained(rows.named("id")))
        yield from (("  note", note) for note in facts["notes"])
        yield from (("  warning", note) for note in facts["warnings"])
        if name in tracks and (doubtful := tracks[name].doubtful) is not None:
            units = places.named(compress(tracks[name].units, doubtful))
            doubt = f"may be incomplete in {units}: it is provisional, or falls suddenly"
            yield "  warning", f"The newest {region.calendar.step} {doubt}. The forecast holds both readings."
    yield "dates", f"{region.start} to {region.end}"
    ahead = f"{region.horizons} {region.calendar.step}s" if region.horizons > 1 else region.calendar.step
    yield "origin", f"{region.origin}, a {region.origin:%A}: forecasts are of the {ahead} after it"

    if region.backtest and region.backtest.rivals:
        from epimesh.stages.backtesting import load_rivals

        rivals = load_rivals(region, store, places)
        yield "rivals", some(rivals.forecasts) or "none"
        yield from (("  note", note) for note in rivals.notes)
    places.find(region.highlight, "highlight")
    for name, changes in region.scenarios.items():
        places.find([county for change in changes for county in change.counties], f"scenarios.{name}")


def _period(series: Any) -> str:
    """What a row of a `Series` covers."""
    from epimesh.core.calendar import WEEKDAYS, Calendar
    from epimesh.read.timing import usual_gap

    if (calendar := Calendar.of(series.dates)) is None:
        period = "a day" if (gap := int(usual_gap(series.dates))) <= 1 else f"about {gap} days"
    else:
        period = "a month" if calendar.step == "month" else f"a week to {WEEKDAYS[calendar.weekday]}"
    holds = "covers" if series.incident else "holds the total at the end of"
    return f"a row {holds} {period}; the last ends on {series.dates[-1]}"
