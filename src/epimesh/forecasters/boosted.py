"""The learned member, corrected by trees that learn at the origin from its misses on the region's own past.

The network forecasts again from a sample of earlier periods and places, each as it looked then. LightGBM is
fitted to the misses, in units of the network's own spread. It reads the date, earlier seasons, neighbours
and indicators, so it finds what the simulator does not know of this region.
"""

from pathlib import Path

import numpy as np

from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.forecasters.learned import network
from epimesh.forecasters.learned.features import HORIZONS, features
from epimesh.forecasters.learned.member import Reading, read, to_draws

_EXAMPLES = 1500
_FEWEST_PERIODS = 40
_TAUGHT = 4  # the first horizons. Later ones take the correction of the last, which then fades.
_LESSON = 14  # periods: the places of one period miss together, so a leaf must rest on many periods
_ROUNDS = 30
_TREES = {"learning_rate": 0.05, "num_leaves": 8, "feature_fraction": 0.4, "max_bin": 31}
_TREES |= {"boost_from_average": False, "num_threads": 1, "force_col_wise": True, "verbose": -1}


def draws(panel: Panel, ground: Ground, weights: Path = network.SHIPPED) -> np.ndarray | None:
    readings, plain = read(panel, ground, weights)
    if not readings:
        return None
    values = readings[0].scene.views.own.values
    known = np.isfinite(values[:-1]) & np.isfinite(values[1:])
    if known.any(axis=1).sum() < _FEWEST_PERIODS:
        return plain
    return to_draws([_corrected(one, known, network.load(weights)) for one in readings], panel, ground)


def _corrected(reading: Reading, known: np.ndarray, weights: dict[str, np.ndarray]) -> Reading:
    """`known` (periods − 1, units + 1) is where a value and the next one are."""
    import lightgbm

    (scene, now, ahead), random = reading, np.random.default_rng(0)
    values, periods = scene.views.own.values, known.any(axis=1).sum()
    period, place = random.permutation(np.argwhere(known))[:_EXAMPLES].T
    past = features(scene, period, place)
    came = np.pad(values, ((0, _TAUGHT), (0, 0)), constant_values=np.nan)
    came = came[period[:, None] + HORIZONS[:_TAUGHT], place[:, None]]
    came += scene.target.whole * random.uniform(-0.5, 0.5, came.shape)  # as the network learned them
    rows, median, spread = _rows(past.summary, network.forward(weights, past.inputs))
    misses = ((past.scaled(came) - median) / spread).ravel()
    size, seen = np.exp(0.3 * (past.anchor - past.anchor.max())).repeat(_TAUGHT), np.isfinite(misses)
    examples = lightgbm.Dataset(rows[seen], misses[seen].clip(-1.5, 1.5), weight=size[seen] / size.mean())
    lesson = seen.sum() * _LESSON / periods
    trees = lightgbm.train(
        _TREES | {"min_data_in_leaf": int(lesson / 2), "lambda_l2": lesson}, examples, _ROUNDS
    )

    rows, _, spread = _rows(now.summary, ahead)
    shift = trees.predict(rows, num_threads=1).reshape(spread.shape) * spread  # type: ignore[union-attr]
    shift = shift[:, np.minimum(HORIZONS, _TAUGHT) - 1] * np.minimum(_TAUGHT / HORIZONS, 1.0)
    return reading._replace(scaled=ahead + shift[..., None])


def _rows(summary: np.ndarray, quantiles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A row for each example and horizon, and (examples, horizons) the network's median and spread."""
    low, median, high = np.moveaxis(quantiles[:, :_TAUGHT, np.isin(network.LEVELS, (0.15, 0.5, 0.85))], -1, 0)
    spread, horizon = (high - low) / 2, np.broadcast_to(HORIZONS[:_TAUGHT], median.shape)
    rows = np.column_stack([summary.repeat(_TAUGHT, axis=0), horizon.ravel(), median.ravel(), spread.ravel()])
    return rows, median, spread
