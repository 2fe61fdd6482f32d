"""Judge what tells apart the rows of one place and date: a version, a selector, a stratum, or nothing."""

import re
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesh.errors import some
from epimesh.read.account import Question
from epimesh.read.columns import dated, holds, names_a_measure, value_columns
from epimesh.read.layouts import Source
from epimesh.read.tables.dates import is_date, is_day
from epimesh.read.tables.table import CORNER, Table
from epimesh.read.words import family_of, saying, says, signal_of

_FEWEST_COUNTS = 20


class Keys(NamedTuple):
    """(rows,) each. `county` is −1 for a row of no county, and `name` tells its place and stratum."""

    county: np.ndarray
    name: np.ndarray
    last: np.ndarray
    value: np.ndarray


def told_apart(source: Source, others: list[str], keys: Keys) -> tuple[str | None, np.ndarray]:
    """The column of versions, and the rows to keep. Any other that tells rows apart is asked about."""
    table, layout, version = source.table, source.layout, source.version
    ours, keep = keys.county >= 0, np.ones(len(table), bool)
    when = [*layout.date, *filter(None, [layout.first, version])]
    if source.settings.kind != "events" and ours.any() and others:
        _check_places(source, others, keys)
        if not _each_once(keys):
            own, cell = Keys(*(one[ours] for one in keys)), table.kinds(when)[0][ours]
            found, keep[ours] = _judged(
                source, table.rows(ours), others, own, _distinct(own.name, own.last, cell)
            )
            if found and not version:
                source.account.chosen["as_of"] = (version := found), "it tells a count's versions apart"
                when.append(version)
    if copies := (~keep).sum():
        source.account.notes.append(f"Rows that only repeat another, and count once: {copies:,}.")
    if source.strata:
        keep &= _addable(source, _distinct(table.kinds([*layout.id, *when])[0], keys.last), keys.value)
    return version, keep


def _each_once(keys: Keys) -> bool:
    """Most tables have one row for each place and date. This shows it at little cost."""
    ordered = np.sort(keys.last + (keys.name.astype(np.int64) << 32))
    return bool((ordered[1:] != ordered[:-1]).all())


def _distinct(*keys: np.ndarray) -> np.ndarray:
    """A number for each combination of keys."""
    index = np.zeros(len(keys[0]), np.int64)
    for one in keys:
        own, values = pd.factorize(one, use_na_sentinel=False)
        index = pd.factorize(index * len(values) + own)[0]
    return index


def _judged(
    source: Source, table: Table, names: list[str], keys: Keys, index: np.ndarray
) -> tuple[str, np.ndarray]:
    """The same for our rows, which `index` tells apart as far as is known.

    Rows that repeat a count throughout the table are copies. A few equal ones could be two reports.
    """
    version, strata, count, every = "", [], keys.value, np.ones(len(table), bool)
    if len(table) == index.max() + 1:
        return version, every
    varied, values = len(pd.unique(count)) > 5, value_columns(table, names)
    roles = {name: _role(table, name, keys.county, index, count) for name in names if name != CORNER}
    for name in sorted(roles, key=lambda name: ["version", "selector", "stratum", ""].index(roles[name])):
        finer, role = _distinct(index, table.distinct(name)[0]), roles[name]
        repeated = _distinct(index, count).max() == index.max() and (varied or not role)
        if finer.max() == index.max() or (not role and name in values) or (repeated and role != "version"):
            continue
        if role == "version" and not version:
            version = name
        elif role == "stratum" and source.signal.whole:
            strata.append(name)
        elif not strata:
            raise _selection(source, table, name, keys.county, bool(role))
        index = finer
    if strata:
        ask = f"rows of one place and date differ in {some(strata)}. To add them up, set {{}}."
        raise Question(table.path, "sum_over", ask, sum_over=[*source.strata, *strata])
    again = pd.Index(_distinct(index, count)).duplicated()
    return version, ~again if varied and again.mean() > 0.1 else every


def _role(table: Table, name: str, county: np.ndarray, cell: np.ndarray, count: np.ndarray) -> str:
    """By its name, or else its cells. Later versions hold what earlier ones did; reports by delay do not."""
    index, texts = table.distinct(name)
    if says(name, "version") and holds(table, name, lambda text: len(text) > 5 and is_date(text, "week")):
        return "version"
    if dated(table, name, is_day):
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
    if says(name, "place") and _distinct(cell, count).max() > cell.max():
        within = _distinct(index, county).max() + 1 == len(texts) > len(np.unique(county))
        return "stratum" if within else "selector"  # smaller places, or other states
    return ""


