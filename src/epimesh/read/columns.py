"""Judge which columns of a table hold the dates, the places and the values. Settings come first."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os.path import commonprefix

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.errors import some
from epimesh.read.account import Account, Question
from epimesh.read.layouts import BY_PLACE, Layout, named_dates, published
from epimesh.read.places import Places
from epimesh.read.tables.dates import is_date, is_day
from epimesh.read.tables.table import CORNER, Table, first_column
from epimesh.read.tables.values import is_blank, key
from epimesh.read.timing import calendars_of
from epimesh.read.words import family_of, saying, says, signal_of

_NUMBER = re.compile(r"[<≤>+−-]? ?\.?\d[\d.,' \u202f\xa0]*(e[-+]?\d+)?\W*[a-z]{0,3}\W*", re.I)
_YEAR = re.compile(r"\d{4}(\D.*)?(?<!w\d\d)", re.I)


def is_header(settings: Counts, signal: str, header: list[str]) -> bool:
    """It is a publisher's, or has two of the expected names, or the place's name and several dates."""
    ids = settings.id or ["county"]
    expected = {key(name) for name in (*ids, *named_dates(settings), settings.column or signal, "date")}
    found = len(expected & set(map(key, header)))
    return found > 1 or bool(published(settings, signal, header) or (found and sum(map(is_date, header)) > 1))


def judge(table: Table, settings: Counts, signal: str, places: Places, account: Account) -> Layout:
    """With no `places`, the column of places is known by its name, or as the one that tells rows apart."""
    if layout := published(settings, signal, table.header):
        account.chosen["path"] = settings.path, f"its header is the {layout.name} layout"
        return layout
    stated = "named columns" if settings.id or settings.date or settings.column else None
    if len(across := set(date_positions(table, settings))) > 1:
        others = [name for name, at in table.named.items() if at not in across]
        return Layout(stated or "wide", settings.id or _place_column(table, others, [], places, account))
    layout = _dated(table, settings, account)
    column = settings.column or first_column(table.header, signal)
    others = [name for name in table.named if name not in (*layout.date, layout.first, *settings.sum_over)]
    others = [name for name in others if not (name == column or says(name, "version") or dated(table, name))]
    if not (settings.id or column) and by_place(table, others, layout.date, [places]):
        return replace(layout, name=BY_PLACE)
    ids = settings.id or _place_column(table, others, layout.date, places, account)
    others = [name for name in others if name not in ids]
    if not column and settings.kind != "events":
        column = _value_column(table, others, settings, signal, account)
    name = stated or ("plain" if ids else "plain, whole region")
    label = _name_column(table, others, ids) if ids and not len(places) else None
    return replace(layout, name=name, id=ids, counts={signal: column} if column else {}, label=label)


def _name_column(table: Table, names: list[str], ids: Sequence[str]) -> str | None:
    """With no boundary file, the places' names come from beside their codes."""
    names = [name for name in saying(names, "place") if key(name) == "county" or key(name).endswith("name")]
    return next((one for one in names if len(table.kinds([*ids, one])[1]) == len(table.kinds(ids)[1])), None)


def date_positions(table: Table, settings: Counts) -> list[int]:
    """Where the header has dates, if the table is wide."""
    if settings.date or settings.column or settings.kind == "events" or table.has("date"):
        return []
    # Bare numbers may be weeks, if something says so and they are no places beside a column of dates.
    bare = (settings.weeks or says(table.title, "week")) and not says(table.header[0], "date", "year")
    step = "week" if bare and not dated(table, table.header[0]) else None
    return [
        at for at, one in enumerate(table.header) if at and is_date(one, step) and not says(one, "undated")
    ]


def holds(table: Table, name: str, test: Callable[[str], object]) -> bool:
    """Whether most of a column's first cells pass the test."""
    texts = [text for text in table.sample(name) if not is_blank(text) and not says(text, "undated")]
    return sum(bool(test(text)) for text in texts) > 0.7 * len(texts)


def dated(table: Table, name: str, test: Callable[[str], object] = is_date) -> bool:
    """Five or ten digits could be a spreadsheet's day or a time, but are a code unless their name says so."""
    coded = not says(name, "date") and holds(table, name, re.compile(r"\d{5}|\d{10}").fullmatch)
    return holds(table, name, test) and not coded


