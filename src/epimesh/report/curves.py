"""Charts of the forecast, the season and past forecasts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epimesh.answers.draws import MEDIAN
from epimesh.answers.season import Seasons
from epimesh.report.comparison import BACKLOG_NOTE, PANELS
from epimesh.report.measure import Measure
from epimesh.report.outlook import Outlook
from epimesh.report.parts import BLUE, GREY, INK, ORANGE, PALE, VERMILION, Chart, Plate, Trace, run_look
from epimesh.report.results import Results, read_totals
from epimesh.report.wording import capital, day

_BEFORE = slice(-26, None)
_AROUND = 12
_NAMED_SEASONS = 3
_VISIBLE = 0.02  # the share of the highest bar under which a backlog is not set apart


def _bars(results: Results, measure: Measure, place: int, rows: slice | np.ndarray) -> list[Trace]:
    """A place's reports in these periods. A backlog shows above the rest of its period."""
    ends, reported, backlog = results.ends[rows], measure.by_place[rows, place], measure.backlog[rows, place]
    backlog = np.where(backlog > _VISIBLE * np.nanmax(reported, initial=0), backlog, 0)
    traces = [
        Trace("With backlog", ends, np.where(backlog > 0, reported, np.nan), ORANGE, "bars"),
        Trace(results.region.data.capitalize(), ends, reported - backlog, PALE, "bars"),
    ]
    return [trace for trace in traces if np.isfinite(trace.y).any()]


def _fan(x: np.ndarray, quantiles: np.ndarray) -> Iterator[Trace]:
    """A forecast's bands, if it has any, and its middle, from its (periods, shown quantiles)."""
    if np.ptp(quantiles, axis=1).any():
        yield Trace("95% range", x, quantiles[:, [0, 4]], VERMILION, "band", 0.16)
        yield Trace("50% range", x, quantiles[:, [1, 3]], VERMILION, "band", 0.34)
    yield Trace("Forecast", x, quantiles[:, MEDIAN], VERMILION, "marked")


def _fan_of(ahead: Outlook, place: int) -> Iterator[Trace]:
    ends = ahead.forecast.calendar.ends(ahead.forecast.origin, np.arange(ahead.results.horizons + 1))
    return _fan(ends, ahead.fans["central"].periods[place])


def outlook_plate(ahead: Outlook) -> Plate:
    """The first screen's chart. Thresholds are drawn if they are near enough not to flatten it."""
    measure, before = ahead.measure, max(16, 2 * ahead.results.horizons)
    traces = [*_bars(ahead.results, measure, -1, slice(-before, None)), *_fan_of(ahead, -1)]
    top = max(np.nanmax(trace.y) for trace in traces)
    near = [level for level in ahead.thresholds if top / 10 < level < 1.5 * top]
    levels = {f"Threshold {measure.exactly(level)}": level for level in near}
    return Plate("outlook", measure.title, "Forecast", [Chart("", traces, levels, measure.percent)])


def forecast_plate(ahead: Outlook) -> Plate:
    """The whole region, the highlighted counties, and those with the largest forecast."""
    results, measure, charts = ahead.results, ahead.measure, []
    fitted = ahead.run.fitted(measure, _BEFORE)
    largest = np.argsort(-ahead.fans["central"].running[:-1, -1, MEDIAN], kind="stable")
    for place in list(dict.fromkeys([-1, *results.highlight, *largest]))[: PANELS if len(largest) > 1 else 1]:
        traces = _bars(results, measure, place, _BEFORE)
        if fitted:
            traces.append(Trace("Fit", results.ends[_BEFORE], fitted["periods"][place], BLUE))
        traces += _fan_of(ahead, place)
        charts.append(Chart(results.labels[place], traces, percent=measure.percent))
    note = (BACKLOG_NOTE if fitted and measure.facts["backlogs"] else "") + measure.note
    return Plate("forecast", f"{measure.title}, from {day(ahead.forecast.origin)}", "Forecast", charts, note)


def season_plate(ahead: Outlook, years: Seasons) -> Plate:
    """The total over the earlier seasons, and the chance that each period is its peak."""
    measure, traces, count = ahead.measure, [], len(years.starts) - 1
    for at, start in enumerate(years.starts[:-1].tolist()):
        name = str(start.year) if start.month < 3 else f"{start.year}–{(start.year + 1) % 100:02}"
        colour, style = run_look(back := count - 1 - at)
        name, colour = (name, colour) if back < _NAMED_SEASONS else ("Earlier", PALE)
        traces.append(Trace(name, years.dates, years.values[at, :, 0], colour, style, 0.8))
    traces += [Trace("This season", years.dates, years.values[-1, :, 0], INK, "marked"), *_fan_of(ahead, -1)]
    levels = {capital(name): level for name, level in ahead.levels.items()}
    charts = [Chart("The whole region, without backlogs", traces, levels, measure.percent)]
    if peak := ahead.peak:
        chances = pd.Series(peak.chances[:, 0], peak.dates).reindex(years.dates).to_numpy()
        trace = Trace("Chance of the peak", years.dates, chances, GREY, "bars")
        title = f"The chance that each {measure.calendar.step} is the peak"
        charts.append(Chart(title, [trace], percent=100))
    note = f"The levels are by the moving epidemic method, from {count} seasons." if levels else ""
    return Plate("season", measure.title, "Forecast", charts, note)


def past_forecasts(results: Results, measure: Measure, totals: dict[str, pd.DataFrame], tag: str) -> Plate:
    """Forecasts of the total, by origin, over what followed. Those that do not overlap have their ranges."""
    origins, reach = np.array(list(totals), "datetime64[D]"), int(_AROUND * measure.calendar.days)
    rows = (results.ends >= origins.min() - reach) & (results.ends <= origins.max() + reach)
    traces, free = _bars(results, measure, -1, rows), None
    for _, table in sorted(totals.items(), reverse=True):
        drawn = list(_fan(table.index.to_numpy("datetime64[D]"), table.to_numpy()))
        if free is None or table.index[-1] < free:
            traces, free = traces + drawn, table.index[0]
        else:
            traces.append(Trace("Others, median alone", drawn[-1].x, drawn[-1].y, INK, "line", 0.35))
    title = f"Past forecasts of {measure.subject}, and what followed"
    chart, note = Chart("", traces, percent=measure.percent), "Each was made from the data before it."
    return Plate(f"backtest_{measure.name}", title, tag, [chart], note)


def totals_by_run(results: Results) -> Iterator[tuple[Measure, str, float | None, np.ndarray]]:
    """The central forecast of each run and member: its signal, name, weight, and quantiles by horizon."""
    for measure in results.measures.values():
        for run in results.runs.values():
            if fan := run.fans.get("central", {}).get(measure.name):
                yield measure, run.name, None, fan.periods[-1, 1:]
            if fan and (path := run.folder / "members.csv").is_file():
                weights = results.forecasts_of(run.name, "central")[measure.name].weights
                for name, table in read_totals(path, measure, by="model").items():
                    yield measure, f"{run.name}/{name}", weights.get(name), table.to_numpy()
