"""What a fit says of the days from its first to its last: people, reported counts and transmission."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epimesh.clean.known import Known
from epimesh.forecasters.pde import unreported
from epimesh.forecasters.pde.calibration import Fit
from epimesh.forecasters.pde.posterior import Evaluation, Posterior
from epimesh.forecasters.pde.timeline import Delay


@dataclass(frozen=True)
class History:
    """Tables have a row for each day from 0 to the origin, and a column for each county."""

    posterior: Posterior
    fit: Fit
    known: Known

    @cached_property
    def _model(self) -> Evaluation:
        return self.posterior.evaluate(self.posterior.split(self.fit.point), history=True)

    @cached_property
    def _parts(self) -> dict[str, np.ndarray]:
        """Shocks move reports between weeks and make none, so their mean factor belongs to the level."""
        parts, path = self.posterior.split(self.fit.point.copy()), self._model.path
        for one in self.posterior.observations.values():
            weekly = one.expected(parts, one.flux(path, one.counted(parts))).sum(axis=1)
            parts[one.key("level")] -= np.log(np.average(np.exp(-parts[one.key("shocks")]), weights=weekly))
        return parts

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.posterior.timeline.rows(np.arange(self.posterior.timeline.last + 1))

    def _so_far(self, per_day: np.ndarray) -> np.ndarray:
        return (per_day.cumsum(axis=0) - per_day)[self._rows] / self.posterior.stepper.steps_per_day

    @cached_property
    def factors(self) -> dict[str, np.ndarray]:
        """By signal, for the counties that never report. Their neighbours' backlogs count too."""
        found = {}
        for name, one in self.posterior.observations.items():
            cleaned, start = self.known.cleaned(name), self._start
            backlogs = cleaned.backlog[cleaned.dates >= start].sum(axis=0)
            backlogs = self.known.series[name].shared_out(backlogs, one.population)
            found[name] = unreported.factors(self.posterior, self.fit.point, name, backlogs)
        return found

    @property
    def _start(self) -> np.datetime64:
        return np.datetime64(self.known.origin) - self.posterior.timeline.last

    def _flux(self, signal: str) -> np.ndarray:
        one, path = self.posterior.observations[signal], self._model.path
        return one.flux(path, one.counted(self._parts)) * self.factors[signal]

    def reported(self, signal: str) -> np.ndarray:
        """Cumulative reports: the fit's flux, delayed, and the listed backlogs.

        They start from the count on day 0, or from the first report if that is later.
        """
        one, timeline = self.posterior.observations[signal], self.posterior.timeline
        series, cleaned = self.known.series[signal], self.known.cleaned(signal)
        days, start = np.arange(timeline.times[0], timeline.last + 1), self._start
        matrix = Delay(timeline.times, np.append(days[0], days)).matrix(*one.delay(self._parts))
        expected = (matrix @ self._flux(signal)).cumsum(axis=0)[days >= 0]
        for row in np.flatnonzero(cleaned.backlog.any(axis=1) & (cleaned.dates >= start)):
            day = (cleaned.dates[row] - start).astype(int)
            expected[day:] += series.shared_out(cleaned.backlog[row], expected[day])
        anchor = max(start, series.dates[0])
        then = expected[(anchor - start).astype(int)]
        # A unit that was never observed has no count to start from, and keeps the model's.
        offset = series.shared_out(series.on(anchor), then) - then
        return np.maximum(expected + one.reports.seen * offset, 0.0)

    @cached_property
    def _fatality(self) -> np.ndarray:
        """(times, counties) The share of those leaving the infected who die."""
        course = self.posterior.stepper.course
        if deaths := self.posterior.observations.get("deaths"):
            leaving = deaths.flux(self._model.path, np.ones(1))
            return np.minimum(self._flux("deaths") / np.maximum(leaving, 1e-300), 1.0)
        return np.full(self._model.incidence.shape, course.delta / course.removal)

    def _compartments(self, shares: np.ndarray, fatality: np.ndarray) -> np.ndarray:
        """From s, e and i (times, places, 3) to all five.

        The stepper counts the dead among the immune, whose immunity wanes. Here they are taken out again:
        from the recovered those who are still there, and from the susceptible the rest.
        """
        course, step = self.posterior.stepper.course, 1 / self.posterior.stepper.steps_per_day
        dying = shares[..., 2] * fatality * (course.removal * step)
        dead, immune = dying.cumsum(axis=0) - dying, np.zeros_like(dying)
        for row in range(1, len(dying)):
            immune[row] = (1 - course.waning * step) * immune[row - 1] + dying[row - 1]
        everyone = np.dstack([shares, 1 - shares.sum(axis=2) - immune, dead])
        everyone[..., 0] -= dead - immune
        return everyone

    def people(self) -> np.ndarray:
        """(days, counties, 5)"""
        shares = self._compartments(self._model.path.shares, self._fatality)[self._rows]
        return shares * self.posterior.stepper.population[:, None]

    def transmission(self) -> dict[str, np.ndarray]:
        """Columns of `transmission.csv`, with the region's value as a last county."""
        stepper, path = self.posterior.stepper, self._model.path
        basic, weights = path.reproduction[self._rows], path.pressure[self._rows] * stepper.population
        infected = self._so_far(path.shares[..., 1] * (stepper.course.alpha * stepper.population))
        rates = {
            "contact_rate": basic * (stepper.course.weights[1] or stepper.course.weights[0]),
            "reproduction_number": basic * path.shares[self._rows, :, 0],
        }
        columns = {
            name: np.column_stack([rate, np.average(rate, axis=1, weights=weights)])
            for name, rate in rates.items()
        }
        return columns | {"cumulative_infected": np.column_stack([infected, infected.sum(axis=1)])}

    def fields(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At the nodes: the residents' shares (days, nodes, 5), and the reproduction number (days, nodes)."""
        county, path, rows = self.posterior.stepper.county, self._model.path, self._rows[days]
        blocks = np.array_split(np.arange(len(county)), len(county) // 4096 + 1)  # to bound the memory
        shares = [
            self._compartments(path.states[:, at], self._fatality[:, county[at]])[rows] for at in blocks
        ]
        return np.concatenate(shares, axis=1), path.reproduction[rows][:, county] * path.states[rows, :, 0]
