"""Parse dates and weeks as people, spreadsheets and statistical offices spell them. Ambiguity is an error."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from epimesh.read.tables.values import BadValue, fold, is_blank

_MONTHS = (
    "jan gen ene janv|feb fev|mar mrz|apr abr avr|may mai mag|jun giu juin|jul lug juil|"
    "aug ago aou|sep set|oct out ott okt|nov|dec dez dic"
)
_MONTH = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_TIME = re.compile(r"(?:[t\s,]+\d{1,2}:\d\d.*)$")
_UTC = re.compile(r"(\d{4}-\d\d-\d\d[t ]\d\d:\d\d)[\d:.]* ?(?:z|utc|\+00:?00)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_UP_TO = re.compile(
    r"^(?:(before|prior to|<(?!=))|up to|until|through|to|<=|≤|ate|bis|hasta|w/e|week end(?:ing)?)[\s_:]*"
)
_RANGE = re.compile(r"(.{6,}?)(?: to | - | ?– ?|(?<=\d{4}-\d\d-\d\d)/)(.{6,})")
_WEEK = r"(?:w|wk|week|kw|s|se)"
_UNDATED = re.compile(
    r"unknown|undated|no date|not (known|stated|reported)|missing|sem data|unbekannt|ignorad"
)


class _Parts(NamedTuple):
    year: int
    month: int
    day: int
    certain: bool = True
    """If not, `month` and `day` are in the order written."""
    shift: int = 0
    """Days to add."""


def _parts(text: str, weeks: str | None) -> _Parts | None:
    text = fold(text).removeprefix("'")
    if match := _UP_TO.match(text):
        parts = _day_parts(text[match.end() :])
        return parts and parts._replace(shift=-bool(match[1]))
    if (match := _RANGE.fullmatch(text)) and _day_parts(match[1]):
        return _day_parts(match[2])
    return _week_parts(text, weeks) or _day_parts(text)


def _week_parts(text: str, weeks: str | None) -> _Parts | None:
    """A week's last day. Bare numbers, such as 202036, are weeks only if `weeks` says so."""
    mark = f"{_WEEK}?" if weeks in ("iso", "mmwr") else _WEEK
    if match := re.fullmatch(rf"x?((?:19|20)\d\d)[-/._ ]?{mark}[-._ ]?(\d\d?)(?:(?<=w\d\d)-([1-7]))?", text):
        year, week, weekday = int(match[1]), int(match[2]), int(match[3] or 7)
    elif match := re.fullmatch(rf"{mark} ?(\d\d?)[-/._, ]+((?:19|20)\d\d)", text):
        year, week, weekday = int(match[2]), int(match[1]), 7
    else:
        return None
    # Week 1 holds 4 January. ISO weeks start on Monday, and MMWR weeks on Sunday.
    first, following = (
        fourth - timedelta((fourth.weekday() + (weeks == "mmwr")) % 7)
        for fourth in (date(year, 1, 4), date(year + 1, 1, 4))
    )
    day = first + timedelta(7 * (week - 1) + weekday - 1)
    return _Parts(day.year, day.month, day.day) if first <= day < following else _Parts(year, 0, week)


def _day_parts(text: str) -> _Parts | None:
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if match := re.fullmatch(r"x?(\d{4})[-/._ ](\d\d?)[-/._ ](\d\d?)\.?|((?:19|20)\d\d)(\d\d)(\d\d)", text):
        year, month, day = (int(part) for part in match.groups() if part)
        return _Parts(year, month, day)
    if match := re.fullmatch(r"x?(\d\d?)[-/._] ?(\d\d?)[-/._] ?(\d{4}|\d\d)", text):
        return _Parts(_year(match[3]), int(match[1]), int(match[2]), certain=False)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial day
        serial = date(1899, 12, 30) + timedelta(days=int(text[:5]))
        return _Parts(serial.year, serial.month, serial.day)
    words = [word for word in re.findall(r"[a-z]+", text) if word not in ("de", "of", "st", "nd", "rd", "th")]
    numbers = re.findall(r"\d+", text)
    if (
        len(words) == 1
        and len(numbers) == 2
        and (named := _MONTH.get(words[0][:4], _MONTH.get(words[0][:3])))
    ):
        first, second = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _Parts(_year(second), named, int(first))
    return None


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) <= 2 else 0)


def is_date(text: str, weeks: str | None = None) -> bool:
    return _parts(text, weeks) is not None


def says_undated(text: str) -> bool:
    return bool(_UNDATED.search(fold(text).replace("_", " ")))


def parse_dates(
    texts: Sequence[str],
    order: str | None,
    usual: str | None = None,
    weeks: str | None = None,
    zone: str | None = None,
) -> np.ndarray:
    """Parse one column's distinct values; blanks give NaT.

    `order` is the user's choice of "dmy" or "mdy". Without it the values decide, and then the
    layout's `usual` order. `weeks` and `zone` are the settings `weeks` and `timezone`.
    """
    local = _local(texts, zone) if zone else texts
    parts = {index: _parts(text, weeks) for index, text in enumerate(local) if not is_blank(text)}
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
            if _week_parts(fold(texts[index]), "iso"):
                mend += ", or, if it is a week, set `weeks` to iso or mmwr"
            raise BadValue(index, f"{texts[index]!r} is not a date. {mend}") from None
    return dates


def _in_utc(texts: Sequence[str]) -> dict[int, datetime]:
    try:
        return {
            index: datetime.fromisoformat(match[1].upper()).replace(tzinfo=UTC)
            for index, text in enumerate(texts)
            if (match := _UTC.fullmatch(text.lower()))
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
