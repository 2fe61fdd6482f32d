"""Count each person once, where a unit has several places whose rows start, stop or overlap."""

import numpy as np

from epimesh.join.grid import Grid
from epimesh.read.account import Account

_RECENT_ROWS = 14


def counted_once(grid: Grid, counts: np.ndarray, incident: bool, signal: str, account: Account) -> np.ndarray:
    """(days, columns) The cells of `counts` that add up to their units'."""
    counted, superseded = np.ones(counts.shape, bool), []
    if not incident:
        _drop_absorbed(grid, counts := counts.copy(), counted, signal, account)
    for unit in np.intersect1d(grid.unit[grid.own], grid.unit[~grid.own]):
        own, parts = (grid.unit == unit) & grid.own, (grid.unit == unit) & ~grid.own
        by_own, by_parts = _sources(grid, counts, own, parts, incident)
        counted[np.ix_(~by_own, own)] = counted[np.ix_(~by_parts, parts)] = False
        left_out = (grid.count[np.ix_(~by_parts, parts)] > 0)[0 if incident else -1 :]
        superseded += grid.place[parts][left_out.any(axis=0)].tolist()
    if superseded:
        account.notes.append(
            f"The {signal} of {grid.places.named(dict.fromkeys(superseded))} are taken to be within "
            "the row of the unit that they belong to, and are not added to it."
        )
    return counted


def _sources(
    grid: Grid, counts: np.ndarray, own: np.ndarray, parts: np.ndarray, incident: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The days on which a unit's own row counts, and those on which its parts do.

    The own row stands for the parts from its first count above zero to its last row.
    """
    whole, summed, days = counts[:, own].sum(axis=1), counts[:, parts].sum(axis=1), np.arange(len(counts))
    if not (whole > 0).any():
        return days < 0, days >= 0
    first, last = np.argmax(whole > 0), days[grid.listed[:, own].any(axis=1)][-1]
    if not incident and not grid.listed[first:, parts].any() and whole[first] < summed[first] / 2:
        return days >= first, days >= 0  # the parts have stopped, and the new code starts from zero
    by_own = (days >= first) & ((days <= last) | (not incident and whole >= summed))
    return by_own, ~by_own


def _drop_absorbed(
    grid: Grid, totals: np.ndarray, counted: np.ndarray, signal: str, account: Account
) -> None:
    """Find totals whose rows stop as another total jumps by as much. Within a unit, stop carrying them."""
    stops = len(totals) - np.argmax(np.isfinite(grid.count)[::-1], axis=0)
    for day in np.unique(stops[(stopped := (stops < len(totals)) & (totals[-1] > 0))]):
        rises = np.diff(totals[max(day - _RECENT_ROWS, 0) : day + 1], axis=0)
        jumps, usual = rises[-1], rises[:-1].max(axis=0, initial=0)
        for unit in np.unique(grid.unit[stopped & (stops == day)]):
            gone = stopped & (stops == day) & (grid.unit == unit)
            total, within = totals[day, gone].sum(), (grid.unit == unit) & (stops > day)
            # Among all other places, a jump of the same size could be chance unless it is rare.
            alike = (np.abs(jumps - total) <= 0.1 * total + 2 * usual) & (total > 5 * usual + 10)
            if jumps[within].sum() >= 0.9 * total > usual[within].sum():
                totals[day:, gone] = counted[day:, gone] = False
                taker, told, then = np.argmax(np.where(within, jumps, -np.inf)), account.notes, "once"
            elif (alike := alike & (grid.unit != unit)).any():
                taker, told = np.argmax(alike), account.warnings
                then = "twice until you join the two with `merge` or `groups`"
            else:
                continue
            old, new = (grid.places.named(dict.fromkeys(grid.place[which])) for which in (gone, [taker]))
            told.append(
                f"On {grid.dates[day]} the rows of {old} stop, and the total {signal} of {new} take theirs "
                f"in. They are counted {then}."
            )
