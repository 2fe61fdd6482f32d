"""One signal as the filter reads it, and what its earlier years say of each week.

Where the calendar has months, read "month" for "week" throughout this folder.
"""

from typing import NamedTuple

import numpy as np

from epimesh.core.calendar import Calendar
from epimesh.core.member import Ground
from epimesh.core.panel import Track

WEEKS = 320
"""The periods that are read, so that a forecast's cost is bounded."""
_YEARS = 8
_AS_COUNTS = 200.0  # a share or a rate is read as counts with this mean
_HOLIDAY_TRUST = 0.6


class Counts(NamedTuple):
    counts: np.ndarray
    exposure: np.ndarray
    """(weeks, units) each. A count is about exposure · people · rate."""
    people: np.ndarray
    """(units,) With no population, the mean counts stand in."""
    of_people: bool
    """The rates are shares of a known population, so a high one must use up the susceptible."""
    scale: np.ndarray
    """(units,) The factor that made counts of the signal's values."""
    holidays: np.ndarray
    """(horizons, 1) The factor on the reports ahead."""
    per_year: float

    @property
    def log_rate(self) -> np.ndarray:
        """(weeks,) The region's. NaN where under half of its people are observed."""
        seen = self.exposure @ self.people
        return np.log((self.counts.sum(axis=1) + 1) / np.where(seen > 0.5 * seen.max(), seen, np.nan))

    @property
    def roughness(self) -> np.ndarray:
        """(weeks,) How far the region's log rate has lately zigzagged. A wave bends, but noise turns back."""
        bend = np.diff(np.nan_to_num(np.diff(self.log_rate, prepend=np.nan)), prepend=0.0).clip(-1.0, 1.0)
        turns = np.append(0.0, -bend[1:] * bend[:-1]) / 4  # white noise of variance v gives v
        return np.sqrt(recent(turns, np.isfinite(self.log_rate), 8.0, 1.0).clip(0.0))


def as_counts(track: Track, ground: Ground, calendar: Calendar) -> Counts:
    levels, people, whole = track.levels[-WEEKS:], track.members @ ground.sizes, track.signal.whole
    exposure = np.where(np.isfinite(levels), track.exposure[-WEEKS:], 0.0)
    values, scale = np.nan_to_num(levels) * exposure, np.ones(len(people))
    if not whole:
        scale = _AS_COUNTS * exposure.sum() / (values.sum() + 1e-100) * people / people.mean()
    if ground.population is None:
        people = ((values * scale).sum(axis=0) + 1) / (exposure.sum(axis=0) + 1)
    of_people, horizons = whole and ground.population is not None, calendar.horizons
    seen = Counts(
        values * scale, exposure, people, of_people, scale, np.ones((horizons, 1)), calendar.per_year
    )
    holidays = _holidays(seen, calendar.step == "month")[:, None]
    return seen._replace(exposure=exposure * holidays[:-horizons], holidays=holidays[-horizons:])


def recent(values: np.ndarray, known: np.ndarray, memory: float, prior: float = 1e-12) -> np.ndarray:
    """Up to each week, the exponentially weighted mean, drawn toward 0 by the weight `prior`."""
    fading = np.exp(-np.arange(len(values)) / memory)
    total, weight = (np.convolve(one, fading)[: len(values)] for one in (np.where(known, values, 0.0), known))
    return total / (weight + prior)


def earlier_years(series: np.ndarray, seen: Counts) -> tuple[np.ndarray, np.ndarray]:
    """(weeks + horizons,) each: the mean at that date of the earlier years, and from 0 to 1 its weight."""
    weeks, back = (
        np.arange(len(series) + len(seen.holidays)),
        seen.per_year * np.arange(1, _YEARS + 1)[:, None],
    )
    then = np.interp(weeks - back, weeks[: len(series)], series, left=np.nan, right=np.nan)
    count = np.isfinite(then).sum(axis=0)
    return np.nansum(then, axis=0) / np.maximum(count, 1), count / (count + 1)


def _holidays(seen: Counts, monthly: bool) -> np.ndarray:
    """The factor on a week's reports: how that week stood out from its neighbours in earlier years.

    A month's factor is its whole season: how it stood out from the year around it.
    """
    log_rate = seen.log_rate
    if monthly:
        around = np.convolve(
            np.pad(log_rate, 6, constant_values=np.nan), np.r_[0.5, [1] * 11, 0.5] / 12, "valid"
        )
        return np.exp(np.prod(earlier_years(log_rate - around, seen), axis=0))
    two_before, before, own, after, two_after = np.lib.stride_tricks.sliding_window_view(
        np.pad(log_rate, 2, constant_values=np.nan), 5
    ).T
    # Of four lines through its neighbours, the median is not fooled by a second odd week.
    lines = [(before + after) / 2, (two_before + two_after) / 2]
    lines += [(2 * before + two_after) / 3, (two_before + 2 * after) / 3]
    odd, trust = earlier_years((own - np.median(lines, axis=0)).clip(-0.5, 0.5), seen)
    return np.exp(_HOLIDAY_TRUST * trust * odd)