def _selection(source: Source, table: Table, name: str, county: np.ndarray, certain: bool) -> Question:
    """It names the value that speaks of the signal or its kind, is the others' sum, or has most counties."""
    (index, texts), signal = table.distinct(name), source.signal
    reach = np.bincount(index[np.unique(_distinct(index, county), return_index=True)[1]])
    of_family = [text for text in texts if family_of(text) == signal.family]
    clues = (
        [text for text in of_family if signal_of(text) == signal.name or signal.name in text.lower()],
        saying(texts, "sum"),
        of_family * (not any(map(signal_of, of_family)) and len(of_family) == 1),
        [text for text, counties in zip(texts, reach, strict=True) if counties == reach.max()],
    )
    ask = f"its rows differ in {name} ({some(texts, 8)}). Choose one with "
    if len(fitting := next(filter(None, clues))) == 1:
        return Question(table.path, "where", ask + "{}.", where=source.settings.where | {name: fitting[0]})
    adding = "" if certain or not signal.whole else " If they are groups of people, name it in `sum_over`."
    return Question(table.path, "where", f"{ask}`where: {{{name}: VALUE}}`.{adding}")


def _check_places(source: Source, others: list[str], keys: Keys) -> None:
    """Refuse what would count twice: places beside their parts, or an area's count in each county."""
    table, ours = source.table, keys.county >= 0
    if not len(source.places):
        if levels := [one for one in saying(others, "level") if len(table.sample(one)) > 1]:
            raise _selection(source, table, levels[0], keys.county, True)
        return
    for name in saying(others, "place") if source.column and not source.layout.area else ():
        county, _, last, value = (one[ours] for one in keys)
        if not 1 < len(pd.unique(area := table.text(name)[ours])) < len(pd.unique(county)):
            continue
        cells = _distinct(area, last).max()
        alike = _distinct(area, last, value).max() == cells < 0.9 * _distinct(county, last).max()
        if alike and len(pd.unique(value)) > _FEWEST_COUNTS:
            said, areas = f"counties of one {name} repeat its value", pd.Series(county).groupby(area).unique()
            if not source.signal.whole:
                source.account.notes.append(f"The {said}, so their {source.signal.name} are the area's.")
                return
            groups = {one: [source.places.ids[at] for at in found] for one, found in areas.items()}
            raise Question(
                table.path, "groups", f"{said}. To count it once, set {{}}.", id=name, groups=groups
            )


def _addable(source: Source, cell: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The rows to add. `counts` is by row, and `cell` gives its place, date and version.

    Where a place and date have a row for all of a column's values, that row stands for them: it also has
    those of unknown age, and those that are suppressed.
    """
    table, keep, notes = source.table, np.ones(len(cell), bool), source.account.notes
    for column in source.strata:
        index, texts = table.distinct(column)
        measures = {(signal_of(text), family_of(text)) for text in texts if signal_of(text)}
        if says(column, "version") or len(measures) > 1:
            ask = f"{column} holds versions or different measures, and no strata. Remove it from `sum_over`."
            raise Question(table.path, "sum_over", ask)
        whole = np.array([says(text, "sum") or text == "T" for text in texts])
        if not whole.any() and not (whole := _adds_up(index, len(texts), cell, counts * keep)).any():
            _check_ages(source, column, texts)
        is_whole = whole[index] & keep
        has_whole = np.bincount(cell, is_whole)[cell] > 0
        if source.settings.kind == "cumulative" and is_whole.any() and (lacking := keep & ~has_whole).any():
            table.fail(
                int(lacking.argmax()),
                f"other totals have a row whose {column} is {texts[int(whole.argmax())]!r}, but this has "
                "none. Keep either those rows with `where`, or the others with `exclude`",
            )
        keep &= is_whole | ~has_whole
        if is_whole.any() and not whole.all():
            named = some(np.array(texts)[whole])
            notes.append(f"Rows whose {column} is {named} stand for the other values, which are not added.")
        elif not whole.all():
            notes.append(f"Rows are added over {column}: {some(text or '(blank)' for text in texts)}.")
    return keep


def _check_ages(source: Source, column: str, texts: list[str]) -> None:
    """Refuse to add ranges such as 0-4 and 0-17. The advice keeps the widest, if they hold the others."""
    spans, exclude = {text: span for text in texts[:200] if (span := _ages(text))}, source.settings.exclude
    if pairs := [(a, b) for a, b in permutations(spans, 2) if spans[b][0] <= spans[a][0] < spans[b][1] - 1]:
        inner = {a for a, b in pairs if spans[a][1] <= spans[b][1] and spans[a] != spans[b]}
        ask = f"{column} has ranges that overlap, such as {' and '.join(pairs[0])}. Drop some with "
        if any(inner.isdisjoint(pair) for pair in pairs):
            raise Question(source.table.path, "exclude", ask + "`exclude`.")
        dropped = {column: [*exclude.get(column, []), *sorted(inner)]}
        raise Question(source.table.path, "exclude", ask + "{}.", exclude=exclude | dropped)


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


def _adds_up(index: np.ndarray, values: int, cell: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(values,) The one, if any, that has half of the counts in every cell: it is the sum of the others."""
    totals = np.bincount(index, counts, values)
    whole = (2 * totals == totals.sum()) & (totals >= _FEWEST_COUNTS) & (np.count_nonzero(totals) > 2)
    balanced = not np.bincount(cell, np.where(whole[index], counts, -counts)).any()
    return whole & balanced
