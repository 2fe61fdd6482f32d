"""Give each cell of a table of counts its period, the day of its publication, and how complete it is."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epimesh.core.calendar import WEEKDAYS
from epimesh.errors import EpimeshError, some
from epimesh.read.account import Account
from epimesh.read.labels import CALENDARS, calendars_of, labelled, named_calendar, week_end, with_years
from epimesh.read.layouts import Layout, Source
from epimesh.read.rows import ALWAYS
from epimesh.read.tables import dates
from epimesh.read.tables.values import BadValue, is_blank
from epimesh.read.words import says


class Periods(NamedTuple):
    last: np.ndarray
    """As datetime64[D]. NaT where there is none."""
    days: np.ndarray
    """How many it covers; 0 if the table does not say."""
    split: np.ndarray
    """The label has the calendar's year and not the week's, so another row may hold the rest of that week."""
    provisional: np.ndarray
    blank: np.ndarray
    """It has no date, and does not say that it has none."""

    def filled(self, published: np.ndarray) -> np.ndarray:
        """The share of a week or month that had passed when its row was published, by noon of that day."""
        if (published == ALWAYS).all():
            return np.ones(1, np.float32)
        length = np.where(self.days > 0, self.days, usual_gap(self.last) or 1)
        to_come = self.last.astype(float) - published
        return np.where((to_come > 0) & (to_come < length), 1 - (to_come + 0.5) / length, 1)


def usual_gap(days: np.ndarray) -> float:
    """The days between distinct dates; 0 for a single one."""
    return float(np.median(np.diff(np.unique(days[~np.isnat(days)])).astype(int).tolist() or [0]))


def periods_of(source: Source, positions: list[int]) -> Periods:
    """(rows, 1) each; or (columns,), where the header has the dates at `positions`."""
    table, layout = source.table, source.layout
    if not layout.date:
        try:
            return _periods(source, [table.header[at] for at in positions], np.arange(len(positions)))
        except BadValue as error:
            raise EpimeshError(f"{table.path}, header: {error}.") from None
    index, firsts = table.kinds(layout.date)
    *years, last = (firsts.text(column, lambda text: text.removesuffix(".0")) for column in layout.date)
    joint = "-" if len(years) == 2 else " " if says(layout.date[-1], "month") else " week "
    numbers = [re.sub(r"^\D+(?=\d)", "", text) for text in last] if years else last
    texts = [joint.join(row) if all(row) else "" for row in zip(*years, numbers, strict=True)]
    with table.reading([some(layout.date)], index):
        periods = _periods(source, texts, index, firsts.text(layout.week) if layout.week else None)
    if layout.first and source.settings.kind != "cumulative":
        days = np.nan_to_num((periods.last - table.dates(layout.first)) / np.timedelta64(1, "D") + 1)
        exclusive = int(np.median(days) == 8)  # a week's end is the next one's first day
        periods = periods._replace(last=periods.last - exclusive, days=(days - exclusive).clip(0, 9999))
    return Periods(*(one[:, None] for one in periods))


def publication_days(source: Source, column: str) -> np.ndarray:
    """(rows, 1) As days since 1970. A version that is named by a week is there at that week's end."""
    (index, texts), weeks = source.table.distinct(column), "iso" if source.settings.weeks == "iso" else "mmwr"
    plain = source.settings.model_copy(update={"weeks": "ending" if any(map(dates.day_in, texts)) else weeks})
    source = replace(source, settings=plain, account=Account(), layout=Layout())
    with source.table.reading([column], index):
        days = _periods(source, texts, index).last
    return np.where(np.isnat(days), ALWAYS, days.astype(np.int64))[:, None]


