"""Take the falls out of one unit's cumulative counts."""

from bisect import bisect_left, bisect_right

import numpy as np

_DIP_DAYS = 3
_SPIKE_DAYS = 14
_DOUBT_DAYS = 28
_DEEP_FALL = 0.05


def without_falls(cumulative: np.ndarray, days: list[int]) -> tuple[np.ndarray, list[int]]:
    """Cancel a fall against the recovery or the spike that mirrors it; else doubt it, or scale the past.

    Also gives the rows whose own new counts a revision has hidden.
    """
    counts, hidden = cumulative.copy(), []
    for at in (np.flatnonzero(np.diff(cumulative) < 0) + 1).tolist():
        level = counts[at - 1]
        if (fall := level - counts[at]) <= 0:
            continue
        if at > 1 and level - counts[at - 2] == fall:  # the row before was published by mistake
            counts[at - 1] = counts[at]
            continue
        spike, excess = _spike(counts, days, at)
        if fall > excess and (back := _end_of_dip(counts, days, at)):
            counts[at:back] = level
            continue
        if fall > excess and (jump := _recovery(counts, days, at)):
            counts[at:jump] += min(fall, counts[jump] - counts[jump - 1])
        elif excess >= fall / 2:
            counts[spike:at] -= min(fall, excess)
        hidden.append(at)
        rest = counts[at - 1] - counts[at]
        if rest > _DEEP_FALL * counts[at - 1] and days[-1] - days[at] < _DOUBT_DAYS:
            counts[at:] += rest
        elif rest > 0:
            counts[:at] *= counts[at] / counts[at - 1]
    return np.maximum.accumulate(counts), hidden


def _spike(counts: np.ndarray, days: list[int], at: int) -> tuple[int, float]:
    """The row of the largest rise in the two weeks before `at`, and how far it is above the usual rise."""
    first, recent = (max(bisect_left(days, days[at] - back), 1) for back in (2 * _SPIKE_DAYS, _SPIKE_DAYS))
    if recent >= at:
        return at, 0.0
    rises = (counts[first:at] - counts[first - 1 : at - 1]).tolist()
    height = max(rises[recent - first :])
    row = at - 1 - rises[::-1].index(height)
    del rises[row - first]
    rises.sort()
    others = rises[bisect_right(rises, 0) :]
    return row, max(height - others[len(others) // 2] if others else height, min(height, 2.0))


def _end_of_dip(counts: np.ndarray, days: list[int], at: int) -> int | None:
    """The row that soon regains the level before the fall at `at`, unless the usual growth would do that."""
    level = counts[at - 1]
    regained = counts[at : bisect_right(days, days[at] + _DIP_DAYS)] >= level
    if not regained.any():
        return None
    back, first = at + int(regained.argmax()), bisect_left(days, days[at - 1] - _SPIKE_DAYS)
    usual = (level - counts[first]) / max(days[at - 1] - days[first], 1)
    if_dip = level + usual * (days[back] - days[at - 1])
    if_revised = counts[at] + usual * (days[back] - days[at])
    return back if counts[back] >= (if_dip + if_revised) / 2 else None


def _recovery(counts: np.ndarray, days: list[int], at: int) -> int | None:
    """The row whose jump gives back at least half of the fall at `at`. Steady growth is no recovery."""
    level, rises = counts[at - 1], np.append(0.0, counts[1:] - counts[:-1])
    overtaken = counts[(late := bisect_right(days, days[at] + _DOUBT_DAYS)) - 1 : -1] >= level
    end = late + int(overtaken.argmax()) if overtaken.any() else len(counts)
    jumps = (rises[at:end] >= (level - counts[at]) / 2) & (rises[at:end] > 2 * rises[at - 1 : end - 1] + 2)
    for row in (at + np.flatnonzero(jumps)).tolist():
        if rises[row] > 2 * rises[bisect_left(days, days[row] - _SPIKE_DAYS) : row].max(initial=0) + 2:
            return row
    return None
