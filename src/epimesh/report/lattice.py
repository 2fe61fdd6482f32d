"""The report's section on a lattice run: Table 2 and Figures 2-3 of Marques et al. 2023, redrawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from epimesh.files import read_csv, read_json
from epimesh.forecasters.lattice.validation import REPEAT
from epimesh.report.parts import BLUE, GREEN, GREY, INK, VERMILION, Chart, Plate, Style, Table, Trace
from epimesh.report.results import Results
from epimesh.report.wording import Noun, capital

_LOOKS: dict[str, tuple[str, Style]] = {
    "milder": (GREEN, "dashed"),
    "central": (BLUE, "line"),
    "severe": (VERMILION, "dashed"),
    REPEAT: (GREY, "line"),
}
_CURVES = {"Weekly": ("cases", "observed"), "Cumulative": ("cumulative", "observed_cumulative")}
_MOST_PANELS = 6
_MOST_ROWS = 40
_ERRORS = {"weekly": "error", "cumulative": "cumulative_error"}
_COMPARED = {
    "Week 1, fitted": ("central", 1),
    "Week 2, forecast": ("central", 2),
    "Week 2, severe": ("severe", 2),
    "Week 2, repeat last week": (REPEAT, 2),
}


@dataclass(frozen=True)
class LatticeSection:
    summary: dict[str, Any]
    first_errors: pd.DataFrame
    """By base date, the first forecast week's mean error, and that of repeating the fitted week."""
    tables: list[Table]
    plates: list[Plate]


def lattice_sections(results: Results) -> dict[str, LatticeSection]:
    """For each lattice of the region file that is not optional."""
    names = dict(zip(results.places.ids, results.labels, strict=False))
    highlight = [results.places.ids[county] for county in results.highlight]
    folders = {name: run.folder for name, run in results.runs.items() if name in results.region.runs}
    return {
        name: lattice_section(folder, names, highlight, results.unit)
        for name, folder in folders.items()
        if results.runs[name].settings.lattice and results.current(folder / "lattice.json")
    }


def lattice_section(
    run_folder: Path, names: Mapping[str, str], highlight: Sequence[str], unit: Noun
) -> LatticeSection:
    """`names` is by county identifier. The figures show `highlight`, or the counties with the most cases."""
    summary = read_json(run_folder / "lattice.json")
    rates = read_csv(run_folder / "calibrations.csv")
    weeks = read_csv(run_folder / "validation.csv")
    counties = weeks[weeks.county != "total"]
    largest = list(counties.groupby("county")["observed"].sum().sort_values(ascending=False).index)
    shown = [county for county in highlight if county in largest] or largest[:_MOST_PANELS]
    listed = list(dict.fromkeys([*shown, *largest[:_MOST_ROWS]]))
    cases = "simulated cases" if summary["data"] == "simulated" else "reported cases"

    tables = [Table(f"Mean error over the {unit.many}, in % of {cases}.", _mean_errors(counties))]
    part = "" if len(listed) == len(largest) else f" The other {unit.many} are in validation.csv."
    for base, rows in counties.groupby("base_date"):
        own = rates[rates.origin_date == rows.week_end.min()]
        table = _rates_and_errors(own[own.base_date == own.base_date.max()], rows, listed, names, unit)
        caption = (
            f"Base date {base}: calibrated rates per day, and errors in % of weekly / cumulative {cases} "
            f"(after Table 2 of Marques et al. 2023).{part}"
        )
        tables.append(Table(caption, table))
    plates = [
        Plate(
            f"lattice_{run_folder.name}_{number}",
            f"{label} {cases} and the lattice's scenarios from each base date",
            "Backtest",
            [_curves(counties[counties.county == one], names.get(one, one), *columns) for one in shown],
            "After Figures 2–3 of Marques et al. 2023. The lines that leave a fitted week are forecasts.",
        )
        for number, (label, columns) in enumerate(_CURVES.items(), start=1)
    ]
    errors = counties[counties.week == 2].pivot_table("error", "base_date", "model")
    return LatticeSection(summary, errors.reindex(columns=["central", REPEAT]), tables, plates)


def _percent(share: float) -> str:
    return "–" if pd.isna(share) else f"{100 * share:.2f}"


def _mean_errors(counties: pd.DataFrame) -> pd.DataFrame:
    keys = {"base_date": "Base date", "week": "Week", "week_end": "Ending", "kind": "Kind"}
    columns = {
        f"{label}, {scale}": counties[counties.model == model].groupby(list(keys))[column].mean()
        for scale, column in _ERRORS.items()
        for label, model in (("Lattice", "central"), ("Repeat last week", REPEAT))
    }
    return pd.DataFrame(columns).map(_percent).reset_index().rename(columns=keys).astype(str)


def _rates_and_errors(
    rates: pd.DataFrame, rows: pd.DataFrame, listed: Sequence[str], names: Mapping[str, str], unit: Noun
) -> pd.DataFrame:
    labels = {"beta": "β", "beta_neighbour": "Neighbour β", "gamma": "γ"}
    table = rates.set_index("county").loc[listed, list(labels)].rename(columns=labels).map("{:#.3g}".format)
    table.insert(0, capital(unit.one), [names.get(county, county) for county in listed])
    table = table.sort_values(capital(unit.one))
    table.loc["total"] = [f"Mean of all {unit.many}", "", "", ""]
    for label, (model, week) in _COMPARED.items():
        errors = rows[(rows.model == model) & (rows.week == week)].set_index("county")[list(_ERRORS.values())]
        errors.loc["total"] = errors.mean()
        table[label] = errors.map(_percent).agg(" / ".join, axis=1)
    return table.reset_index(drop=True)


def _curves(rows: pd.DataFrame, title: str, modelled: str, observed: str) -> Chart:
    def trace(name: str, part: pd.DataFrame, column: str, colour: str, style: Style) -> Trace:
        return Trace(name, part.week_end.to_numpy("datetime64[D]"), part[column].to_numpy(), colour, style)

    traces = []
    for _, own in rows.groupby("base_date"):
        fitted = own[(own.model == "central") & (own.week == 1)]
        for model, look in _LOOKS.items():
            line = pd.concat([fitted, own[(own.model == model) & (own.week > 1)]])
            traces.append(trace(capital(model), line, modelled, *look))
        traces.append(trace("Fitted week", fitted, modelled, INK, "rings"))
    return Chart(title, [*traces, trace("Data", rows.drop_duplicates("week_end"), observed, INK, "dots")])
