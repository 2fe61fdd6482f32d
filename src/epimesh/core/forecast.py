"""Joint draws over horizons and places, and everything that follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from epimesh.core.calendar import Calendar
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError, some
from epimesh.hub import TOTAL, forecast_table, sample_quantiles


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    draws: np.ndarray
    """(draw, horizon, place) Each draw is one future of all the places."""
    places: list[str]
    origin: date
    calendar: Calendar
    signal: Signal
    last: np.ndarray
    """(draw, place) The last whole period, as it will stand when complete."""
    history: np.ndarray
    """(period, place) What is known up to the origin. NaN is unknown."""
    sizes: np.ndarray
    """(place,) The weights in a mean over places: their people, or 1."""
    weights: dict[str, float] = field(default_factory=dict)
    """Each member's share."""
    members: dict[str, "Forecast"] = field(default_factory=dict)
    """Each member's own forecast, where there are several."""
    notes: list[str] = field(default_factory=list)
    """What the user should know of it."""

    def __repr__(self) -> str:
        draws, horizons, places = self.draws.shape
        span = f"{horizons} {self.calendar.step}s from {self.origin}"
        return f"<Forecast of {self.signal.name}: {span}, {places} places, {draws} draws>"

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The last day of each horizon."""
        return pd.DatetimeIndex(self.calendar.ahead(self.origin))

    def sum(self, groups: Mapping[Any, Any] | pd.Series | None = None) -> "Forecast":
        """The forecast of districts, or with no `groups` of the total. `groups` maps each place to one.

        Shares and rates do not add up. A district has their mean, weighted by population if that is known.
        """
        named = dict.fromkeys(self.places, TOTAL) if groups is None else self._by_place(groups, "groups")
        index, names = pd.factorize(pd.Series([str(named[place]) for place in self.places]))

        member = sparse.csr_array((np.ones(len(index)), (index, np.arange(len(index)))))

        def summed(values: np.ndarray) -> np.ndarray:
            return (member @ values.reshape(-1, len(index)).T).T.reshape(*values.shape[:-1], len(names))

        def added(values: np.ndarray) -> np.ndarray:
            if self.signal.whole:
                return summed(values)
            weights = np.isfinite(values) * self.sizes
            with np.errstate(invalid="ignore"):
                return (summed(np.nan_to_num(values) * weights) / summed(weights)).clip(
                    max=self.signal.ceiling
                )

        arrays = {name: added(getattr(self, name)) for name in ("draws", "last", "history")}
        return replace(self, places=list(names), sizes=member @ self.sizes, members={}, **arrays)  # type: ignore[arg-type]

    def _by_place(self, given: Any, argument: str) -> dict[str, Any]:
        if not isinstance(given, Mapping | pd.Series):
            raise EpimeshError(
                f"{argument}: it is a {type(given).__name__}. Give a dict or Series by county."
            )
        named = {str(place): value for place, value in given.items() if pd.notna(value)}
        if lacking := [place for place in self.places if place not in named]:
            raise EpimeshError(f"{argument}: it has nothing for {some(lacking)}. Give every county a value.")
        return named

    def quantiles(self) -> pd.DataFrame:
        """The 23 quantiles of each horizon and place, and of their `total`, in the hub layout."""
        return self._table(self.draws, self.sum().draws, self.signal.target(self.calendar))

    def to_date(self, so_far: np.ndarray) -> pd.DataFrame:
        """The same for the running totals that start from `so_far` (place,)."""
        running = self.draws.cumsum(axis=1) + so_far
        target = self.signal.target(self.calendar, to_date=True)
        return self._table(running, running.sum(axis=-1, keepdims=True), target)

    def _table(self, draws: np.ndarray, total: np.ndarray, target: str) -> pd.DataFrame:
        places = self.places if self.places == [TOTAL] else [*self.places, TOTAL]
        quantiles = np.concatenate(
            [sample_quantiles(np.moveaxis(one, 0, -1)) for one in (draws, total)], axis=1
        )
        return forecast_table(self.origin, places, {target: quantiles[:, : len(places)]}, self.calendar)

    def exceeds(self, level: float | Mapping[Any, float] | pd.Series) -> pd.DataFrame:
        """The chance of a value above `level`, which is one number or one for each place."""
        named = self._by_place(level, "level") if isinstance(level, Mapping | pd.Series) else None
        try:
            levels = np.array([named[place] for place in self.places] if named else [level], float)
        except (TypeError, ValueError):
            levels = np.array([np.nan])
        if levels.ndim > 1 or np.isnan(levels).any():
            raise EpimeshError("level: it is not a number. Give one, or a dict or Series of them by county.")
        return self._chances(self.draws > levels)

    def rising(self) -> pd.DataFrame:
        """The chance of a value above that of the last whole period, as it will stand when complete."""
        return self._chances(self.draws > self.last[:, None])

    def _chances(self, happens: np.ndarray) -> pd.DataFrame:
        horizons = pd.RangeIndex(1, happens.shape[1] + 1, name="horizon")
        return pd.DataFrame(happens.mean(axis=0), horizons, pd.Index(self.places, name="location"))

    def plot(self, place: str = TOTAL, ax: Any = None) -> Any:
        """A fan chart of one place, or of the total, on Matplotlib axes, which are returned."""
        from matplotlib import dates, pyplot

        shown = self.sum() if place == TOTAL else self
        if str(place) not in shown.places:
            raise EpimeshError(f"place: there is no {place!r}. Choose from {some([TOTAL, *self.places])}.")
        at, ax = shown.places.index(str(place)), ax or pyplot.subplots(figsize=(7, 3.5), layout="tight")[1]
        past = shown.history[-max(26, 3 * self.calendar.horizons) :, at]
        ends = self.calendar.ends(self.origin, np.arange(1 - len(past), self.calendar.horizons + 1))
        paths, later = np.column_stack([shown.last[:, at], shown.draws[..., at]]), ends[len(past) - 1 :]
        for percent, opacity in ((95, 0.2), (50, 0.4)):
            low, high = np.percentile(paths, [50 - percent / 2, 50 + percent / 2], axis=0)
            ax.fill_between(later, low, high, color="C0", alpha=opacity, lw=0, label=f"{percent}% range")
        ax.plot(later, np.median(paths, axis=0), color="C0", label="median")
        ax.plot(ends[: len(past)], past, ".-", color="black", lw=1, label="reported")
        ax.set_title(f"{self.signal.name} by {self.calendar.step}: {place}", parse_math=False)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
        ax.set_ylim(bottom=0)
        ax.legend(frameon=False)
        return ax
