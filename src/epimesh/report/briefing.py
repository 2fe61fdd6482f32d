"""The outlook in sentences, for the page, the index and the summary alike."""

from typing import Any

import numpy as np

from epimesh.report.outlook import Outlook
from epimesh.report.wording import counted, percent


def sentences(ahead: Outlook) -> list[str]:
    """The region's direction with its figures, and then the counties'."""
    words, whole = ahead.words, ahead.whole
    way = f"No clear rise or fall in {words} is forecast"
    if whole.direction:
        sure = "likely" if abs(whole.direction) < 2 else "very likely"
        way = f"A {'rise' if whole.direction > 0 else 'fall'} in {words} is {sure}"
    median, ends = words.ranged(whole.low_95, whole.median, whole.high_95)
    spread = f" ({'95% range' if ahead.has_ranges else 'scenarios'} {ends})" if ends else ""
    then, now = words.period(ahead.judged_end), words.period(ahead.forecast.origin)
    about, (*_, last) = ahead.lately
    first = f"{way}: about {median}{words.unit}{spread} in {then}, against {about}{last} in {now}."
    return [first, _of_places(ahead)] if len(ahead.forecast.places) > 1 else [first]


def _of_places(ahead: Outlook) -> str:
    """The direction of most people comes first: many small counties may fall while their region rises."""
    signs, sizes = np.sign(ahead.trend.direction.to_numpy()[:-1]), ahead.forecast.sizes
    places = ahead.results.unit.counted(len(signs))
    if not signs.any():
        return f"No {ahead.results.unit.one} has a clear direction."
    main, other = ("rise", "fall") if signs @ sizes >= 0 else ("fall", "rise")
    chosen = {"rise": signs > 0, "fall": signs < 0}
    if chosen[main].all():
        return f"A {main} is likely in all {places}."
    home = f", home to {percent(np.average(chosen[main], weights=sizes), 0)} of the people"
    home = "" if ahead.results.population is None else home
    most, rest = f"{chosen[main].sum():,}", f"{chosen[other].sum():,}" if chosen[other].any() else "none"
    return f"A {main} is likely in {most} of the {places}{home}, and a {other} in {rest}."


def pace(ahead: Outlook, row: Any) -> str:
    """For a row of `direction`: the growth ahead, the doubling or halving time, and R."""
    if np.isnan(row.growth):
        return ""
    calendar = ahead.forecast.calendar
    size = percent(abs(np.expm1(row.growth * calendar.days)), 0)
    text = f"The forecast {'grows' if row.growth > 0 else 'falls'} by {size} a {calendar.step}"
    text = "The forecast is flat" if size == "0%" else text
    if (days := abs(row.doubling_days)) < 365:
        time = (
            counted(days, "day") if days < 3 * calendar.days else counted(days / calendar.days, calendar.step)
        )
        text += f", {'doubling' if row.growth > 0 else 'halving'} in {time}"
    if ahead.has_ranges and np.isfinite(row.r):
        text += f". R is about {row.r:.1f} (95% range {row.r_low_95:.1f}–{row.r_high_95:.1f})"
    return text + "."
