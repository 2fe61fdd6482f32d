"""How infections become one signal's reports: its share, its delay, its noise, and their derivatives.

    flux(t, c)     = source(t, c) · share · exp(level(t) + county(t, c)) · people_c^a · prevalence(t, c)^−k
    expected(w, c) = exp(shocks(w)) · Σ_t delay(w, t) flux(t, c)

The source is the people a day who leave the infected, for a severe signal, or else who become infected.
The unknowns are `<signal>_level`, `_shocks` and `_delay` for the region, and `_county` for each county.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epimesh.forecasters.pde import priors
from epimesh.forecasters.pde.priors import Prior, Reporting
from epimesh.forecasters.pde.reports import Reports
from epimesh.forecasters.pde.stepper import Course
from epimesh.forecasters.pde.timeline import Timeline

STRAY = 1e-3
"""Reports a week that need no infection, which keeps the likelihood finite."""
_LARGEST_LOG = 20.0  # only a line search's wildest trial reaches it
_FAINT, _USUAL = 0.004, 0.007  # prevalences: one below which crowding fades, and one at which it is neutral
_DELAY_SPREAD = 0.13
_CATCH_UP = 0.2  # a week's expected rise in the log share, for each unit of log `unseen`
Parts = Mapping[str, np.ndarray]
"""The unknowns by name: (knots, counties), or (knots, 1) for the region's."""


