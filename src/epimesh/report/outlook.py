"""The answers for one signal, gathered once for the page, the table and the summary."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers import record
from epimesh.answers.direction import direction, has_ranges, summed
from epimesh.answers.watch import where_to_look
from epimesh.core.forecast import Forecast
from epimesh.files import read_csv
from epimesh.publish import kept
from epimesh.report.forecasts import Fan, by_date
from epimesh.report.results import Results, RunResults

_MOST_ISSUED = 60


@dataclass(frozen=True)
class Outlook:
    results: Results
    run: RunResults
    measure: str

    @property
    def forecast(self) -> Forecast:
        return self.results.forecasts[self.measure]

    @cached_property
    def total(self) -> Forecast:
        return summed(self.forecast)

    @property
    def fans(self) -> dict[str, Fan]:
        """By scenario."""
        return {name: fans[self.measure] for name, fans in self.run.fans.items() if self.measure in fans}

    @property
    def thresholds(self) -> list[float]:
        return sorted(self.results.region.thresholds.get(self.measure, [])) * has_ranges(self.forecast)

    @cached_property
    def judged(self) -> Forecast:
        """What directions are judged by. A forecast of one path takes its scenarios for draws."""
        if has_ranges(self.forecast):
            return self.forecast
        paths = np.concatenate([self.run.forecasts(name)[self.measure].draws for name in self.fans])
        return replace(self.forecast, draws=paths, last=self.forecast.last[[0] * len(paths)])

    @cached_property
    def trend(self) -> pd.DataFrame:
        """`direction` for the counties, and then the region. A county that is `silent` is given none."""
        generation = self.results.region.disease.generation_days
        trend = pd.concat(direction(one, generation) for one in (self.judged, summed(self.judged)))
        reports, stopped = self.results.reports[self.measure], self.results.facts[self.measure]["silent"]
        members = dict(zip(reports.units, reports.members, strict=True))
        silent = np.isin(
            np.arange(len(trend)), [at for one in stopped for at in members.get(one["county"], [])]
        )
        return trend.assign(silent=silent, direction=trend.direction * ~silent)

    @cached_property
    def recent(self) -> np.ndarray:
        """(places,) As many periods back as the forecast goes ahead, without backlogs: their sum, or mean.

        A group is shared out by the fit or else by people, and the fit stands in for unknown cells.
        """
        reports, span = self.results.reports[self.measure], self.results.horizons
        regular, exact = (reports.by_unit - reports.backlog)[-span:], reports.exact[-span:].all(axis=0)
        if not self.forecast.signal.flows or not self.forecast.signal.whole:
            by_place = pd.DataFrame(reports.placed(regular))
            return by_place.mean().to_numpy() * (span if self.forecast.signal.flows else 1)
        counts, weights, recent = (
            np.nansum(regular, axis=0),
            self.forecast.sizes,
            np.full(reports.places, np.nan),
        )
        if (fitted := self.run.daily.get(f"reported_{self.measure}")) is not None:
            first, last = np.nan_to_num(self.results.on(fitted, self.results.ends[[-span - 1, -1]]))
            weights = (last - first).clip(1e-12)
        for at, members in enumerate(reports.members):
            if fitted is not None and not exact[at]:
                counts[at] = max(counts[at], weights[members].sum() - reports.backlog[-span:, at].sum())
            if fitted is not None or exact[at]:
                recent[members] = counts[at] * weights[members] / weights[members].sum()
        return np.append(recent, counts.sum()).round(6).clip(0)

    @property
    def backlog(self) -> float:
        """The region's backlogs in those periods."""
        return float(self.results.reports[self.measure].backlog[-self.results.horizons :].sum())

    @cached_property
    def _scores(self) -> pd.DataFrame | None:
        if not self.results.current(path := self.results.folder / "issued" / "scores.csv"):
            return None
        scores = read_csv(path).loc[lambda rows: rows.target == self.results.target(self.measure)]
        return scores if len(scores) else None

    @cached_property
    def coverage(self) -> dict[str, Any] | None:
        return None if self._scores is None else record.coverage(self._scores, self.forecast.places)

    @cached_property
    def issued(self) -> pd.DataFrame | None:
        """The total's rows of the latest forecasts that were issued before this one."""
        files = [file for day, file in kept.issued(self.results.folder).items() if day < self.forecast.origin]
        chosen = f"location == 'total' and target == {self.results.target(self.measure)!r}"
        tables = [rows for file in files[-_MOST_ISSUED:] if len(rows := read_csv(file).query(chosen))]
        return pd.concat(tables) if tables else None

    @cached_property
    def change(self) -> dict[str, Any] | None:
        """Since the forecast that was issued before, with the net revision of the counts that it saw."""
        if self.issued is None:
            return None
        previous, reports = self.issued.origin_date.max(), self.results.reports[self.measure]
        reported = pd.Series(reports.by_place[:, -1], self.results.ends).where(reports.exact.all(axis=1))
        found = record.change(self.total, by_date(self.issued[self.issued.origin_date == previous]), reported)
        revised = self.results.news.get("signals", {}).get(self.measure, {}).get("revised")
        return {"previous": previous, **found, "revised": revised}

    @cached_property
    def watch(self) -> pd.DataFrame:
        missed = None if self._scores is None else record.missed(self._scores, self.forecast)
        return where_to_look(self.judged, self.thresholds, missed, self.trend.index[self.trend.silent])


def outlooks(results: Results) -> list[Outlook]:
    """For each signal that is forecast, in the region's order."""
    run = results.forecaster
    return [Outlook(results, run, name) for name in results.reports if run and name in results.forecasts]
