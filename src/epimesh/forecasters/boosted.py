"""Gradient-boosted trees that learn where `trend` has gone wrong in this region, and correct it.

They are trained at each origin on the region's own past weeks, pooled over units and horizons. They learn
only how a unit departs from its region: a region has had too few waves for trees to learn its own course.
With few examples they make no split, and the forecast is that of `trend`.
"""

from collections.abc import Iterable, Iterator, Mapping

import lightgbm
import numpy as np

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.config.region import HORIZONS
from epimesh.forecasters.base import Forecast, Ground, Scenarios
from epimesh.forecasters.trend.forecaster import Trend, trends
from epimesh.forecasters.trend.tracking import LEVEL, SLOPE, miss
from epimesh.forecasters.units import by_county, used_signals

_MOST_EXAMPLES = 12_000
_FEWEST_IN_LEAF = 150
_SETTLING_WEEKS = 4  # the filter's first forecasts say nothing of its later ones
_OUTLIER = 1.5  # standard deviations
_LARGEST_MISS = 5.0  # a count where next to none was expected has no finite ratio
_LARGEST_CORRECTION = 0.7
_SPANS = ((0, 1), (1, 2), (2, 4), (4, 8), (8, 26))  # of weeks before the origin
_TREES = 40
_SETTINGS = {
    "objective": "l2",
    "learning_rate": 0.08,
    "num_leaves": 12,
    "min_data_in_leaf": _FEWEST_IN_LEAF,
    "feature_fraction": 0.5,
    "max_bin": 31,
    "boost_from_average": False,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    found = trends(known, ground, used_signals(known, run))
    weekly = {name: one.quantiles(correction(name, found)) for name, one in found.items()}
    return Forecast(by_county(weekly, known, ground.population))


def correction(name: str, found: Mapping[str, Trend]) -> np.ndarray:
    """(horizons, units) to add to the log rates that `trend` forecasts from the last week."""
    panel, paths = found[name].panel, found[name].paths
    weeks, horizons, units = paths.ahead.shape
    then = np.arange(weeks)[:, None] + np.array(HORIZONS)
    exposure = np.pad(panel.exposure, ((0, horizons), (0, 0)))[then]
    settled = (panel.exposure > 0).cumsum(axis=0)[:, None] > _SETTLING_WEEKS
    rows = np.flatnonzero((exposure > 0) & settled)
    if len(rows) < 2 * _FEWEST_IN_LEAF:
        return np.zeros((horizons, units))
    if len(rows) > _MOST_EXAMPLES:
        rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_EXAMPLES, replace=False))
    week, horizon, unit = np.unravel_index(rows, paths.ahead.shape)
    expected = (
        np.exp(paths.ahead[week, horizon, unit]) * exposure[week, horizon, unit] * panel.people[unit] + 1e-9
    )
    variance = 2 / expected + 0.04 + 0.03 * horizon  # of the miss, roughly: from counting, and of the rate
    errors = np.minimum(miss(panel.counts[then[week, horizon], unit], expected), _LARGEST_MISS)
    cell = week * horizons + horizon
    errors -= (np.bincount(cell, errors / variance) / (np.bincount(cell, 1 / variance) + 1e-9))[cell]
    bound = _OUTLIER * np.sqrt(variance + 1 / expected**2)

    features = [np.broadcast_to(one, paths.ahead.shape) for one in _features(found[name], found.values())]
    examples = np.column_stack([one[week, horizon, unit] for one in features])
    data = lightgbm.Dataset(examples, errors.clip(-bound, bound), weight=0.1 / variance)
    newest = np.column_stack([one[-1].ravel() for one in features])
    predicted = lightgbm.train(_SETTINGS, data, _TREES).predict(newest, num_threads=1)
    return np.reshape(predicted, (horizons, units)).clip(-_LARGEST_CORRECTION, _LARGEST_CORRECTION)


def _features(own: Trend, signals: Iterable[Trend]) -> Iterator[np.ndarray]:
    """Of each signal that has the same units. Each broadcasts to (weeks, horizons, units), and looks back."""
    yield np.array(HORIZONS)[:, None]
    yield np.log(own.panel.people)
    for one in signals:
        panel, paths = one.panel, one.paths
        if not np.array_equal(panel.people, own.panel.people):
            continue
        yield paths.ahead - paths.now[:, None]
        yield paths.noise[:, None, :-1]
        for span in _SPANS:  # the counts of earlier weeks, over what today's rate would have given
            counts, seen = (_summed(values, *span) for values in (panel.counts, panel.exposure))
            yield np.log((counts + 1) / (np.exp(paths.now) * seen * panel.people + 1))[:, None]
        for state in (paths.states[:, :-1, LEVEL], paths.states[:, :-1, SLOPE]):
            yield state[:, None]
            yield ((one.neighbours @ state.T).T - state)[:, None]


def _summed(values: np.ndarray, first: int, last: int) -> np.ndarray:
    """For each week, the sum over the weeks from `first` to just under `last` before it."""
    so_far = np.pad(values.cumsum(axis=0), ((last, 0), (0, 0)))
    return so_far[last - first : last - first + len(values)] - so_far[: len(values)]
