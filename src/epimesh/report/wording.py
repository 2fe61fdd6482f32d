"""Numbers, dates and lists as the report writes them."""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from epimesh.core.calendar import Calendar
from epimesh.core.signal import Signal

MISSING = "–"
MARKS = ("▼▼", "▼", "◆", "▲", "▲▲")
"""Those of the five directions."""
_SPELT = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six"}


class Noun(NamedTuple):
    one: str
    many: str

    @classmethod
    def of(cls, one: str, many: str = "") -> "Noun":
        """With the regular English plural, unless one is given."""
        stem = re.sub(r"(?<=[^aeiou])y$", "ie", re.sub(r"([sxz]|[cs]h)$", r"\1e", one))
        return cls(one, many or f"{stem}s")


class Words:
    """The words for one signal. A share is shown as a percentage."""

    def __init__(self, signal: Signal, calendar: Calendar) -> None:
        self.signal, self.calendar, self.target = signal, calendar, signal.target(calendar)
        self.counts, self.unit = signal.family == "counts", " per 100,000" if signal.family == "rate" else ""
        self.name, self.subject = signal.name, f"{calendar.step}ly {self}"
        self.title = f"{capital(str(self))}{self.unit} {'per' if self.counts else 'by'} {calendar.step}"
        self.percent = {"share": 100, "percent": 1}.get(signal.family, 0)
        """The factor that makes a percentage of it, or 0 if it is none."""

    def __str__(self) -> str:
        return self.signal.name.replace("_", " ")

    def amount(self, value: float, width: float = 0.0) -> str:
        """Two digits, and more only where an interval of this `width` supports them. With none, in full."""
        if not np.isfinite(value):
            return MISSING
        value, width = (one * (self.percent or 1) for one in (value, width))
        power = math.floor(math.log10(abs(value) or 1))
        power = min(power - 1, math.floor(math.log10(width / 5))) if width > 0 else min(power - 2, 0)
        decimals = -max(power, 0 if self.signal.whole else -8) if value else 0
        return number(round(value, decimals), max(decimals, 0)) + "%" * bool(self.percent)

    def exactly(self, level: float) -> str:
        """A user's own level, with all its digits."""
        return f"{level * (self.percent or 1):,.10g}{'%' * bool(self.percent)}"

    def ranged(self, low: float, median: float, high: float) -> tuple[str, str]:
        """The median, and the range if there is one."""
        first, middle, last = (self.amount(one, high - low) for one in (low, median, high))
        return middle, f"{first.rstrip('%')}–{last}" if high > low else ""

    def period(self, end: date | np.datetime64) -> str:
        monthly = self.calendar.step == "month"
        return day(end).partition(" ")[2] if monthly else f"the week to {day(end, year=False)}"

    def periods(self, count: int) -> str:
        """What follows "the next": "week", "four weeks" or "12 months"."""
        return f"{_SPELT.get(count, count)} {self.calendar.step}s" if count > 1 else self.calendar.step


def chance(share: float) -> str:
    """To the nearest 5%, and never certain."""
    rounded = percent(round(20 * share) / 20, 0) if np.isfinite(share) else MISSING
    return {"0%": "under 5%", "100%": "over 95%"}.get(rounded, rounded)


def gain(score: float) -> str:
    """A relative WIS, in words."""
    size = percent(abs(1 - score), 0)
    return "no better" if size == "0%" else f"{size} {'better' if score < 1 else 'worse'}"


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters alone, as in "NHS board"."""
    return text[:1].upper() + text[1:]


def number(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None or not np.isfinite(value) else f"{value:z,.{decimals}f}"


def percent(share: float | None, decimals: int = 1) -> str:
    return MISSING if share is None or not np.isfinite(share) else f"{share:,.{decimals}%}"


def day(when: date | np.datetime64 | str, year: bool = True) -> str:
    """Such as 28 November 2020."""
    parsed = date.fromisoformat(str(when))
    return f"{parsed.day} {parsed:%B}" + (f" {parsed.year}" if year else "")


def span(first: date | np.datetime64 | str, last: date | np.datetime64 | str) -> str:
    return f"{day(first, year=str(first)[:4] != str(last)[:4])} to {day(last)}"


def counted(count: float, one: str, many: str = "") -> str:
    return f"{number(count)} {one if round(count) == 1 else Noun.of(one, many).many}"


def listed(names: Sequence[str], most: int = 3) -> str:
    """Such as "A, B, C and 4 more"."""
    shown = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if shown[1:] else "".join(shown)
