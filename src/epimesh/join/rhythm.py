"""Tell the days on which a unit made no report from those on which it had nothing to report.

A day with no change is silent if that is too unlikely to be chance. A count of mean μ, negative binomial
with shape k, is zero with probability exp(−s), where s = k log(1 + μ/k) is the surprise. Surprise adds up
along a run of zeros, so a small county's habit shows after some weeks and a large one's at once. Runs are
followed along each weekday (working days, weekly reports), along every other week, and from one due day
to the next (holidays, outages). A run ends where the habit does, so habits may change.

All arrays are (days, units), with a row for every day.
"""

import numpy as np

from epimesh.join.along import at, by_day, last_before, numbered, trailing

_SHAPE = 3.0
_SURPRISE = 6.0
_BLOCK_DAYS = 14
_DUST = 0.08
"""A change below this share of the expected one is a stray correction, and not the unit's report."""
_STRAGGLERS = 0.1
"""The region is silent if under this share of the units that should have moved did."""


def recent_rate(new: np.ndarray) -> np.ndarray:
    """The daily mean of the two fortnights before each day, whichever is lower: one dump cannot raise it."""
    block, days = max(min(_BLOCK_DAYS, len(new) - 1), 1), np.arange(len(new))
    means = (trailing(new, block) / block).astype(np.float32)
    return np.minimum(*(means[(days - 1 - back).clip(block).clip(max=days[-1])] for back in (0, block)))


def surprise(mean: np.ndarray) -> np.ndarray:
    return _SHAPE * np.log1p(mean.clip(0.0) / _SHAPE)


def unlikely(mean: np.ndarray) -> np.ndarray:
    """Whether a single zero would be too surprising."""
    return surprise(mean) > _SURPRISE


def _unlikely_runs(empty: np.ndarray, surprises: np.ndarray, stride: int) -> np.ndarray:
    """The cells of those runs of `empty`, in steps of `stride` days, whose surprise adds up to too much."""
    days, units = empty.shape
    pad = ((0, -days % stride), (0, 0))
    inside = np.pad(empty, pad, constant_values=True).reshape(-1, stride * units)
    total = np.pad(surprises * empty, pad).reshape(inside.shape).cumsum(axis=0)
    before = np.maximum.accumulate(np.where(inside, 0, total), axis=0)
    after = np.minimum.accumulate(np.where(inside, total[-1], total)[::-1], axis=0)[::-1]
    return (after - before > _SURPRISE).reshape(-1, units)[:days] & empty


def own_reports(new: np.ndarray, rate: np.ndarray, silent: np.ndarray, certain: np.ndarray) -> np.ndarray:
    """The days of each unit's reports, given some that are `silent` and some that are `certain` reports."""
    zero = (new == 0) & ~certain
    due = ~(silent | _unlikely_runs(zero, surprise(rate), 7))
    expected = rate * (numbered(new) - last_before(due)).astype(np.float32)
    empty, surprises = ~due | ((new <= _DUST * expected) & ~certain), surprise(expected) * due
    reports = due & ~_unlikely_runs(empty, surprises, 1) & ~_unlikely_runs(empty & due, surprises, 14)
    reports[0] = True
    return reports


