"""One signal's counts as the statistical forecasters see them: whole weeks, by unit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from epimesh.clean.known import Known
from epimesh.config.region import HORIZONS
from epimesh.forecasters.nowcast import completeness
from epimesh.forecasters.trend.seasons import holidays

HISTORY_WEEKS = 170
"""Three earlier seasons and no more, so that a forecast's cost is bounded."""
_ROUGHNESS_WEEKS = 8.0


@dataclass(frozen=True)
class Panel:
    counts: np.ndarray
    """(weeks, units) A unit's weeks end on the weekday of its last report, so that its newest is whole."""
    exposure: np.ndarray
    """(weeks, units) The share of a usual week's reports that the count is expected to hold."""
    members: sparse.csr_array
    """(units, counties)"""
    people: np.ndarray
    """(units,)"""
    middles: np.ndarray
    """(horizons, units) The middle of the days that its reports will cover, in weeks after the newest."""
    covered: np.ndarray
    """(horizons, units) The usual weeks' worth of reports that they will hold."""

    @property
    def log_rate(self) -> np.ndarray:
        """(weeks,) The region's, per person. NaN where under half of its people are observed."""
        seen = self.exposure @ self.people
        enough = seen > 0.5 * seen.max()
        return np.where(enough, np.log((self.counts.sum(axis=1) + 1) / np.where(enough, seen, 1.0)), np.nan)

    @property
    def roughness(self) -> np.ndarray:
        """(weeks,) How far the region's log rate has lately zigzagged. A wave bends, but noise turns back."""
        growth = np.nan_to_num(np.diff(self.log_rate, prepend=np.nan))
        bend = np.diff(growth, prepend=0.0).clip(-1.0, 1.0)
        turns = np.append(0.0, -bend[1:] * bend[:-1]) / 4  # white noise of variance v gives v
        age = np.arange(len(turns))[:, None] - np.arange(len(turns))
        weights = np.tril(np.exp(-np.abs(age) / _ROUGHNESS_WEEKS)) * np.isfinite(self.log_rate)
        return np.sqrt((weights @ turns / (weights.sum(axis=1) + 1)).clip(0.0))

    def reports(self, now: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """(horizons, units) The reports, in their rhythm, from log rates (units,) and (horizons, units)."""
        logs, middles = np.vstack([now, ahead]), self.middles.clip(0, len(HORIZONS))
        weights = (1 - np.abs(middles[:, None] - np.arange(len(logs))[:, None])).clip(0.0)
        return np.exp((weights * logs).sum(axis=1)) * self.people * self.covered


def panel(known: Known, name: str, population: np.ndarray, weeks: int) -> Panel:
    """The last `weeks` weeks. Those before the first report are unobserved."""
    cleaned, weekly = known.cleaned(name), known.weekly(name)
    shift = -(-weekly.through[0] % 7)
    last = int((np.datetime64(known.origin) - cleaned.dates[0]).astype(int)) + 1
    edges = last + shift - 7 * np.arange(weeks + 1)[::-1, None]
    first = max(edges.min(), 0)

    def summed(daily: np.ndarray) -> np.ndarray:
        so_far = np.pad((daily[first:] * cleaned.observed[first:]).cumsum(axis=0), ((1, 0), (0, 0)))
        return np.diff(np.take_along_axis(so_far, (edges - first).clip(0, len(so_far) - 1), axis=0), axis=0)

    def padded(values: np.ndarray, fill: float) -> np.ndarray:
        return np.pad(values[-weeks:], ((max(weeks - len(values), 0), 0), (0, 0)), constant_values=fill)

    hidden = padded((weekly.counts + weekly.ceiling) / 2, np.nan)
    exposure = np.where(
        np.isnan(hidden), summed(np.ones(cleaned.observed.shape)) / 7, padded(weekly.exposure, 0.0)
    )
    members = known.series[name].membership(len(population))
    plain = Panel(
        np.where(np.isnan(hidden), summed(cleaned.regular).clip(0.0), hidden),
        exposure * padded(completeness(known, name), 1.0),
        members,
        np.maximum(members @ population, 1.0),
        ((weekly.through[1:] + weekly.through[:-1]) / 2 - shift + 3.5) / 7,
        np.diff(weekly.through, axis=0) / 7,
    )
    usual = holidays(plain.log_rate)[:, None]
    return replace(plain, exposure=plain.exposure * usual[:weeks], covered=plain.covered * usual[weeks:])
