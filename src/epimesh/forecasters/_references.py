"""What the two reference forecasters share. Both read the counts as published, and define quantiles.

They forecast the total apart from its places, which joint draws can only come near. So it is their
`quantiles` that are scored, and their `draws` that join an ensemble.
"""

import numpy as np

from epimesh.core.draws import by_place, joined, total_weights
from epimesh.core.member import Ground
from epimesh.core.panel import Panel, Track
from epimesh.join.along import carried


def as_published(track: Track) -> np.ndarray:
    """(periods, units) From the period after the first report's, which may hold all that came before.

    An unknown value repeats the one before, and one such as `<5` takes the middle of its range.
    """
    first = (known := np.isfinite(track.reported)).any(axis=1).argmax() + 1
    values = np.where((track.slack > 0) & (track.covered > 0), track.values + track.slack / 2, track.reported)
    if track.signal.whole:
        values[:first] = 0.0
    return carried(np.where(known, values, np.nan))[first:]


def with_total(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Add the sum of the last axis to its end."""
    total = values.sum(axis=-1) if weights is None else values @ weights
    return np.concatenate([values, total[..., None]], axis=-1)


def shared_out(quantiles: np.ndarray, track: Track, ground: Ground) -> np.ndarray:
    """From (horizons, units + 1, levels) to places + 1."""
    places = by_place(track, quantiles[:, :-1].swapaxes(1, 2), ground.sizes).swapaxes(1, 2)
    return np.concatenate([places, quantiles[:, -1:]], axis=1).clip(0.0, track.signal.ceiling)


def drawn(quantiles: np.ndarray | None, panel: Panel, ground: Ground) -> np.ndarray | None:
    return None if quantiles is None else joined(quantiles, total_weights(panel.own, ground.sizes))