def by_place(table: Table, names: list[str], dates: Sequence[str], ways: list[Places]) -> bool:
    """Whether these columns are places: known ones, or else several that are named for no value."""
    if table.has("county"):
        return False
    if any(ways):
        return any(len(one.found(names)) for one in ways)
    said = [
        name for name in names if says(name, "place", "disease", "selector") or family_of(name) != "counts"
    ]
    said += [name for name in names if signal_of(name) or (says(name, "value") and not says(name, "sum"))]
    return len(names) > 2 and len(said) < len(names) / 3 and len(table.kinds(dates)[1]) == len(table)


def is_timed(name: str) -> bool:
    """It is a part of a date."""
    counted = signal_of(name) or says(name, "new")
    return says(name, "year", "week", "month", "day") and len(key(name)) < 10 and not counted


def names_a_measure(text: str) -> bool:
    return bool(signal_of(text) or says(text, "disease") or family_of(text) != "counts")


def _dated(table: Table, settings: Counts, account: Account) -> Layout:
    """A column of days, with the period's first day or its week's number beside it; or else the labels."""
    free = [name for name in table.named if name not in (settings.column, settings.as_of, *settings.id)]
    free = [name for name in free if not says(name, "version") and not signal_of(name) or says(name, "date")]
    days = [name for name in free if key(name) != "asof" and dated(table, name, is_day)]
    days = [name for name in days if not says(name, "version")] or days
    days = [name for name in days if len(table.sample(name)) > 1] or days
    labels = _label_columns(table, [name for name in free if name not in days])
    starts, ends, weeks = saying(days, "start"), saying(days, "end"), saying(labels, "week")
    chosen = named_dates(settings) or [name for name in free if key(name) == "date"]
    if not chosen:
        # Beside a label, a date that is named for no period is likelier the day of publication.
        fitting = (ends if starts else []) or saying(days, "start", "end", "week") or ([] if labels else days)
        if not (chosen := fitting if len(fitting) == 1 else labels):
            ask = f"which of {some(days)} is the day on which a count was reported? Name it with `date`."
            mend = "are not recognised, as none holds dates. Name yours with `date`, `id` and `column`."
            raise Question(
                table.path, "date", ask if days else f"the columns ({some(table.named, 8)}) {mend}"
            )
        reason = "it is the last day that a row covers" if starts and ends else "it holds the dates"
        account.chosen["date"] = chosen[0] if len(chosen) == 1 else chosen, reason
    chosen = [table.header[table.position(name)] for name in chosen]
    if chosen[0] not in days and weeks:  # a date beside the label settles its week
        chosen = [name for name in [*ends, *days] if _same_weeks(table, name, weeks[0])][:1] or chosen
    first = starts[0] if len(starts) == 1 and chosen[0] in ends and chosen[0] not in starts else None
    return Layout("", [], chosen, first=first, week=weeks[0] if weeks and chosen[0] in days else None)


def _label_columns(table: Table, names: list[str]) -> list[str]:
    """Those of a year and a week or a month, of a year, a month and a day, or one that holds whole labels."""
    years = [name for name in saying(names, "year") if holds(table, name, _YEAR.fullmatch)]
    for step in ("week", "month"):
        fitting = [name for name in saying(names, step) if not says(name, "new", "cumulative")]
        fitting = [name for name in fitting if holds(table, name, partial(is_date, step="week"))]
        if unit := min(fitting, key=len, default=""):
            year = max(years, key=lambda name: len(commonprefix([name, unit])), default=unit)
            if year == unit or holds(table, unit, re.compile(r"(19|20)\d\d").search):
                return [unit]
            return [year, unit, *(saying(names, "day")[:1] if step == "month" else [])]
    bare = "week" if says(table.context, "week") else None
    whole = [name for name in names if name == CORNER or says(name, "date")]
    return [one for one in whole if holds(table, one, lambda text: len(text) > 5 and is_date(text, bare))][:1]


def _same_weeks(table: Table, date: str, week: str) -> bool:
    firsts = table.kinds([date])[1]
    days = firsts.dates(date)
    weekend = np.is_busday(days, weekmask="Sat Sun Mon").any()  # a week has no edge on the other days
    return bool(weekend and calendars_of(days, firsts.week_numbers(week)))


