"""The first screen's answers, in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers import season
from epimesh.answers.direction import CLASSES, direction, has_ranges, judged_horizon, summed
from epimesh.answers.outlook import passes
from epimesh.core.calendar import Calendar
from epimesh.report.forecasts import HIGH_95, LOW_95, MEDIAN
from epimesh.report.headline import verdict
from epimesh.report.outlook import Outlook
from epimesh.report.parts import Table
from epimesh.report.wording import MISSING, Measure, capital, chance, counted, day, number, percent

MARKS = ("▼▼", "▼", "◆", "▲", "▲▲")
_WATCHED = 5
_ENOUGH_ORIGINS = 16
_DOUBTS = {"tie": " (a tie: it could be chance)", "too few origins": " (too few dates to be sure)"}


@dataclass(frozen=True)
class Card:
    key: str
    title: str
    answer: str
    lines: list[str]


def _words(ahead: Outlook) -> Measure:
    return ahead.results.measures[ahead.measure]


def class_name(row: Any) -> str:
    return f"{MARKS[row.direction + 2]} {capital(CLASSES[row.direction + 2])}"


def sentences(ahead: Outlook) -> list[str]:
    """The region's direction with its figures, and then the counties'."""
    words, forecast, whole = _words(ahead), ahead.forecast, ahead.trend.iloc[-1]
    median, ends = words.ranged(whole.low_95, whole["median"], whole.high_95)
    unit = " per 100,000" * (forecast.signal.family == "rate")
    then = forecast.calendar.ahead(forecast.origin)[judged_horizon(forecast.calendar) - 1]
    last = words.amount(whole["last"], np.ptp(ahead.total.last))
    sure = "likely" if abs(whole.direction) < 2 else "very likely"
    way = f"A {'rise' if whole.direction > 0 else 'fall'} in {words} is {sure}"
    spread = f" ({'95% range' if has_ranges(forecast) else 'scenarios'} {ends})" * bool(ends)
    way = way if whole.direction else f"No clear change in {words} is expected"
    about = "about " * bool(np.ptp(ahead.total.last))
    first = (
        f"{way}: about {median}{unit}{spread} in {words.period(then)}, "
        f"against {about}{last} in {words.period(forecast.origin)}."
    )
    classes = ahead.trend.direction.to_numpy()[:-1]
    rise, fall = (f"{count:,}" if count else "none" for count in ((classes > 0).sum(), (classes < 0).sum()))
    second = (
        f"A rise is likely in {rise} of the {ahead.results.unit.counted(len(classes))}, and a fall in {fall}."
    )
    return [first, second] if len(classes) > 1 else [first]


def cards(ahead: Outlook, seasons: season.Seasons | None) -> list[Card]:
    found = [
        _so_far(ahead),
        _growth(ahead),
        _expected(ahead),
        _level(ahead),
        _peak(ahead, seasons),
        _record(ahead),
    ]
    return [card for card in found if card]


def _so_far(ahead: Outlook) -> Card:
    words, whole, back = _words(ahead), ahead.trend.iloc[-1], judged_horizon(ahead.forecast.calendar)
    if np.isnan(whole.so_far):
        return Card("so-far", "So far", "Not known", ["Too few of the recent reports are known."])
    size = f" {percent(abs(whole.so_far) / whole.before, 0)}" if whole.before else ""
    answer = f"{'Up' if whole.so_far > 0 else 'Down'}{size}" if whole.so_far else "Level"
    last = words.amount(whole["last"], np.ptp(ahead.total.last))
    line = f"From {words.amount(whole.before, whole.before)} to {last} over the last {words.periods(back)}."
    return Card("so-far", "So far", answer, [line, "That is the past, and no forecast."])


def pace(row: Any, calendar: Calendar, ranged: bool) -> str:
    """A row of `direction`: the growth ahead, the doubling or halving time, and R."""
    if np.isnan(row.growth):
        return ""
    text = f"Expect {np.expm1(row.growth * calendar.days):+z.0%} a {calendar.step}".replace("-", "−")
    if (days := abs(row.doubling_days)) < 365:
        time = counted(days, "day") if days < 28 else counted(days / 7, "week")
        text += f", {'doubling' if row.growth > 0 else 'halving'} in {time}"
    r = f" R is about {row.r:.1f} ({row.r_low_95:.1f}–{row.r_high_95:.1f})."
    return f"{text}.{r if ranged and np.isfinite(row.r) else ''}"


def _growth(ahead: Outlook) -> Card:
    whole, calendar, ranged = ahead.trend.iloc[-1], ahead.forecast.calendar, has_ranges(ahead.forecast)
    lines = [f"The chance of a rise is {chance(whole.p_rising)}." * ranged, pace(whole, calendar, ranged)]
    title = f"The next {_words(ahead).periods(judged_horizon(calendar))}"
    return Card("direction", title, capital(CLASSES[whole.direction + 2]), lines)


def _expected(ahead: Outlook) -> Card:
    words, results, signal = _words(ahead), ahead.results, ahead.forecast.signal
    sums = {name: fan.running[-1, -1] for name, fan in ahead.fans.items()}
    median, ends = words.ranged(*sums["central"][[LOW_95, MEDIAN, HIGH_95]])
    lines = [f"95% range {ends}." if ends else "This model gives no range."]
    if not ends and "milder" in sums:
        milder, severe = (words.amount(sums[name][MEDIAN]) for name in ("milder", "severe"))
        lines.append(f"{milder} in the milder scenario, and {severe} in the severe.")
    span, exact = (
        words.periods(results.horizons),
        results.reports[ahead.measure].exact[-results.horizons :].all(),
    )
    doubt = "" if exact else "about " if ahead.run.solved or not signal.whole else "at least "
    backlog = f", apart from a backlog of {number(ahead.backlog)}" * bool(ahead.backlog)
    lines.append(f"The last {span} had {doubt}{words.amount(ahead.recent[-1])}{backlog}.")
    if ahead.measure != results.headline:
        lines.append(f"This model forecasts no {results.measures[results.headline]}.")
    return Card(
        "expected", f"{'In all' if signal.flows else 'On average'}, the next {span}", f"About {median}", lines
    )


def _level(ahead: Outlook) -> Card | None:
    words, last = _words(ahead), ahead.trend["last"].iloc[-1]
    named = {words.amount(level): level for level in ahead.thresholds}
    answer = f"{sum(last > level for level in ahead.thresholds)} of {counted(len(named), 'threshold')} passed"
    levels = season.intensity_levels(ahead.total)
    if levels is not None and np.isfinite(levels).all() and has_ranges(ahead.forecast):
        reached = int((last > levels).sum())
        answer = f"{capital(season.INTENSITIES[reached])} now"
        for name, level in list(zip(season.INTENSITIES[1:], levels[:, 0], strict=True))[min(reached, 2) :][
            :2
        ]:
            named[f"{words.amount(level, level)} ({name})"] = level
    chances = [f"over {name}: {chance(passes(ahead.total, level)[0])}" for name, level in named.items()]
    line = f"In the next {words.periods(ahead.results.horizons)}, the chance of a {words.calendar.step} "
    return Card("level", "How high", answer, [line + "; ".join(chances) + "."]) if named else None


def _peak(ahead: Outlook, seasons: season.Seasons | None) -> Card | None:
    words, disease = _words(ahead), ahead.results.region.disease
    if not (seasons and (disease.seasonal or seasons.alike) and has_ranges(ahead.forecast)):
        return None
    first, last = seasons.dates[[0, -1]].tolist()
    found = season.peak(season.to_season_end(ahead.total, last, disease=disease), first, last)
    by_then = found.chances[:, 0].cumsum()
    passed = by_then[found.dates <= np.datetime64(ahead.forecast.origin)][-1]
    early, middle, late = found.dates[np.searchsorted(by_then, [0.1, 0.5, 0.9])]
    if late == found.dates[-1] < seasons.dates[-1]:
        return Card(
            "peak", "The season's peak", "Too early to say", ["It may lie beyond a forecast's reach."]
        )
    height, ends = words.ranged(*np.quantile(found.heights, [0.1, 0.5, 0.9]))
    when = (
        f"in {words.period(middle)}"
        if early == late
        else f"from {words.period(early)} to {words.period(late)}"
    )
    lines = [
        f"The chance that it has passed is {chance(passed)}.",
        f"80% range: {when}, at {ends or height}.",
    ]
    answer = (
        "Probably passed"
        if middle <= np.datetime64(ahead.forecast.origin)
        else f"Around {day(middle, year=False)}"
    )
    if words.calendar.step == "month":
        answer = answer.replace(day(middle, year=False), words.period(middle))
    return Card("peak", "The season's peak", answer, lines)


def gain(score: float) -> str:
    return (
        "no better"
        if abs(1 - score) < 0.005
        else f"{abs(1 - score):.0%} {'better' if score < 1 else 'worse'}"
    )


def _record(ahead: Outlook) -> Card:
    results, title = ahead.results, "How well it has done here"
    if not (tested := verdict(results, ahead.measure)):
        if ahead.coverage:
            return Card(
                "verdict", title, capital(gain(ahead.coverage["relative_wis"])), [issued_score(ahead, "")]
            )
        advice = "To run a backtest, add `backtest` to the region file." * (not results.region.backtest)
        return Card(
            "verdict", title, "Not tested", ["No outcome has scored it yet, so treat it with care.", advice]
        )
    doubts = {name: _DOUBTS.get(pair["verdict"], "") for name, pair in tested.comparisons.items()}
    seen = (
        "the counts as published"
        if results.backtest["data"] == "as published"
        else f"{results.backtest['data']} data"
    )
    lines = [
        f"than repeating the last {results.region.calendar.step}, for {_level_name(ahead, tested.level)}"
        f"{doubts.get('baseline', '')}, in a backtest on {counted(tested.origins, 'date')} with {seen}."
    ]
    if rivals := {
        name: one["ratio"] for name, one in tested.comparisons.items() if name in results.backtest["rivals"]
    }:
        name = max(rivals, key=rivals.__getitem__)
        among = f"the strongest of {len(rivals)} rivals, " * (len(rivals) > 1)
        lines.append(f"It was {gain(rivals[name])} than {among}{name}{doubts[name]}.")
    if has_ranges(ahead.forecast):
        lines.append(f"Its 95% ranges held {percent(tested.covered_95, 0)} of outcomes.")
    return Card("verdict", title, capital(gain(tested.relative_wis[tested.level])), lines)


def _level_name(ahead: Outlook, level: str) -> str:
    return ahead.results.unit.many if level == "county" else "the whole region"


def issued_score(ahead: Outlook, start: str = "The issued forecasts have done {} ") -> str:
    if not (found := ahead.coverage):
        return ""
    text = (
        start.format(gain(found["relative_wis"]))
        + f"than repeating the last {ahead.forecast.calendar.step}, for "
    )
    text += f"{_level_name(ahead, found['level'])}, as issued on {counted(found['origins'], 'date')}"
    text += " (too few to be sure)." if found["origins"] < _ENOUGH_ORIGINS else "."
    if (held := found["covered_95"]) is not None:
        judgement = (
            "too narrow" if held < 0.85 else "a little narrow" if held < 0.9 else "about as they should"
        )
        count = found["forecasts"]
        text += f" The 95% ranges held {round(held * count):,} of {count:,} outcomes: {judgement}."
    return text


def changes(ahead: Outlook) -> list[str]:
    """What has changed since the forecast that was issued before."""
    if not (change := ahead.change):
        return []
    words, before, now, lines = _words(ahead), change["before"], change["now"], []
    if week := change["outcome"]:
        low, high = week["range_95"] or [week["median"]] * 2
        median, ends = words.ranged(low, week["median"], high)
        lines.append(
            f"The forecast of {day(change['previous'], year=False)} gave {median}{f' ({ends})' * bool(ends)} "
            f"for {words.period(week['last'])}, which had {words.amount(week['reported'])}."
        )
    if change["weeks"]:
        size = f"{percent(abs(now / before - 1), 0)} " if before else ""
        moved = (
            f"{size}{'higher' if now > before else 'lower'} than"
            if abs(now - before) > 0.005 * before
            else "no different from"
        )
        lines.append(
            f"For the {words.periods(change['weeks'])} that both cover, today's is {moved} that one."
        )
    if revised := change["revised"]:
        lines.append(
            f"Earlier counts were revised {'up' if revised > 0 else 'down'} by {number(abs(revised))}."
        )
    return lines


def watch_list(ahead: Outlook) -> dict[int, list[str]]:
    """The reasons for each of the first few places, by its position."""
    words, found = _words(ahead), dict[int, list[str]]()
    if len(ahead.forecast.places) < 2:
        return found
    chosen = ahead.watch[ahead.watch.location.isin(ahead.watch.location.unique()[:_WATCHED])]
    soon = counted(judged_horizon(words.calendar), words.calendar.step)
    for row in chosen.itertuples():
        against = words.amount(row.against)
        reasons = {
            "threshold": f"Near a threshold: {chance(row.value)} chance of passing {against}",
            "surprise": f"Above its forecast: {words.amount(row.value)} came, where {against} was expected",
            "rising": f"Rising: from {against} to about {words.amount(row.value, row.value)} in {soon}",
            "late": f"Late: no report for {counted(row.value, words.calendar.step)}"
            if row.value
            else "Seems to have stopped reporting",
        }
        found.setdefault(ahead.forecast.places.index(row.location), []).append(reasons[row.reason])
    return found


def district_table(ahead: Outlook) -> Table | None:
    if not ahead.results.districts:
        return None
    words, districts = _words(ahead), summed(ahead.judged, ahead.results.districts)
    trend, ranged = direction(districts), has_ranges(districts)
    then = words.calendar.ahead(districts.origin)[judged_horizon(words.calendar) - 1]
    figures = [words.ranged(row.low_95, row.median, row.high_95) for row in trend.itertuples()]
    cells = {
        "District": districts.places,
        "Direction": [class_name(row) for row in trend.itertuples()],
        f"Last {words.calendar.step}": [words.amount(value) for value in trend["last"]],
        capital(words.period(then)): [median for median, _ in figures],
        "95% range" if ranged else "Scenarios": [ends or MISSING for _, ends in figures],
        "Chance of a rise": [chance(share) if ranged else MISSING for share in trend.p_rising],
    }
    cells |= {
        f"Over {words.amount(one)}": list(map(chance, passes(districts, one))) for one in ahead.thresholds
    }
    span = words.periods(words.calendar.horizons)
    note = f"“Over” is the chance of such a {words.calendar.step} in the next {span}."
    return Table(words.title, pd.DataFrame(cells).sort_values("District"), 2, note * bool(ahead.thresholds))
