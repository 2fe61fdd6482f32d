"""The forecast of a run with `fit: county`: the geometric mean of several forecasters' quantiles."""

from dataclasses import replace

import numpy as np

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.config.disease import Outcome
from epimesh.forecasters import forecaster
from epimesh.forecasters.base import Forecast, Ground, Scenarios
from epimesh.forecasters.pde.forecaster import project, under
from epimesh.hub import LEVELS
from epimesh.signals import SIGNALS

_PDE_WEIGHTS = (0.1, 0.5, 0.9)
_LARGE = 1.5e6  # people in the median county
_HUGE_WAVE = 0.025  # the share of the people who are infected in a week
_FEW = 2.0  # counts: the mean is arithmetic below this, and geometric above
_SEEN_WEEKS = 8


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    """The other members share what the PDE's weight leaves. Scenarios scale the mean as they do the PDE."""
    pde, effects = project(known, ground, run, scenarios)
    others = {
        kind: forecaster(kind)(known, _with_delays(ground, run), run, scenarios).central
        for kind in (["trend", "boosted"] if run.ensemble is None else run.ensemble)
    }
    central = {}
    for name, own in pde.items():
        joining, mixed = [np.log(one[name] + _FEW) for one in others.values() if name in one], own
        if joining:
            weight = _pde_weight(known, ground, name, earliest=list(pde)[-1])
            mixed = np.exp(weight * np.log(own + _FEW) + (1 - weight) * np.mean(joining, axis=0)) - _FEW
        # Only the PDE can place counts where none is reported. They move as the ensemble moves the total.
        middle = len(LEVELS) // 2
        moved = (mixed[:, -1:, middle] + 1) / (own[:, -1:, middle] + 1)
        central[name] = np.where(
            _reporting(known, name)[:, None], mixed, under({name: own}, {name: moved})[name]
        )
    members = {"pde": pde} | {kind: one for kind, one in others.items() if one} if others else {}
    return Forecast(central, {name: under(central, effect) for name, effect in effects.items()}, members)


def _pde_weight(known: Known, ground: Ground, name: str, earliest: str) -> float:
    """The PDE is at its best for an outcome whose infections it has already seen in an earlier signal.

    Its lead is in pooling small counts, so among places as large as states it only gets an even share.
    It takes severity to drift slowly, though. Only a disease that escapes immunity makes a huge wave,
    and its severity may be quite another, so there the weight goes back to the other members.
    """
    least, even, most = _PDE_WEIGHTS
    if name == earliest:
        return least
    weekly, share = known.weekly(earliest), ground.disease.share(SIGNALS[earliest]) or ground.disease.fatality
    people = known.series[earliest].membership(len(ground.ids)) @ ground.population
    newest = np.flatnonzero(weekly.exposure.any(axis=1))[-1]
    infected = weekly.counts[newest].sum() / max(weekly.exposure[newest] @ people, 1.0) / share
    usual = even + (most - even) / (1 + (np.median(ground.population) / _LARGE) ** 2)
    return float(least + (usual - least) / (1 + (infected / _HUGE_WAVE) ** 8))


def _with_delays(ground: Ground, run: Run) -> Ground:
    """The run's delays are those of its members too."""
    signals = dict(ground.disease.signals)
    for key, days in run.delays:
        name = key.removesuffix("_days")
        signals[name] = signals.get(name, Outcome()).model_copy(update={"delay_days": days})
    return replace(ground, disease=ground.disease.model_copy(update={"signals": signals}))


def _reporting(known: Known, name: str) -> np.ndarray:
    """(counties + 1,) Whether a county has lately had a count of its own. The total has."""
    weekly = known.weekly(name)
    own = np.zeros(sum(map(len, weekly.members)) + 1, bool)
    for counties, exposure in zip(weekly.members, weekly.exposure[-_SEEN_WEEKS:].T, strict=True):
        own[counties] = len(counties) == 1 and exposure.any()
    own[-1] = True
    return own
