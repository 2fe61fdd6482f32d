"""The report's section on a lattice run: Table 2 and Figures 2-3 of Marques et al. 2023, redrawn."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from epimesh.files import read_csv, read_json
from epimesh.forecasters.lattice.validation import REPEAT
from epimesh.report.comparison import PANELS
from epimesh.report.parts import BLUE, GREEN, GREY, INK, VERMILION, Chart, Plate, Trace
from epimesh.report.results import Results
from epimesh.report.wording import capital, number

_COLOURS = {"milder": GREEN, "central": BLUE, "severe": VERMILION, REPEAT: GREY}
_CURVES = {"Weekly": ("cases", "observed"), "Cumulative": ("cumulative", "observed_cumulative")}
_MOST_ROWS = 40
_RATES = {"beta": "β", "beta_neighbour": "Neighbour β", "gamma": "γ"}
_ERRORS = {"weekly": "error", "cumulative": "cumulative_error"}
_FORECASTS = {"central": "forecast", "severe": "severe", REPEAT: REPEAT}


class Lattice:
    """Its charts show the highlighted counties, or else those with the most cases."""

    def __init__(self, results: Results, name: str) -> None:
        self.results, self.name, folder = results, name, results.folder / "runs" / name
        self.summary, self._rates = read_json(folder / "lattice.json"), read_csv(folder / "calibrations.csv")
        self._weeks = weeks = read_csv(folder / "validation.csv").query("county != 'total'")
        self._largest = weeks.groupby("county")["observed"].sum().sort_values(ascending=False).index.tolist()
        highlight = [results.places.ids[at] for at in results.highlight]
        self._shown = [county for county in highlight if county in self._largest] or self._largest[:PANELS]
        self._cases = f"{results.region.data} cases"
        errors = weeks[weeks.week == 2].pivot_table("error", "base_date", "model")
        self.first_errors = errors.reindex(columns=["central", REPEAT])
        """By base date, the first forecast week's mean error, and that of repeating the fitted week."""

    @property
    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each one's caption and text: the mean errors, and then each base date's rates and errors."""
        weeks, unit, cases = self._weeks, self.results.unit, self._cases
        keys = {"base_date": "Base date", "week": "Week", "week_end": "Ending", "kind": "Kind"}
        means = {
            f"{label}, {scale}": weeks[weeks.model == model].groupby(list(keys))[column].mean()
            for scale, column in _ERRORS.items()
            for label, model in (("Lattice", "central"), (capital(REPEAT), REPEAT))
        }
        table = (100 * pd.DataFrame(means)).map(number, decimals=2).reset_index().rename(columns=keys)
        yield f"Mean error over the {unit.many}, in % of {cases}.", table.astype(str)

        listed = sorted({*self._shown, *self._largest[:_MOST_ROWS]}, key=self.results.label)
        rest = "" if len(listed) == len(self._largest) else f" The other {unit.many} are in validation.csv."
        for base, rows in weeks.set_index("county").groupby("base_date"):
            rates = self._rates[self._rates.origin_date == rows.week_end.min()].set_index("county")
            rates = rates[rates.base_date == rates.base_date.max()].loc[listed, list(_RATES)]
            table = rates.rename(columns=_RATES).map("{:#.3g}".format)
            table.insert(0, capital(unit.one), table.index.map(self.results.label))
            table.loc["total"] = [f"Mean of all {unit.many}", "", "", ""]
            for week, model, label in [(1, "central", "fitted"), *((2, *one) for one in _FORECASTS.items())]:
                errors = 100 * rows.loc[(rows.model == model) & (rows.week == week), list(_ERRORS.values())]
                errors.loc["total"] = errors.mean()
                table[f"Week {week}, {label}"] = errors.map(number, decimals=2).agg(" / ".join, axis=1)
            what = f"calibrated rates per day, and errors in % of weekly / cumulative {cases}"
            yield f"Base date {base}: {what} (after Table 2 of Marques et al. 2023).{rest}", table

    @property
    def plates(self) -> Iterator[Plate]:
        note = "After Figures 2–3 of Marques et al. 2023. The lines that leave a fitted week are forecasts."
        for figure, (label, columns) in enumerate(_CURVES.items(), start=1):
            title = f"{label} {self._cases} and the lattice's scenarios from each base date"
            charts = [self._chart(county, *columns) for county in self._shown]
            yield Plate(f"lattice_{self.name}_{figure}", title, "Backtest", charts, note)

    def _chart(self, county: str, modelled: str, observed: str) -> Chart:
        def trace(name: str, rows: pd.DataFrame, column: str, *look: Any) -> Trace:
            return Trace(name, rows.week_end.to_numpy("datetime64[D]"), rows[column].to_numpy(), *look)

        rows, traces = self._weeks[self._weeks.county == county], []
        for _, own in rows.groupby("base_date"):
            fitted = own[(own.model == "central") & (own.week == 1)]
            for model, colour in _COLOURS.items():
                line = pd.concat([fitted, own[(own.model == model) & (own.week > 1)]])
                style = "line" if model in ("central", REPEAT) else "dashed"
                traces.append(trace(capital(model), line, modelled, colour, style))
            traces.append(trace("Fitted week", fitted, modelled, INK, "rings"))
        traces.append(trace("Data", rows.drop_duplicates("week_end"), observed, INK, "dots"))
        return Chart(self.results.label(county), traces)
