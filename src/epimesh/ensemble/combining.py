"""Run the members on a panel, and make one forecast of their draws."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epimesh.core.draws import by_place, joined, total_weights
from epimesh.core.forecast import Forecast
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel
from epimesh.ensemble.asking import asked, quantiles_of
from epimesh.ensemble.newest import last_period, without_doubts
from epimesh.ensemble.weights import earned
from epimesh.errors import EpimeshError, some

DEFAULT_MEMBERS = ("learned", "boosted", "trend")
_INCOMPLETE = 0.85  # the chance that a sudden fall in the newest period is only late reports


class NoForecast(EpimeshError):
    """No member has anything to say of the panel."""


def combine(panel: Panel, ground: Ground, members: Mapping[str, Member]) -> Forecast:
    """Where the newest period is in doubt, most draws take it as unknown, and the rest as true."""
    guarded = without_doubts(panel)
    made = {name: one for name in members if (one := asked(name, members[name], guarded, ground)) is not None}
    if not made:
        raise NoForecast(
            f"the counts known on {panel.origin} give {some(members)} nothing to forecast "
            f"{panel.target} from. Choose a later date, or other members."
        )
    weights = earned(panel, ground, {name: members[name] for name in made}, made)
    result = _forecast(guarded, ground, _blended(made, weights, panel, ground))
    if (doubtful := panel.own.doubtful) is not None:
        _trust_some(result, panel, ground)
        result.notes.append(
            f"The newest {panel.calendar.step} of {panel.target} may be incomplete in "
            f"{some(np.array(panel.own.units)[doubtful], 3)}. The ranges hold both readings."
        )
    own = {name: _forecast(guarded, ground, one, np.float32) for name, one in made.items() if len(made) > 1}
    return replace(result, weights=weights, members=own)


def _trust_some(made: Forecast, panel: Panel, ground: Ground) -> None:
    """In the last draws the doubtful values are true, and their places go on from there."""
    own, first = panel.own, round(_INCOMPLETE * len(made.draws))
    expected = np.median(made.last, axis=0) + 1e-9
    told = by_place(own, np.where(own.doubtful, own.levels[-1], np.nan), expected)  # type: ignore[arg-type]
    ratio = np.nan_to_num(told / expected, nan=1.0).clip(max=1.0)
    for values in (made.draws, made.last):
        values[first:] = np.rint(values[first:] * ratio) if own.signal.whole else values[first:] * ratio


def _blended(
    made: Mapping[str, np.ndarray], weights: Mapping[str, float], panel: Panel, ground: Ground
) -> np.ndarray:
    """Each quantile is a weighted mean of the members', in square roots, and so are the total's.

    That keeps the members' sharpness, where pooling their draws would add their disagreement to it.
    """
    if len(made) == 1:
        return next(iter(made.values()))
    least = 0.5 * panel.own.signal.whole  # a count of zero is spread from -1/2
    roots = [np.sqrt((quantiles_of(one, panel, ground) + least).clip(0.0)) for one in made.values()]
    mean = np.average(roots, axis=0, weights=[weights[name] for name in made]) ** 2 - least
    return joined(mean, total_weights(panel.own, ground.sizes))


def _forecast(panel: Panel, ground: Ground, draws: np.ndarray, kind: type = np.float64) -> Forecast:
    shares = draws[:, 0].mean(axis=0).clip(1e-9)  # of a group's past, so that it joins each place's future
    signal, history = panel.own.signal, by_place(panel.own, panel.own.levels, shares)

    def bounded(values: np.ndarray) -> np.ndarray:
        return (
            np.clip(np.rint(values) if signal.whole else values, 0.0, signal.ceiling).astype(kind, "C") + 0.0
        )

    last = bounded(last_period(panel.own, shares, history, draws[:, 0]))
    return Forecast(
        bounded(draws), ground.places, panel.origin, panel.calendar, signal, last, history, ground.sizes
    )