def place_columns(table: Table, names: list[str], dates: Sequence[str]) -> list[str]:
    """Those that could name places. A column of counts has more values than any one date has rows."""
    most = np.bincount(table.kinds(dates)[0]).max()
    numbers = [name for name in names if not says(name, "place", "no value") and numeric(table, name)]
    counted = {one for one in numbers if signal_of(one) or says(one, "value")}
    counted |= {one for one in numbers if len(table.distinct(one)[1]) > 1.5 * most}
    return [name for name in names if name not in counted]


def _place_column(
    table: Table, names: list[str], dates: Sequence[str], places: Places, account: Account
) -> list[str]:
    """The one that finds the most counties; a code beats a name. None if the rows are of one place."""
    alone = bool(dates) and len(table.kinds(dates)[1]) == len(table)
    texts = {name: table.distinct(name)[1] for name in place_columns(table, names, dates)}
    if len(places):
        found = {name: len(places.found(texts[name])) for name in texts}
    else:
        said = saying(texts, "place") or [name for name in texts if not says(name, "stratum", "flag")]
        found = {name: len(texts[name]) * (not alone) for name in said if not says(name, "selector")}
    most, county = max(found.values(), default=0), first_column(table.header, "county")
    if county and found.get(county) == most:
        return [county]
    if most:
        best = max(found, key=lambda name: (found[name], says(name, "place"), texts[name][0][-1:].isdigit()))
        if not (alone and len(texts[best]) > 1):
            account.chosen["id"] = best, f"it finds {most:,} counties"
            return [best]
    if not dates or any(len(texts[name]) > 1 for name in saying(texts, "place") if not alone):
        fault = f"none of its columns ({some(texts)}) has the boundary file's places ({some(places.ids, 3)})."
        mend = "Check `id` in both sections, and `encoding` if names are garbled."
        raise Question(table.path, "id", f"{fault} {mend}")
    return []


def numeric(table: Table, name: str) -> bool:
    return holds(table, name, _NUMBER.fullmatch)


def is_descriptive(table: Table, name: str) -> bool:
    """Beside a column for each place, it is a remark, a stratum, a selector or a version."""
    worded = holds(table, name, lambda text: text[:3].isalpha())
    return worded or (says(name, "stratum", "selector", "version") and not numeric(table, name))


def value_columns(table: Table, names: list[str]) -> list[str]:
    """Those that could hold a signal."""
    names = [name for name in names if name != CORNER and not is_timed(name) and not says(name, "no value")]
    return [name for name in names if numeric(table, name)]


def _value_column(table: Table, names: list[str], settings: Counts, signal: str, account: Account) -> str:
    """Narrow the columns of numbers by what their names say, until one is left."""
    numbers, family = value_columns(table, names), Signal.of_kind(signal, settings.kind).family
    left = [name for name in numbers if signal_of(name) == signal or key(signal) in key(name)]
    reason = f"it is the only column named for {signal}" if left else "it is the only column of values"
    left = left or [name for name in numbers if not (signal_of(name) and signal_of(signal) == signal)]
    wanted = "cumulative" if settings.kind == "cumulative" else "new"
    clues = {
        "is of that kind": lambda name: family_of(name) == family,
        "holds plain values": lambda name: not says(name, "average", "estimate", "window"),
        "says that it holds the values": lambda name: says(name, "value") and not signal_of(name),
        "names the disease": lambda name: says(name, "disease"),
        f"holds the {wanted} counts": lambda name: _one_stem(left) and says(name, "new") == (wanted == "new"),
    }
    for said, fits in clues.items():
        if 0 < len(fewer := list(filter(fits, left))) < len(left):
            left, reason = fewer, f"of {some(left)}, it alone {said}"
    if len(left) != 1:
        sums = some((f"{name} (sum {_total(table, name):,.0f})" for name in left), 8)
        ask = f"which column holds {signal}? There are {sums or 'none'}. Name it with `column`"
        raise Question(table.path, "column", f"{ask}; or if each row is one person, set `kind: events`.")
    account.chosen["column"] = left[0], reason
    return left[0]


def _total(table: Table, name: str) -> float:
    return float(np.nansum(pd.to_numeric(table.text(name), errors="coerce")))


def _one_stem(names: list[str]) -> bool:
    """They differ only in whether they are new or to date."""
    kind = "[ck]umula(tive?|d[oa]s?|ted)|a?cum|totale?|new|daily|weekly|novos|nuovi"
    return len({re.sub(kind, "", key(name)) for name in names}) == 1
