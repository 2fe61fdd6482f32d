"""Parse days, weeks and months as people, spreadsheets and offices spell them. Ambiguity is an error."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from epimesh.read.tables.values import BadValue, fold, is_blank

_MONTHS = (
    "jan gen ene janv|feb fev|mar mrz|apr abr avr|may mai mag|jun giu juin|jul lug juil|"
    "aug ago aou|sep set|oct out ott okt|nov|dec dez dic"
)
_MONTH = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_MONTH_END = re.compile("(ary?|[eb]re?|er|ch|ile?|ust|o|let)$")  # Marion and Decatur are no months
_TIME = re.compile(r"(?:[t\s,]+\d{1,2}:\d\d.*)$")
_UTC = re.compile(r"(\d{4}-\d\d-\d\d[t ]\d\d:\d\d)[\d:.]* ?(?:z|utc|\+00:?00)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_EDGE = re.compile(
    r"^(?:(before|prior to|<(?!=))|(w/c|week (?:of|start|begin|commenc)[a-z]*)|up to|until|through|to"
    r"|<=|≤|ate|bis|hasta|w/e|week end[a-z]*)[\s_:]*"
)
_RANGE = re.compile(r"(.{6,}?|\d\d? ?[a-z]*\.?|[a-z]+ \d\d?)(?: to | - | ?– ?|(?<=\d{4}-\d\d-\d\d)/)(.{6,})")
_DAYS_OF_MONTH = re.compile(r"(?<![\d/.-])\d\d?[-–](?=\d\d?(?: [a-z]+\.?|,) \d{4}$)")
_REMARK = re.compile(r"\s*(\*+|\([a-z ]+\))$")
_SEASON = re.compile(r"(?<!\d)((?:19|20)\d\d) ?[-/–] ?(?:19|20)?(\d\d)(?!\d)")
_STEPS = {
    "week": re.compile("w|wk|(epi)?week|kw|woche|s|se|sem|semana|semaine|settimana|ew"),
    "month": re.compile("m|month"),
}
_WORD = re.compile(
    r"(?<![a-z])(?!(?:x|del?|of|st|[nr]d|th|no|year|epi|epidemiologic\w+|mmwr|iso)(?![a-z]))[a-z]+"
)
"""One that is no filler."""


class _Parts(NamedTuple):
    year: int
    month: int
    day: int
    certain: bool = True
    """If not, `month` and `day` are in the order written."""
    shift: int = 0
    """Days to add."""


class Labels(NamedTuple):
    """Weeks or months. The arrays have zeros for a blank text, and for a year that is not given."""

    step: str
    year: np.ndarray
    number: np.ndarray
    season: np.ndarray
    """The year is the first of two, as in 2025-26."""


@lru_cache(maxsize=1 << 14)
def _parts(text: str) -> _Parts | None:
    """A day, or the last of a range. A week's label may have it in brackets."""
    text = _REMARK.sub("", fold(text).removeprefix("'"))
    text = _DAYS_OF_MONTH.sub("", re.sub(r"^.*\((.{8,})\)$", r"\1", text))
    if match := _EDGE.match(text):
        parts = _day_parts(text[match.end() :])
        return parts and parts._replace(shift=6 if match[2] else -bool(match[1]))
    return (
        _day_parts(match[2])
        if (match := _RANGE.fullmatch(text)) and _day_parts(match[2])
        else _day_parts(text)
    )


def years_in(text: str) -> tuple[int, bool]:
    """The one year that a text names, or else 0; and whether it is the first of a season."""
    years = sorted({int(year) for year in re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)})
    if (match := _SEASON.search(text)) and (int(match[1]) + 1 - int(match[2])) % 100 == 0:
        return int(match[1]), True
    return years[0] if len(years) == 1 else 0, False


