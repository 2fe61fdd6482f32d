"""Learn from a table's versions how its newest periods fill in."""

from typing import NamedTuple

import numpy as np

AGES = 3
"""The newest periods that are taken to be incomplete."""
_LESSONS = 16  # the latest periods to learn from
_MEMORY = 0.9  # what a period's lesson keeps of its weight with each later one
_DOUBT = 0.7  # periods: the weight of the prior that nothing is revised
_FEW = 20.0  # a unit's count below which its region's ratio says more than its own
_WILDEST = 0.35  # in logarithms: a unit's revision further than this from its median is a one-off
_TYPO = 1.5  # nor does a value count for more than this factor from the usual share


class Revisions(NamedTuple):
    filled: np.ndarray
    """(AGES, units) The share of its final value that a period holds at each age, the newest first."""
    spread: np.ndarray
    """(units,) The standard deviation of the newest period's share, in logarithms."""


def revisions(early: np.ndarray | None, final: np.ndarray, whole: bool) -> Revisions:
    """Set the versions `early` (AGES, periods, units) beside what they have since become.

    A unit's share is a recent mean of its own log ratios, drawn toward the region's by one period's weight.
    Periods that are still young have not shown all their revision, so they teach nothing.
    """
    filled, spread = np.zeros((AGES, final.shape[1])), np.zeros(final.shape[1])
    for age in range(AGES) if early is not None else ():
        assert early is not None
        rows = slice(-_LESSONS - age - 2, -age - 2)
        known = (early[age, rows] >= 0) & (final[rows] > 0)
        if not known.any():
            continue
        first, last = (np.where(known, one[rows], 0.0) for one in (early[age], final))
        few = _FEW if whole else 0.2 * last[known].mean()
        usual = np.median(((first + few / 10) / (last + few / 10))[known]) * last
        first = first.clip(usual / _TYPO - few, usual * _TYPO + few)
        recent = known * _MEMORY ** np.arange(len(known))[::-1, None]
        tempered = recent / np.sqrt(last.mean(axis=0) + few)
        regional = np.log((np.vdot(tempered, first) + few / 10) / (np.vdot(tempered, last) + few / 10))
        taught = recent.max(axis=1).sum()
        regional *= taught / (taught + _DOUBT)
        own = np.log((first + few * np.exp(regional)) / (last + few))
        middle = np.nanmedian(
            np.vstack([np.where(known, own, np.nan), np.full(len(spread), regional)]), axis=0
        )
        own = own.clip(middle - _WILDEST, middle + _WILDEST)
        filled[age] = ((recent * own).sum(axis=0) + regional) / (recent.sum(axis=0) + 1)
        if age == 0:
            squares = recent * (own - filled[0]) ** 2
            spread = np.sqrt((squares.sum(axis=0) + squares.sum() / recent.sum()) / (recent.sum(axis=0) + 1))
    return Revisions(np.exp(filled).clip(0.1, 2.0), spread)
