"""Run the members on a panel, and make one forecast of their draws."""

from collections.abc import Mapping

import numpy as np

from epimesh.core.draws import by_place, joined, total_weights
from epimesh.core.forecast import Forecast
from epimesh.core.member import DRAWS, Ground, Member
from epimesh.core.panel import Panel
from epimesh.errors import EpimeshError, some
from epimesh.hub import sample_quantiles

DEFAULT_MEMBERS = ("learned",)


def combine(panel: Panel, ground: Ground, members: Mapping[str, Member]) -> Forecast:
    made = {name: draws for name, member in members.items() if (draws := member(panel, ground)) is not None}
    if not made:
        raise EpimeshError(f"{some(members)} cannot forecast {panel.target} from {panel.origin}.")
    own = {name: _forecast(panel, ground, draws) for name, draws in made.items()}
    if len(made) == 1:
        return next(iter(own.values()))
    weights = total_weights(panel.own, ground.sizes)
    each = [np.concatenate([one, (one @ weights)[..., None]], axis=-1) for one in made.values()]
    quantiles = np.mean([sample_quantiles(np.moveaxis(one, 0, -1)) for one in each], axis=0)
    result = _forecast(panel, ground, joined(quantiles, weights))
    result.members.update(own)
    result.weights.update(dict.fromkeys(own, 1 / len(own)))
    return result


def _forecast(panel: Panel, ground: Ground, draws: np.ndarray) -> Forecast:
    signal, history = panel.own.signal, by_place(panel.own, panel.own.levels, ground.sizes)
    draws = np.clip(np.rint(draws) if signal.whole else draws, 0.0, signal.ceiling, dtype=float)
    last = np.where(np.isnan(history[-1]), draws[::-1, 0], history[-1])
    assert len(draws) <= DRAWS
    return Forecast(draws, ground.places, panel.origin, panel.calendar, signal, last, history, ground.sizes)
