"""Judge which columns of a table hold the dates, the places and the values. Settings come first."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os.path import commonprefix

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.errors import some
from epimesh.read.labels import calendars_of
from epimesh.read.layouts import BY_PLACE, Layout, Source, named_dates, published
from epimesh.read.places import Places
from epimesh.read.tables.dates import day_in, is_date
from epimesh.read.tables.table import CORNER, Table, first_column
from epimesh.read.tables.values import is_blank, key
from epimesh.read.words import family_of, names_a_measure, saying, says, signal_of

NUMBER = re.compile(r"[<≤>+−-]? ?\.?\d[\d.,' \u202f\xa0]*(e[-+]?\d+)?\W*[a-z]{0,3}\W*", re.I).fullmatch
_YEAR = re.compile(r"\d{4}(\D.*)?(?<!w\d\d)", re.I).fullmatch
_KIND = re.compile("[ck]umula(tive?|d[oa]s?|ted)|a?cum|totale?|new|daily|weekly|novos|nuovi")


def is_header(settings: Counts, signal: str, header: list[str]) -> bool:
    """It is a publisher's, or has two of the expected names, or the place's name and several dates."""
    expected = (*(settings.id or ["county"]), *named_dates(settings), settings.column or signal, "date")
    found = len(set(map(key, expected)) & set(map(key, header)))
    return found > 1 or bool(published(settings, signal, header) or (found and sum(map(is_date, header)) > 1))


def judge(source: Source) -> Layout:
    """With no places given, their column is known by its name, or as the one that tells rows apart."""
    table, settings, signal = source.table, source.settings, source.signal.name
    if layout := published(settings, signal, table.header):
        source.account.chosen["path"] = settings.path, f"its header is the {layout.name} layout"
        return layout
    stated = "named columns" if settings.id or settings.date or settings.column else None
    if len(across := set(date_positions(table, settings))) > 1:
        others = [name for name, at in table.named.items() if at not in across]
        return Layout(stated or "wide", settings.id or _place_column(source, others, []))
    layout, column = _date_columns(source), settings.column or first_column(table.header, signal)
    others = [name for name in table.named if name not in (*layout.date, layout.first, *settings.sum_over)]
    others = [name for name in others if not (name == column or says(name, "version") or dated(table, name))]
    if not (settings.id or column) and by_place(table, others, layout.date, [source.places]):
        return replace(layout, name=BY_PLACE)
    ids = settings.id or _place_column(source, others, layout.date)
    others = [name for name in others if name not in ids]
    column = column or ("" if settings.kind == "events" else _value_column(source, others))
    # With no boundary file, the places' names come from beside their codes.
    labels = saying(others, "place") if ids and not source.places else []
    labels = [name for name in labels if key(name) == "county" or key(name).endswith("name")]
    label = next((one for one in labels if len(table.kinds([*ids, one])[1]) == len(table.kinds(ids)[1])), "")
    name = stated or ("plain" if ids else "plain, whole region")
    return replace(layout, name=name, id=ids, counts={signal: column}, label=label)


def holds(table: Table, name: str, test: Callable[[str], object]) -> bool:
    """Whether most of a column's first cells pass the test."""
    texts = [text for text in table.sample(name) if not is_blank(text) and not says(text, "undated")]
    return sum(bool(test(text)) for text in texts) > 0.7 * len(texts)


def dated(table: Table, name: str, test: Callable[[str], object] = is_date) -> bool:
    """Five or ten digits could be a spreadsheet's day or a time, but are a code unless their name says so."""
    coded = not says(name, "date") and holds(table, name, re.compile(r"\d{5}|\d{10}").fullmatch)
    return holds(table, name, test) and not coded


def is_timed(name: str) -> bool:
    """It is a part of a date."""
    counted = signal_of(name) or says(name, "new")
    return says(name, "year", "week", "month", "day") and len(key(name)) < 10 and not counted


def date_positions(table: Table, settings: Counts) -> list[int]:
    """Where the header has dates, if the table is wide."""
    if settings.date or settings.column or settings.kind == "events" or table.has("date"):
        return []
    # Bare numbers may be weeks, if something says so, or a spreadsheet's days. Beside dates they are places.
    corner, names = table.header[0], enumerate(table.header[1:], 1)
    weeks = (bool(settings.weeks) or says(table.title, "week")) and not says(corner, "date", "year")
    found = {at: name for at, name in names if is_date(name, weeks) and not says(name, "undated")}
    return [] if "".join(found.values()).isdigit() and dated(table, corner) else list(found)


def _date_columns(source: Source) -> Layout:
    """A column of days, with the period's first day or its week's number beside it; or else the labels."""
    table, settings = source.table, source.settings
    free = [name for name in table.named if name not in (settings.column, settings.as_of, *settings.id)]
    free = [name for name in free if not says(name, "version") and not signal_of(name) or says(name, "date")]
    days = [name for name in free if key(name) != "asof" and dated(table, name, day_in)]
    days = [name for name in days if not says(name, "version")] or days
    days = [name for name in days if len(table.sample(name)) > 1] or days
    labels = _label_columns(table, [name for name in free if name not in days])
    starts, ends, week = saying(days, "start"), saying(days, "end"), next(iter(saying(labels, "week")), "")
    if not (chosen := named_dates(settings) or [name for name in free if key(name) == "date"]):
        # Beside a label, a date that is named for no period is likelier the day of publication.
        fitting = (ends if starts else []) or saying(days, "start", "end", "week") or ([] if labels else days)
        if not (chosen := fitting if len(fitting) == 1 else labels):
            ask = f"which of {some(days)} is the day on which a count was reported? Name it with `date`."
            mend = "are not recognised, as none holds dates. Name yours with `date`, `id` and `column`."
            raise source.ask("date", ask if days else f"the columns ({some(table.named, 8)}) {mend}")
        reason = "it is the last day that a row covers" if starts and ends else "it holds the dates"
        source.account.chosen["date"] = chosen[0] if len(chosen) == 1 else chosen, reason
    chosen = [table.header[table.position(name)] for name in chosen]
    if chosen[0] not in days and week:  # a date beside the label settles its week
        chosen = [name for name in [*ends, *days] if _same_weeks(table, name, week)][:1] or chosen
    first = starts[0] if len(starts) == 1 and chosen[0] in ends and chosen[0] not in starts else ""
    return Layout(date=chosen, first=first, week=week if chosen[0] in days else "")


