"""What a study gives the page: checks, tables and figures, as plain data."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epimesh.solver.problem import Solution
from epimesh.verification.measures import drift

_CONSERVED = 1e-9


@dataclass
class Findings:
    title: str
    text: str
    checks: list[dict[str, Any]] = field(default_factory=list)
    """Rows of `checks.csv`."""
    figures: dict[str, str] = field(default_factory=dict)
    """Data addresses by caption."""
    tables: dict[str, list[list[str]]] = field(default_factory=dict)
    """By caption, the headings and then the rows, as text."""
    totals: list[dict[str, Any]] = field(default_factory=list)
    """Rows in the layout of `reference.csv`."""

    def check(
        self, what: str, measured: float, most: float | None = None, least: float | None = None
    ) -> None:
        """Give one of the two limits. A measurement that is not a number fails."""
        passed = bool(measured <= most if most is not None else least is not None and measured >= least)
        row = {"what": what, "measured": measured, "most": most, "least": least, "passed": passed}
        self.checks.append(row)

    def conserved(self, *solutions: Solution) -> None:
        worst = pd.Series(map(drift, solutions)).max(skipna=False)
        self.check("Relative drift of the population", worst, _CONSERVED)

    def table(self, caption: str, numbers: pd.DataFrame, form: str = "{}") -> None:
        """The index becomes the first column."""
        cells = numbers.map(form.format).reset_index().astype(str)
        self.tables[caption] = [list(cells), *cells.to_numpy().tolist()]