@dataclass(frozen=True)
class Observation:
    name: str
    severe: bool
    alone: bool
    """With no other signal, its share and its delay stay near the disease's."""
    reports: Reports
    share: float
    delay_days: float
    timeline: Timeline
    course: Course
    population: np.ndarray
    unseen: np.ndarray
    """(weeks,) How far it misses infections, as a graver signal shows: 1 if its share is the disease's."""

    def key(self, part: str) -> str:
        return f"{self.name}_{part}"

    @cached_property
    def usual(self) -> Reporting:
        usual = priors.SEVERE if self.severe else priors.DETECTED
        return replace(usual, drift=0.03, crowding=0.0) if self.alone else usual

    @cached_property
    def edges(self) -> np.ndarray:
        """Of the weeks of `reports`, and then of the horizons."""
        return np.arange(self.reports.days[0] - 7, self.timeline.end + 1, 7)

    @cached_property
    def hats(self) -> dict[str, np.ndarray]:
        """(times, knots) for the unknowns that scale the flux."""
        return {self.key("level"): self.timeline.hats[1], self.key("county"): self.timeline.hats[2]}

    @property
    def size(self) -> float:
        """A total has no scatter in proportion to its size, beyond the region's shocks."""
        return 1e6 if self.reports.counts.shape[1] == 1 else self.usual.size

    @property
    def source(self) -> tuple[int, float]:
        """The compartment that the counted leave, and the rate at which they do."""
        return (2, self.course.removal) if self.severe else (1, self.course.alpha)

    def unknowns(self, regional: bool) -> dict[str, Prior]:
        """Those of the region, or else of each county. Scarce tests make cases a poorer guide."""
        usual, knots, graver = self.usual, self.timeline.knots(), self.severe and not self.alone
        if not regional:
            return {self.key("county"): priors.county_share(self.timeline.knots(2))} if graver else {}
        shocks = priors.fading(self.edges[1:], usual.shock, usual.shock_weeks)
        if self.severe or self.alone:
            level = priors.known_share(knots, usual.drift)
        else:
            unseen = np.interp(knots + self.delay_days, self.reports.days, self.unseen)
            rise = self._catch_up() * np.log(unseen).clip(0.0)
            level = priors.unknown_share(knots, usual.drift * unseen**0.75, rise)
            scale = np.interp(self.edges[1:], self.reports.days, self.unseen) ** 0.4
            shocks *= np.outer(scale, scale)
        found = {self.key("level"): level, self.key("shocks"): Prior(shocks, trust_weeks=4.0)}
        return found | ({self.key("delay"): Prior(np.eye(1) * _DELAY_SPREAD**2)} if graver else {})

    def _catch_up(self) -> float:
        """Testing is expected to grow while it misses most infections, by no more than its reports have.

        The fit alone would not refute more: falling infections and a rising severity hide it, and steady
        deaths are then forecast to fall.
        """
        log = np.log(self.reports.smoothed(self.population) + 5)
        risen = (log - np.minimum.accumulate(log)).max()
        return min(_CATCH_UP, risen / (np.log(self.unseen).clip(0.0).sum() + 1e-12))

    def delay(self, parts: Parts) -> float:
        """The mean, in days."""
        return self.delay_days * np.exp(np.clip(parts.get(self.key("delay"), 0.0), -2.0, 2.0)).item()

    def weekly(self, parts: Parts, stretch: float = 1.0) -> np.ndarray:
        """(weeks, times) From the flux to the reports of whole weeks. `stretch` is a factor on the delay."""
        shocks = np.exp(parts[self.key("shocks")].clip(max=_LARGEST_LOG))
        return shocks * self.timeline.delayed(self.edges, stretch * self.delay(parts))

    def d_weekly(self, parts: Parts) -> np.ndarray:
        """Its derivative in the logarithm of the delay."""
        return (self.weekly(parts, 1 + 1e-4) - self.weekly(parts, 1 - 1e-4)) / 2e-4

    def flux(self, parts: Parts, shares: np.ndarray) -> np.ndarray:
        """(times, counties) People a day who are bound to be reported, from the counties' s, e and i."""
        (compartment, rate), size = self.source, np.log(np.maximum(self.population, 100.0))
        log = self.usual.size_effect * (size - np.average(size, weights=self.population))
        log = log + sum(hats @ parts[name] for name, hats in self.hats.items() if name in parts)
        if self.usual.crowding:
            log -= self.usual.crowding * np.log((shares[..., 2] + _FAINT) / _USUAL)
        counted = self.share * np.exp(log.clip(max=_LARGEST_LOG))
        return shares[..., compartment] * (rate * self.population) * counted

    def elasticity(self, shares: np.ndarray) -> np.ndarray:
        """(times, counties) ∂log flux / ∂log source"""
        return 1 - self.usual.crowding * shares[..., 2] / (shares[..., 2] + _FAINT)

    def observable(self, by_county: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(weeks, units) The expected counts, and the counts. A suppressed one is the nearest it can be."""
        reports = self.reports
        expected = reports.exposure * (reports.members @ by_county[: len(reports.days)].T).T + STRAY
        return expected, expected.clip(reports.counts, reports.counts + reports.slack)

    def to_counties(self, by_unit: np.ndarray) -> np.ndarray:
        """The transpose of the way to the expected counts. The horizons have none, and get zeros."""
        by_county = np.zeros((len(self.edges) - 1, len(self.population)))
        by_county[: len(by_unit)] = (self.reports.exposure * by_unit) @ self.reports.members
        return by_county

    def misfit(
        self,
        parts: Parts,
        shares: np.ndarray,
        dispersion: np.ndarray,
        d: dict[str, np.ndarray],
        d_shares: np.ndarray,
    ) -> float:
        """The negative log likelihood. Its gradient is added to `d` and `d_shares` (3, times, counties)."""
        flux, weekly = self.flux(parts, shares), self.weekly(parts)
        expected, counts = self.observable(by_county := weekly @ flux)
        weights = (self.reports.exposure > 0) / dispersion
        d_county = self.to_counties(weights * (expected - counts) / (expected * (1 + expected / self.size)))
        # Undo `weekly`.
        if self.key("shocks") in d:
            d[self.key("shocks")] += d_county * by_county
        if self.key("delay") in d:
            d[self.key("delay")] += np.vdot(d_county, self.d_weekly(parts) @ flux)
        # Undo `flux`.
        d_log, compartment = (weekly.T @ d_county) * flux, self.source[0]
        d_shares[compartment] += d_log * self.elasticity(shares) / (shares[..., compartment] + 1e-300)
        for name in self.hats.keys() & d.keys():
            d[name] += self.hats[name].T @ d_log
        return 0.5 * float(np.vdot(weights, deviance(counts, expected, self.size)))


def deviance(counts: np.ndarray, expected: np.ndarray, size: float) -> np.ndarray:
    """Of the negative binomial distribution."""
    own = counts * np.log(np.maximum(counts, 1e-300) / expected)
    return 2 * (own - (counts + size) * np.log((counts + size) / (expected + size)))