def region_is_silent(new: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """(days, 1) Days on which hardly any unit moved, though many should have."""
    should = -np.expm1(-surprise(rate)).sum(axis=1, keepdims=True)
    return (should > _SURPRISE) & ((new > 0).sum(axis=1, keepdims=True) < _STRAGGLERS * should)


def shares_silence(new: np.ndarray, silent: np.ndarray) -> np.ndarray:
    """(days, 1) Whether, in the eight weeks up to each day, these counts kept off another signal's silences.

    They do not where deaths are dated by the day of death, and cases by their weekly report.
    """
    moved, quiet, both = (trailing(one.mean(axis=1), 56) for one in (new > 0, silent, (new > 0) & silent))
    return (both <= moved * quiet / np.arange(len(new)).clip(1, 56) / 3)[:, None]


def habitual_blanks(days: np.ndarray, new: np.ndarray | None, blank: np.ndarray) -> np.ndarray:
    """The blank cells that only mark a unit's days off, so that its next report covers them.

    Their weekday is blank week after week, while the unit reports on others. For `new` counts, the reports
    after blanks must also be larger than the rest, as they are if they hold the days off.
    Here the arrays have a row for each of the table's `days`.
    """
    if len(days) <= ((rows := days - days[0])[-1] + 1) / 2 or not blank.any():
        return np.zeros_like(blank)

    def shifted(cells: np.ndarray, by: int) -> np.ndarray:
        return np.pad(cells, ((14, 14), (0, 0)))[14 + by : 14 + by + len(cells)]

    off, on = by_day(days, blank), by_day(days, ~blank)
    recurs = off & (sum(shifted(off, by).astype(np.int8) for by in (-14, -7, 7, 14)) >= 2)
    regular = (on & (shifted(on, -14) | shifted(on, 14))).sum(axis=0) >= 0.8 * on.sum(axis=0)
    gap, wait = numbered(on) - last_before(on), (numbered(on) - last_before(on[::-1]))[::-1]
    found = recurs & (gap + wait <= 14) & regular & on.any(axis=0)
    if new is not None:
        after, plain = (on & shifted(found, -1))[rows], (on & shifted(on, -1))[rows]
        sizes = [(new * cells).sum(axis=0) / cells.sum(axis=0).clip(1) for cells in (after, plain)]
        covered = (gap[rows] * after).sum(axis=0) / after.sum(axis=0).clip(1)
        # Where nearly every report follows blanks, the few others come from a time with another habit.
        found &= (sizes[0] >= sizes[1] * np.sqrt(covered)) | (covered >= 6)
    return found[rows]


def usual_gap(reports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(units,) each: the row of the last report, and the median of the last three gaps between reports."""
    before, units = last_before(reports), np.arange(reports.shape[1])
    rows = [np.where(reports[-1], len(reports) - 1, before[-1])]
    for _ in range(3):
        rows.append(before[rows[-1], units])
    return rows[0], np.median(-np.diff(rows, axis=0), axis=0).clip(1).astype(int)


def stopped_days(reports: np.ndarray) -> np.ndarray:
    """(units,) The length of a final silence of more than two weeks and two usual gaps; else zero."""
    last, gap = usual_gap(reports)
    silence = len(reports) - 1 - last
    return np.where(silence > 2 * np.maximum(gap, 7), silence, 0)


def without_slips(new: np.ndarray, reports: np.ndarray, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move weekly reports that come up to three days late, yet hold only their week, to their due day.

    Most late reports do. The reports that slip on one day are judged together, and stay if their sum is
    what the two weeks before would give for the longer time.
    """
    new, reports, total = new.copy(), reports.copy(), new.cumsum(axis=0)
    before = last_before(reports)
    gaps = (numbered(new) - before) * reports
    previous = at(gaps, before)
    on_time = (previous == 7) | ((previous < 7) & (previous + at(previous, before) == 14))
    late = (gaps > 7) & (gaps <= 10) & on_time & ~fixed
    for row, gap in np.unique(np.column_stack([np.nonzero(late)[0], gaps[late]]), axis=0):
        units, last = np.flatnonzero(late[row] & (gaps[row] == gap)), row - gap
        week = new[last, units].sum()
        earlier = (total[last - 1, units] - total[max(last - 14, 0), units]).sum()
        expected = week * np.clip(week / max(earlier, 1), 2 / 3, 3 / 2) ** 0.5
        longer = expected * gap / 7
        if not expected * np.sqrt(gap / 7) <= new[row, units].sum() <= 1.05 * longer + 2 * np.sqrt(longer):
            new[last + 7, units] += new[row, units]
            new[row, units] = 0
            reports[last + 7, units], reports[row, units] = True, False
    return new, reports


def coming_reports(reports: np.ndarray, days_ahead: int) -> np.ndarray:
    """`reports`, continued by each unit's habit.

    A weekday is due if it had a report in two of the three weeks up to the unit's last, so one holiday
    changes nothing. A unit that reports less than weekly keeps its step from its last report.
    """
    (last, gap), units = usual_gap(reports), np.arange(reports.shape[1])
    rows = last - np.arange(21)[:, None]
    lately = reports[rows.clip(0), units].reshape(3, 7, -1) & (rows >= 0).reshape(3, 7, -1)
    usual = lately.sum(axis=0) >= 2
    usual = np.where(usual.any(axis=0), usual, lately[0])
    since = len(reports) + np.arange(days_ahead)[:, None] - last
    step = 7 * np.rint(gap / 7).astype(int).clip(1)
    # A fortnightly report that is missed comes a week late, and not two.
    overdue = len(reports) - 1 - last >= step
    first = np.where(overdue, 7 * ((len(reports) - 1 - last) // 7 + 1), step)
    stepped = (since >= first) & ((since - first) % step == 0)
    return np.vstack([reports, np.where(step > 7, stepped, usual[-since % 7, units])])
