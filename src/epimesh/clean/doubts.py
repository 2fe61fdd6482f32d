"""Tell a newest period that has fallen so suddenly that it may be incomplete."""

import numpy as np

from epimesh.join.mergers import carried

_LESSONS = 26  # the latest periods, whose changes show the usual noise
_REGION, _UNIT, _OTHERS = (0.8, 3.0), (0.55, 4.0), (0.85, 1.0)
"""A fall is sudden if it is to less than this share, and by more than this many standard deviations."""
_COLLAPSE = 0.5


def sudden_falls(levels: np.ndarray, whole: bool) -> np.ndarray:
    """(units,) Where the newest of `levels` (periods, units) is far below its course, or their sum is."""
    if len(levels) < 4:
        return np.zeros(levels.shape[1], bool)
    known = np.isfinite(levels[-1])
    lately = carried(levels[-_LESSONS - 3 :]).clip(0.0) * known
    regional = _fallen(lately.sum(axis=1, keepdims=True), whole, *_REGION)
    # Where a few large units explain the sum's fall, the others are not in doubt.
    alone = _fallen(lately, whole, *_UNIT)
    others = _fallen(lately[:, ~alone].sum(axis=1, keepdims=True), whole, *_OTHERS)
    return known & (alone | (regional & (others | ~alone.any())))


def _fallen(levels: np.ndarray, whole: bool, least: float, sigmas: float) -> np.ndarray:
    """The course is the lower of the two periods before, and goes on falling if it was.

    The noise is that of the earlier changes of growth, in logarithms, and at least that of counting. A wave
    may turn as fast as it has lately moved. A fall that follows a collapse is its second low period,
    and is believed.
    """
    logs = np.log(levels + (1.0 if whole else 0.05 * levels.mean(axis=0) + 1e-12))
    growth = np.diff(logs, axis=0)
    course = logs[-3:-1].min(axis=0) + growth[-2].clip(max=0.0)
    # A second difference has three times the variance of a first. This is a robust deviation of the first.
    noise = 1.48 * np.median(np.abs(np.diff(growth[:-1], axis=0)), axis=0) / np.sqrt(3)
    pace = 0.8 * np.abs(growth[-9:-1]).mean(axis=0)
    noise = np.max([noise * (1 + 4 / len(growth)), pace, whole * np.sqrt(2 * np.exp(-course))], axis=0)
    fall = logs[-1] - course
    return (fall < -sigmas * noise) & (fall < np.log(least)) & (growth[-2] > np.log(_COLLAPSE))
