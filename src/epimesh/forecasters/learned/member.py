"""Show a panel to the network, and turn its quantiles into draws."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epimesh.core.draws import by_place
from epimesh.core.member import Ground
from epimesh.core.panel import Panel, Track
from epimesh.forecasters._units import borders, from_units, leads
from epimesh.forecasters.learned import network
from epimesh.forecasters.learned.features import HORIZONS, Features, features
from epimesh.forecasters.learned.scene import Scene
from epimesh.forecasters.learned.views import Seen, pooled

_YEARS = 20


class Reading(NamedTuple):
    """What the network makes of one scene, for every unit and then the total."""

    scene: Scene
    found: Features
    scaled: np.ndarray
    """(units + 1, HORIZONS, LEVELS)"""


def draws(panel: Panel, ground: Ground, weights: Path = network.SHIPPED) -> np.ndarray | None:
    return read(panel, ground, weights)[1]


@lru_cache(maxsize=1)  # `boosted` starts from the same
def read(panel: Panel, ground: Ground, weights: Path) -> tuple[list[Reading], np.ndarray | None]:
    """The network reads one indicator at a time. The draws are of the mean of its quantiles."""
    readings = []
    for scene in _scenes(panel, ground):
        periods, units = scene.target.values.shape
        found = features(scene, np.full(units + 1, periods - 1), np.arange(units + 1))
        readings.append(Reading(scene, found, network.forward(network.load(weights), found.inputs)))
    return readings, to_draws(readings, panel, ground) if readings else None


def to_draws(readings: list[Reading], panel: Panel, ground: Ground) -> np.ndarray:
    quantiles = readings[0].found.natural(np.mean([one.scaled for one in readings], axis=0))
    wanted = np.arange(1, panel.calendar.horizons + 1)
    between = np.array([np.interp(wanted, HORIZONS, row) for row in np.eye(len(HORIZONS))])
    return from_units(np.einsum("ukl,kh->hul", quantiles, between), panel, ground, network.LEVELS)


def _scenes(panel: Panel, ground: Ground) -> list[Scene]:
    """One for each live indicator, or one with none. There is none if no value of the target is known."""
    own, per_year = panel.own, panel.calendar.per_year
    rows = slice(-round(_YEARS * per_year), None)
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
