"""What a calibration assumes before it sees a region. Spreads are standard deviations of logarithms.

A disease's preset says how fast transmission changes. The rest is the same for every disease, region and
date, and was chosen by backtests.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from epimesh.config.disease import Growth

_WAVE_WEEKS = 20.0
_SUDDEN = (0.07, 1.0)  # the spread of the region's brief changes of R, and their weeks
_SLOW = (0.035, 8.0)  # the spread of a county's lasting departures from the region's R, and their weeks
_NEIGHBOURS = 0.57  # from 0 to 1: how far a county is drawn to its neighbours rather than to the region
_PASSING, _LASTING = (0.44, 3.2), 0.13  # the same two kinds of departure, from the region's severity
_TREND = (0.5, 26.0)  # the spread of the smooth changes in testing, and their weeks
_SEVERITY_WEEKS = 43.0


@dataclass(frozen=True)
class Prior:
    """A Gaussian process at its knots."""

    covariance: np.ndarray
    mean: np.ndarray | float = 0.0
    """(knots, 1)"""
    trust_weeks: float = 0.0
    """If the fit is to scale its spread: its weight against the region's own data."""

    @cached_property
    def precision(self) -> np.ndarray:
        return np.linalg.inv(self.covariance)


@dataclass(frozen=True)
class Reporting:
    """Of the way from infections to one signal's reports."""

    drift: float
    """A week's change in the share of infections that are counted, over the whole region."""
    shock: float
    """A week's reporting, over the whole region."""
    shock_weeks: float
    size: float
    """Variance is dispersion × (mean + mean² / size), and the fit finds the dispersion."""
    dispersion: float
    """Its first guess."""
    size_effect: float = 0.0
    """The power of a county's population in its share: small ones tend to be older."""
    crowding: float = 0.0
    """Minus the power of its prevalence: large waves have had milder cases."""


DETECTED = Reporting(drift=0.12, shock=0.07, shock_weeks=0.01, size=400.0, dispersion=4.0)
SEVERE = Reporting(
    drift=0.095, shock=0.12, shock_weeks=0.5, size=150.0, dispersion=1.5, size_effect=-0.12, crowding=0.4
)


def fading(days: np.ndarray, spread: float, memory_weeks: float) -> np.ndarray:
    """The covariance of an Ornstein–Uhlenbeck process."""
    return spread**2 * np.exp(-np.abs(days[:, None] - days) / (7 * memory_weeks))


def transmission(days: np.ndarray, growth: Growth, regional: bool) -> Prior:
    """Of the first log incidence and then log R: the region's own, or a county's departures from those.

    The region's is a damped oscillation, since growth lasts for some weeks and then a wave turns.
    Measures and holidays add brief changes to it.
    """
    if regional:
        waves = np.cos(2 * np.pi * (days[1:, None] - days[1:]) / (7 * _WAVE_WEEKS))
        lasting = fading(days[1:], growth.regional_r, growth.regional_r_weeks)
        return Prior(
            linalg.block_diag(20.0**2, waves * lasting + fading(days[1:], *_SUDDEN)), trust_weeks=2.0
        )
    passing = fading(days[1:], growth.county_r, growth.county_r_weeks)
    return Prior(linalg.block_diag(1.0, passing + fading(days[1:], *_SLOW)))


def known_share(days: np.ndarray, drift: float) -> Prior:
    """Of a log share that drifts about the disease's."""
    return Prior(fading(days, drift * np.sqrt(_SEVERITY_WEEKS / 2), _SEVERITY_WEEKS), trust_weeks=8.0)


def unknown_share(days: np.ndarray, drift: np.ndarray, rise: np.ndarray) -> Prior:
    """Of one that walks from an unknown level, with each week's `drift` and expected `rise`."""
    smooth = _TREND[0] ** 2 * np.exp(-0.5 * ((days[:, None] - days) / (7 * _TREND[1])) ** 2)
    walked = np.cumsum(drift**2)
    return Prior(3.0**2 + smooth + np.minimum.outer(walked, walked), rise.cumsum()[:, None], trust_weeks=8.0)


def county_share(days: np.ndarray) -> Prior:
    return Prior(fading(days, *_PASSING) + _LASTING**2)


def spatial_precision(adjacency: sparse.csr_array, people: np.ndarray) -> sparse.csr_array:
    """Leroux's conditional autoregression, with a diagonal of about 1 for counties of ordinary size.

    A place of many millions is the mean of several counties, so it departs less from the region.
    """
    degree, steadier = adjacency.sum(axis=1), sparse.diags_array((1 + people / 1e6) ** 0.2)
    laplacian = (sparse.diags_array(degree) - adjacency) / max(degree.mean(), 1.0)
    leroux = (1 - _NEIGHBOURS) * sparse.eye_array(len(degree)) + _NEIGHBOURS * laplacian
    return (steadier @ leroux @ steadier).tocsr()
