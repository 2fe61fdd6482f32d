"""Charts of the forecast, the season, past forecasts, and the fitted rates over time."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from epimesh.answers.season import Seasons
from epimesh.report.comparison import BACKLOG_NOTE, daily_rows, leading_runs
from epimesh.report.forecasts import MEDIAN, by_date, read_totals
from epimesh.report.outlook import Outlook
from epimesh.report.parts import BLUE, GREY, INK, ORANGE, PALE, Chart, Plate, Tag, Trace, fan, run_look
from epimesh.report.results import Results
from epimesh.report.wording import Measure, capital, day

_PANELS = 6
_BEFORE = 26
_AROUND = 12
_NAMED_SEASONS = 3
_VISIBLE = 0.02  # the share of the highest bar under which a backlog is not set apart
_CONTACT = {"frequency": "Contact rate, per day", "density": "Contact rate, km² per person per day"}


def bars(results: Results, measure: str, place: int, rows: slice | np.ndarray) -> list[Trace]:
    """A place's reports in these periods. A backlog shows above the rest of its period."""
    reports, ends = results.reports[measure], results.ends[rows]
    reported, backlog = reports.by_place[rows, place], reports.placed(reports.backlog[rows])[:, place]
    backlog = np.where(backlog > _VISIBLE * np.nanmax(reported, initial=0), backlog, 0)
    traces = [
        Trace("With backlog", ends, np.where(backlog > 0, reported, np.nan), ORANGE, "bars"),
        Trace(results.region.data.capitalize(), ends, reported - backlog, PALE, "bars"),
    ]
    return [trace for trace in traces if np.isfinite(trace.y).any()]


def _fan_of(ahead: Outlook, place: int) -> list[Trace]:
    ends = ahead.forecast.calendar.ends(ahead.forecast.origin, np.arange(ahead.results.horizons + 1))
    return fan(ends, ahead.fans["central"].periods[:, place])


def outlook_plate(ahead: Outlook) -> Plate:
    """The first screen's chart. Thresholds are drawn if they are near enough not to flatten it."""
    words, before = ahead.words, max(16, 2 * ahead.results.horizons)
    traces = bars(ahead.results, ahead.measure, -1, slice(-before, None)) + _fan_of(ahead, -1)
    top = max(np.nanmax(trace.y) for trace in traces)
    near = [level for level in ahead.thresholds if top / 10 < level < 1.5 * top]
    levels = {f"Threshold {words.exact(level)}": level for level in near}
    return Plate("outlook", words.title, "Forecast", [Chart("", traces, levels, words.percent)])


def forecast_plate(ahead: Outlook) -> Plate:
    """The whole region, the highlighted counties, and those with the largest forecast."""
    results, measure, rows = ahead.results, ahead.measure, slice(-_BEFORE, None)
    fitted, words = ahead.run.daily.get(f"reported_{measure}"), results.measures[measure]
    largest = np.argsort(-ahead.fans["central"].running[-1, :-1, MEDIAN], kind="stable")
    counties = list(dict.fromkeys([*results.highlight, *largest]))[: _PANELS - 1]
    charts = []
    for place in [-1, *counties] if len(results.places) > 1 else [-1]:
        traces = bars(results, measure, place, rows)
        if fitted is not None:
            by_period = np.diff(results.on(fitted, results.ends)[:, place], prepend=np.nan)
            traces.append(Trace("Fit", results.ends[rows], by_period[rows], BLUE))
        charts.append(Chart(results.labels[place], traces + _fan_of(ahead, place), percent=words.percent))
    title = f"{words.title}, from {day(ahead.forecast.origin)}"
    note = BACKLOG_NOTE if fitted is not None and results.facts[measure]["backlogs"] else ""
    return Plate("forecast", title, "Forecast", charts, note + ahead.reports.unknown_note)


