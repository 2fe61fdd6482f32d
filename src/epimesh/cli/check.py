"""`epimesh check`: show what is understood of a region's files, and write no result."""

import argparse
from collections.abc import Iterator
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
    from epimesh.clean.region import load_counts, with_dates
    from epimesh.stages.boundaries import load_counties

    counties = load_counties(region, store)
    places, people = counties.places, counties.population
    labels = [i if i == name else f"{name} ({i})" for i, name in zip(places.ids, places.names, strict=True)]
    area = sum(shape.area for shape in counties.shapes)
    yield "counties", f"{len(places):,} over {area:,.0f} km²: {some(labels, 3)}"
    yield "people", f"{people.sum():,.0f} ({counties.population_layout})"
    fewest, most = (f"{people[at]:,.0f} in {places.names[at]}" for at in (people.argmin(), people.argmax()))
    yield "", f"from {fewest} to {most}"
    yield from (("  note", note) for note in counties.notes)

    readings = load_counts(region, store, places)
    region = with_dates(region, readings, path)
    for name, facts in describe_region(region, readings, places, people, area).items():
        series, rows = readings[name].series, readings[name].rows
        versions = f", in {len(set(rows['as_of'].tolist())):,} versions" if rows.versioned else ""
        yield (
            name,
            f"{len(series.dates)} reports, {facts['first']} to {facts['last']}{versions} ({rows.layout})",
        )
        yield "", f"{series.on(region.start).sum():,.0f} on `start`, {facts['total']:,.0f} in the end"
        yield from (("  note", note) for note in facts["notes"])
        yield from (("  warning", note) for note in facts["warnings"])
    yield "dates", f"{region.start} to {region.end}"
    yield "origin", f"{region.origin}, a {region.origin:%A}: forecasts are of the four weeks after it"

    if region.backtest and region.backtest.rivals:
        from epimesh.stages.backtesting import load_rivals

        rivals = load_rivals(region, store, places)
        yield "rivals", some(rivals.forecasts) or "none"
        yield from (("  note", note) for note in rivals.notes)
    places.find(region.highlight, "highlight")
    for name, changes in region.scenarios.items():
        places.find([county for change in changes for county in change.counties], f"scenarios.{name}")