def _periods(source: Source, texts: list[str], index: np.ndarray, weeks: np.ndarray | None = None) -> Periods:
    """`index` gives each row's text. `weeks` has the week that stands beside each text."""
    flagged = np.array([one[-1:] == "*" or (len(one) > 8 and says(one, "provisional")) for one in texts])
    blank = np.array([is_blank(text) for text in texts]) & (source.settings.kind != "events")
    texts = ["" if says(text, "undated") or is_blank(text) else text for text in texts]
    if (months := np.array([dates.yearless_month(text) for text in texts])).any():
        years = with_years(source, "month", months, np.zeros_like(months), False)
        texts = [f"{text} {years[at]}" if months[at] else text for at, text in enumerate(texts)]
    if found := labelled(source, texts, index):
        return Periods(*found, flagged[index], blank[index])
    last, reason = _last_days(source, days := _days(source, texts), texts, weeks)
    source.account.taken += [("periods", f"each date {reason}")] if reason else []
    shift = np.nan_to_num((last - days) / np.timedelta64(1, "D"))
    weekly = np.median(shift) == 6  # 1 January may begin the rest of a week
    length, split = np.full(len(last), 7 * weekly, np.int16), weekly & (shift > 0) & (shift < 6)
    return Periods(*(one[index] for one in (last, length, split, flagged, blank)))


def _days(source: Source, texts: list[str]) -> np.ndarray:
    days, path = dates.parse_dates(texts, source.settings, source.layout.usual_order), source.table.path
    if not source.settings.timezone and (at := dates.like_midnight(texts)) is not None:
        doubt = f"{texts[at]!r} could be midnight of the next day in a zone that the file does not name"
        mend = "Set `timezone`, such as Europe/Berlin or UTC"
        if path.suffix.lower() == ".rds" or texts[at].isdigit():  # whoever wrote these saw local times
            raise BadValue(at, f"{doubt}. {mend}")
        source.note(f"In {path.name}, {doubt}. It is read as {days[at]}. {mend}.")
    if (mended := dates.unswapped(days)) is not days:
        at = int(np.argmax((mended != days) & ~np.isnat(days)))
        fault = f"In {path.name}, a spreadsheet has swapped day and month where the day is 12 or less"
        source.note(f"{fault}. They are swapped back: {texts[at]} is read as {mended[at]}.")
    return mended


def _last_days(
    source: Source, days: np.ndarray, texts: list[str], weeks: np.ndarray | None
) -> tuple[np.ndarray, str]:
    """A date is the last day that a row covers, unless something shows that it is the first; and why.

    A total to date is only warned of, since it may well be that of the very day.
    """
    name, stated = " and ".join(source.layout.date), source.settings.weeks
    distinct, totals = np.unique(days[~np.isnat(days)]), source.settings.kind == "cumulative"
    if stated == "ending" or (says(name, "end") and stated != "starting"):
        return days, ""
    if len(distinct) > 1 and {day.day for day in distinct.tolist()} in ({1}, {15}):
        if not totals or stated == "starting" or says(name, "month", "start"):
            return (days.astype("datetime64[M]") + 1).astype(days.dtype) - 1, "stands for its month"
        cause, step, named = "one day of a month", "month", False
    else:
        often = np.bincount((distinct.astype(int) + 3) % 7, minlength=7)
        weekday = WEEKDAYS[often.argmax()] if often.max() > max(0.9 * len(distinct), 1) else ""
        ends = days + (often.argmax() + 3 - days.astype(int)) % 7 if weekday else days + 6
        if stated == "starting" or (weekday and says(name, "start")):
            source.account.chosen["weeks"] = "starting", f"{name} is each week's first day"
            return ends, "is a week's first day"
        if weekday not in ("Sunday", "Monday") or not all(map(dates.bare_day, filter(None, texts))):
            return days, ""
        fitting = [] if weeks is None else calendars_of(days, weeks)
        cause, step, named = f"a {weekday}", "week", bool(fitting) or (says(name, "week") and not totals)
        if weekday == "Monday" and named:
            return ends, "is a Monday, the first day of the week that it names"
        calendar = fitting[0] if len(fitting) == 1 else named_calendar(source, bool(fitting))
        if weekday == "Sunday" and calendar:
            return week_end(days, calendar), f"is in one of the {CALENDARS[calendar]}"
    mend = f"Set `weeks: starting` if that is its {step}'s first day, or else `weeks: ending`."
    if named:
        raise source.ask("weeks", f"Every date is {cause}. {mend}")
    taken = f"In {source.table.path.name}, it is taken for the last."
    source.account.warnings.append(f"Every date is {cause}. {mend} {taken}")
    return days, ""
