"""The PDE's runs beside the counts and one another: the leading runs, each family of variants, each sweep."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

from epimesh.report.parts import INK, Chart, Plate, Trace, evenly, run_look
from epimesh.report.results import Results, RunResults
from epimesh.report.wording import MISSING, capital, counted, listed, percent

BACKLOG_NOTE = "Where a fitted curve jumps, it adds a backlog that it takes from the data."
PANELS = 6
_MOST_CURVES, _MOST_POINTS, _MOST_LINKS = 12, 260, 3
_ENOUGH = 50
_FITS = {"county": "Contact by {unit}", "region": "One contact curve", "none": "Nothing"}
_CONTACT = {"frequency": "Contact rate, per day", "density": "Contact rate, km² per person per day"}
_IGNORED = {"fit", "contact_from", "published_error", "optional", "knots", "snapshots"}


def leading_runs(results: Results) -> list[RunResults]:
    """The PDE's runs that are neither in a sweep nor a variant on another's contact curve."""
    own = [run for run in results.solved if run.name in results.region.runs]
    return [run for run in own if run.settings.contact_from not in results.runs] or results.solved[:1]


def transmission_plate(results: Results) -> Plate:
    runs, days = leading_runs(results), np.array(evenly(results.dates, _MOST_POINTS))

    def traces(column: str, *kinds: str) -> list[Trace]:
        drawn = [(at, run) for at, run in enumerate(runs) if run.settings.model.transmission in kinds]
        return [Trace(run.name, days, run.on(column, days)[-1], *run_look(at)) for at, run in drawn]

    charts = [Chart("Reproduction number", traces("reproduction_number", *_CONTACT), {"": 1.0})]
    charts += [Chart(title, own) for kind, title in _CONTACT.items() if (own := traces("contact_rate", kind))]
    note = (
        "Above 1, infections grow. The last two weeks are the least certain, as few of their infections have "
        "been reported. Runs that assume different courses of the disease get different rates."
    )
    tag = min(run.tag for run in runs)
    return Plate("transmission", "Transmission in the whole region", tag, charts, note)


@dataclass
class Comparison:
    results: Results
    name: str
    heading: str
    runs: list[RunResults]
    about: dict[str, list[str]]
    """The columns that tell the runs apart."""

    def __post_init__(self) -> None:
        results, measure, self.tag = self.results, self.results.modelled, min(run.tag for run in self.runs)
        self.warnings = [(text, run.name) for run in self.runs for text in run.summary["warnings"]]
        self._chosen = np.flatnonzero(measure.members[:, results.highlight].sum(axis=1)).tolist()
        others = [at for at in np.argsort(-measure.latest, kind="stable") if at not in self._chosen]
        self._shown = others[: max(PANELS - len(self._chosen), 1)] + self._chosen if measure.units[1:] else []
        """The reporting units that get a chart: those with the largest counts, and the highlighted."""

    @property
    def plates(self) -> Iterator[Plate]:
        results, measure, count = self.results, self.results.modelled, len(self.runs)
        note = f"{_MOST_CURVES} of the {count} runs are drawn. " if count > _MOST_CURVES else ""
        note += "Curves that coincide hide one another. " if self.heading else ""
        if measure.backlog[:, -1].any() and any(run.settings.kind == "calibrated" for run in self.runs):
            note += BACKLOG_NOTE
        # A count to date that is not forecast is of no interest, and may be mostly from earlier years.
        to_date, titles = measure.name == "deaths", {True: "Deaths to date", False: measure.title}
        total = [self._chart(titles[kind], slice(None), kind) for kind in dict.fromkeys([to_date, False])]
        yield Plate(f"{self.name}_total", "The whole region", self.tag, total, note + measure.note)
        if charts := [self._chart(results.label(measure.units[at]), [at], to_date) for at in self._shown]:
            note = f"The {results.unit.many} with the most {measure}"
            note += " and those highlighted." if results.highlight else "."
            title = f"{titles[to_date]} by {results.unit.one}"
            yield Plate(f"{self.name}_counties", title, self.tag, charts, note)

    def _chart(self, title: str, units: list[int] | slice, to_date: bool) -> Chart:
        results, measure, traces = self.results, self.results.modelled, []
        days = np.array(evenly(results.dates, _MOST_POINTS)) if to_date else results.ends
        for at, run in enumerate(evenly(self.runs, _MOST_CURVES)):
            fitted = run.on(f"reported_{measure.name}", days)[measure.members[units].indices].sum(axis=0)
            fitted = fitted if to_date else np.diff(fitted, prepend=np.nan)
            traces.append(Trace(run.name, days, fitted, *run_look(at)))
        reported = np.nansum((measure.running if to_date else measure.by_unit)[:, units], axis=1)
        reported[~measure.exact[:, units].any(axis=1)] = np.nan
        name = f"{results.region.data.capitalize()} {measure}"
        return Chart(title, [*traces, Trace(name, results.ends, reported, INK, "dots")])

    @property
    def table(self) -> tuple[pd.DataFrame, str]:
        """The runs' errors as text, and a note on them."""
        unit, measure = self.results.unit, self.results.modelled
        errors = pd.DataFrame([run.errors for run in self.runs]).reset_index(drop=True)
        published = pd.Series([run.settings.published_error for run in self.runs], dtype=float)
        totals, shares = {"Whole region": errors.total, "As published": published}, {}
        note = f"Relative L2 error of the running total of {measure}: the misses' size over the counts'."
        if self._shown:
            shares[f"{capital(unit.many)} pooled"] = errors.pooled
            large = np.compress(measure.latest >= _ENOUGH, measure.units)
            shares[f"Median {unit.one}"] = errors[large].median(axis=1)
            note += f" The median is over {unit.many} with {_ENOUGH} {measure} or more."
            for one in np.take(measure.units, [self._shown[0], *self._chosen]):
                shares[f"{self.results.label(one)} "] = errors[one]
        cells = {"Run": [run.name for run in self.runs], **self.about}
        for columns, decimals in ((totals, 2), (shares, 1)):
            cells |= {key: one.apply(percent, args=[decimals]) for key, one in columns.items() if one.count()}
        return pd.DataFrame(cells), note


