"""The answers for one signal, gathered and worded once for the page, the table and the summary."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers import record, season
from epimesh.answers.direction import direction, judged_horizon, where_to_look
from epimesh.answers.draws import MEDIAN, has_ranges, passes, shown, smallest, summed
from epimesh.answers.outlook import threshold_column
from epimesh.core.forecast import Forecast
from epimesh.publish import kept
from epimesh.report.measure import Measure
from epimesh.report.results import Results, read_totals
from epimesh.report.wording import counted, percent

_MOST_ISSUED = 60
_MOST_WATCHED = 5
_LEAST_PEAK = 10  # people, under which the highest period is a matter of chance


class Outlook:
    def __init__(self, results: Results, measure: Measure) -> None:
        self.results, self.measure, self.run = results, measure, results.runs[str(results.region.forecaster)]
        self.forecast = forecast = results.forecasts[name := measure.name]
        self.total, self.has_ranges = summed(forecast), has_ranges(forecast)
        self.fans = {scenario: fans[name] for scenario, fans in self.run.fans.items() if name in fans}
        self.thresholds = sorted(set(results.region.thresholds.get(name, []))) if self.has_ranges else []
        self.above = {threshold_column(level): f"Above {measure.exactly(level)}" for level in self.thresholds}
        """Their columns' keys and headings."""
        self.horizon = judged_horizon(forecast.calendar)
        self.judged_period = measure.period(forecast.dates[self.horizon - 1].date())
        if not self.has_ranges:  # a forecast of one path takes its scenarios for draws
            paths = np.vstack([results.forecasts_of(self.run.name, one)[name].draws for one in self.fans])
            forecast = replace(forecast, draws=paths, last=forecast.last[[0] * len(paths)])
        self._judged = forecast
        self.backlog = measure.backlog[-results.horizons :, -1].sum()
        """The region's, in as many periods back as the forecast goes ahead."""
        levels = season.intensity_levels(self.total)
        self.levels = {key: level for key, (level,) in levels.items() if np.isfinite(level)}
        """Where each intensity above low begins for the region, if there are seasons enough."""
        self.seasons = season.seasons(self.total)

    def _answers(self, forecast: Forecast) -> pd.DataFrame:
        """`direction`, and a column of chances for each key of `above`."""
        chances = {threshold_column(level): passes(forecast, level) for level in self.thresholds}
        return direction(forecast, self.results.region.disease.generation_days).assign(**chances)

    @cached_property
    def counties(self) -> pd.DataFrame:
        """With the periods that each is `late`. One that is `silent` has stopped, and gets no direction."""
        table, measure = self._answers(self._judged), self.measure
        late = np.isfinite(measure.by_unit[::-1]).argmax(axis=0) @ measure.members
        table.loc[measure.stopped, ["direction", "p_rising"]] = 0, np.nan
        return table.assign(silent=measure.stopped, late=late)

    @cached_property
    def districts(self) -> pd.DataFrame:
        return self._answers(summed(self._judged, self.results.districts)).sort_index()

    @cached_property
    def whole(self) -> Any:
        return next(self._answers(self.total if self.has_ranges else summed(self._judged)).itertuples())

    @cached_property
    def lately(self) -> tuple[str, list[str]]:
        """The region's last periods, as far back as the judged horizon is ahead, and the word before them.

        They are "about" and rounded if they have lost a backlog, or gained what is still to come.
        """
        values = [*self.total.history[-1 - self.horizon : -1, 0], self.whole.last]
        rough = not np.allclose(values, self.measure.by_place[-len(values) :, -1])
        return "about " if rough else "", [self.measure.amount(one, rough * one) for one in values]

    @cached_property
    def recent(self) -> np.ndarray:
        """(places,) As many periods back as the forecast goes ahead, without backlogs: their sum, or mean.

        Where a county has no exact value of its own, the forecast's view of its past stands in.
        """
        span, forecast, signal = self.results.horizons, self.forecast, self.forecast.signal
        regular = (self.measure.by_place - self.measure.backlog)[-span:, :-1]
        usual = pd.DataFrame(forecast.history[-span:]).mean().to_numpy()
        usual = np.where(np.isnan(usual), shown(forecast.last)[MEDIAN], usual)
        recent = np.where(np.isnan(regular), usual, regular).mean(axis=0) * (span if signal.flows else 1)
        total = recent.sum() if signal.whole else np.average(recent, weights=forecast.sizes)
        return np.append(recent, total).round(8).clip(0) * (1 if len(forecast.history) >= span else np.nan)

    @cached_property
    def peak(self) -> season.Peak | None:
        """The region's, if its disease or its past is seasonal."""
        years, disease = self.seasons, self.results.region.disease
        if not (years and (disease.seasonal or years.alike) and self.has_ranges):
            return None
        first, last = years.dates[[0, -1]].tolist()
        found = season.peak(season.to_season_end(self.total, last, disease=disease), first, last)
        return found if found.height()[1] > _LEAST_PEAK * smallest(self.total) else None

    @cached_property
    def issued(self) -> dict[str, pd.DataFrame]:
        """By origin, the latest forecasts of the total that were issued before this one."""
        files = [file for day, file in kept.issued(self.results.folder).items() if day < self.forecast.origin]
        return dict(one for file in files[-_MOST_ISSUED:] for one in read_totals(file, self.measure).items())

    @property
    def change(self) -> dict[str, Any] | None:
        """Since the forecast that was issued before, with the net revision of the counts that it saw."""
        if not (previous := max(self.issued, default=None)):
            return None
        reported = pd.Series(self.measure.by_place[:, -1], self.results.ends)[self.measure.exact.all(axis=1)]
        found = record.change(self.total, self.issued[previous], reported)
        revised = self.results.news.get("signals", {}).get(self.measure.name, {}).get("revised")
        return {"previous": previous, **found, "revised": revised if self.measure.counts else None}

    @property
    def coverage(self) -> dict[str, Any] | None:
        scores = self.results.scores("issued/scores.csv", self.measure)
        return None if scores is None else record.coverage(scores, self.forecast.places)

    @cached_property
    def watch(self) -> dict[int, list[Any]]:
        """For each of the first few places to look at, by its position, its rows of `where_to_look`."""
        scores = self.results.scores("issued/scores.csv", self.measure)
        found = where_to_look(self._judged, self.counties, self.thresholds, scores)
        return {
            self.forecast.places.index(place): list(found[found.location == place].itertuples())
            for place in found.location.unique()[:_MOST_WATCHED]
        }

    @property
    def sentences(self) -> list[str]:
        """The region's direction with its figures, and then the counties'."""
        words, whole, (about, lately) = self.measure, self.whole, self.lately
        way = f"No clear rise or fall in {words} is forecast"
        if whole.direction:
            sure = "likely" if abs(whole.direction) < 2 else "very likely"
            way = f"A {'rise' if whole.direction > 0 else 'fall'} in {words} is {sure}"
        median, ends = words.ranged(whole.low_95, whole.median, whole.high_95)
        spread = f" ({'95% range' if self.has_ranges else 'scenarios'} {ends})" if ends else ""
        now = f"{about}{lately[-1]} in {words.period(self.forecast.origin)}"
        first = f"{way}: about {median}{words.unit}{spread} in {self.judged_period}, against {now}."
        return [first, self._of_counties()] if len(self.counties) > 1 else [first]

    def _of_counties(self) -> str:
        """The direction of most people comes first: many small counties may fall while their region rises."""
        signs, sizes, unit = np.sign(self.counties.direction), self.forecast.sizes, self.results.unit
        if not signs.any():
            return f"No {unit.one} has a clear direction."
        main, other, sign = ("rise", "fall", 1) if signs @ sizes >= 0 else ("fall", "rise", -1)
        places, most, rest = counted(len(signs), *unit), signs == sign, (signs == -sign).sum()
        if most.all():
            return f"A {main} is likely in all {places}."
        home = f", home to {percent(np.average(most, weights=sizes), 0)} of the people"
        home, rest = "" if self.results.population is None else home, f"{rest:,}" if rest else "none"
        return f"A {main} is likely in {most.sum():,} of the {places}{home}, and a {other} in {rest}."

    def pace(self, row: Any) -> str:
        """For a row of `direction`: the growth ahead, the doubling or halving time, and R."""
        if np.isnan(row.growth):
            return ""
        step, days = self.forecast.calendar.step, self.forecast.calendar.days
        size = percent(abs(np.expm1(row.growth * days)), 0)
        text = "is flat" if size == "0%" else f"{'grows' if row.growth > 0 else 'falls'} by {size} a {step}"
        if (time := abs(row.doubling_days)) < 365:
            time = counted(time, "day") if time < 3 * days else counted(time / days, step)
            text += f", {'doubling' if row.growth > 0 else 'halving'} in {time}"
        if self.has_ranges and np.isfinite(row.r):
            text += f". R is about {row.r:.1f} (95% range {row.r_low_95:.1f}–{row.r_high_95:.1f})"
        return f"The forecast {text}."