def season_plate(ahead: Outlook, years: Seasons) -> Plate:
    """The total over the earlier seasons, and the chance that each period is its peak."""
    words, traces = ahead.words, []
    for at, start in enumerate(years.starts[:-1].tolist()):
        name = str(start.year) if start.month < 3 else f"{start.year}–{(start.year + 1) % 100:02}"
        back = len(years.starts) - 2 - at
        colour, style = run_look(back)
        name, colour = (name, colour) if back < _NAMED_SEASONS else ("Earlier", PALE)
        traces.append(Trace(name, years.dates, years.values[at, :, 0], colour, style, 0.8))
    traces += [Trace("This season", years.dates, years.values[-1, :, 0], INK, "marked"), *_fan_of(ahead, -1)]
    levels = {capital(name): level for name, level in ahead.levels.items()}
    charts, note = [Chart("The whole region, without backlogs", traces, levels, words.percent)], ""
    if levels:
        note = f"The levels are by the moving epidemic method, from {len(years.starts) - 1} seasons."
    if peak := ahead.peak:
        chances = pd.Series(peak.chances[:, 0], peak.dates).reindex(years.dates).to_numpy()
        title = f"The chance that each {words.calendar.step} is the peak"
        trace = Trace("Chance of the peak", years.dates, chances, GREY, "bars")
        charts.append(Chart(title, [trace], percent=100))
    return Plate("season", words.title, "Forecast", charts, note)


def past_forecasts(results: Results, totals: pd.DataFrame, words: Measure, tag: Tag) -> Plate:
    """Forecasts of the total over what followed. Those that do not overlap have their ranges."""
    origins, reach = totals.origin_date.to_numpy("datetime64[D]"), int(_AROUND * words.calendar.days)
    rows = (results.ends >= origins.min() - reach) & (results.ends <= origins.max() + reach)
    traces, free = bars(results, words.signal.name, -1, rows), None
    for _, made in list(totals.groupby("origin_date"))[::-1]:
        table = by_date(made)
        drawn = fan(table.index.to_numpy("datetime64[D]"), table.to_numpy())
        if free is None or table.index[-1] < free:
            traces, free = traces + drawn, table.index[0]
        else:
            traces.append(Trace("Others, median alone", drawn[-1].x, drawn[-1].y, INK, "line", 0.35))
    title = f"Past forecasts of {words.subject}, and what followed"
    chart, note = Chart("", traces, percent=words.percent), "Each was made from the data before it."
    return Plate(f"backtest_{words.signal.name}", title, tag, [chart], note)


def totals_by_run(results: Results) -> Iterator[tuple[Measure, str, float | None, np.ndarray]]:
    """The central forecast of each run and member: its signal, name, weight, and quantiles by horizon."""
    for measure, words in results.measures.items():
        for run in results.runs.values():
            if one := run.fans.get("central", {}).get(measure):
                yield words, run.name, None, one.periods[1:, -1]
            if one and (path := run.folder / "members.csv").is_file():
                weights = run.forecasts("central")[measure].weights
                for name, rows in read_totals(path, words.target).groupby("model", sort=False):
                    yield words, f"{run.name}/{name}", weights.get(name), by_date(rows).to_numpy()


def transmission_plate(results: Results) -> Plate | None:
    if not (runs := leading_runs(results)):
        return None
    rows = daily_rows(results)

    def traces(column: str, kinds: Collection[str]) -> list[Trace]:
        return [
            Trace(run.name, results.dates[rows], run.daily[column][rows, -1], *run_look(at))
            for at, run in enumerate(runs)
            if run.settings.model.transmission in kinds
        ]

    charts = [Chart("Reproduction number", traces("reproduction_number", _CONTACT), {"": 1.0})]
    charts += [
        Chart(title, drawn) for kind, title in _CONTACT.items() if (drawn := traces("contact_rate", [kind]))
    ]
    note = (
        "Above 1, infections grow. The last two weeks are the least certain, as few of their infections have "
        "been reported. Runs that assume different courses of the disease get different rates."
    )
    tag = min(run.tag for run in runs)
    return Plate("transmission", "Transmission in the whole region", tag, charts, note)
