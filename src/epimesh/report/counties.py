"""One row of results for each county: the page's table, its CSV download and the GeoPackage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from epimesh.answers.draws import RANGE
from epimesh.answers.season import INTENSITIES, intensity_levels
from epimesh.report.outlook import Outlook
from epimesh.report.results import Results
from epimesh.report.wording import capital


@dataclass(frozen=True)
class Column:
    key: str
    """Its name in files."""
    label: str
    values: Any
    kind: Literal["text", "count", "amount", "rate", "ratio", "percent", "chance", "flag"] = "count"
    """An `amount` is of the signal that is forecast."""


def per_100k(counts: np.ndarray, population: np.ndarray) -> np.ndarray:
    return 1e5 * counts / np.where(population > 0, population, np.nan)


def county_columns(results: Results, ahead: Outlook | None, scenario: str) -> list[Column]:
    """Those that hold any value."""
    first, districts, ids = results.headline, results.districts, results.places.ids
    to_date = first.placed(first.latest)[:-1] if first.counts else None
    columns = [
        Column("district", "District", districts and [districts[one] for one in ids], "text"),
        Column("population", "Population", results.population),
        Column(f"{first.name}_to_date", f"{capital(str(first))} to date", to_date),
        *(_forecast_columns(ahead, scenario) if ahead else ()),
    ]
    for run in results.solved[:1]:
        columns.append(Column(key := "reproduction_number", "Fitted R", run.on(key)[:-1, -1], "ratio"))
        columns.append(Column("fit_error", "Fit error", run.errors[ids].to_numpy(), "percent"))
    if results.spoken.estimated.any():
        columns.append(Column("estimated", "Estimated", results.spoken.estimated * 1, "flag"))
    return [one for one in columns if np.any(pd.notna(one.values))]


def _forecast_columns(ahead: Outlook, scenario: str) -> Iterator[Column]:
    """Directions and chances are those of the central forecast."""
    results, measure, counties, ranged = ahead.results, ahead.measure, ahead.counties, ahead.has_ranges
    low, median, high = ahead.fans[scenario].running[:-1, -1, RANGE].T
    span, mean = measure.periods(results.horizons), "" if measure.signal.flows else "mean of "
    label = capital(f"{'estimated ' if measure.grouped.all() else ''}{measure}, {mean}last {span}")
    key = f"{measure.name}_last_{results.horizons}_{measure.calendar.step}s"
    yield Column(key, label, ahead.recent[:-1], "amount")
    yield Column(f"forecast_{measure.name}", f"Forecast, {mean}next {span}", median, "amount")
    yield Column("forecast_low_95", "95% range, low", low if ranged else None, "amount")
    yield Column("forecast_high_95", "95% range, high", high if ranged else None, "amount")
    if measure.signal.whole and (people := results.population) is not None:
        yield Column("forecast_per_100k", "Forecast per 100,000", per_100k(median, people), "rate")
    ways = {"silent": counties.silent, "rising": counties.direction > 0, "falling": counties.direction < 0}
    yield Column("central_trend", "Direction", np.select([*ways.values()], [*ways], "unclear"), "text")
    yield Column("p_rising", "Chance of a rise", counties.p_rising.to_numpy() if ranged else None, "chance")
    for key, level in zip(ahead.above, ahead.thresholds, strict=True):
        yield Column(key, f"Chance of passing {measure.exactly(level)}", counties[key].to_numpy(), "chance")
    if levels := list(intensity_levels(ahead.forecast).values()):
        reached = np.array(INTENSITIES)[(counties["last"].to_numpy() > levels).sum(axis=0)]
        yield Column("intensity", "Intensity now", np.where(np.isnan(levels[0]), "", reached), "text")


def county_layers(results: Results, tables: dict[str, list[Column]]) -> Iterator[tuple[str, pd.DataFrame]]:
    """A layer for each scenario, on the full-detail boundaries in longitude and latitude if there are any."""
    table = pd.DataFrame({"county": results.places.ids, "name": results.places.names})
    table["data"] = results.region.data
    if results.forecasts:
        table["origin_date"] = str(results.region.origin)
    if results.atlas:
        # Degrees would tear a county that lies across the 180° meridian.
        degrees = results.atlas.shapes.to_crs("EPSG:4326")
        shapes = degrees if (degrees.bounds.maxx - degrees.bounds.minx).max() < 180 else results.atlas.shapes
        table = shapes.to_frame("geometry").join(table)
    for scenario, columns in tables.items():
        layer = table.assign(**{one.key: one.values for one in columns})
        yield "counties" if scenario == "central" else f"scenario_{scenario}", layer