def comparisons(results: Results) -> Iterator[Comparison]:
    own = [run for run in results.solved if run.name in results.region.runs]
    if runs := leading_runs(results):
        fits = [_FITS[run.settings.fit].format(unit=results.unit.one) for run in runs]
        yield Comparison(results, "fit", "", runs, {"What was fitted": fits})
    for donor in runs:
        if variants := [run for run in own if run.settings.contact_from == donor.name]:
            heading = f"Variants on the contact curve of “{donor.name}”"
            about = {"Differs by": [MISSING, *(_difference(results, donor, run) for run in variants)]}
            yield Comparison(results, f"variants_{donor.name}", heading, [donor, *variants], about)
    for name, sweep in results.region.sweeps.items():
        grid = list(itertools.product(*sweep.vary.values()))
        names = [f"{name}-{number + 1}" for number in range(len(grid))]
        if len(members := [run for run in results.solved if run.name in names]) == len(grid):
            about = {key: [str(row[at]) for row in grid] for at, key in enumerate(sweep.vary)}
            yield Comparison(results, f"sweep_{name}", f"The sweep “{name}” of “{sweep.run}”", members, about)


def _difference(results: Results, *runs: RunResults) -> str:
    """How the second run's settings depart from the first's, in a few words."""
    dumps = (run.settings.model_dump(mode="json", exclude=_IGNORED, exclude_defaults=True) for run in runs)
    before, after = (dict(_described(results, settings)) for settings in dumps)
    changes = [text for key, text in after.items() if before.get(key) != text]
    changes += [f"no {key}" for key in before if not any(f"{new}.".startswith(f"{key}.") for new in after)]
    return listed(changes, 4) or "Nothing"


def _described(results: Results, settings: dict[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
    """Each setting's dotted key, and its words."""
    for name, value in settings.items():
        if isinstance(value, dict) and value:
            yield from _described(results, value, f"{within}{name}.")
        elif name == "routes":
            links: dict[tuple[str, ...], str] = {}
            for pair in ((results.label(one["origin"]), results.label(one["destination"])) for one in value):
                links |= {pair[::-1]: " ⇄ "} if pair[::-1] in links else {pair: links.get(pair, " → ")}
            lines = "\n".join(arrow.join(pair) for pair, arrow in links.items())
            yield name, lines if len(links) <= _MOST_LINKS else counted(len(value), "route")
        else:
            text = f"{value:.4g}" if isinstance(value, float) else results.unfoldered(str(value))
            yield within + name, f"{within}{name} {shorten(text, 60, placeholder='…')}"
