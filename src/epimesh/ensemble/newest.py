"""The newest period, which may not be what it seems: what it will become, and a panel without it."""

from dataclasses import replace

import numpy as np

from epimesh.core.draws import by_place
from epimesh.core.panel import Panel, Track


def without_doubts(panel: Panel) -> Panel:
    """Each value that is in doubt becomes unknown."""
    tracks = dict(panel.tracks)
    for name, track in panel.tracks.items():
        if track.doubtful is not None:
            values, covered = track.values.copy(), track.covered.copy()
            values[-1, track.doubtful], covered[-1, track.doubtful] = np.nan, 0.0
            tracks[name] = replace(track, values=values, covered=covered, doubtful=None)
    return replace(panel, tracks=tracks)


def last_period(track: Track, shares: np.ndarray, history: np.ndarray, first: np.ndarray) -> np.ndarray:
    """(draws, places) The newest period once complete, given the `first` horizon's draws.

    A known value scatters as its revisions have, and by the counting of what it still lacks. An unknown one
    lies on the line from the last known value to each draw. With none known, it is another of the draws.
    """
    known, random = np.isfinite(history), np.random.default_rng(0)
    age = known[::-1].argmax(axis=0)
    latest = history[-1 - age, np.arange(len(age))]
    lacking = track.signal.whole * (1 - track.exposure[-1]).clip(0.0, 1.0) * np.nan_to_num(track.levels[-1])
    spread = np.sqrt(lacking + (track.revisions.spread * np.nan_to_num(track.levels[-1])) ** 2)
    revised = latest + by_place(track, spread * random.standard_normal((len(first), len(spread))), shares)
    return np.where(known.any(axis=0), (revised + age * first) / (age + 1), first[::-1])
