"""Runs side by side with the headline counts: the leading runs, each family of variants, each sweep."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epimesh.report.differences import difference
from epimesh.report.parts import INK, Chart, Plate, Table, Trace, run_look
from epimesh.report.results import Results, RunResults
from epimesh.report.wording import MISSING, capital, percent

BACKLOG_NOTE = "Where a fitted curve jumps, it adds a backlog that it takes from the data."
_MOST_CURVES = 12
_MOST_POINTS = 260
_PANELS = 6
_ENOUGH = 50
_FITS = {"county": "Contact by {unit}", "region": "One contact curve", "none": "Nothing"}


@dataclass(frozen=True)
class Comparison:
    heading: str
    table: Table
    plates: list[Plate]
    warnings: dict[str, list[str]]
    """Each warning, and the runs that gave it."""


def leading_runs(results: Results) -> list[RunResults]:
    """The PDE's runs that are neither in a sweep nor a variant on another's contact curve."""
    own = [run for run in results.solved if run.name in results.region.runs]
    return [run for run in own if run.settings.contact_from not in results.runs] or results.solved[:1]


def comparisons(results: Results) -> list[Comparison]:
    found = []
    if runs := leading_runs(results):
        fits = [_FITS[run.settings.fit].format(unit=results.unit.one) for run in runs]
        found.append(_compare(results, "fit", "", runs, {"What was fitted": fits}))
    for donor in runs:
        own = [run for run in results.solved if run.name in results.region.runs]
        if variants := [run for run in own if run.settings.contact_from == donor.name]:
            heading = f"Variants on the contact curve of “{donor.name}”"
            family = [donor, *variants]
            changes = {
                "Differs by": [
                    MISSING,
                    *(difference(results, donor.settings, run.settings) for run in variants),
                ]
            }
            found.append(_compare(results, f"variants_{donor.name}", heading, family, changes))
    for name, sweep in results.region.sweeps.items():
        grid = list(itertools.product(*sweep.vary.values()))
        names = [f"{name}-{number + 1}" for number in range(len(grid))]
        members = [run for run in results.solved if run.name in names]
        values = {key: [str(row[at]) for row in grid] for at, key in enumerate(sweep.vary)}
        if len(members) == len(grid):
            heading = f"The sweep “{name}” of “{sweep.run}”"
            found.append(_compare(results, f"sweep_{name}", heading, members, values))
    return found


def shown_units(results: Results) -> list[int]:
    """The reporting units that get a chart: the highlighted, and those with the largest counts."""
    series = results.reports[results.modelled]
    if len(series.units) == 1:
        return []
    chosen = _highlighted(results)
    others = [int(at) for at in np.argsort(-series.latest, kind="stable") if at not in chosen]
    return others[: max(_PANELS - len(chosen), 1)] + chosen


def _highlighted(results: Results) -> list[int]:
    members = results.reports[results.modelled].members
    return [at for at, counties in enumerate(members) if set(counties) & set(results.highlight)]


def _compare(
    results: Results, name: str, heading: str, runs: Sequence[RunResults], about: Mapping[str, list[str]]
) -> Comparison:
    drawn = [runs[at] for at in np.unique(np.linspace(0, len(runs) - 1, _MOST_CURVES).round().astype(int))]
    tag = min(run.tag for run in runs)
    note = f"{len(drawn)} of the {len(runs)} runs are drawn. " if len(drawn) < len(runs) else ""
    note += "Curves that coincide hide one another. " * bool(heading)
    if results.facts[results.modelled]["backlogs"] and any(
        run.settings.kind == "calibrated" for run in drawn
    ):
        note += BACKLOG_NOTE
    series, measure = results.reports[results.modelled], results.measures[results.modelled]
    note, what = note + series.unknown_note, capital(str(measure))
    everyone = list(range(len(series.units)))
    # A count to date that is not forecast is of no interest, and may be mostly from earlier years.
    weekly = results.modelled != "deaths"
    total = [_curves(results, drawn, f"{what} to date", everyone, weekly=False)] if not weekly else []
    total.append(_curves(results, drawn, measure.title, everyone, weekly=True))
    plates = [Plate(f"{name}_total", "The whole region", tag, total, note)]
    if units := shown_units(results):
        charts = [_curves(results, drawn, results.label(series.units[at]), [at], weekly) for at in units]
        note = f"The {results.unit.many} with the most {results.modelled}"
        note += " and those highlighted." if results.highlight else "."
        title = f"{measure.title if weekly else f'{what} to date'} by {results.unit.one}"
        plates.append(Plate(f"{name}_counties", title, tag, charts, note))
    warnings: dict[str, list[str]] = {}
    for run in runs:
        for warning in run.summary["warnings"]:
            warnings.setdefault(warning, []).append(run.name)
    return Comparison(heading, _errors(results, runs, about), plates, warnings)


def _curves(
    results: Results, runs: Sequence[RunResults], title: str, units: list[int], weekly: bool
) -> Chart:
    series = results.reports[results.modelled]
    counties = [county for at in units for county in series.members[at]]
    dates = results.ends if weekly else results.dates[daily_rows(results)]
    traces = []
    for at, run in enumerate(runs):
        fitted = results.on(run.daily[f"reported_{results.modelled}"], dates)[:, counties].sum(axis=1)
        traces.append(
            Trace(run.name, dates, np.diff(fitted, prepend=np.nan) if weekly else fitted, *run_look(at))
        )
    reported = np.nansum((series.by_unit if weekly else series.running)[:, units], axis=1)
    reported[~series.exact[:, units].any(axis=1)] = np.nan
    name = f"{results.region.data.capitalize()} {results.modelled}"
    return Chart(title, [*traces, Trace(name, results.ends, reported, INK, "dots")])


def daily_rows(results: Results) -> np.ndarray:
    """Every day, or evenly spaced days where the period is long."""
    days = results.region.days
    return np.arange(days, -1, -(days // _MOST_POINTS + 1))[::-1]


def _errors(results: Results, runs: Sequence[RunResults], about: Mapping[str, list[str]]) -> Table:
    series = results.reports[results.modelled]
    large = [unit for unit, count in zip(series.units, series.latest, strict=True) if count >= _ENOUGH]
    errors = {
        "Whole region": [percent(run.errors["total"], 2) for run in runs],
        "As published": [percent(run.settings.published_error, 2) for run in runs],
    }
    headline, many = results.modelled, results.unit.many
    note = f"Relative L2 error of the running total of {headline}: the size of the misses "
    note += "over the size of the counts."
    if shown := shown_units(results):
        errors[f"{capital(many)} pooled"] = [percent(run.errors["pooled"]) for run in runs]
        errors[f"Median {results.unit.one}"] = [percent(run.errors[large].median()) for run in runs]
        note += f" The median is over {many} with {_ENOUGH} {headline} or more."
        for at in dict.fromkeys([shown[0], *_highlighted(results)]):
            errors[f"{results.label(series.units[at])} "] = [
                percent(run.errors[series.units[at]]) for run in runs
            ]
    errors = {name: cells for name, cells in errors.items() if set(cells) != {MISSING}}
    cells = pd.DataFrame({"Run": [run.name for run in runs], **about, **errors})
    return Table("Error on past days", cells, 1 + len(about), note)
