"""How infections become one signal's reports: its share, its delay, its noise, and their derivatives.

    flux(t, c)     = source(t, c) · share · exp(level(t) + county(t, c) + k · size_c)
    expected(w, c) = exp(shocks(w)) · Σ_t delay(w, t) flux(t, c)

The source is the people a day who leave the infected, for a severe signal, or else who become infected.
size_c is the county's log population. The unknowns are named `<signal>_level`, `_county`, `_shocks` and
`_delay`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epimesh.forecasters.pde.reports import Reports
from epimesh.forecasters.pde.stepper import Course, Trajectory
from epimesh.forecasters.pde.timeline import Delay, Timeline, hats
from epimesh.inference.priors import Reporting, drifting, fading

STRAY = 1e-3
"""Reports a week that need no infection, which keeps the likelihood finite."""
_LARGEST_LOG = 20.0  # only a line search's wildest trial reaches it
Parts = Mapping[str, np.ndarray]


def bounded_exp(log: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(log, _LARGEST_LOG))


@dataclass(frozen=True)
class Noise:
    """How one signal scatters about its expected value. The fit estimates it."""

    dispersion: float
    scales: Mapping[str, float]
    """Factors on the prior spreads of its shocks and level."""


@dataclass(frozen=True)
class Observation:
    name: str
    severe: bool
    reports: Reports
    priors: Reporting
    share: float
    delay_days: float
    timeline: Timeline
    course: Course
    population: np.ndarray
    unseen: np.ndarray
    """(weeks,) How far it misses infections, as a graver signal shows: 1 if its share is the disease's."""

    def key(self, part: str) -> str:
        return f"{self.name}_{part}"

    @property
    def scaled(self) -> tuple[str, str]:
        """The series whose spread the fit estimates."""
        return self.key("shocks"), self.key("level")

    @cached_property
    def knots(self) -> dict[str, np.ndarray]:
        """The times of each unknown that is a series."""
        knots = {self.key("level"): self.timeline.knots(), self.key("shocks"): self.reports.edges[1:]}
        return knots | ({self.key("county"): self.timeline.knots(2)} if self.priors.county else {})

    @cached_property
    def spreads(self) -> dict[str, float]:
        """The prior spread of each unknown that is one number."""
        return {self.key("delay"): self.priors.delay_spread} if self.priors.delay_spread else {}

    @cached_property
    def hats(self) -> dict[str, np.ndarray]:
        """(times, knots) for the series that scale the flux."""
        series = self.knots.keys() - {self.key("shocks")}
        return {name: hats(self.timeline.times, self.knots[name]) for name in sorted(series)}

    @cached_property
    def delays(self) -> Delay:
        return Delay(self.timeline.times, self.reports.edges)

    @cached_property
    def county_size(self) -> np.ndarray:
        """Log population, centred. Small counties tend to differ alike, in age and in testing."""
        size = np.log(np.maximum(self.population, 100.0))
        return size - np.average(size, weights=self.population)

    @property
    def size(self) -> float:
        """A total has no scatter in proportion to its size, beyond the region's shocks."""
        return 1e6 if self.reports.counts.shape[1] == 1 else self.priors.size

    @property
    def source(self) -> tuple[int, float]:
        """The compartment that the counted leave, and the rate at which they do."""
        return (2, self.course.removal) if self.severe else (1, self.course.alpha)

    def _unseen(self, days: np.ndarray) -> np.ndarray:
        return np.interp(days + self.delay_days, self.reports.edges[1:], self.unseen)

    @cached_property
    def _catch_up(self) -> float:
        """The prior's rate, cut so that testing has grown by no more than its reports have risen.

        The fit alone would not refute more: falling infections and a rising severity hide it, and steady
        deaths are then forecast to fall.
        """
        log = np.log(self.reports.smoothed(self.population) + 5)
        risen = (log - np.minimum.accumulate(log)).max()
        return min(self.priors.catch_up, risen / (np.log(self.unseen).clip(0.0).sum() + 1e-12))

    def mean(self, name: str, days: np.ndarray) -> np.ndarray | float:
        """Of a series' prior. Testing is expected to grow while it misses most infections."""
        if name != self.key("level") or not self.priors.catch_up:
            return 0.0
        weekly = self._catch_up * np.log(np.maximum(self._unseen(days), 1.0))
        return np.cumsum(weekly * np.diff(days, prepend=days[0]) / 7)

    def covariance(self, name: str, days: np.ndarray) -> np.ndarray:
        priors, weeks = self.priors, days / 7
        if name == self.key("county"):
            return fading(weeks, priors.county, priors.county_weeks) + priors.county_lasting**2
        if name == self.key("shocks"):
            scale = self._unseen(days - self.delay_days) ** priors.unseen_shock_power
            return np.outer(scale, scale) * fading(weeks, priors.shock, priors.shock_weeks)
        if np.isinf(priors.memory_weeks):
            return drifting(weeks, priors.drift * self._unseen(days) ** priors.unseen_power, priors.trend)
        return fading(weeks, priors.drift * np.sqrt(priors.memory_weeks / 2), priors.memory_weeks)

    def delay(self, parts: Parts) -> tuple[float, float]:
        """The mean in days, and the shape."""
        moved = np.clip(parts.get(self.key("delay"), [0.0])[0], -2.0, 2.0)
        return float(np.exp(moved) * self.delay_days), self.priors.delay_shape

    def counted(self, parts: Parts, hats: Parts | None = None) -> np.ndarray:
        """(times, counties) The share of the source that is counted. `hats` lead to other times."""
        log = self.priors.size_effect * self.county_size
        for name, matrix in (hats or self.hats).items():
            series = parts[name]
            log = log + matrix @ (series if series.ndim == 2 else series[:, None])
        return self.share * bounded_exp(log)

    def flux(self, path: Trajectory, counted: np.ndarray) -> np.ndarray:
        """(times, counties) People a day who are bound to be reported."""
        compartment, rate = self.source
        return path.shares[..., compartment] * (rate * self.population) * counted

    def expected(self, parts: Parts, flux: np.ndarray) -> np.ndarray:
        """(weeks, counties) Reports of whole weeks."""
        shocks = bounded_exp(parts[self.key("shocks")])[:, None]
        return shocks * (self.delays.matrix(*self.delay(parts)) @ flux)

    def observable(self, by_county: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(weeks, units) The expected counts, and the counts. A suppressed one is the nearest it can be."""
        reports = self.reports
        expected = reports.exposure * (reports.members @ by_county.T).T + STRAY
        return expected, np.minimum(np.maximum(expected, reports.counts), reports.ceiling)

    def misfit(
        self,
        parts: Parts,
        path: Trajectory,
        dispersion: float,
        d: dict[str, np.ndarray],
        d_shares: np.ndarray,
    ) -> float:
        """The negative log likelihood. Its gradient is added to `d` and `d_shares` (3, times, counties)."""
        reports, counted = self.reports, self.counted(parts)
        flux = self.flux(path, counted)
        by_county = self.expected(parts, flux)
        expected, counts = self.observable(by_county)
        weights = (reports.exposure > 0) / dispersion
        d_expected = weights * (expected - counts) / (expected * (1 + expected / self.size))
        d_county = (reports.units @ (reports.exposure * d_expected).T).T

        # Undo `expected`.
        d[self.key("shocks")] += (d_county * by_county).sum(axis=1)
        d_delayed, delay = bounded_exp(parts[self.key("shocks")])[:, None] * d_county, self.delay(parts)
        d_flux = self.delays.matrix(*delay).T @ d_delayed
        if self.priors.delay_spread:
            d[self.key("delay")] += np.vdot(self.delays.derivative(*delay), d_delayed @ flux.T)
        # Undo `flux`.
        compartment, rate = self.source
        d_shares[compartment] += d_flux * (rate * self.population) * counted
        d_log = d_flux * flux
        # Undo `counted`.
        for name, matrix in self.hats.items():
            d[name] += matrix.T @ (d_log if d[name].ndim == 2 else d_log.sum(axis=1))
        return 0.5 * float(np.vdot(weights, deviance(counts, expected, self.size)))


def deviance(counts: np.ndarray, expected: np.ndarray, size: float) -> np.ndarray:
    """Of the negative binomial distribution."""
    own = counts * np.log(np.maximum(counts, 1e-300) / expected)
    return 2 * (own - (counts + size) * np.log((counts + size) / (expected + size)))
