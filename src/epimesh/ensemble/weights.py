"""Let each member earn its weight: first on simulated regions, and then on the rows that are known by now.

    weight ∝ simulated loss ^ −5 · replayed loss ^ −2

A loss is a sum of interval scores. The first is of hundreds of regions and the second of one origin, whose
luck would pass for skill. So it takes a much smaller replayed loss to overrule the first.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from epimesh.core.draws import by_place
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel
from epimesh.ensemble.asking import asked, quantiles_of
from epimesh.files import read_json
from epimesh.scoring.measures import weighted_interval_score

REPLAYED = 4
"""Periods. Each member forecasts the latest ones again, from the rows that were known before them."""
_OF_SIMULATED, _OF_REPLAYED = 5.0, 2.0


@cache
def simulated() -> dict[str, float]:
    """Each member's loss over that of `learned`, as `epimesh.training` found it."""
    return read_json(Path(__file__).with_name("simulated.json"))["losses"]


def earned(
    panel: Panel, ground: Ground, members: Mapping[str, Member], made: Mapping[str, np.ndarray]
) -> dict[str, float]:
    """A member that the simulator has not tried starts level with the best, and one with no replay stays.

    Members that `made` the same draws are one voice, as the network and its trees are on a short past.
    """
    alike = [sum(np.array_equal(made[name], other) for other in made.values()) for name in members]
    weights = np.array([simulated().get(name, 1.0) for name in members]) ** -_OF_SIMULATED / alike
    if len(members) > 1 and panel.own.covered[:-REPLAYED].any(axis=1).sum() >= REPLAYED:
        losses = replayed(panel, ground, members)
        if np.isfinite(losses).any():
            weights *= np.nan_to_num(losses / np.nanmean(losses), nan=1.0) ** -_OF_REPLAYED
    return dict(zip(members, (weights / weights.sum()).tolist(), strict=True))


def replayed(panel: Panel, ground: Ground, members: Mapping[str, Member]) -> np.ndarray:
    """(members,) NaN for one that has nothing to say. A little is added, so that near misses count alike."""
    then, own, whole = panel.before(REPLAYED), panel.own, panel.own.signal.whole
    outcomes, losses = by_place(own, own.levels[-REPLAYED:], ground.sizes), np.full(len(members), np.nan)
    for at, (name, member) in enumerate(members.items()):
        if (draws := asked(name, member, then, ground)) is not None:
            quantiles = quantiles_of(draws, then, ground)[:, :-1].clip(0.0)
            scores = weighted_interval_score(np.rint(quantiles) if whole else quantiles, outcomes)
            losses[at] = np.nansum(scores) + 0.01 * np.nansum(outcomes) + (2.0 if whole else 1e-12)
    return losses
