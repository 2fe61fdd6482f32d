"""The US COVID-19 Forecast Hub's baseline: the last value, plus a past change of either sign each period."""

import numpy as np
from scipy import fft

from epimesh.core.draws import total_weights
from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.forecasters._references import as_published, drawn, shared_out, with_total
from epimesh.hub import LEVELS

_LEVELS = LEVELS.round(9)
_MOST_STEPS = 20_000
_FINE_STEPS = 1000  # up to the largest change, for values that are not whole


def draws(panel: Panel, ground: Ground) -> np.ndarray | None:
    return drawn(quantiles(panel, ground), panel, ground)


def quantiles(panel: Panel, ground: Ground) -> np.ndarray | None:
    """(horizons, places + 1, levels), the total last."""
    if not len(past := as_published(track := panel.own)):
        return None
    past = with_total(past, total_weights(track, track.members @ ground.sizes))
    return shared_out(baseline(past, panel.calendar.horizons, track.signal.whole), track, ground)


def baseline(past: np.ndarray, horizons: int = 4, whole: bool = True) -> np.ndarray:
    """From values (periods, places) to quantiles (horizons, places, levels).

    The sum of the changes is found by convolution, so there is no sampling noise. Very large changes are
    first rounded to a coarser step than one, which keeps it quick.
    """
    found = np.zeros((horizons, past.shape[1], len(LEVELS)))
    for place, values in enumerate(np.rint(past.T) if whole else past.T):
        changes = np.diff(values[max(int(np.argmax(values != 0)) - whole, 0) :])  # a count's from zero
        found[:, place] = values[-1]
        if changes.any():
            largest = np.abs(changes).max()
            step = np.ceil(largest / _MOST_STEPS) if whole else largest / _FINE_STEPS
            changes = np.rint(changes / step).astype(int)
            reach = np.abs(changes).max()
            mass = np.bincount(reach + np.append(changes, -changes)) / (2 * len(changes))
            length = fft.next_fast_len(2 * reach * horizons + 1, real=True)
            spectra = np.cumprod(np.tile(fft.rfft(mass, length), (horizons, 1)), axis=0)
            for row, below in enumerate(fft.irfft(spectra, length).cumsum(axis=1).round(9)):
                # Where a level falls between two values, take their middle: the median change is then zero.
                ends = [np.searchsorted(below, _LEVELS, side) for side in ("left", "right")]
                change = step * ((ends[0] + ends[1]) / 2 - (row + 1) * reach)
                found[row, place] += np.rint(change) if whole else change
    return found.clip(0.0)
