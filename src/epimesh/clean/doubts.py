"""Tell a newest period that may be incomplete: it is flagged, or has fallen too suddenly."""

import numpy as np

from epimesh.core.panel import Track
from epimesh.join.along import carried
from epimesh.join.series import Series

_LESSONS = 26  # the latest periods, whose changes show the usual noise
_REGION, _UNIT, _OTHERS = (0.8, 3.0), (0.55, 4.0), (0.85, 1.0)
"""A fall is sudden if it is to less than this share, and by more than this many standard deviations."""
_COLLAPSE = 0.5
_FEWEST_VERSIONS = 3
_MOST_PROVISIONAL = 6  # a flag on more periods than this, as on a whole year, says nothing of the newest


def in_doubt(track: Track, series: Series, edges: np.ndarray) -> np.ndarray | None:
    """`Track.doubtful`. There is no doubt where versions show how complete the newest period is."""
    if track.early is not None and np.isfinite(track.early[0, :-2]).any(axis=1).sum() >= _FEWEST_VERSIONS:
        return None
    whole, flows = track.signal.whole, track.signal.flows
    doubtful = sudden_falls(track.levels, whole) & (whole or flows)  # a share of fewer visits is no smaller
    if flows and series.covers is not None and np.median(series.covers[-28:].max(axis=1)) == 1:
        # Days that are still filling in show most in a period's last three.
        tails = np.column_stack([edges[1:] - 3, edges[1:]]).ravel()
        counts, days = (
            series.summed(one, tails)[::2] for one in (series.cells, series.covers * series.exact)
        )
        doubtful |= sudden_falls(np.where(days == 3, counts, np.nan), whole) & (track.covered[-1] == 1)
    if series.provisional is not None:
        flagged = series.summed(series.provisional, edges)[-_MOST_PROVISIONAL - 1 :] > 0
        doubtful |= flagged[-1] & ~flagged.all(axis=0)
    return doubtful if (doubtful := doubtful & (track.covered[-1] > 0)).any() else None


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
