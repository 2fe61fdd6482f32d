"""Turn the labels of weeks and months into days: find their years, and the calendar of numbered weeks."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from epimesh.errors import some
from epimesh.read.layouts import Source
from epimesh.read.tables.dates import day_in, label_in, years_in
from epimesh.read.tables.values import BadValue
from epimesh.read.words import says

CALENDARS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
_NEAR, _FAR = 3, 8  # weeks


def week_end(days: np.ndarray, calendar: str) -> np.ndarray:
    """The last day of the week that holds each day."""
    return np.busday_offset(days, 0, "forward", weekmask="Sat" if calendar == "mmwr" else "Sun")


def _last_day(year: np.ndarray, week: np.ndarray | int, calendar: str) -> np.ndarray:
    """Week 1 holds 4 January."""
    return week_end((year - 1970).astype("datetime64[Y]") + np.timedelta64(3, "D"), calendar) + 7 * (week - 1)


def _has_53(year: np.ndarray, calendar: str) -> np.ndarray:
    return _last_day(year, 53, calendar) < _last_day(year + 1, 1, calendar)


def calendars_of(days: np.ndarray, weeks: Iterable[str]) -> list[str]:
    """Those in which nearly every day lies in the week beside it: 7, `Week 7`, 2026-W07 or 202607."""
    numbers = np.array([int(re.sub(r"^(?:19|20)\d\d|\b\d{4}\b|\.0$|\D", "", text) or 0) for text in weeks])
    dated = ~np.isnat(days)
    fourth = {one: pd.DatetimeIndex(week_end(days[dated], one) - 3).day_of_year for one in CALENDARS}
    return [one for one in CALENDARS if np.mean((fourth[one] + 6) // 7 == numbers[dated]) > 0.9]


def named_calendar(source: Source, hinted: bool = True, label: str = "") -> str | None:
    """The one that the settings or the date columns name, or else that the table's words suggest."""
    if source.settings.weeks in CALENDARS:
        return source.settings.weeks
    name, around = map(" and ".join, (source.layout.date, [source.table.context, *source.table.header]))
    clues = [(name, ""), *[(f"{name} {label}", "like "), (around, ""), (around, "like ")] * hinted]
    named = ([one for one in CALENDARS if says(text, like + one)] for text, like in clues)
    return next((found[0] for found in named if len(found) == 1), None)


def labelled(source: Source, texts: list[str], index: np.ndarray) -> tuple[Any, Any, Any] | None:
    """By row, the `last`, `days` and `split` of its period, if most of these distinct texts are labels."""
    found = [label_in(text) if text and not day_in(text) else None for text in texts]
    if 2 * len(read := list(filter(None, found))) <= sum(map(bool, texts)):
        return None
    year, number, season = np.array([one[1:] if one else (0, 0, 0) for one in found]).T
    # What bare numbers count may be said anywhere. Six digits are months only where January follows December.
    clues = ("week" * (source.settings.weeks in CALENDARS), some(source.layout.date), source.table.context)
    said = next((step for clue in clues for step in ("week", "month") if says(clue, step)), "")
    spelled = not any(text.isdigit() for text in texts) or len({one[1] for one in read}) > 1
    if not (step := read[0][0] or said or ("month" if number.max() <= 12 and read[0][1] and spelled else "")):
        return None
    highest, known = texts[number.argmax()], number[index] > 0
    year, number = with_years(source, step, number, year, season > 0)[index], number[index]
    if step == "month":
        month = (12 * (year - 1970) + number - 1).astype("datetime64[M]")
        last = (month + 1).astype("datetime64[D]") - 1
        days, split, sound = (last - month).astype(int) + 1, np.zeros(len(index), bool), number <= 12
    else:
        own = year.copy()
        year[known] = _week_years(year[known], number[known])
        calendar = _calendar(source, year[known], number[known], highest)
        last, days, split = _last_day(year, number, calendar), np.full(len(index), 7), own != year
        sound = number <= 52 + _has_53(year, calendar)
    if len(faulty := index[np.array(list(map(bool, texts)))[index] & ~(sound & known)]):
        raise BadValue(faulty[0], f"{texts[faulty[0]]!r} is no {step} of that year. Mend it, or set `weeks`")
    if split.any():
        example = f"{texts[index[split][0]]} is read as the week to {last[split][0]}"
        source.note(f"Beside weeks 1, 52 and 53 stands the calendar's year: {example}.")
    return np.where(known, last, np.datetime64("NaT")), days, split


