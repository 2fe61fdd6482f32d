"""This season beside the earlier ones: how intense it is, and when and how high it will peak."""

from dataclasses import dataclass, replace
from datetime import date
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

import epimesh
from epimesh.answers.draws import smallest
from epimesh.core.calendar import MOST_HORIZONS
from epimesh.core.forecast import Forecast

INTENSITIES = ("low", "moderate", "high", "very high")
_LIMITS = np.array([NormalDist().inv_cdf(level) for level in (0.4, 0.9, 0.975)])
_HIGHEST, _FEWEST_SEASONS, _MOST_SEASONS = 30, 3, 10
_KNOWN = 2 / 3  # the share of its periods that a past season needs
_POINTS = (0.1, 0.5, 0.9)
_FADING = 0.9  # what a long forecast keeps, with each period, of its shift toward the short one


@dataclass(frozen=True)
class Seasons:
    """Years that begin when the region's values are usually lowest."""

    starts: np.ndarray
    """(seasons,) The last day of each one's first period. The current season comes last."""
    values: np.ndarray
    """(seasons, periods, places) NaN is unknown, or still to come."""
    dates: np.ndarray
    """(periods,) The last days of the current season's periods."""

    @property
    def alike(self) -> bool:
        """Whether the past seasons rose and fell together: a mean correlation of their ranks over 0.5."""
        pairs = pd.DataFrame(self.values[:-1].sum(axis=-1).T).corr("spearman").to_numpy()
        return len(pairs) > 1 and pd.Series(pairs[np.triu_indices(len(pairs), 1)]).mean() > 0.5


