"""The periods in which counts are forecast: their step, where one ends, and how many lie ahead."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SATURDAY = 5
MOST_HORIZONS = 26
_YEAR_DAYS = 365.25


@dataclass(frozen=True)
class Calendar:
    step: Literal["week", "month"] = "week"
    weekday: int = SATURDAY
    """The last day of a week, with Monday as 0."""
    horizons: int = 4

    @classmethod
    def of(cls, dates: np.ndarray, horizons: int = 4) -> "Calendar | None":
        """The calendar that a table's latest dates keep to. None for daily rows, which suit any."""
        latest = np.unique(dates).astype("datetime64[D]")[-13:]
        if len(latest) < 2 or np.median(gaps := np.diff(latest).astype(int)) < 7:
            return None
        if np.median(gaps) >= 28 and (gaps % 7).any():
            return cls("month", horizons=horizons)
        weekdays = np.bincount([day.weekday() for day in latest.tolist()])
        return cls("week", int(weekdays.argmax()), horizons) if weekdays.max() >= 0.7 * len(latest) else None

    @property
    def per_year(self) -> float:
        return 12.0 if self.step == "month" else _YEAR_DAYS / 7

    @property
    def days(self) -> float:
        """A period's mean length."""
        return _YEAR_DAYS / self.per_year

    def last_end(self, day: date) -> date:
        """The end of the last whole period up to `day`."""
        if self.step == "month":
            return (day + timedelta(1)).replace(day=1) - timedelta(1)
        return day - timedelta((day.weekday() - self.weekday) % 7)

    def ends(self, origin: date, offsets: np.ndarray) -> np.ndarray:
        """The last day of each period, counted from the one that ends on `origin`. 1 is the next."""
        if self.step == "month":
            return (np.datetime64(origin, "M") + offsets + 1).astype("datetime64[D]") - 1
        return np.datetime64(origin) + 7 * offsets

    def ahead(self, origin: date) -> np.ndarray:
        """(horizons,) The last day of each period that is forecast."""
        return self.ends(origin, np.arange(1, self.horizons + 1))

    def offsets(self, origin: date, days: np.ndarray) -> np.ndarray:
        """The period that holds each day, counted as for `ends`."""
        if self.step == "month":
            return (days.astype("datetime64[M]") - np.datetime64(origin, "M")).astype(int)
        return -((np.datetime64(origin) - days).astype(int) // 7)
