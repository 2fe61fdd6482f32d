"""What a fit says of the days from its first to its last: people, reported counts and transmission."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epimesh.clean.known import Known
from epimesh.forecasters.pde import unreported
from epimesh.forecasters.pde.fit import Fit


@dataclass(frozen=True)
class History:
    """Tables have a row for each day from 0 to the origin, and a column for each county."""

    fit: Fit
    known: Known

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.fit.problem.timeline.rows(np.arange(self.fit.problem.timeline.origin + 1))

    @property
    def _start(self) -> np.datetime64:
        return np.datetime64(self.known.origin) - self.fit.problem.timeline.origin

    @cached_property
    def factors(self) -> dict[str, np.ndarray]:
        """By signal, for the counties that never report. Their neighbours' backlogs count too."""
        found = {}
        for name, one in self.fit.problem.observations.items():
            cleaned = self.known.cleaned(name)
            backlogs = cleaned.backlog[cleaned.dates >= self._start].sum(axis=0)
            backlogs = self.known.series[name].shared_out(backlogs, one.population)
            found[name] = unreported.factors(self.fit, name, backlogs)
        return found

    def _flux(self, signal: str) -> np.ndarray:
        """Shocks move reports between weeks and make none, so their mean factor belongs to the flux."""
        shocks = np.exp(self.fit.parts[self.fit.problem.observations[signal].key("shocks")])
        weekly = self.fit.expected(signal)
        return self.fit.flux(signal) * self.factors[signal] * (weekly.sum() / (weekly / shocks).sum())

    def reported(self, signal: str) -> np.ndarray:
        """Cumulative reports: the fit's flux, delayed, and the listed backlogs.

        They start from the count on day 0, or from the first report if that is later.
        """
        one, start = self.fit.problem.observations[signal], self._start
        series, cleaned = self.known.series[signal], self.known.cleaned(signal)
        edges = np.append(one.timeline.times[0], np.arange(len(self._rows)))
        daily = one.timeline.delayed(edges, one.delay(self.fit.parts)) @ self._flux(signal)
        expected = daily.cumsum(axis=0)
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
        stepper, infected = self.fit.problem.stepper, self.fit.path.shares[..., 2]
        if "deaths" not in self.fit.problem.observations:
            return np.full(infected.shape, stepper.course.delta / stepper.course.removal)
        leaving = infected * (stepper.course.removal * stepper.population)
        return np.minimum(self._flux("deaths") / np.maximum(leaving, 1e-300), 1.0)

    def _compartments(self, shares: np.ndarray, fatality: np.ndarray) -> np.ndarray:
        """From s, e and i (times, places, 3) to all five.

        The stepper counts the dead among the immune, whose immunity wanes. Here they are taken out again:
        from the recovered those who are still there, and from the susceptible the rest.
        """
        course, step = self.fit.problem.stepper.course, 1 / self.fit.problem.stepper.steps_per_day
        dying = shares[..., 2] * fatality * (course.removal * step)
        dead, immune = dying.cumsum(axis=0) - dying, np.zeros_like(dying)
        for row in range(1, len(dying)):
            immune[row] = (1 - course.waning * step) * immune[row - 1] + dying[row - 1]
        everyone = np.dstack([shares, 1 - shares.sum(axis=2) - immune, dead])
        everyone[..., 0] -= dead - immune
        return everyone

    def people(self) -> np.ndarray:
        """(days, counties, 5)"""
        shares = self._compartments(self.fit.path.shares, self._fatality)[self._rows]
        return shares * self.fit.problem.stepper.population[:, None]

    def transmission(self) -> dict[str, np.ndarray]:
        """Columns of `transmission.csv`, with the region's value as a last county."""
        stepper, path = self.fit.problem.stepper, self.fit.path
        basic, weights = path.reproduction[self._rows], path.pressure[self._rows] * stepper.population
        onsets = path.shares[..., 1] * (stepper.course.alpha * stepper.population / stepper.steps_per_day)
        infected = (onsets.cumsum(axis=0) - onsets)[self._rows]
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
        county, path, rows = self.fit.problem.stepper.county, self.fit.path, self._rows[days]
        blocks = np.array_split(np.arange(len(county)), len(county) // 4096 + 1)  # to bound the memory
        shares = [
            self._compartments(path.states[:, at], self._fatality[:, county[at]])[rows] for at in blocks
        ]
        return np.concatenate(shares, axis=1), path.reproduction[rows][:, county] * path.states[rows, :, 0]
