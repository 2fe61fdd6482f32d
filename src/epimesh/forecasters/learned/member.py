"""Show a panel to the network, and turn its quantiles into draws."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from epimesh.core.draws import by_place
from epimesh.core.member import Ground
from epimesh.core.panel import Panel, Track
from epimesh.forecasters._units import borders, from_units, leads
from epimesh.forecasters.learned import network
from epimesh.forecasters.learned.features import HORIZONS, Features, features
from epimesh.forecasters.learned.shapes import WINDOW_YEARS
from epimesh.forecasters.learned.views import Scene, Seen, pooled


def draws(panel: Panel, ground: Ground, weights: Path = network.SHIPPED) -> np.ndarray | None:
    """The network reads one indicator. Several are read in turn, and the quantiles averaged."""
    if not (found := [newest(scene) for scene in scenes(panel, ground, WINDOW_YEARS + 2)]):
        return None
    scaled = np.mean([network.forward(network.load(weights), one.inputs) for one in found], axis=0)
    return to_draws(found[0].natural(scaled), panel, ground)


def newest(scene: Scene) -> Features:
    """Of every unit and then the total, at the origin."""
    periods, units = scene.target.values.shape
    return features(scene, np.full(units + 1, periods - 1), np.arange(units + 1))


def to_draws(quantiles: np.ndarray, panel: Panel, ground: Ground) -> np.ndarray:
    """From the network's (units + 1, HORIZONS, LEVELS)."""
    wanted = np.arange(1, panel.calendar.horizons + 1)
    between = np.array([np.interp(wanted, HORIZONS, row) for row in np.eye(len(HORIZONS))])
    return from_units(np.einsum("ukl,kh->hul", quantiles, between), panel, ground, network.LEVELS)


def scenes(panel: Panel, ground: Ground, most_years: int) -> list[Scene]:
    """One for each live indicator, or one with none. There is none if no value of the target is known."""
    own, per_year = panel.own, panel.calendar.per_year
    rows = slice(-round(most_years * per_year), None)
    if np.isnan(own.levels[rows]).all():
        return []
    people, ends = None if ground.population is None else own.members @ ground.sizes, panel.dates[rows] + 1
    years = (ends - ends.astype("datetime64[Y]")).astype(int) / 365.25
    target, neighbours = _seen(own, own, ground, rows), borders(own, ground)
    alone = Scene(target, None, people, neighbours, per_year, years, np.nan)
    return [
        replace(alone, indicator=_seen(panel.tracks[name], own, ground, rows), lead=lead)
        for name, lead in leads(panel, ground).items()
    ] or [alone]


def _seen(track: Track, like: Track, ground: Ground, rows: slice) -> Seen:
    """A signal, in the units of `like`."""
    values, spread, whole, sizes = track.levels, track.revisions.spread, track.signal.whole, ground.sizes
    first = values.copy()
    if track.early is not None:
        then = (track.early[0] + 1e-9).clip(0.0) / (np.abs(track.reported) + 1e-9) / track.revisions.filled[0]
        first[:-1] = (track.values * then / np.where(track.covered > 0, track.covered, np.nan))[:-1]
        first = np.where(np.isnan(first), values, first)
    both = np.array([values[rows], first[rows]])
    if track.units != like.units:
        rates = pooled(by_place(track, both, sizes) / (sizes if whole else 1.0), sizes, like.members)
        both = rates * (like.members @ sizes if whole else 1.0)
        spread = np.full(len(like.units), spread.mean())
    return Seen(both[0], both[1], spread, whole)
