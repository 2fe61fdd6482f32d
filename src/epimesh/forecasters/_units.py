"""What the members share that forecast a signal's own units: a place, a group of places, or the region."""

import numpy as np
from scipy import sparse

from epimesh.core.draws import by_place, joined, total_weights
from epimesh.core.member import DRAWS, Ground
from epimesh.core.panel import Panel, Track
from epimesh.hub import LEVELS

_STALE = 4  # periods: an indicator that has been silent for this long is passed over


def leads(panel: Panel, ground: Ground) -> dict[str, float]:
    """The live indicators, each with the periods by which the preset expects it to lead, or NaN.

    One that comes over a period later, as deaths do after cases, has no news and is left out.
    """
    days = {name: ground.report_days.get(name, np.nan) for name in panel.tracks}
    found = {
        name: (days[panel.target] - days[name]) / panel.calendar.days
        for name, track in panel.tracks.items()
        if name != panel.target and track.covered[-_STALE:].any()
    }
    return {name: lead for name, lead in found.items() if not lead < -1}


def borders(track: Track, ground: Ground) -> sparse.csr_array | None:
    """(units, units) 1 for those that touch."""
    if ground.neighbours is None:
        return None
    touching = track.members @ ground.neighbours @ track.members.T
    return 1.0 * (touching - sparse.diags_array(touching.diagonal()) > 0)


def from_units(
    quantiles: np.ndarray, panel: Panel, ground: Ground, levels: np.ndarray = LEVELS
) -> np.ndarray:
    """From (horizons, units + 1, levels) of whole periods to the places' reports, in their rhythm."""
    own, count = panel.own, DRAWS // 10 if panel.replayed else DRAWS
    weights = total_weights(own, own.members @ ground.sizes)
    by_unit = joined(quantiles.clip(max=own.signal.ceiling), weights, levels, count)
    return by_place(own, by_unit * own.due.astype(np.float32), _shares(panel, ground))


def _shares(panel: Panel, ground: Ground) -> np.ndarray:
    """(places,) What shares out a group's forecast: the places' counts of a signal, or their people."""
    for track in panel.tracks.values():
        if track.signal.whole and len(track.units) > len(panel.own.units):
            lately = by_place(track, np.nansum(track.levels[-8:], axis=0), ground.sizes)
            return lately + (0.1 * lately.sum() + 1) * ground.sizes / ground.sizes.sum()
    return ground.sizes
