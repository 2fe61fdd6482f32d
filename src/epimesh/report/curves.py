"""Charts of the forecast, the season, past forecasts, and the fitted rates over time."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from epimesh.answers.season import INTENSITIES, Seasons, intensity_levels
from epimesh.files import read_csv
from epimesh.report.comparison import BACKLOG_NOTE, daily_rows, leading_runs
from epimesh.report.forecasts import HIGH_95, LOW_95, MEDIAN, by_date
from epimesh.report.outlook import Outlook
from epimesh.report.parts import BLUE, INK, ORANGE, PALE, Chart, Plate, Table, Tag, Trace, fan, run_look
from epimesh.report.results import Results
from epimesh.report.wording import MISSING, Measure, capital, percent

_PANELS = 6
_BEFORE = 26
_AROUND = 12
_NAMED_SEASONS = 4
_CONTACT = {"frequency": "Contact rate, per day", "density": "Contact rate, km² per person per day"}


def bars(results: Results, measure: str, place: int, rows: slice | np.ndarray) -> list[Trace]:
    """A place's reports in these periods. A backlog shows above the rest of its period."""
    reports, ends = results.reports[measure], results.ends[rows]
    reported, backlog = reports.by_place[rows, place], reports.placed(reports.backlog[rows])[:, place]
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
    words, before = ahead.results.measures[ahead.measure], max(16, 2 * ahead.results.horizons)
    traces = bars(ahead.results, ahead.measure, -1, slice(-before, None)) + _fan_of(ahead, -1)
    top = max(np.nanmax(trace.y) for trace in traces)
    levels = {
        f"Threshold {words.amount(level)}": level
        for level in ahead.thresholds
        if top / 10 < level < 1.5 * top
    }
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
    note = BACKLOG_NOTE if fitted is not None and results.facts[measure]["backlogs"] else ""
    return Plate("forecast", words.title, "Forecast", charts, note + results.reports[measure].unknown_note)


def season_plate(ahead: Outlook, seasons: Seasons) -> Plate:
    words, traces = ahead.results.measures[ahead.measure], []
    for back, (start, values) in enumerate(
        zip(seasons.starts[-2::-1].tolist(), seasons.values[-2::-1], strict=True)
    ):
        name = str(start.year) if start.month < 3 else f"{start.year}–{(start.year + 1) % 100:02}"
        look = (
            (run_look(back)[0], "dashed" if back % 2 else "line") if back < _NAMED_SEASONS else (PALE, "line")
        )
        traces.insert(
            0, Trace(name if back < _NAMED_SEASONS else "Earlier", seasons.dates, values[:, 0], *look, 0.7)
        )  # type: ignore[arg-type]
    traces += [
        Trace("This season", seasons.dates, seasons.values[-1, :, 0], INK, "marked"),
        *_fan_of(ahead, -1),
    ]
    found, note = intensity_levels(ahead.total), "Backlogs are left out."
    levels = (
        {}
        if found is None or np.isnan(found).any()
        else dict(zip(map(capital, INTENSITIES[1:]), found[:, 0], strict=True))
    )
    note += f" The levels are by the moving epidemic method, from {len(seasons.starts) - 1} seasons." * bool(
        levels
    )
    return Plate("season", words.title, "Forecast", [Chart("", traces, levels, words.percent)], note)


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
    title = f"Past forecasts of {words.calendar.step}ly {words}, and what followed"
    chart, note = Chart("", traces, percent=words.percent), "Each was made from the data before it."
    return Plate(f"backtest_{words.signal.name}", title, tag, [chart], note)


def forecasts_by_run(ahead: Outlook) -> Table | None:
    """The region's central forecast from each run and each member of an ensemble, with its weight."""
    results, rows = ahead.results, dict[str, dict[str, str]]()

    def add(name: str, measure: str, quantiles: np.ndarray, weight: float | None = None) -> None:
        words, row = results.measures[measure], rows.setdefault(name, {"Run": name})
        if weight is not None:
            row[f"{capital(str(words))}, weight"] = percent(weight, 0)
        for horizon in (1, len(quantiles)):
            median, ends = words.ranged(*quantiles[horizon - 1, [LOW_95, MEDIAN, HIGH_95]])
            row[f"{capital(str(words))}, {words.calendar.step} {horizon}"] = median + f" ({ends})" * bool(
                ends
            )

    for run in results.runs.values():
        path = run.folder / "members.csv"
        members = read_csv(path).query("location == 'total'") if run.fans and path.is_file() else None
        for measure, one in run.fans.get("central", {}).items():
            weights = results.forecasts[measure].weights if run is ahead.run else {}
            add(run.name, measure, one.periods[1:, -1], 1.0 if len(weights) > 1 else None)
            own = (
                []
                if members is None
                else members[members.target == results.target(measure)].groupby("model", sort=False)
            )
            for member, table in own:
                add(f"{run.name}/{member}", measure, by_date(table).to_numpy(), weights.get(member))
    note = "In brackets, the 95% range. A weight is the member's share in the ensemble."
    cells = pd.DataFrame(rows.values()).fillna(MISSING)
    return Table("The whole region, by run and member", cells, note=note) if len(rows) > 1 else None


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
    tag: Tag = "Fit" if any(run.fitted for run in runs) else "Simulation"
    return Plate("transmission", "Transmission in the whole region", tag, charts, note)
