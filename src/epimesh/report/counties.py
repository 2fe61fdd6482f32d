"""One row of results for each county: the page's table, its CSV download and the GeoPackage."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from epimesh.answers.outlook import passes, threshold_column
from epimesh.answers.season import INTENSITIES, intensity_levels
from epimesh.report.forecasts import HIGH_95, LOW_95, MEDIAN
from epimesh.report.outlook import Outlook
from epimesh.report.results import Results
from epimesh.report.wording import capital

_WAYS = ["silent", "rising", "falling"]


@dataclass(frozen=True)
class Column:
    key: str
    """Its name in files."""
    label: str
    values: np.ndarray
    kind: Literal["text", "count", "amount", "rate", "ratio", "percent", "chance", "flag"] = "count"
    """An `amount` is of the signal that is forecast."""


def per_100k(counts: np.ndarray, population: np.ndarray | None) -> np.ndarray:
    return 1e5 * counts / (np.nan if population is None else np.where(population > 0, population, np.nan))


def county_columns(results: Results, ahead: Outlook | None, scenario: str = "central") -> list[Column]:
    headline, reports, columns = results.measures[results.headline], results.reports[results.headline], []
    if results.districts:
        districts = np.array([results.districts[one] for one in results.places.ids])
        columns.append(Column("district", "District", districts, "text"))
    if results.population is not None:
        columns.append(Column("population", "Population", results.population))
    if headline.counts:
        label = f"{capital(str(headline))} to date"
        columns.append(Column(f"{results.headline}_to_date", label, reports.placed(reports.latest)[:-1]))
    columns += _forecast_columns(ahead, scenario) if ahead else []
    for run in results.solved[:1]:
        reproduction = results.on(run.daily["reproduction_number"], results.ends)[-1, :-1]
        columns += [
            Column("reproduction_number", "Fitted R", reproduction, "ratio"),
            Column("fit_error", "Fit error", run.errors[results.places.ids].to_numpy(), "percent"),
        ]
    if (estimated := results.reports[results.spoken].estimated).any():
        columns.append(Column("estimated", "Estimated", estimated * 1, "flag"))
    return [one for one in columns if one.kind == "text" or np.isfinite(one.values).any()]


def _forecast_columns(ahead: Outlook, scenario: str) -> list[Column]:
    """Directions and chances are those of the central forecast."""
    results, name, fan, trend = ahead.results, ahead.measure, ahead.fans[scenario], ahead.trend.iloc[:-1]
    words, values, ranged = results.measures[name], fan.running[-1, :-1], 1.0 if fan.has_ranges else np.nan
    span, mean = words.periods(results.horizons), "" if words.signal.flows else "mean of "
    shared_out = "Estimated " * all(len(members) > 1 for members in ahead.reports.members)
    recent = f"{name}_last_{results.horizons}_{words.calendar.step}s"
    rate = per_100k(values[:, MEDIAN], results.population if words.signal.whole else None)
    way = np.select([trend.silent, trend.direction > 0, trend.direction < 0], _WAYS, "unclear")
    columns = [
        Column(recent, capital(f"{shared_out}{words}, {mean}last {span}"), ahead.recent[:-1], "amount"),
        Column(f"forecast_{name}", f"Forecast, {mean}next {span}", values[:, MEDIAN], "amount"),
        Column("forecast_low_95", "95% range, low", values[:, LOW_95] * ranged, "amount"),
        Column("forecast_high_95", "95% range, high", values[:, HIGH_95] * ranged, "amount"),
        Column("forecast_per_100k", "Forecast per 100,000", rate, "rate"),
        Column("central_trend", "Direction", way, "text"),
        Column("p_rising", "Chance of a rise", trend.p_rising.to_numpy() * ranged, "chance"),
    ]
    for level in ahead.thresholds:
        label = f"Chance of passing {words.exact(level)}"
        columns.append(Column(threshold_column(level), label, passes(ahead.forecast, level), "chance"))
    if (levels := intensity_levels(ahead.forecast)) is not None:
        reached = np.array(INTENSITIES)[(trend["last"].to_numpy() > levels).sum(axis=0)]
        reached = np.where(np.isnan(levels[0]), "", reached)
        columns.append(Column("intensity", "Intensity now", reached, "text"))
    return columns


def county_layers(results: Results, ahead: Outlook | None) -> dict[str, pd.DataFrame]:
    """A layer for each scenario, on the full-detail boundaries in longitude and latitude if there are any."""
    table = pd.DataFrame({"county": results.places.ids, "name": results.places.names})
    table["data"] = results.region.data
    if ahead:
        table["origin_date"] = str(ahead.forecast.origin)
    if results.atlas:
        # Degrees would tear a county that lies across the 180° meridian.
        degrees = results.atlas.shapes.to_crs("EPSG:4326")
        shapes = degrees if (degrees.bounds.maxx - degrees.bounds.minx).max() < 180 else results.atlas.shapes
        table = shapes.to_frame("geometry").join(table)
    return {
        "counties" if scenario == "central" else f"scenario_{scenario}": table.assign(
            **{one.key: one.values for one in county_columns(results, ahead, scenario)}
        )
        for scenario in (ahead.fans if ahead else ["central"])
    }
