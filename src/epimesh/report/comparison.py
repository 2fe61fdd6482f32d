"""Runs side by side with the headline counts: the leading runs, each family of variants, each sweep."""

import itertools

import numpy as np
import pandas as pd

from epimesh.report.differences import difference
from epimesh.report.parts import INK, Chart, Plate, Table, Trace, evenly, run_look
from epimesh.report.results import Results, RunResults
from epimesh.report.wording import MISSING, capital, percent

BACKLOG_NOTE = "Where a fitted curve jumps, it adds a backlog that it takes from the data."
_MOST_CURVES = 12
_MOST_POINTS = 260
_PANELS = 6
_ENOUGH = 50
_FITS = {"county": "Contact by {unit}", "region": "One contact curve", "none": "Nothing"}


def leading_runs(results: Results) -> list[RunResults]:
    """The PDE's runs that are neither in a sweep nor a variant on another's contact curve."""
    own = [run for run in results.solved if run.name in results.region.runs]
    return [run for run in own if run.settings.contact_from not in results.runs] or results.solved[:1]


def daily_rows(results: Results) -> np.ndarray:
    """Every day, or evenly spaced days where the period is long."""
    days = results.region.days
    return np.arange(days, -1, -(days // _MOST_POINTS + 1))[::-1]


class Comparison:
    def __init__(
        self, results: Results, name: str, heading: str, runs: list[RunResults], about: dict
    ) -> None:
        self.results, self.name, self.heading, self.runs = results, name, heading, runs
        self.about = about
        """The columns that tell the runs apart."""
        self.tag, self.words = min(run.tag for run in runs), results.measures[results.modelled]
        self.warnings: dict[str, list[str]] = {}
        """Each warning, and the runs that gave it."""
        for run in runs:
            for warning in run.summary["warnings"]:
                self.warnings.setdefault(warning, []).append(run.name)
        self._drawn = [runs[at] for at in evenly(len(runs), _MOST_CURVES)]
        self._series = series = results.reports[results.modelled]
        self._chosen = np.flatnonzero(series.membership[:, results.highlight].sum(axis=1)).tolist()
        others = [at for at in np.argsort(-series.latest, kind="stable") if at not in self._chosen]
        self._shown = others[: max(_PANELS - len(self._chosen), 1)] + self._chosen if series.units[1:] else []
        """The reporting units that get a chart: those with the largest counts, and the highlighted."""

    @property
    def plates(self) -> list[Plate]:
        results, series, drawn, count = self.results, self._series, len(self._drawn), len(self.runs)
        note = f"{drawn} of the {count} runs are drawn. " if drawn < count else ""
        note += "Curves that coincide hide one another. " if self.heading else ""
        if series.backlog.any() and any(run.settings.kind == "calibrated" for run in self._drawn):
            note += BACKLOG_NOTE
        # A count to date that is not forecast is of no interest, and may be mostly from earlier years.
        to_date, titles = results.modelled == "deaths", {True: "Deaths to date", False: self.words.title}
        everyone = list(range(len(series.units)))
        total = [self._chart(titles[kind], everyone, kind) for kind in dict.fromkeys([to_date, False])]
        plates = [
            Plate(f"{self.name}_total", "The whole region", self.tag, total, note + series.unknown_note)
        ]
        if charts := [self._chart(results.label(series.units[at]), [at], to_date) for at in self._shown]:
            note = f"The {results.unit.many} with the most {self.words}"
            note += " and those highlighted." if results.highlight else "."
            title = f"{titles[to_date]} by {results.unit.one}"
            plates.append(Plate(f"{self.name}_counties", title, self.tag, charts, note))
        return plates

    def _chart(self, title: str, units: list[int], to_date: bool) -> Chart:
        results, series, traces = self.results, self._series, []
        dates = results.dates[daily_rows(results)] if to_date else results.ends
        for at, run in enumerate(self._drawn):
            fitted = results.on(run.daily[f"reported_{results.modelled}"], dates)
            fitted = fitted[:, series.membership[units].indices].sum(axis=1)
            fitted = fitted if to_date else np.diff(fitted, prepend=np.nan)
            traces.append(Trace(run.name, dates, fitted, *run_look(at)))
        reported = np.nansum((series.running if to_date else series.by_unit)[:, units], axis=1)
        reported[~series.exact[:, units].any(axis=1)] = np.nan
        name = f"{results.region.data.capitalize()} {self.words}"
        return Chart(title, [*traces, Trace(name, results.ends, reported, INK, "dots")])

    @property
    def table(self) -> Table:
        unit, units = self.results.unit, np.array(self._series.units)
        errors = pd.DataFrame([run.errors for run in self.runs]).reset_index(drop=True)
        published = pd.Series([run.settings.published_error for run in self.runs], dtype=float)
        shares = {"Whole region": (errors.total, 2), "As published": (published, 2)}
        note = f"Relative L2 error of the running total of {self.words}: the misses' size over the counts'."
        if self._shown:
            large = errors[units[self._series.latest >= _ENOUGH]]
            shares[f"{capital(unit.many)} pooled"] = errors.pooled, 1
            shares[f"Median {unit.one}"] = large.median(axis=1), 1
            note += f" The median is over {unit.many} with {_ENOUGH} {self.words} or more."
            for one in units[[self._shown[0], *self._chosen]]:
                shares[f"{self.results.label(one)} "] = errors[one], 1
        cells = {
            name: one.apply(percent, decimals=digits) for name, (one, digits) in shares.items() if one.count()
        }
        table = pd.DataFrame({"Run": [run.name for run in self.runs], **self.about, **cells})
        return Table("Error on past days", table, 1 + len(self.about), note)


def comparisons(results: Results) -> list[Comparison]:
    found, own = [], [run for run in results.solved if run.name in results.region.runs]
    if runs := leading_runs(results):
        fits = [_FITS[run.settings.fit].format(unit=results.unit.one) for run in runs]
        found.append(Comparison(results, "fit", "", runs, {"What was fitted": fits}))
    for donor in runs:
        if variants := [run for run in own if run.settings.contact_from == donor.name]:
            heading = f"Variants on the contact curve of “{donor.name}”"
            changes = [difference(results, donor.settings, run.settings) for run in variants]
            about = {"Differs by": [MISSING, *changes]}
            found.append(Comparison(results, f"variants_{donor.name}", heading, [donor, *variants], about))
    for name, sweep in results.region.sweeps.items():
        grid = list(itertools.product(*sweep.vary.values()))
        names = [f"{name}-{number + 1}" for number in range(len(grid))]
        if len(members := [run for run in results.solved if run.name in names]) == len(grid):
            heading = f"The sweep “{name}” of “{sweep.run}”"
            about = {key: [str(row[at]) for row in grid] for at, key in enumerate(sweep.vary)}
            found.append(Comparison(results, f"sweep_{name}", heading, members, about))
    return found
