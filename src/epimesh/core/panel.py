"""What is known at one origin, by signal, period and place. It is all that a member sees of the counts."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy import sparse

from epimesh.core.calendar import Calendar
from epimesh.core.revisions import AGES, Revisions, revisions
from epimesh.core.signal import Signal


@dataclass(frozen=True)
class Track:
    """One signal. A unit is what reports: a place, a group of places, or the whole region.

    Arrays are (periods, units), the newest period last. A period holds the reports that were made in it.
    """

    signal: Signal
    units: list[str]
    members: sparse.csr_array
    """(units, places) 1 for the places of each unit."""
    values: np.ndarray
    """The reports, free of backlogs and of corrections to earlier periods. NaN is unknown."""
    covered: np.ndarray
    """How much of a period they cover: 2/7 for a week of two days so far, 2 for a fortnight, 0 if unknown."""
    reported: np.ndarray
    """The same as published, uncleaned. A forecast is of this."""
    slack: np.ndarray
    """How much more a value may hold, where cells such as `<5` hide it."""
    due: np.ndarray
    """(horizons, units) How much of a period the reports of each one ahead are expected to cover."""
    to_date: np.ndarray
    """(units,) All that has been reported."""
    early: np.ndarray | None = None
    """(AGES, periods, units) `reported`, as it stood at its own origin and at the next ones; NaN where no
    such version is known. None for a table with no versions."""
    doubtful: np.ndarray | None = None
    """(units,) Where the newest period has fallen so suddenly that it may be incomplete. None if nowhere."""

    @cached_property
    def revisions(self) -> Revisions:
        return revisions(self.early, self.reported, self.signal.whole)

    @cached_property
    def exposure(self) -> np.ndarray:
        """The share of a whole period's final value that each value is expected to hold."""
        exposure = self.covered.copy()
        exposure[-AGES:] *= self.revisions.filled[::-1][-len(exposure) :]
        return exposure

    @cached_property
    def levels(self) -> np.ndarray:
        """Each value as it would be for a whole period, once complete. NaN is unknown."""
        whole = (self.values + self.slack / 2) / np.where(self.exposure > 0, self.exposure, np.nan)
        return np.minimum(whole, self.signal.ceiling)

    def before(self, periods: int) -> "Track":
        """Without its newest periods, and with those that were newest then as they stood then."""
        kept = max(len(self.values) - periods, 0)
        values, covered, reported, slack = (
            one[:kept].copy() for one in (self.values, self.covered, self.reported, self.slack)
        )
        early = None if self.early is None else self.early[:, :kept].copy()
        for age in range(min(AGES, kept)) if early is not None else ():
            assert early is not None
            row, early[age, kept - age :] = kept - 1 - age, np.nan
            then = np.where(np.isnan(early[age, row]), reported[row], early[age, row])
            values[row], reported[row] = (values[row] + then - reported[row]).clip(0.0), then
        to_date = self.to_date - np.nansum(self.reported, axis=0) + np.nansum(reported, axis=0)
        later = np.ones((periods, len(self.units)))
        return Track(
            self.signal, self.units, self.members, values, covered, reported, slack, later, to_date, early
        )


@dataclass(frozen=True, eq=False)
class Panel:
    origin: date
    """The last day of the newest period."""
    calendar: Calendar
    tracks: dict[str, Track]
    """By signal. All have the same periods."""
    target: str
    """The signal to forecast. The others are indicators."""
    replayed: bool = False
    """It is from `before`. A costly member may then give a rougher forecast."""

    @property
    def own(self) -> Track:
        return self.tracks[self.target]

    @property
    def dates(self) -> np.ndarray:
        """(periods,) Each period's last day."""
        return self.calendar.ends(self.origin, np.arange(1 - len(self.own.values), 1))

    def values(self, signal: str | None = None) -> np.ndarray:
        """(periods, places) A signal's `levels`, by default the target's. NaN for a place in a group."""
        track = self.tracks[signal or self.target]
        alone = np.flatnonzero(np.diff(track.members.indptr) == 1)
        values = np.full((len(track.values), track.members.shape[1]), np.nan)
        values[:, track.members[alone].indices] = track.levels[:, alone]
        return values

    def before(self, periods: int) -> "Panel":
        """As it was at an earlier origin, with the `periods` since then as its horizons."""
        calendar = replace(self.calendar, horizons=periods)
        origin = self.calendar.ends(self.origin, np.array(-periods)).item()
        tracks = {name: one.before(periods) for name, one in self.tracks.items()}
        return Panel(origin, calendar, tracks, self.target, replayed=True)
