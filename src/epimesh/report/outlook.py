"""The answers for one signal, gathered once for the page, the table and the summary."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers import record, season
from epimesh.answers.direction import direction, has_ranges, judged_horizon, middle, summed
from epimesh.answers.outlook import passes
from epimesh.answers.watch import where_to_look
from epimesh.core.forecast import Forecast
from epimesh.files import read_csv
from epimesh.publish import kept
from epimesh.report.forecasts import by_date, read_totals
from epimesh.report.results import Results, RunResults

_MOST_ISSUED = 60
_MOST_WATCHED = 5
_LEAST_PEAK = 10  # people, under which the highest period is a matter of chance


class Outlook:
    def __init__(self, results: Results, run: RunResults, measure: str) -> None:
        self.results, self.run, self.measure = results, run, measure
        self.forecast, self.words = results.forecasts[measure], results.measures[measure]
        self.reports, self.total = results.reports[measure], summed(self.forecast)
        self.has_ranges = has_ranges(self.forecast)
        self.fans = {name: fans[measure] for name, fans in run.fans.items() if measure in fans}
        """By scenario."""
        self.thresholds = sorted(results.region.thresholds.get(measure, [])) if self.has_ranges else []
        self.above = [f"Above {self.words.exact(level)}" for level in self.thresholds]
        self.judged_horizon = judged_horizon(self.forecast.calendar)
        self.judged_end = self.forecast.dates[self.judged_horizon - 1].date()

    @cached_property
    def judged(self) -> Forecast:
        """What directions are judged by. A forecast of one path takes its scenarios for draws."""
        if self.has_ranges:
            return self.forecast
        paths = np.concatenate([self.run.forecasts(name)[self.measure].draws for name in self.fans])
        return replace(self.forecast, draws=paths, last=self.forecast.last[[0] * len(paths)])

    @cached_property
    def trend(self) -> pd.DataFrame:
        """`direction` for the counties, and then the region. A county that is `silent` is given none."""
        generation = self.results.region.disease.generation_days
        trend = pd.concat(direction(one, generation) for one in (self.judged, summed(self.judged)))
        stopped = [one["county"] for one in self.results.facts[self.measure]["silent"]]
        silent = np.append(np.isin(self.reports.units, stopped) @ self.reports.membership > 0, False)
        return trend.assign(silent=silent, direction=trend.direction * ~silent)

    @cached_property
    def whole(self) -> Any:
        """The region's row of `trend`."""
        return next(self.trend.tail(1).itertuples())

    @cached_property
    def lately(self) -> tuple[str, list[str]]:
        """The region's last periods, as far back as the judged horizon is ahead, and the word before them.

        They are "about" and rounded if they have lost a backlog, or gained what is still to come.
        """
        values = [*self.total.history[-1 - self.judged_horizon : -1, 0], self.whole.last]
        rough = not np.allclose(values, self.reports.by_place[-len(values) :, -1])
        return "about " if rough else "", [self.words.amount(one, rough * one) for one in values]

    @cached_property
    def districts(self) -> list[tuple[Any, list[float]]]:
        """Each one's row of `direction`, and its chances of passing the thresholds."""
        if not self.results.districts:
            return []
        joined = summed(self.judged, self.results.districts)
        chances = np.reshape([passes(joined, level) for level in self.thresholds], (-1, len(joined.places)))
        return sorted(zip(direction(joined).itertuples(), chances.T.tolist(), strict=True))

    @cached_property
    def recent(self) -> np.ndarray:
        """(places,) As many periods back as the forecast goes ahead, without backlogs: their sum, or mean.

        Where a county has no exact value of its own, the forecast's view of its past stands in.
        """
        span, signal, sizes = self.results.horizons, self.forecast.signal, self.forecast.sizes
        regular = (self.reports.by_place - self.reports.placed(self.reports.backlog))[-span:, :-1]
        usual = pd.DataFrame(self.forecast.history[-span:]).mean().to_numpy()
        usual = np.where(np.isnan(usual), middle(self.forecast.last), usual)
        recent = np.where(np.isnan(regular), usual, regular).mean(axis=0) * (span if signal.flows else 1)
        total = recent.sum() if signal.whole else np.average(recent, weights=sizes)
        return np.append(recent, total).round(8).clip(0) * (
            1 if len(self.forecast.history) >= span else np.nan
        )

    @property
    def backlog(self) -> float:
        """The region's backlogs in those periods."""
        return float(self.reports.backlog[-self.results.horizons :].sum())

    @cached_property
    def levels(self) -> dict[str, float]:
        """Where each intensity above low begins for the region, if there are seasons enough."""
        found = season.intensity_levels(self.total)
        if found is None or np.isnan(found).any():
            return {}
        return dict(zip(season.INTENSITIES[1:], found[:, 0], strict=True))

    @cached_property
    def seasons(self) -> season.Seasons | None:
        return season.seasons(self.total)

    @cached_property
    def peak(self) -> season.Peak | None:
        """The region's, if its disease or its past is seasonal."""
        years, disease = self.seasons, self.results.region.disease
        if not (years and (disease.seasonal or years.alike) and self.has_ranges):
            return None
        first, last = years.dates[[0, -1]].tolist()
        found = season.peak(season.to_season_end(self.total, last, disease=disease), first, last)
        return found if found.height()[1] > _LEAST_PEAK * season.smallest(self.total) else None

    @cached_property
    def _scores(self) -> pd.DataFrame | None:
        if not self.results.current(path := self.results.folder / "issued" / "scores.csv"):
            return None
        scores = read_csv(path).loc[lambda rows: rows.target == self.words.target]
        return scores if len(scores) else None

    @cached_property
    def coverage(self) -> dict[str, Any] | None:
        return None if self._scores is None else record.coverage(self._scores, self.forecast.places)

    @cached_property
    def issued(self) -> pd.DataFrame | None:
        """The total's rows of the latest forecasts that were issued before this one."""
        files = [file for day, file in kept.issued(self.results.folder).items() if day < self.forecast.origin]
        tables = [rows for file in files[-_MOST_ISSUED:] if len(rows := read_totals(file, self.words.target))]
        return pd.concat(tables) if tables else None

    @cached_property
    def change(self) -> dict[str, Any] | None:
        """Since the forecast that was issued before, with the net revision of the counts that it saw."""
        if self.issued is None:
            return None
        previous, complete = self.issued.origin_date.max(), self.reports.exact.all(axis=1)
        reported = pd.Series(self.reports.by_place[:, -1], self.results.ends).where(complete)
        found = record.change(self.total, by_date(self.issued[self.issued.origin_date == previous]), reported)
        revised = self.results.news.get("signals", {}).get(self.measure, {}).get("revised")
        return {"previous": previous, **found, "revised": revised if self.words.counts else None}

    @cached_property
    def watch(self) -> dict[int, list[Any]]:
        """For each of the first few places to look at, by its position, its rows of `where_to_look`."""
        missed = None if self._scores is None else record.missed(self._scores, self.forecast)
        late = np.isfinite(self.reports.by_unit[::-1]).argmax(axis=0) @ self.reports.membership
        found = where_to_look(self.judged, self.thresholds, missed, late, self.trend.silent.to_numpy()[:-1])
        return {
            self.forecast.places.index(place): list(found[found.location == place].itertuples())
            for place in found.location.unique()[:_MOST_WATCHED]
        }


def outlooks(results: Results) -> list[Outlook]:
    """For each signal that is forecast, in the region's order."""
    run = results.forecaster
    return [Outlook(results, run, name) for name in results.reports if run and name in results.forecasts]