def seasons(forecast: Forecast) -> Seasons | None:
    """None until one season has ended."""
    history, year = forecast.history, forecast.calendar.per_year
    length, offsets = round(year), np.arange(1 - len(history), 1)
    phase = np.rint(offsets % year).astype(int) % length
    usual = np.sqrt(pd.DataFrame(history).mean(axis=1).clip(0.0)).groupby(phase).mean().reindex(range(length))
    if usual.count() < _KNOWN * length:
        return None
    around = pd.concat([usual] * 3).rolling(2 * (length // 12) + 1, center=True, min_periods=1).mean()
    lowest = int(np.nanargmin(around.to_numpy()[length : 2 * length]))
    starts = np.rint(lowest - year * np.arange(bool(lowest), _MOST_SEASONS + 2))[::-1].astype(int)
    rows = starts[:, None] + np.arange(length) + len(history) - 1
    inside = (rows >= 0) & (rows < len(history))
    values = np.where(inside[..., None], history[rows.clip(0, len(history) - 1)], np.nan)
    past = np.flatnonzero(np.isfinite(values[:-1]).any(axis=-1).mean(axis=1) >= _KNOWN)[-_MOST_SEASONS:]
    if not len(past):
        return None
    kept, ends = [*past, -1], forecast.calendar.ends
    dates = ends(forecast.origin, starts[-1] + np.arange(length))
    return Seasons(ends(forecast.origin, starts[kept]), values[kept], dates)


def intensity_levels(forecast: Forecast) -> dict[str, np.ndarray]:
    """(places,) Where moderate, high and very high begin. Empty with under three past seasons.

    These are the intensity thresholds of the moving epidemic method (Vega and others 2015): take the 30
    highest values, as many from each season, as log-normal, and find its 40%, 90% and 97.5% points. As in the
    R package `mem`, 1 is added first if a count is zero. Months are fewer, so they give fewer values.
    """
    if not (found := seasons(forecast)) or len(past := found.values[:-1]) < _FEWEST_SEASONS:
        return {}
    each = max(round(_HIGHEST / len(past) * past.shape[1] / 52), 1)
    highest = -np.sort(-past, axis=1)[:, :each].reshape(-1, past.shape[-1])
    shift = (highest <= 0).any(axis=0) * smallest(forecast)
    logs = pd.DataFrame(np.log(highest.clip(0.0) + shift))
    levels = np.exp(logs.mean().to_numpy() + _LIMITS[:, None] * logs.std().to_numpy()) - shift
    enough = (logs.count() >= _FEWEST_SEASONS * each) & (logs.std() > 0)
    levels = np.where(enough, levels.clip(0.0, forecast.signal.ceiling), np.nan)
    return dict(zip(INTENSITIES[1:], levels, strict=True))


def to_season_end(forecast: Forecast, last: date, **options: Any) -> Forecast:
    """Go on to the period that holds `last`, or as far as a forecast can, from the history alone.

    The horizons that the forecast has stay as they are. Each of its draws goes on as the long forecast's draw
    of the same rank does, scaled to meet it. `options` are those of `epimesh.forecast`.
    """
    calendar, had, name = forecast.calendar, forecast.calendar.horizons, forecast.signal.name
    horizons = min(int(calendar.offsets(forecast.origin, np.array(last, "datetime64[D]"))), MOST_HORIZONS)
    if horizons <= had:
        return forecast
    history = np.vstack([forecast.history[:-1], np.median(forecast.last, axis=0)])
    days = pd.DatetimeIndex(calendar.ends(forecast.origin, np.arange(1 - len(history), 1)), name="date")
    counts = pd.DataFrame(history, days, pd.Index(forecast.places, name="county")).stack().rename(name)
    if forecast.signal.family != "counts":
        options["kinds"] = {name: forecast.signal.family}
    table = (counts.round() if forecast.signal.whole else counts).reset_index()
    longer = epimesh.forecast(table, target=name, horizons=horizons, origin=forecast.origin, **options)
    paths = longer.draws[:, had - 1 :, pd.Index(longer.places).get_indexer(forecast.places)]
    ranks = forecast.draws[:, -1].argsort(axis=0).argsort(axis=0) * len(paths) // len(forecast.draws)
    paths = np.take_along_axis(paths, np.take_along_axis(paths[:, 0].argsort(axis=0), ranks, 0)[:, None], 0)
    shift = (forecast.draws[:, -1:] + smallest(forecast)) / (paths[:, :1] + smallest(forecast))
    later = paths[:, 1:] * shift ** (_FADING ** np.arange(horizons - had))[:, None]
    later = np.rint(later) if forecast.signal.whole else later.clip(0.0, forecast.signal.ceiling)
    draws = np.concatenate([forecast.draws, later], axis=1)
    return replace(forecast, draws=draws, calendar=replace(calendar, horizons=horizons), members={})


@dataclass(frozen=True)
class Peak:
    dates: np.ndarray
    """(periods,) The last days of the season's periods, as far as the forecast goes."""
    chances: np.ndarray
    """(periods, places) The chance that each is the highest. Those that tie share it."""
    heights: np.ndarray
    """(draws, places)"""

    def when(self) -> np.ndarray:
        """The first place's 10%, 50% and 90% points, as dates."""
        return self.dates[np.searchsorted(self.chances[:, 0].cumsum(), _POINTS)]

    def height(self) -> np.ndarray:
        """The same points of its height."""
        return np.quantile(self.heights[:, 0], _POINTS)

    def to_come(self, origin: date) -> float:
        """The chance that the first place's lies after `origin`."""
        return float(self.chances[self.dates > np.datetime64(origin), 0].sum())


def peak(forecast: Forecast, first: date, last: date) -> Peak:
    """The highest of the periods that end from `first` to `last`, whether it has been or is to come."""
    settled, calendar = len(forecast.history) - 1, forecast.calendar
    dates = calendar.ends(forecast.origin, np.arange(-settled, calendar.horizons + 1))
    wanted = (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
    past = np.nan_to_num(forecast.history[:-1][wanted[:settled]], nan=-1.0)
    unsettled = np.hstack([forecast.last[:, None], forecast.draws])[:, wanted[settled:]]
    paths = np.hstack([np.broadcast_to(past, (len(unsettled), *past.shape)), unsettled])
    heights = paths.max(axis=1)
    highest = paths == heights[:, None]
    return Peak(dates[wanted], (highest / highest.sum(axis=1, keepdims=True)).mean(axis=0), heights)
