"""The day on which a table ends. It sets the origin, so a stray row or a week to come must not move it."""

from datetime import date

import numpy as np

from epimesh.errors import EpimeshError
from epimesh.read.account import Account
from epimesh.read.rows import Rows, day_number, day_of

_RECENT = 14  # the reporting days that show who usually reports
_MEND = "Mend that date, or set `end`."


def supported_day(rows: Rows, unit: np.ndarray, account: Account) -> date:
    """The last day, up to today, on which most of the usual places report. Later rows bring a warning.

    `unit` is that of each row.
    """
    days, cells = np.unique(rows["date"], return_counts=True)
    gaps, today, events = np.diff(days), day_number(date.today()), rows.settings.kind == "events"
    newest = f"{rows.where(int(rows['date'].argmax()))}: {day_of(days[-1])}"
    few = events or cells[-1] <= np.median(cells) / 2
    if few and len(gaps) > 1 and gaps[-1] > max(21, 3 * np.percentile(gaps[:-1], 95)):
        raise EpimeshError(f"{newest} is {gaps[-1]:,} days after any other count. {_MEND}")
    if days[0] > today or (days > today).sum() > 1 or days[-1] > today + (gaps[-1:].sum() or 1):
        raise EpimeshError(f"{newest} is in the future. {_MEND}")
    past = days[days <= today][-2 * _RECENT :]
    recent = (rows["date"] >= past[0]) & (rows["date"] <= past[-1])
    present = np.zeros((len(past), unit.max() + 1), bool)
    present[np.searchsorted(past, rows["date"][recent]), unit[recent]] = True
    last = len(past) - 1
    while last > 1 and not events and not _most_report(present[:last][-_RECENT:], present[last]):
        last -= 1
    if (end := day_of(past[last])) < day_of(days[-1]):
        cause = "most places have not reported it" if past[last] < past[-1] else "it is not over"
        account.warnings.append(f"{newest} is left out, since {cause}. The counts end on {end}.")
    return end


def _most_report(before: np.ndarray, now: np.ndarray) -> bool:
    """`before` is (days, units). A day weighs as its rows do, so that strays say little of what is usual.

    Where many rows are of places that come and go, a missing row means no new count, and proves nothing.
    """
    usual = before.sum(axis=1) @ before >= 0.8 * before.sum()
    return before[:, usual].sum() < 0.9 * before.sum() or now[usual].mean() > 0.5
