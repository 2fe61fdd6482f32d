"""The US COVID-19 Forecast Hub's baseline: last week's count, plus a past change of either sign each week."""

import numpy as np
from scipy import fft

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.config.region import HORIZONS
from epimesh.forecasters.base import Forecast, Ground, Scenarios
from epimesh.forecasters.units import by_county, reported_weeks, with_total
from epimesh.hub import LEVELS

_MOST_STEPS = 20_000


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    counts = {name: reported_weeks(known, name) for name in known.series}
    weekly = {name: baseline(with_total(one)) for name, one in counts.items() if len(one)}
    return Forecast(by_county(weekly, known, ground.population))


def baseline(weekly: np.ndarray) -> np.ndarray:
    """From weekly counts (weeks, places) to quantiles (horizons, places, levels).

    The sum of the changes is found by convolution, so there is no sampling noise. Very large changes are
    first rounded to a coarser step than one, which keeps it quick.
    """
    quantiles = np.zeros((len(HORIZONS), weekly.shape[1], len(LEVELS)))
    for place, counts in enumerate(np.rint(weekly.T).astype(int)):
        changes = np.diff(counts[max(int(np.argmax(counts != 0)) - 1, 0) :])  # from the zero before the first
        quantiles[:, place] = counts[-1]
        if changes.any():
            step = np.ceil(np.abs(changes).max() / _MOST_STEPS)
            changes = np.rint(changes / step).astype(int)
            reach = np.abs(changes).max()
            mass = np.bincount(reach + np.append(changes, -changes)) / (2 * len(changes))
            length = fft.next_fast_len(2 * reach * max(HORIZONS) + 1, real=True)
            spectrum = fft.rfft(mass, length)
            for row, weeks in enumerate(HORIZONS):
                below = fft.irfft(spectrum**weeks, length).cumsum().round(9)
                # Where a level falls between two values, take their middle: the median change is then zero.
                ends = [np.searchsorted(below, LEVELS.round(9), side) for side in ("left", "right")]
                quantiles[row, place] += np.rint(step * ((ends[0] + ends[1]) / 2 - weeks * reach))
    return quantiles.clip(0.0)
