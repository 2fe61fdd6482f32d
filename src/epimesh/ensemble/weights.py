"""Let each member earn its weight, by how it would have done on outcomes that are known by now."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epimesh.core.draws import by_place
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel
from epimesh.ensemble.asking import asked, quantiles_of
from epimesh.scoring.measures import weighted_interval_score

_PRIORS = {"pde": 0.3}
_REPLAYED = 4  # periods
_SHARPNESS = 3.0


def earned(panel: Panel, ground: Ground, members: Mapping[str, Member]) -> dict[str, float]:
    weights = np.array([_PRIORS.get(name, 1.0) for name in members])
    if len(members) > 1 and (losses := replayed(panel, ground, members)) is not None:
        weights *= np.nan_to_num(losses / np.nanmean(losses), nan=1.0) ** -_SHARPNESS
    return dict(zip(members, (weights / weights.sum()).tolist(), strict=True))


def replayed(panel: Panel, ground: Ground, members: Mapping[str, Member]) -> np.ndarray | None:
    own = panel.own
    if own.covered[:-_REPLAYED].any(axis=1).sum() < _REPLAYED:
        return None
    then = replace(panel.before(_REPLAYED), calendar=replace(panel.calendar, horizons=_REPLAYED))
    then = replace(
        then,
        tracks={
            name: replace(one, due=np.ones((_REPLAYED, len(one.units)))) for name, one in then.tracks.items()
        },
    )
    outcomes = by_place(own, own.levels[-_REPLAYED:], ground.sizes)
    losses = np.full(len(members), np.nan)
    for at, (name, member) in enumerate(members.items()):
        if (draws := asked(name, member, then, ground)) is not None:
            scores = weighted_interval_score(quantiles_of(draws, then, ground)[:, :-1], outcomes)
            losses[at] = np.nansum(scores) + 1e-3 * np.nansum(outcomes) + 1e-12
    return losses if np.isfinite(losses).any() else None
