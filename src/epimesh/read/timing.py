"""Find the days that each row covers, from a date or from the label of a week or a month."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.calendar import WEEKDAYS
from epimesh.read.account import Account, Question
from epimesh.read.tables import dates
from epimesh.read.tables.table import Table
from epimesh.read.tables.values import BadValue, is_blank
from epimesh.read.words import says

_CALENDARS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
_NEAR, _FAR = 3, 8  # weeks


class Periods(NamedTuple):
    last: np.ndarray
    """By row, as datetime64[D]. NaT where it has none."""
    days: np.ndarray
    """How many it covers; 0 if the table does not say."""
    split: np.ndarray
    """The label has the calendar's year and not the week's, so another row may hold the rest of that week."""
    provisional: np.ndarray


def week_ends(year: np.ndarray, week: np.ndarray | int, calendar: str) -> np.ndarray:
    """Week 1 holds 4 January. ISO weeks start on Monday, and MMWR weeks on Sunday."""
    fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 3
    return fourth - (fourth.astype(int) + 3 + (calendar == "mmwr")) % 7 + 7 * week - 1


def _has_53(year: np.ndarray, calendar: str) -> np.ndarray:
    return week_ends(year, 53, calendar) < week_ends(year + 1, 1, calendar)


def _numbered(days: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """The last day and the number of the week that holds each day."""
    ends = days + 6 - (days.astype(int) + 3 + (calendar == "mmwr")) % 7
    return ends, (ends - 3 - (ends - 3).astype("datetime64[Y]")).astype(int) // 7 + 1


def calendars_of(days: np.ndarray, weeks: np.ndarray) -> list[str]:
    """Those in which nearly every day lies in the week whose number stands beside it."""
    dated = ~np.isnat(days)
    return [one for one in _CALENDARS if (_numbered(days[dated], one)[1] == weeks[dated]).mean() > 0.9]


@dataclass(frozen=True)
class Timing:
    """Reads the texts of the date columns `name`, or of a header if that is empty."""

    table: Table
    name: str
    settings: Counts
    account: Account
    usual_order: str | None = None

    def periods(self, texts: list[str], index: np.ndarray, weeks: np.ndarray | None = None) -> Periods:
        """`index` gives each row's text. `weeks` has the number of the week that stands beside each text."""
        flagged = np.array([one[-1:] == "*" or (len(one) > 8 and says(one, "provisional")) for one in texts])
        texts = ["" if says(text, "undated") or is_blank(text) else text for text in texts]
        if (months := np.array([dates.yearless_month(text) for text in texts])).any():
            years = self._years(dates.Labels("month", 0 * months, months, months < 0))
            texts = [
                f"{text} {year}" if month else text
                for text, year, month in zip(texts, years, months, strict=True)
            ]
        if (labels := dates.labels(texts, self.step)) is not None:
            return Periods(*self._labelled(texts, labels, index), flagged[index])
        last = self._last_days(days := self._days(texts), texts, weeks)
        shift = np.nan_to_num((last - days) / np.timedelta64(1, "D"))
        weekly = np.median(shift) == 6  # 1 January may begin the rest of a week
        periods = last, np.full(len(last), 7 * weekly, np.int16), weekly & (shift > 0) & (shift < 6), flagged
        return Periods(*(one[index] for one in periods))

    @property
    def step(self) -> str | None:
        """What bare numbers count, if anything says so."""
        for clue in (self.name, self.table.context):
            if self.settings.weeks in _CALENDARS or says(clue, "week"):
                return "week"
            if says(clue, "month"):
                return "month"
        return None

    def _days(self, texts: list[str]) -> np.ndarray:
        settings, path = self.settings, self.table.path
        days = dates.parse_dates(texts, settings.date_order, self.usual_order, settings.timezone)
        if not settings.timezone and (at := dates.like_midnight(texts)) is not None:
            doubt = f"{texts[at]!r} could be midnight of the next day in a zone that the file does not name"
            mend = "Set `timezone`, such as Europe/Berlin or UTC"
            if path.suffix.lower() == ".rds" or texts[at].isdigit():  # whoever wrote these saw local times
                raise BadValue(at, f"{doubt}. {mend}")
            self.account.notes.append(f"In {path.name}, {doubt}. It is read as {days[at]}. {mend}.")
        if (mended := dates.unswapped(days)) is not None:
            days, at = mended, int(np.argmax((mended != days) & ~np.isnat(days)))
            self.account.notes.append(
                f"In {path.name}, a spreadsheet has swapped day and month where the day is 12 or less. "
                f"They are swapped back: {texts[at]} is read as {days[at]}."
            )
        return days

    def _last_days(self, days: np.ndarray, texts: list[str], weeks: np.ndarray | None) -> np.ndarray:
        """A date is the last day that a row covers, unless something shows that it is the first.

        A total to date is only warned of, since it may well be that of the very day.
        """
        stated, totals, dated = self.settings.weeks, self.settings.kind == "cumulative", ~np.isnat(days)
        distinct, starts = np.unique(days[dated]), says(self.name, "start") and not says(self.name, "end")
        if stated == "ending" or (says(self.name, "end") and stated != "starting"):
            return days
        of_month = set((distinct - distinct.astype("datetime64[M]")).astype(int).tolist())
        if len(distinct) > 1 and of_month in ({0}, {14}):
            if totals and stated != "starting" and not says(self.name, "month", "start"):
                return self._doubted(days, "Every date is one day of a month", "month")
            return self._took(
                (days.astype("datetime64[M]") + 1).astype(days.dtype) - 1, "stands for its month"
            )
        often = np.bincount((distinct.astype(int) + 3) % 7, minlength=7)
        weekly, weekday = often.max() > max(0.9 * len(distinct), 1), WEEKDAYS[often.argmax()]
        ends = days + (often.argmax() + 3 - days.astype(int)) % 7 if weekly else days + 6
        if stated == "starting" or (weekly and starts):
            self.account.chosen["weeks"] = "starting", f"{self.name} is each week's first day"
            return self._took(ends, "is a week's first day")
        if (
            not weekly
            or weekday not in ("Sunday", "Monday")
            or not all(map(dates.is_bare_day, filter(None, texts)))
        ):
            return days
        fitting = [] if weeks is None else calendars_of(days, weeks)
        named = bool(fitting) or (says(self.name, "week") and not totals)
        if weekday == "Monday" and named:
            return self._took(ends, "is a Monday, the first day of the week that it names")
        if weekday == "Sunday" and (
            calendar := fitting[0] if len(fitting) == 1 else self._named(bool(fitting))
        ):
            return self._took(_numbered(days, calendar)[0], f"is in one of the {_CALENDARS[calendar]}")
        return self._doubted(days, f"Every date is a {weekday}", "week", ask=named)

    def _took(self, last: np.ndarray, reason: str) -> np.ndarray:
        self.account.taken.append(("periods", f"each date {reason}"))
        return last

    def _doubted(self, days: np.ndarray, cause: str, step: str, ask: bool = False) -> np.ndarray:
        doubt = f"{cause}. Set `weeks: starting` if that is its {step}'s first day, or else `weeks: ending`."
        if ask:
            raise Question(self.table.path, "weeks", doubt)
        self.account.warnings.append(f"{doubt} In {self.table.path.name}, it is taken for the last.")
        return days

    def _labelled(
        self, texts: list[str], labels: dates.Labels, index: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        year, number = self._years(labels)[index], labels.number[index]
        known, split = number > 0, np.zeros(len(index), bool)
        if labels.step == "month":
            month = (12 * (year - 1970) + number - 1).astype("datetime64[M]")
            last = (month + 1).astype("datetime64[D]") - 1
            days, sound = (last - month).astype(int) + 1, number <= 12
        else:
            own = year.copy()
            year[known] = _week_years(year[known], number[known])
            calendar = self._calendar(year[known], number[known], texts[int(labels.number.argmax())])
            last, days, split = week_ends(year, number, calendar), np.full(len(index), 7), own != year
            sound = number <= 52 + _has_53(year, calendar)
        if (faulty := np.array(list(map(bool, texts)))[index] & ~(sound & known)).any():
            at = int(index[faulty.argmax()])
            raise BadValue(at, f"{texts[at]!r} is no {labels.step} of that year. Mend it, or set `weeks`")
        if split.any():
            self.account.notes.append(
                f"Beside weeks 1, 52 and 53 stands the calendar's year: {texts[index[split.argmax()]]} is "
                f"read as the week to {last[split.argmax()]}."
            )
        return np.where(known, last, np.datetime64("NaT")), days, split

    def _years(self, labels: dates.Labels) -> np.ndarray:
        """A label with no year has the title's. In a season such as 2025-26, the low numbers come second."""
        year, season, known = labels.year, labels.season, labels.number > 0
        if not len(present := pd.unique(labels.number[known])):
            return year
        ordered = np.sort(present)
        gaps = np.diff(ordered, prepend=ordered[-1] - (52 if labels.step == "week" else 12))
        opening = ordered[gaps.argmax()] if gaps.max() > 2 else present[0]
        if (lacking := known & (year == 0)).any():
            title = re.sub(r"\d+[-/.]\d+[-/.]\d+", "", self.table.title)
            told, of_season = (self.settings.year, False) if self.settings.year else dates.years_in(title)
            # Weeks 1 to 52 under two years may be the sum of both, and a season under one could be either.
            wraps = (np.diff(present) < -len(ordered) / 2).any() and opening > ordered[0]
            if not told or (of_season != wraps and not self.settings.year):
                ask = "its dates have no year. Set `year` to that of the first, with a file for each"
                raise Question(self.table.path, "year", f"{ask} year or season.")
            self.account.taken.append(("periods", f"the first {labels.step} is in {told}"))
            year, season = np.where(lacking, told, year), season | (lacking & wraps)
        if season.any() and opening == 1:  # sorted by number: the usual season of influenza
            opening = 40 if labels.step == "week" else 10
        return year + (season & (labels.number < opening))

    def _named(self, hinted: bool = True, label: str = "") -> str | None:
        """The calendar that the settings or the date columns name, or else that the table's words suggest."""
        clues = [(self.name, ""), *[(self.name + " " + label, "like ")] * hinted]
        clues += [
            (" and ".join([self.table.context, *self.table.header]), like) for like in ("", "like ") if hinted
        ]
        named = ([one for one in _CALENDARS if says(text, like + one)] for text, like in clues)
        stated = self.settings.weeks if self.settings.weeks in _CALENDARS else None
        return stated or next((found[0] for found in named if len(found) == 1), None)

    def _calendar(self, year: np.ndarray, week: np.ndarray, label: str) -> str:
        """By its name; else by the years with a week 53; else by a hint. It is asked if much is at stake."""
        weeks = pd.unique(100 * year + week)
        long = weeks[weeks % 100 == 53] // 100
        short = np.setdiff1d(
            np.intersect1d(weeks[weeks % 100 == 52] // 100, (weeks[weeks % 100 == 1] // 100) - 1), long
        )
        possible = [name for name in _CALENDARS if _has_53(long, name).all()]
        likely = [name for name in possible if not _has_53(short, name).any()]
        hint, reason = self._named(label=label), "the table's words suggest it"
        if named := self._named(hinted=False):
            hint, reason = named, "that is stated"
        elif len(possible) == 1 or (len(likely) == 1 and not hint):
            hint, reason = (likely or possible)[0], "the years that have a week 53 show it"
        elif not hint or (len(likely) == 1 and hint not in likely):
            ask = "Set `weeks: mmwr` if they end on Saturday, as in the Americas, or `weeks: iso` for Sunday."
            if hint or (week_ends(year, 1, "mmwr") > week_ends(year, 1, "iso")).any():
                raise Question(
                    self.table.path, "weeks", f"its weeks have two readings, six days apart. {ask}"
                )
            hint, reason = "iso", "nothing says otherwise"
            self.account.warnings.append(f"The weeks of {self.table.path.name} are taken for ISO's. {ask}")
        self.account.taken.append(("periods", f"{_CALENDARS[hint]}, since {reason}"))
        return hint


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
