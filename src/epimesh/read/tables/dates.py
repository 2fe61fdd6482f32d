"""Parse days, weeks and months as people, spreadsheets and offices spell them. Ambiguity is an error."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from epimesh.config.inputs import TableFile
from epimesh.read.tables.values import BadValue, fold, is_blank

_MONTHS = (
    "jan gen ene janv|feb fev|mar mrz|apr abr avr|may mai mag|jun giu juin|jul lug juil|"
    "aug ago aou|sep set|oct out ott okt|nov|dec dez dic"
)
_MONTH = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_MONTH_END = re.compile("(ary?|[eb]re?|er|ch|ile?|ust|o|let)$")  # Marion and Decatur are no months
_TIME = re.compile(r"(?:[t\s,]+\d{1,2}:\d\d.*)$")
_UTC = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[t ](\d\d):(\d\d)[\d:.]* ?(?:z|utc|\+00(?::?00)?)")
_EPOCH = re.compile(r"(?:/date\()?([6-9]\d{8}|[12]\d{9})(?:\d{3})?(?:\.0+|\)/)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_EDGE = re.compile(
    r"^(?:(before|prior to|<(?!=))|(w/c|week (?:of|start|begin|commenc)[a-z]*)|up to|until|through|to"
    r"|<=|≤|ate|bis|hasta|w/e|week end[a-z]*)[\s_:]*"
)
_RANGE = re.compile(r"(.{6,}?|\d\d? ?[a-z]*\.?|[a-z]+ \d\d?)(?: to | - | ?– ?|(?<=\d{4}-\d\d-\d\d)/)(.{6,})")
_DAYS_OF_MONTH = re.compile(r"(?<![\d/.-])\d\d?[-–](?=\d\d?(?: [a-z]+\.?|,) \d{4}$)")
_REMARK = re.compile(r"\s*(\*+|\([a-z ]+\))$")
_SEASON = re.compile(r"(?<!\d)((?:19|20)\d\d) ?[-/–] ?(?:19|20)?(\d\d)(?!\d)")
_WEEK = re.compile("w|wk|(epi)?week|kw|woche|s|se|sem|semana|semaine|settimana|ew")
_FILLER = re.compile(r"x|del?|of|st|[nr]d|th|no|year|epi|epidemiologic\w+|mmwr|iso")


class Day(NamedTuple):
    year: int
    month: int
    day: int
    certain: bool = True
    """If not, `month` and `day` are in the order written."""
    shift: int = 0
    """Days to add."""


@lru_cache(maxsize=1 << 14)
def day_in(text: str) -> Day | None:
    """A day, or the last of a range. A week's label may have it in brackets."""
    text = _REMARK.sub("", fold(text).removeprefix("'"))
    text = _DAYS_OF_MONTH.sub("", re.sub(r"^.*\((.{8,})\)$", r"\1", text))
    if edge := _EDGE.match(text):
        day = bare_day(text[edge.end() :])
        return day and day._replace(shift=day.shift + (6 if edge[2] else -bool(edge[1])))
    return ((span := _RANGE.fullmatch(text)) and bare_day(span[2])) or bare_day(text)


def bare_day(text: str) -> Day | None:
    """A day whose text does not say which edge of a period it is."""
    if time := _in_utc(text := fold(text)):
        return Day(time.year, time.month, time.day)
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if match := re.fullmatch(r"(\d{4})-?w(0[1-9]|[1-4]\d|5[0-3])-([1-7])", text):
        monday = date.fromisocalendar(int(match[1]), 1, 1)
        return Day(*monday.timetuple()[:3], shift=7 * int(match[2]) + int(match[3]) - 8)
    if match := re.fullmatch(r"x?(\d{4})[-/._ ](\d\d?)[-/._ ](\d\d?)\.?|((?:19|20)\d\d)(\d\d)(\d\d)", text):
        year, month, day = (int(part) for part in match.groups() if part)
        return Day(year, month, day)
    if match := re.fullmatch(r"x?(\d\d?)[-/._] ?(\d\d?)[-/._] ?(\d{4}|\d\d)", text):
        return Day(_year(match[3]), int(match[1]), int(match[2]), certain=False)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial day
        return Day(1899, 12, 30, shift=int(text[:5]))
    words, numbers = _words(text), re.findall(r"\d+", text)
    if len(numbers) == 2 and (month := _month(words)) and not years_in(text)[1]:
        first, second = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return Day(_year(second), month, int(first))
    return None


def label_in(text: str) -> tuple[str, int, int, bool] | None:
    """A week or a month, from words and numbers in any order: its step, year, number, and if of a season.

    Bare numbers have no step. The year is 0 if none is given, and in a season such as 2025-26 the first.
    """
    text = re.sub(r"^x?((?:19|20)\d\d)(\d\d)$", r"\1 \2", _REMARK.sub("", fold(text)))
    if (short := re.fullmatch(r"([a-z]{3,})\.?[-/'](\d\d)", text)) and _month(short[1]):
        return "month", _year(short[2]), _month(short[1]), False
    words, (year, season) = _words(text), years_in(text)
    season &= len(re.findall(r"\d+", text)) + bool(month := _month(words)) == 3
    numbers = map(int, re.findall(r"\d+", _SEASON.sub("", text) if season else text))
    if not (others := [number for number in numbers if number != year]) and month:
        return "month", year, month, season
    step = "week" if _WEEK.fullmatch(words) else "month" if words in ("m", "month") else ""
    sound = len(others) == 1 and others[0] < 100 and (step or not words)
    return (step, year, others[0], season) if sound else None