def with_years(source: Source, step: str, number: np.ndarray, year: np.ndarray, season: Any) -> np.ndarray:
    """A label with no year has the title's. In a season such as 2025-26, the low numbers come second."""
    if not len(present := pd.unique(number[number > 0])):
        return year
    gaps = np.diff(ordered := np.sort(present), prepend=ordered[-1] - (52 if step == "week" else 12))
    opening, stated = ordered[gaps.argmax()] if gaps.max() > 2 else present[0], source.settings.year
    if (lacking := (number > 0) & (year == 0)).any():
        titled, of_season = years_in(re.sub(r"\d+[-/.]\d+[-/.]\d+", "", source.table.title))
        # Weeks 1 to 52 under two years may be the sum of both, and a season under one could be either.
        wraps = (np.diff(present) < -len(ordered) / 2).any() and opening > ordered[0]
        if not stated and (not titled or of_season != wraps):
            mend = "Set `year` to that of the first, with a file for each year or season."
            raise source.ask("year", f"its dates have no year. {mend}")
        source.account.taken.append(("periods", f"the first {step} is in {stated or titled}"))
        year, season = np.where(lacking, stated or titled, year), season | (lacking & wraps)
    if opening == 1:  # sorted by number: the usual season of influenza
        opening = 40 if step == "week" else 10
    return year + (season & (number < opening))


def _calendar(source: Source, year: np.ndarray, week: np.ndarray, label: str) -> str:
    """By its name; else by the years with a week 53; else by a hint. It is asked if much is at stake."""
    long = np.unique(year[week == 53])
    short = np.setdiff1d(np.intersect1d(year[week == 52], year[week == 1] - 1), long)
    possible = [name for name in CALENDARS if _has_53(long, name).all()]
    likely = [name for name in possible if not _has_53(short, name).any()]
    hint, reason = named_calendar(source, label=label), "the table's words suggest it"
    if named_calendar(source, hinted=False):
        reason = "that is stated"
    elif len(possible) == 1 or (len(likely) == 1 and not hint):
        hint, reason = (likely or possible)[0], "the years that have a week 53 show it"
    elif not hint or (len(likely) == 1 and hint not in likely):
        ask = "Set `weeks: mmwr` if they end on Saturday, as in the Americas, or `weeks: iso` for Sunday."
        if hint or (_last_day(year, 1, "mmwr") > _last_day(year, 1, "iso")).any():
            raise source.ask("weeks", f"its weeks have two readings, six days apart. {ask}")
        hint, reason = "iso", "nothing says otherwise"
        source.account.warnings.append(f"The weeks of {source.table.path.name} are taken for ISO's. {ask}")
    source.account.taken.append(("periods", f"{CALENDARS[str(hint)]}, since {reason}"))
    return str(hint)


def _week_years(year: np.ndarray, week: np.ndarray) -> np.ndarray:
    """The year that each week belongs to, where a table gives 1 January's year for week 52, or the reverse.

    That shows where the week is far from all others, or from the rows around it, and would else be near.
    """
    edge = (week == 1) | (week >= 52)
    if edge.all() or not edge.any():
        return year
    other = year + np.where(week == 1, 1, -1)
    own, moved = 52 * year + week, 52 * other + week
    inner = np.unique(own[~edge])
    if len(inner) < 0.8 * (np.ptp(inner) + 1) - 3 * (np.ptp(year) + 1):
        return year

    def near(weeks: np.ndarray, reach: int) -> np.ndarray:
        return inner.searchsorted(weeks + reach, side="right") > inner.searchsorted(weeks - reach)

    slipped = edge & near(moved, _NEAR) & ~near(own, _FAR)
    if len(inner) > 1 and np.mean(np.abs(np.diff(own[~edge])) <= 1) > 0.8:
        around = pd.Series(np.where(edge, np.nan, own))
        slipped |= (np.abs(np.array([around.ffill(), around.bfill()]) - moved) <= _NEAR).all(axis=0)
    return np.where(slipped, other, year)
