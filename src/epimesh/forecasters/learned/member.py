"""Show a panel to the network, and turn its quantiles into draws."""

import numpy as np
from scipy import sparse

from epimesh.core.draws import by_place, joined
from epimesh.core.member import Ground
from epimesh.core.panel import Panel, Track
from epimesh.forecasters.learned import network
from epimesh.forecasters.learned.features import HORIZONS, Features, features
from epimesh.forecasters.learned.shapes import WINDOW_YEARS
from epimesh.forecasters.learned.views import Scene, Seen, pooled

_STALE = 4  # periods: an indicator that has been silent for this long is passed over


def draws(panel: Panel, ground: Ground) -> np.ndarray | None:
    """The network reads one indicator. With several, it reads each in turn, and the quantiles are averaged."""
    if not (views := scenes(panel, ground)):
        return None
    found = [newest(scene) for scene in views]
    scaled = np.mean([network.forward(network.load(), one.inputs)[0] for one in found], axis=0)
    return to_draws(found[0].natural(scaled), views[0], panel, ground)


def newest(scene: Scene) -> Features:
    """Of every unit and then the total, at the origin."""
    periods, units = scene.target.values.shape
    return features(scene, np.full(units + 1, periods - 1), np.arange(units + 1))


def to_draws(quantiles: np.ndarray, scene: Scene, panel: Panel, ground: Ground) -> np.ndarray:
    """From the network's (units + 1, HORIZONS, LEVELS) to the places' reports, as their rhythm brings them."""
    wanted, own = np.arange(1, panel.calendar.horizons + 1), panel.own
    between = np.array([np.interp(wanted, HORIZONS, row) for row in np.eye(len(HORIZONS))])
    quantiles = np.einsum("ukl,kh->hul", quantiles, between).clip(max=own.signal.ceiling)
    by_unit = joined(quantiles, scene.total, network.LEVELS) * own.due
    return by_place(own, by_unit, _shares(panel, ground))


def _shares(panel: Panel, ground: Ground) -> np.ndarray:
    """(places,) What shares out a group's forecast: the places' own counts of a signal, or else their people."""
    for track in panel.tracks.values():
        if track.signal.whole and len(track.units) > len(panel.own.units):
            lately = by_place(track, np.nansum(track.levels[-8:], axis=0), ground.sizes)
            return lately + (0.1 * lately.sum() + 1) * ground.sizes / ground.sizes.sum()
    return ground.sizes


def scenes(panel: Panel, ground: Ground) -> list[Scene]:
    """One for each live indicator, or one with none. There is none if no value of the target is known."""
    own, calendar = panel.own, panel.calendar
    rows = slice(-round((WINDOW_YEARS + 2) * calendar.per_year), None)
    if np.isnan(own.levels[rows]).all():
        return []
    people = None if ground.population is None else own.members @ ground.sizes
    neighbours = None
    if ground.neighbours is not None:
        borders = own.members @ ground.neighbours @ own.members.T
        neighbours = 1.0 * (borders - sparse.diags_array(borders.diagonal()) > 0)
    days = ground.report_days
    indicators = [
        (
            _seen(track, own, ground, rows),
            (days.get(panel.target, np.nan) - days.get(name, np.nan)) / calendar.days,
        )
        for name, track in panel.tracks.items()
        if name != panel.target and track.covered[-_STALE:].any()
    ]
    target = _seen(own, own, ground, rows)
    return [
        Scene(target, seen, people, neighbours, calendar.per_year, lead)
        for seen, lead in indicators or [(None, np.nan)]
    ]


def _seen(track: Track, like: Track, ground: Ground, rows: slice) -> Seen:
    """A signal, in the units of `like`."""
    values, spread, whole = track.levels, track.revisions.spread, track.signal.whole
    first = values.copy()
    if track.early is not None:
        then = (track.early[0] + 1e-9).clip(0.0) / (np.abs(track.reported) + 1e-9) / track.revisions.filled[0]
        first[:-1] = (track.values * then / np.where(track.covered > 0, track.covered, np.nan))[:-1]
        first = np.where(np.isnan(first), values, first)
    both = np.array([values[rows], first[rows]])
    if track.units != like.units:
        sizes = ground.sizes
        both = pooled(by_place(track, both, sizes) / (sizes if whole else 1.0), sizes, like.members)
        both, spread = (
            both * (like.members @ sizes if whole else 1.0),
            np.full(len(like.units), spread.mean()),
        )
    return Seen(both[0], both[1], spread, whole)