def yearless_month(text: str) -> int:
    """The month of a day such as `4 Jan` or `January 4`, and else 0. A spreadsheet's `Jan-22` is no day."""
    match = re.fullmatch(r"\d\d?[-/. ]*([a-z]+)\.?|([a-z]+)\.? \d\d?", fold(text))
    return _month(match[1] or match[2]) if match else 0


@lru_cache(maxsize=1 << 14)
def is_date(text: str, weeks: bool = False) -> bool:
    """Whether it is a day, a week or a month. With `weeks`, a bare number is a week."""
    labelled = (label := label_in(text)) and (weeks or label[0] or (label[1] and not text.isdigit()))
    return bool(labelled or day_in(text) or yearless_month(text))


def years_in(text: str) -> tuple[int, bool]:
    """The one year that a text names, or else 0; and whether it is the first of a season."""
    if (match := _SEASON.search(text)) and (int(match[1]) + 1 - int(match[2])) % 100 == 0:
        return int(match[1]), True
    years = set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text))
    return int(*years) if len(years) == 1 else 0, False


def _words(text: str) -> str:
    return " ".join(word for word in re.findall("[a-z]+", text) if not _FILLER.fullmatch(word))


def _month(word: str) -> int:
    named = word.isalpha() and (len(word) < 5 or _MONTH_END.search(word))
    return _MONTH.get(word[:4], _MONTH.get(word[:3], 0)) if named else 0


def _year(text: str) -> int:
    """Two digits from 70 on are of the last century."""
    return int(text) + (0 if len(text) > 2 else 2000 if int(text) < 70 else 1900)


def _in_utc(text: str) -> datetime | None:
    """A time that says it is in UTC, or seconds or milliseconds since 1970."""
    if match := _UTC.fullmatch(text.lower()):
        with suppress(ValueError):
            return datetime.fromisoformat("{}-{}-{}T{}:{}Z".format(*match.groups()))
    return datetime.fromtimestamp(int(match[1]), UTC) if (match := _EPOCH.fullmatch(text.lower())) else None


def parse_dates(texts: Sequence[str], settings: TableFile, usual: str | None = None) -> np.ndarray:
    """Parse one column's distinct values; blanks give NaT.

    The order of day and month is the settings'. Without it the values decide, and then the layout's `usual`.
    """
    found = {at: day_in(text) or Day(0, 0, 0) for at, text in enumerate(texts) if not is_blank(text)}
    loose = [one for one in found.values() if not one.certain and max(one.month, one.day) > 12]
    order = settings.date_order or (("dmy" if loose[0].month > 12 else "mdy") if loose else usual)
    dates = np.full(len(texts), "NaT", dtype="datetime64[D]")
    for at, (year, month, day, certain, shift) in found.items():
        if not certain and order is None and month != day:
            fault = f"{texts[at]!r} could be day-first or month-first"
            raise BadValue(at, f"{fault}. Set `date_order` to dmy or mdy")
        if not certain and order == "dmy":
            month, day = day, month
        if settings.timezone and (time := _in_utc(texts[at])):
            year, month, day = time.astimezone(ZoneInfo(settings.timezone)).timetuple()[:3]
        try:
            dates[at] = date(year, month, day) + timedelta(shift)
        except (ValueError, OverflowError):
            week = ", or, if it is a week, set `weeks` to iso or mmwr" if label_in(texts[at]) else ""
            raise BadValue(at, f"{texts[at]!r} is not a date. Write it as 2020-03-25{week}") from None
    return dates


def like_midnight(texts: Sequence[str]) -> int | None:
    """The first of times in UTC that may all be midnight east of Greenwich, and so stand for the next day."""
    minutes = {at: 60 * time.hour + time.minute for at, text in enumerate(texts) if (time := _in_utc(text))}
    # One time of day, or two under summer time. Noon is a common way to write a bare date.
    first = min(seen := set(minutes.values()), default=0)
    alike = seen <= {first, first + 60} and seen != {720}
    return min(minutes) if alike and first >= 600 and first % 15 == 0 else None


def unswapped(dates: np.ndarray) -> np.ndarray:
    """Distinct dates, in the table's order, as they were before a spreadsheet swapped day and month.

    It swaps where the day is 12 or less. That shows if swapping back puts the rows in order, or draws dates
    that are strewn over the year into one close run. If it does not show, they stay.
    """
    days, dated = dates.tolist(), ~np.isnat(dates)
    swapped = [date(day.year, day.day, day.month) if day and day.day <= 12 else day for day in days]
    back = np.array(swapped, dates.dtype)
    if (back != dates)[dated].sum() < 2 or sum(day.day > 12 for day in days if day) < 2:
        return dates
    steps, steps_back = (np.diff(run[dated]).astype(int) for run in (dates, back))
    jumbled, jumbled_back = (one.min() < 0 < one.max() for one in (steps, steps_back))
    gaps, gaps_back = (np.diff(np.unique(run[dated])).astype(int) for run in (dates, back))
    ordered = jumbled and not jumbled_back and gaps_back.max() <= gaps.max()
    close = gaps.max() > max(14, 3 * gaps_back.max()) and gaps_back.sum() < gaps.sum()
    return back if ordered or close else dates
