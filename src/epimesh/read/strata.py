"""Judge what tells apart the rows of one place and date: a version, a selector, a stratum, or nothing."""

import re
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesh.errors import some
from epimesh.read.account import Question
from epimesh.read.columns import dated, holds, value_columns
from epimesh.read.layouts import Source
from epimesh.read.tables.dates import day_in, is_date
from epimesh.read.tables.table import CORNER, Table
from epimesh.read.tables.values import combined
from epimesh.read.words import family_of, names_a_measure, saying, says, signal_of

_FEWEST_COUNTS = 20


class Keys(NamedTuple):
    """(rows,) each. `county` is −1 for a row of no county, and `name` tells its place and stratum."""

    county: np.ndarray
    name: np.ndarray
    last: np.ndarray
    value: np.ndarray


def told_apart(source: Source, others: list[str], version: str, keys: Keys) -> tuple[str, np.ndarray]:
    """The column of versions, and the rows to keep. Any other that tells rows apart is asked about."""
    table, layout, ours, keep = source.table, source.layout, keys.county >= 0, np.ones(len(keys.name), bool)
    if source.settings.kind != "events" and ours.any() and others:
        _check_places(source, others, keys)
        # Most tables have one row for each place and date, which a sort shows at little cost.
        if not np.diff(np.sort(keys.last + (keys.name.astype(np.int64) << 32))).all():
            own, (county, name, last, value) = table.rows(ours), (one[ours] for one in keys)
            cell = combined(name, last, own.kinds([*layout.date, layout.first, version])[0])
            found, keep[ours] = _judged(replace(source, table=own), others, county, cell, value)
            if found and not version:
                source.account.chosen["as_of"] = (version := found), "it tells a count's versions apart"
    if copies := (~keep).sum():
        source.note(f"Rows that only repeat another, and count once: {copies:,}.")
    if source.strata:
        cell = combined(table.kinds([*layout.id, *layout.date, layout.first, version])[0], keys.last)
        keep &= _addable(source, cell, keys.value)
    return version, keep


def _judged(
    source: Source, names: list[str], county: np.ndarray, cell: np.ndarray, count: np.ndarray
) -> tuple[str, np.ndarray]:
    """The same for our rows, which `cell` tells apart as far as is known.

    Rows that repeat a count throughout the table are copies. A few equal ones could be two reports.
    """
    table, version, strata = source.table, "", []
    varied, values = len(pd.unique(count)) > 5, value_columns(table, names)
    names = [name for name in names if name != CORNER and cell.max() + 1 < len(table)]
    roles = {name: _role(table, name, county, cell, count) for name in names}
    for name in sorted(roles, key=lambda name: ["version", "selector", "stratum", ""].index(roles[name])):
        finer, role = combined(cell, table.distinct(name)[0]), roles[name]
        repeated = combined(cell, count).max() == cell.max() and (varied or not role)
        if finer.max() == cell.max() or (not role and name in values) or (repeated and role != "version"):
            continue
        if role == "version" and not version:
            version = name
        elif role == "stratum" and source.signal.whole:
            strata.append(name)
        elif not strata:
            raise _selection(source, name, county, bool(role))
        cell = finer
    if strata:
        ask = f"rows of one place and date differ in {some(strata)}. To add them up, set {{}}."
        raise source.ask("sum_over", ask, sum_over=[*source.strata, *strata])
    again = pd.Index(combined(cell, count)).duplicated()
    return version, ~(again & (varied and again.mean() > 0.1))


def _role(table: Table, name: str, county: np.ndarray, cell: np.ndarray, count: np.ndarray) -> str:
    """By its name, or else its cells. Later versions hold what earlier ones did; reports by delay do not."""
    index, texts = table.distinct(name)
    if says(name, "version") and holds(table, name, lambda text: len(text) > 5 and is_date(text, weeks=True)):
        return "version"
    if dated(table, name, day_in):
        order = np.lexsort((table.dates(name), cell))
        falls = (count[order][1:] < 0.8 * count[order][:-1])[np.diff(cell[order]) == 0]
        return "version" if falls.mean() < 0.1 else "stratum"
    if len({re.sub(r"[\W\d_].*", "", text) for text in saying(texts[:30], "stratum")}) > 1:
        return "selector"  # `Age` and `Sex` are two ways to split the same people
    if says(name, "stratum"):
        return "stratum"
    if says(name, "selector") or any(names_a_measure(one) or says(one, "cumulative") for one in texts[:30]):
        return "selector"
    if len(texts) < 30 and not all(map(str.isdigit, saying(texts, "stratum", "group"))):
        return "stratum"
    if says(name, "place") and combined(cell, count).max() > cell.max():
        within = combined(index, county).max() + 1 == len(texts) > len(np.unique(county))
        return "stratum" if within else "selector"  # smaller places, or other states
    return ""