def _label(text: str, step: str | None) -> tuple[str | None, int, int, bool] | None:
    """One row of `Labels`, from words and numbers in any order. Bare numbers are of `step`."""
    text = re.sub(r"^x?((?:19|20)\d\d)(\d\d)$", r"\1 \2", _REMARK.sub("", fold(text)))
    text = re.sub(
        r"^([a-z]{3,}\.?)[-/'](\d\d)$",
        lambda day: f"{day[1]} {_year(day[2])}" if _month(day[1]) else day[0],
        text,
    )
    words = _WORD.findall(text)
    numbers, (year, season) = re.findall(r"\d+", text), years_in(text)
    season &= len(numbers) + any(map(_month, words)) == 3
    others = [
        int(one) for one in re.findall(r"\d+", _SEASON.sub("", text) if season else text) if int(one) != year
    ]
    if len(words) == 1 and (month := _month(words[0])) and not others:
        return "month", year, month, season
    named = [name for name, pattern in _STEPS.items() if pattern.fullmatch(" ".join(words))]
    if len(others) != 1 or others[0] > 99 or (words and not named):
        return None
    return named[0] if named else step, year, others[0], season


def labels(texts: Sequence[str], step: str | None) -> Labels | None:
    """One column's distinct values, if they are weeks or months. Bare ones, as 2025-12, may be either."""
    found = [_label(text, step) if text and not _parts(text) else None for text in texts]
    if 2 * len(known := [one for one in found if one]) <= sum(map(bool, texts)):
        return None
    year, number, season = np.array([one[1:] if one else (0, 0, 0) for one in found]).T
    # Six digits are months only where December is followed by January.
    spelled = not any(text.isdigit() for text in texts) or len({one[1] for one in known}) > 1
    step = known[0][0] or ("month" if number.max() <= 12 and known[0][1] and spelled else None)
    return Labels(step, year, number, season > 0) if step else None


def yearless_month(text: str) -> int:
    """The month of a day such as `4 Jan` or `January 4`, and else 0. A spreadsheet's `Jan-22` is no day."""
    match = re.fullmatch(r"\d\d?[-/. ]*([a-z]+)\.?|([a-z]+)\.? \d\d?", fold(text))
    return (match and _month(match[1] or match[2])) or 0


def _month(word: str) -> int | None:
    return _MONTH.get(word[:4], _MONTH.get(word[:3])) if len(word) < 5 or _MONTH_END.search(word) else None


def _day_parts(text: str) -> _Parts | None:
    text = _WEEKDAY.sub("", _TIME.sub("", _stamp(text)))
    if match := re.fullmatch(r"(\d{4})-?w(0[1-9]|[1-4]\d|5[0-3])-([1-7])", text):
        monday = date.fromisocalendar(int(match[1]), 1, 1)
        return _Parts(*monday.timetuple()[:3], shift=7 * int(match[2]) + int(match[3]) - 8)
    if match := re.fullmatch(r"x?(\d{4})[-/._ ](\d\d?)[-/._ ](\d\d?)\.?|((?:19|20)\d\d)(\d\d)(\d\d)", text):
        year, month, day = (int(part) for part in match.groups() if part)
        return _Parts(year, month, day)
    if match := re.fullmatch(r"x?(\d\d?)[-/._] ?(\d\d?)[-/._] ?(\d{4}|\d\d)", text):
        return _Parts(_year(match[3]), int(match[1]), int(match[2]), certain=False)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial day
        serial = date(1899, 12, 30) + timedelta(days=int(text[:5]))
        return _Parts(serial.year, serial.month, serial.day)
    words = _WORD.findall(text)
    numbers = re.findall(r"\d+", text)
    if len(words) == 1 and len(numbers) == 2 and (named := _month(words[0])) and not years_in(text)[1]:
        first, second = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _Parts(_year(second), named, int(first))
    return None


def _year(text: str) -> int:
    """Two digits from 70 on are of the last century."""
    return int(text) + (0 if len(text) > 2 else 2000 if int(text) < 70 else 1900)


def _stamp(text: str) -> str:
    """Seconds or milliseconds since 1970 as a time in UTC. Any other text stays."""
    if match := re.fullmatch(r"(?:/date\()?([6-9]\d{8}|[12]\d{9})(?:\d{3})?(?:\.0+|\)/)?", text.lower()):
        return f"{datetime.fromtimestamp(int(match[1]), UTC):%Y-%m-%d %H:%M}z"
    return text


def is_bare_day(text: str) -> bool:
    """It does not say which edge of a period it is."""
    return _day_parts(fold(text)) is not None


def is_day(text: str) -> bool:
    return _parts(text) is not None


