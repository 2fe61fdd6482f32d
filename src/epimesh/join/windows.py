"""Leave each day in one row alone, where a table has rolling sums or periods of several lengths."""

import numpy as np

from epimesh.core.calendar import SATURDAY, WEEKDAYS
from epimesh.join.along import by_day
from epimesh.join.series import Series
from epimesh.read.account import Account
from epimesh.read.rows import Rows


def without_overlaps(rows: Rows, account: Account) -> Rows:
    """Sums of seven days are kept on one weekday. Those of other windows stand for the days between rows."""
    if stated := rows.settings.window_days:
        rows = rows.with_cells(days=np.full(len(rows), stated, np.int16))
    if not rows["days"].any():
        return rows
    window = np.median(rows["days"])
    short = np.unique(rows["date"][rows["days"] <= 1.5 * window])
    holds = short.searchsorted(rows["date"]) > short.searchsorted(rows["date"] - rows["days"], side="right")
    if (longer := (rows["days"] > 1.5 * window) & holds).any():
        account.notes.append(f"Rows for longer periods hold the others, and are left out: {longer.sum():,}.")
    rows = rows.take(~longer)
    if len(short) < 3 or (gap := np.median(np.diff(short))) > 0.75 * window:
        return rows
    if window == 7:
        often = np.roll(np.bincount((short + 3) % 7, minlength=7), -SATURDAY)
        weekday = (SATURDAY + int(np.argmax(often >= 0.9 * often.max() - 1))) % 7
        taken = f"each row covers 7 days, so only those of {WEEKDAYS[weekday]}s are read"
        account.taken.append(("periods", taken))
        return rows.take((rows["date"] + 3) % 7 == weekday)
    account.warnings.append(f"Sums over {window:.0f} days stand for {gap:.0f} each, and lag behind a change.")
    share = float(gap / window) if rows.signal.flows else 1.0
    count = (rows["count"] * share).round(0 if rows.signal.whole else 9)
    return rows.with_cells(count=count, slack=rows["slack"] * share, days=np.full(len(rows), gap, np.int16))


def hidden_window(series: Series) -> int | None:
    """The days that each of a table's daily counts sums, if they are a rolling sum.

    A day's noise leaves such a sum one window after it came. So its second differences have a correlation of
    −1/2 at that lag, and their signs one of −1/3, where true daily counts have none or more. Less evidence
    will do if the counts also change by less than counting alone would make them.
    """
    cells, dates = series.known[-730:], series.dates[-730:].astype(int)
    if len(cells) < 21 or np.median(np.diff(dates)) > 1 or np.nansum(cells % 1):
        return None
    daily = by_day(dates, cells, np.nan)
    smooth = np.nansum(np.diff(daily, axis=0) ** 2) < np.nansum(daily[1:] + 0 * daily[:-1])
    signs = np.nan_to_num(np.sign(np.diff(daily, 2, axis=0)))
    for days in (7, 14):
        agree = signs[days:] * signs[:-days]
        pairs = int(np.count_nonzero(agree)) or 1
        if agree.sum() / pairs < -max(0.2, (2.5 if smooth else 4.5) / np.sqrt(pairs)):
            return days
    return None