def _selection(source: Source, name: str, county: np.ndarray, certain: bool) -> Question:
    """It names the value that speaks of the signal or its kind, is the others' sum, or has most counties."""
    (index, texts), signal = source.table.distinct(name), source.signal
    reach = pd.Series(county).groupby(index).nunique()
    of_family = [text for text in texts if family_of(text) == signal.family]
    fitting = (
        [text for text in of_family if signal_of(text) == signal.name or signal.name in text.lower()]
        or saying(texts, "sum")
        or (of_family if len(of_family) == 1 and not signal_of(of_family[0]) else [])
        or [texts[at] for at in reach.index[reach == reach.max()]]
    )
    ask = f"its rows differ in {name} ({some(texts, 8)}). Choose one with "
    if len(fitting) == 1:
        return source.ask("where", ask + "{}.", where=source.settings.where | {name: fitting[0]})
    adding = "" if certain or not signal.whole else " If they are groups of people, name it in `sum_over`."
    return source.ask("where", f"{ask}`where: {{{name}: VALUE}}`.{adding}")


def _check_places(source: Source, others: list[str], keys: Keys) -> None:
    """Refuse what would count twice: places beside their parts, or an area's count in each county."""
    table, ours = source.table, keys.county >= 0
    for name in saying(others, "level") if not source.places else ():
        if len(table.sample(name)) > 1:
            raise _selection(source, name, keys.county, True)
    for name in saying(others, "place") if source.places and source.column and not source.layout.area else ():
        county, _, last, value = (one[ours] for one in keys)
        if not 1 < len(pd.unique(area := table.text(name)[ours])) < len(pd.unique(county)):
            continue
        cells = combined(area, last).max()
        alike = combined(area, last, value).max() == cells < 0.9 * combined(county, last).max()
        if alike and len(pd.unique(value)) > _FEWEST_COUNTS:
            said, areas = f"counties of one {name} repeat its value", pd.Series(county).groupby(area).unique()
            if not source.signal.whole:
                return source.note(f"The {said}, so their {source.signal.name} are the area's.")
            groups = {one: [source.places.ids[at] for at in found] for one, found in areas.items()}
            raise source.ask("groups", f"{said}. To count it once, set {{}}.", id=name, groups=groups)


def _addable(source: Source, cell: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The rows to add. `counts` is by row, and `cell` gives its place, date and version.

    Where a place and date have a row for all of a column's values, that row stands for them: it also has
    those of unknown age, and those that are suppressed.
    """
    table, keep = source.table, np.ones(len(cell), bool)
    for column in source.strata:
        index, texts = table.distinct(column)
        measures = {(signal_of(text), family_of(text)) for text in texts if signal_of(text)}
        if says(column, "version") or len(measures) > 1:
            ask = f"{column} holds versions or different measures, and no strata. Remove it from `sum_over`."
            raise source.ask("sum_over", ask)
        whole = np.array([says(text, "sum") or text == "T" for text in texts])
        if not whole.any() and not (whole := _adds_up(index, cell, counts * keep)).any():
            _check_ages(source, column, texts)
        is_whole, named = whole[index] & keep, np.array(texts)[whole].tolist()
        has_whole = np.bincount(cell, is_whole)[cell] > 0
        if source.settings.kind == "cumulative" and is_whole.any() and (lacking := keep & ~has_whole).any():
            fault = f"other totals have a row whose {column} is {named[0]!r}, but this has none"
            table.fail(lacking, f"{fault}. Keep either those rows with `where`, or the others with `exclude`")
        keep &= is_whole | ~has_whole
        if is_whole.any() and not whole.all():
            source.note(f"Rows whose {column} is {some(named)} stand for the others, which are not added.")
        elif not whole.all():
            source.note(f"Rows are added over {column}: {some(text or '(blank)' for text in texts)}.")
    return keep


def _adds_up(index: np.ndarray, cell: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(values,) The one, if any, that has half of the counts in every cell: it is the sum of the others."""
    totals = np.bincount(index, counts)
    whole = (2 * totals == totals.sum()) & (totals >= _FEWEST_COUNTS) & (np.count_nonzero(totals) > 2)
    return whole & (not np.bincount(cell, np.where(whole[index], counts, -counts)).any())


def _check_ages(source: Source, column: str, texts: list[str]) -> None:
    """Refuse to add ranges such as 0-4 and 0-17. The advice keeps the widest, if they hold the others."""
    spans, exclude = {text: span for text in texts[:200] if (span := _ages(text))}, source.settings.exclude
    if pairs := [(a, b) for a, b in permutations(spans, 2) if spans[b][0] <= spans[a][0] < spans[b][1] - 1]:
        inner = {a for a, b in pairs if spans[a][1] <= spans[b][1] and spans[a] != spans[b]}
        ask = f"{column} has ranges that overlap, such as {' and '.join(pairs[0])}. Drop some with "
        if any(inner.isdisjoint(pair) for pair in pairs):
            raise source.ask("exclude", ask + "`exclude`.")
        dropped = {column: [*exclude.get(column, []), *sorted(inner)]}
        raise source.ask("exclude", ask + "{}.", exclude=exclude | dropped)


def _ages(text: str) -> tuple[int, int] | None:
    """The first year of a range, and the one after its last. Months and days are passed over."""
    numbers, text = [int(one) for one in re.findall(r"\d+", text)], text.lower()
    if re.search("mo|me[sn]|d[aií]", text) or not 0 < len(numbers) < 3:
        return None
    if len(numbers) == 2:
        return numbers[0], numbers[1] + 1
    if re.search("<|under|_lt|menor", text):
        return 0, numbers[0]
    return (numbers[0], 999) if re.search(r"\+|≥|>|over|older|_ge|mais|mas", text) else None