@lru_cache(maxsize=1 << 14)
def is_date(text: str, step: str | None = None) -> bool:
    """Whether it is a day, a week or a month."""
    label = _label(text, step)
    return is_day(text) or bool(
        yearless_month(text) or (label and (label[0] or (label[1] and not text.isdigit())))
    )


def parse_dates(
    texts: Sequence[str], order: str | None, usual: str | None = None, zone: str | None = None
) -> np.ndarray:
    """Parse one column's distinct values; blanks give NaT.

    `order` is the user's choice of "dmy" or "mdy". Without it the values decide, and then the
    layout's `usual` order. `zone` is the setting `timezone`.
    """
    local = _local(texts, zone) if zone else texts
    parts = {index: _parts(text) for index, text in enumerate(local) if not is_blank(text)}
    loose = [part for part in parts.values() if part and not part.certain]
    if order is None:
        shown = ["dmy" if part.month > 12 else "mdy" for part in loose if max(part.month, part.day) > 12]
        order = shown[0] if shown else usual
    dates = np.full(len(texts), "NaT", dtype="datetime64[D]")
    for index, part in parts.items():
        year, month, day, certain, shift = part or _Parts(0, 0, 0)
        if not certain and order is None and month != day:
            raise BadValue(
                index, f"{texts[index]!r} could be day-first or month-first. Set `date_order` to dmy or mdy"
            )
        if not certain and order == "dmy":
            month, day = day, month
        try:
            dates[index] = date(year, month, day) + timedelta(shift)
        except (ValueError, OverflowError):
            mend = "Write it as 2020-03-25"
            if _label(texts[index], "week"):
                mend += ", or, if it is a week, set `weeks` to iso or mmwr"
            raise BadValue(index, f"{texts[index]!r} is not a date. {mend}") from None
    return dates


def _in_utc(texts: Sequence[str]) -> dict[int, datetime]:
    try:
        return {
            index: datetime.fromisoformat(match[1].upper()).replace(tzinfo=UTC)
            for index, text in enumerate(texts)
            if (match := _UTC.fullmatch(_stamp(text).lower()))
        }
    except ValueError:
        return {}


def _local(texts: Sequence[str], zone: str) -> list[str]:
    """Times in UTC as days in `zone`."""
    days = {index: str(stamp.astimezone(ZoneInfo(zone)).date()) for index, stamp in _in_utc(texts).items()}
    return [days.get(index, text) for index, text in enumerate(texts)]


def like_midnight(texts: Sequence[str]) -> int | None:
    """The first of times in UTC that may all be midnight east of Greenwich, and so stand for the next day."""
    stamps = _in_utc(texts)
    minutes = {60 * stamp.hour + stamp.minute for stamp in stamps.values()}
    # One time of day, or two under summer time. Noon is a common way to write a bare date.
    first = min(minutes, default=0)
    alike = minutes <= {first, first + 60} and minutes != {720}
    return next(iter(stamps)) if alike and first >= 600 and first % 15 == 0 else None


def unswapped(dates: np.ndarray) -> np.ndarray | None:
    """Distinct dates, in the table's order, as they were before a spreadsheet swapped day and month.

    It swaps where the day is 12 or less. That shows if swapping back puts the rows in order, or draws dates
    that are strewn over the year into one close run. None if it does not show.
    """
    known = dates[~np.isnat(dates)]
    days = known.tolist()
    back = np.array(
        [date(day.year, day.day, day.month) if day.day <= 12 else day for day in days], known.dtype
    )
    if (back != known).sum() < 2 or sum(day.day > 12 for day in days) < 2:
        return None

    def disorder(run: np.ndarray) -> int:
        steps = np.diff(run).astype(int)
        return int(min((steps < 0).sum(), (steps > 0).sum()))

    gaps, gaps_back = (np.diff(np.unique(run)).astype(int) for run in (known, back))
    ordered = disorder(back) == 0 and disorder(known) > 0 and gaps_back.max() <= gaps.max()
    close = gaps.max() > max(14, 3 * gaps_back.max()) and gaps_back.sum() < gaps.sum()
    if not (ordered or close):
        return None
    mended = dates.copy()
    mended[~np.isnat(dates)] = back
    return mended