def _label_columns(table: Table, names: list[str]) -> list[str]:
    """Those of a year and a week or a month, of a year, a month and a day, or one that holds whole labels."""
    years = [name for name in saying(names, "year") if holds(table, name, _YEAR)]
    for step in ("week", "month"):
        fitting = [name for name in saying(names, step) if not says(name, "new", "cumulative")]
        if fitting := [name for name in fitting if holds(table, name, partial(is_date, weeks=True))]:
            unit = min(fitting, key=len)
            year = max(years, key=lambda name: len(commonprefix([name, unit])), default=unit)
            if year == unit or holds(table, unit, re.compile(r"(19|20)\d\d").search):
                return [unit]
            return [year, unit, *(saying(names, "day")[:1] if step == "month" else [])]
    whole, bare = [one for one in names if one == CORNER or says(one, "date")], says(table.context, "week")
    return [one for one in whole if holds(table, one, lambda text: len(text) > 5 and is_date(text, bare))][:1]


def _same_weeks(table: Table, date: str, week: str) -> bool:
    days = (firsts := table.kinds([date])[1]).dates(date)
    weekend = np.is_busday(days, weekmask="Sat Sun Mon").any()  # a week has no edge on the other days
    return bool(weekend and calendars_of(days, firsts.text(week)))


def by_place(table: Table, names: list[str], dates: Sequence[str], ways: list[Places]) -> bool:
    """Whether these columns are places: known ones, or else several that are named for no value."""
    if table.has("county") or any(ways):
        return not table.has("county") and any(len(one.found(names)) for one in ways)
    said = {name for name in names if says(name, "place", "selector") or names_a_measure(name)}
    said |= {name for name in saying(names, "value") if not says(name, "sum")}
    return len(names) > 2 and len(said) < len(names) / 3 and len(table.kinds(dates)[1]) == len(table)


def place_columns(table: Table, names: list[str], dates: Sequence[str]) -> dict[str, list[str]]:
    """The texts of those that could name places. Counts have more values than any one date has rows."""
    most = np.bincount(table.kinds(dates)[0]).max()
    numbers = {name for name in names if not says(name, "place", "no value") and holds(table, name, NUMBER)}
    names = [name for name in names if not (name in numbers and (signal_of(name) or says(name, "value")))]
    texts = {name: table.distinct(name)[1] for name in names}
    return {name: texts[name] for name in names if name not in numbers or len(texts[name]) <= 1.5 * most}


def _place_column(source: Source, names: list[str], dates: Sequence[str]) -> list[str]:
    """The one that finds the most counties; a code beats a name. None if the rows are of one place."""
    table, places, texts = source.table, source.places, place_columns(source.table, names, dates)
    alone = bool(dates) and len(table.kinds(dates)[1]) == len(table)
    if places:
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
            source.account.chosen["id"] = best, f"it finds {most:,} counties"
            return [best]
    if not dates or any(len(texts[name]) > 1 for name in saying(texts, "place") if not alone):
        fault = f"none of its columns ({some(texts)}) has the boundary file's places ({some(places.ids, 3)})"
        raise source.ask("id", f"{fault}. Check `id` in both sections, and `encoding` if names are garbled.")
    return []


def value_columns(table: Table, names: list[str]) -> list[str]:
    """Those that could hold a signal."""
    names = [name for name in names if name != CORNER and not is_timed(name) and not says(name, "no value")]
    return [name for name in names if holds(table, name, NUMBER)]


def _value_column(source: Source, names: list[str]) -> str:
    """Narrow the columns of numbers by what their names say, until one is left."""
    table, signal, new = source.table, source.signal.name, source.settings.kind != "cumulative"
    numbers = value_columns(table, names)
    left = [name for name in numbers if signal_of(name) == signal or key(signal) in key(name)]
    reason = f"it is the only column named for {signal}" if left else "it is the only column of values"
    left = left or [name for name in numbers if not (signal_of(name) and signal_of(signal) == signal)]
    clues = {
        "is of that kind": lambda name: family_of(name) == source.signal.family,
        "holds plain values": lambda name: not says(name, "average", "estimate", "window"),
        "says that it holds the values": lambda name: says(name, "value") and not signal_of(name),
        "names the disease": lambda name: says(name, "disease"),
        f"holds the {'new' if new else 'cumulative'} counts": lambda name: (
            says(name, "new") == new and len({_KIND.sub("", key(one)) for one in left}) == 1
        ),
    }
    for said, fits in clues.items():
        if 0 < len(fewer := list(filter(fits, left))) < len(left):
            left, reason = fewer, f"of {some(left)}, it alone {said}"
    if len(left) != 1:
        totals = {name: np.nansum(pd.to_numeric(table.text(name), errors="coerce")) for name in left}
        sums = some((f"{name} (sum {total:,.0f})" for name, total in totals.items()), 8)
        ask = f"which column holds {signal}? There are {sums or 'none'}. Name it with `column`"
        raise source.ask("column", f"{ask}; or if each row is one person, set `kind: events`.")
    source.account.chosen["column"] = left[0], reason
    return left[0]
