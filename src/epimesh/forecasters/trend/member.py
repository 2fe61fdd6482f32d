"""Forecast a signal behind the indicator that leads it most, or else by its own growth."""

import numpy as np
from scipy import sparse

from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.forecasters._units import borders, from_units, leads
from epimesh.forecasters.trend import spread
from epimesh.forecasters.trend.history import WEEKS, as_counts
from epimesh.forecasters.trend.paths import by_growth, by_ratio


def draws(panel: Panel, ground: Ground) -> np.ndarray | None:
    own, calendar = panel.own, panel.calendar
    if not own.covered[-WEEKS:].any():
        return None
    seen, neighbours = as_counts(own, ground, calendar), borders(own, ground)
    if neighbours is not None:
        neighbours = neighbours * np.sqrt(seen.people)
        neighbours = sparse.csr_array(neighbours / np.maximum(neighbours.sum(axis=1), 1e-12)[:, None])
    # An indicator that no preset knows is taken to move with the target.
    lags = [
        (np.nan_to_num(lead), name)
        for name, lead in leads(panel, ground).items()
        if panel.tracks[name].units == own.units and (panel.tracks[name].covered[-1] > 0).mean() > 0.5
    ]
    lag, name = max(lags, default=(-1.0, ""))
    if lag >= 0:
        leader = by_growth(as_counts(panel.tracks[name], ground, calendar), neighbours)
        paths = by_ratio(seen, leader, lag)
    else:
        paths = by_growth(seen, neighbours)
    quantiles = spread.quantiles(seen, paths, spread.OF_RATIO if lag > 1 else spread.OF_GROWTH)
    scale = np.append(seen.scale, 1.0 if own.signal.whole else seen.scale.sum())
    return from_units(quantiles / scale[:, None], panel, ground)
