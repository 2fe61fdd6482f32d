"""The sections of a region's report, each worked out once for the page, the summary and the figures."""

from functools import cached_property

from epimesh.report.counties import Column, county_columns
from epimesh.report.lattice import Lattice
from epimesh.report.outlook import Outlook
from epimesh.report.results import Results
from epimesh.report.skill import Skill


class Report(Results):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.outlooks = [Outlook(self, one) for name, one in self.measures.items() if name in self.forecasts]
        self.ahead = self.outlooks[0] if self.outlooks else None
        """The first screen's."""
        self.skills: dict[str, Skill] = {}
        """By signal, if the backtest is of the current counts."""
        for name, measure in self.measures.items() if self.region.backtest else ():
            scores = self.scores("backtest/skill.csv", measure)
            if scores is not None and scores.model.isin(self.region.tested_runs).any():
                self.skills[name] = Skill(self, measure, scores)
        grids = [run for run in self.runs.values() if run.settings.lattice and run.name in self.region.runs]
        self.lattices = [
            Lattice(self, run.name) for run in grids if self.current(run.folder / "lattice.json")
        ]

    @cached_property
    def tables(self) -> dict[str, list[Column]]:
        """The county table of each scenario."""
        scenarios = self.ahead.fans if self.ahead else ["central"]
        return {name: county_columns(self, self.ahead, name) for name in scenarios}
