"""What a calibration assumes before it sees a region. Spreads are standard deviations of logarithms.

A disease's preset sets the first four of `Priors`. The rest are the same for every disease, region and date.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

_TREND_WEEKS = 26.0


@dataclass(frozen=True)
class Priors:
    """Of transmission."""

    regional_r: float
    regional_r_weeks: float
    county_r: float
    county_r_weeks: float
    county_r_slow: float = 0.035
    """A county's slow departures from the region's reproduction number."""
    county_r_slow_weeks: float = 8.0
    neighbours: float = 0.57
    """From 0 to 1: how far a county is drawn to its neighbours rather than to the region."""
    shock_trust_weeks: float = 4.0
    """The weight of the shocks' spreads against the region's own data."""
    drift_trust_weeks: float = 8.0
    """Likewise for the drifts'."""


@dataclass(frozen=True)
class Reporting:
    """Of the way from infections to one signal's reports. A spread of zero leaves its part out."""

    drift: float
    """A week's change in the share of infections that are counted, over the whole region."""
    memory_weeks: float
    """How long that share remembers a departure from the disease's. Infinite if its level is unknown."""
    shock: float
    """A week's reporting, over the whole region. The fit adjusts it."""
    shock_weeks: float
    size: float
    """Variance is dispersion × (mean + mean² / size), and the fit finds the dispersion."""
    dispersion: float
    """Its first guess."""
    trend: float = 0.0
    """The lasting part of the drift."""
    county: float = 0.0
    """A county's passing departures from the region's share."""
    county_weeks: float = 3.2
    county_lasting: float = 0.13
    size_effect: float = 0.0
    """The power of a county's population in its share: small ones tend to be older."""
    delay_spread: float = 0.0
    delay_shape: float = 3.0
    """Of the delay's gamma distribution."""
    unseen_power: float = 0.0
    """The drift grows with this power of `Observation.unseen`: scarce tests make cases a poor guide."""
    unseen_shock_power: float = 0.0
    """Likewise for the shocks."""
    catch_up: float = 0.0
    """A week's expected rise in the log share, for each unit of log `Observation.unseen`."""


DETECTED = Reporting(
    drift=0.12,
    memory_weeks=np.inf,
    shock=0.07,
    shock_weeks=0.01,
    size=400.0,
    dispersion=4.0,
    trend=0.02,
    unseen_power=0.75,
    unseen_shock_power=0.4,
    catch_up=0.2,
)
SEVERE = Reporting(
    drift=0.095,
    memory_weeks=43.0,
    shock=0.12,
    shock_weeks=0.5,
    size=150.0,
    dispersion=1.5,
    county=0.44,
    size_effect=-0.12,
    delay_spread=0.13,
)


def reporting(severe: bool, alone: bool) -> Reporting:
    """With no other signal to tell them from incidence, the share and the delay stay near the disease's."""
    usual = SEVERE if severe else DETECTED
    if not alone:
        return usual
    fixed = dict.fromkeys(("trend", "county", "delay_spread"), 0.0)
    return replace(usual, drift=0.03, memory_weeks=SEVERE.memory_weeks, **fixed)


def fading(weeks: np.ndarray, spread: float, memory_weeks: float) -> np.ndarray:
    """The covariance of an Ornstein–Uhlenbeck process at the times `weeks`."""
    return spread**2 * np.exp(-np.abs(weeks[:, None] - weeks) / memory_weeks)


def drifting(weeks: np.ndarray, drift: np.ndarray, trend: float) -> np.ndarray:
    """The covariance of a random walk from an unknown level, with a slope that changes over months."""
    slope = (trend * _TREND_WEEKS) ** 2 * np.exp(-0.5 * ((weeks[:, None] - weeks) / _TREND_WEEKS) ** 2)
    walked = np.cumsum(drift**2 * np.diff(weeks, prepend=weeks[0]))
    return 3.0**2 + slope + np.minimum.outer(walked, walked)


def spatial_precision(adjacency: sparse.csr_array, neighbours: float) -> sparse.csr_array:
    """Leroux's conditional autoregression, scaled so that its diagonal is about 1."""
    degree = adjacency.sum(axis=1)
    laplacian = (sparse.diags_array(degree) - adjacency) / max(degree.mean(), 1.0)
    return ((1 - neighbours) * sparse.eye_array(len(degree)) + neighbours * laplacian).tocsr()
