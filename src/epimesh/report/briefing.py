"""The outlook in sentences, for the page, the index and the summary alike."""

from typing import Any

import numpy as np

from epimesh.report.outlook import Outlook
from epimesh.report.wording import counted


def sentences(ahead: Outlook) -> list[str]:
    """The region's direction with its figures, and then the counties'."""
    words, whole = ahead.words, ahead.whole
    way = f"No clear rise or fall in {words} is forecast"
    if whole.direction:
        sure = "likely" if abs(whole.direction) < 2 else "very likely"
        way = f"A {'rise' if whole.direction > 0 else 'fall'} in {words} is {sure}"
    median, ends = words.ranged(whole.low_95, whole.median, whole.high_95)
    spread = f" ({'95% range' if ahead.has_ranges else 'scenarios'} {ends})" if ends else ""
    last = f"{words.amount(whole.last, ahead.doubt)} in {words.period(ahead.forecast.origin)}"
    last = f"about {last}, once its reports are complete" if ahead.doubt else last
    first = f"{way}: about {median}{words.unit}{spread} in {words.period(ahead.judged_end)}, against {last}."

    classes = ahead.trend.direction.to_numpy()[:-1]
    places = ahead.results.unit.counted(len(classes))
    (fewer, other), (most, main) = sorted([((classes > 0).sum(), "rise"), ((classes < 0).sum(), "fall")])
    rest = f"{fewer:,}" if fewer else "none"
    second = f"A {main} is likely in {most:,} of the {places}, and a {other} in {rest}."
    second = second if most else f"None of the {places} has a clear direction."
    return [first, second] if len(classes) > 1 else [first]


def pace(ahead: Outlook, row: Any) -> str:
    """For a row of `direction`: the growth ahead, the doubling or halving time, and R."""
    if np.isnan(row.growth):
        return ""
    calendar = ahead.forecast.calendar
    text = f"The median changes by {np.expm1(row.growth * calendar.days):+z.0%} a {calendar.step}"
    if (days := abs(row.doubling_days)) < 365:
        time = counted(days, "day") if days < 28 else counted(days / 7, "week")
        text += f", {'doubling' if row.growth > 0 else 'halving'} in {time}"
    if ahead.has_ranges and np.isfinite(row.r):
        text += f". R is about {row.r:.1f} (95% range {row.r_low_95:.1f}–{row.r_high_95:.1f})"
    return text.replace("-", "−") + "."
