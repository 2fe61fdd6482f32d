"""Judge what tells apart the rows of one place and date: a version, a selector, a stratum, or nothing."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.errors import some
from epimesh.read.account import Account, Question
from epimesh.read.columns import dated, holds, names_a_measure, value_columns
from epimesh.read.tables.dates import is_date, is_day
from epimesh.read.tables.table import CORNER, Table
from epimesh.read.words import family_of, saying, says, signal_of

_FEWEST_COUNTS = 20


def _distinct(*keys: np.ndarray) -> np.ndarray:
    """A number for each combination of keys."""
    index = np.zeros(len(keys[0]), np.int64)
    for one in keys:
        own, values = pd.factorize(one, use_na_sentinel=False)
        index = pd.factorize(index * len(values) + own)[0]
    return index


def told_apart(
    table: Table,
    names: list[str],
    cell: Sequence[np.ndarray],
    count: np.ndarray,
    settings: Counts,
    signal: str,
) -> tuple[str | None, np.ndarray]:
    """The one of `names` that holds versions, and the rows to keep. Any other such column is asked about.

    `cell` gives each row's county, and then whatever else is known to tell rows apart. Rows that repeat a
    count throughout the table are copies. A few equal ones could be two reports.
    """
    index, version, strata, every = _distinct(*cell), None, [], np.ones(len(table), bool)
    if len(table) == index.max() + 1:
        return None, every
    varied = len(pd.unique(count)) > 5
    values = value_columns(table, names)
    roles = {name: _role(table, name, cell[0], index, count) for name in names if name != CORNER}
    for name in sorted(roles, key=lambda name: ["version", "selector", "stratum", ""].index(roles[name])):
        finer, role = _distinct(index, table.distinct(name)[0]), roles[name]
        repeated = _distinct(index, count).max() == index.max() and (varied or not role)
        if finer.max() == index.max() or (not role and name in values) or (repeated and role != "version"):
            continue
        if role == "version" and not version:
            version = name
        elif role == "stratum" and Signal.of_kind(signal, settings.kind).whole:
            strata.append(name)
        elif not strata:
            raise selection(table, name, cell[0], settings, signal, bool(role))
        index = finer
    if strata:
        ask = f"rows of one place and date differ in {some(strata)}. To add them up, set {{}}."
        raise Question(table.path, "sum_over", ask, sum_over=[*settings.sum_over, *strata])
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


def selection(
    table: Table, name: str, county: np.ndarray, settings: Counts, signal: str, certain: bool = True
) -> Question:
    """It names the value that speaks of the signal or its kind, is the others' sum, or has most counties."""
    index, texts = table.distinct(name)
    reach = np.bincount(index[np.unique(_distinct(index, county), return_index=True)[1]])
    family = Signal.of_kind(signal, settings.kind).family
    of_family = [text for text in texts if family_of(text) == family]
    clues = (
        [text for text in of_family if signal_of(text) == signal or signal in text.lower()],
        saying(texts, "sum"),
        of_family * (not any(map(signal_of, of_family)) and len(of_family) == 1),
        [text for text, counties in zip(texts, reach, strict=True) if counties == reach.max()],
    )
    fitting = next(filter(None, clues))
    ask = f"rows of one place and date differ in {name} ({some(texts, 8)}). Choose one with "
    if len(fitting) == 1:
        return Question(table.path, "where", ask + "{}.", where=settings.where | {name: fitting[0]})
    adding = " If they are groups of people, name it in `sum_over` instead." * (
        not certain and family == "counts"
    )
    return Question(table.path, "where", f"{ask}`where: {{{name}: VALUE}}`.{adding}")


def shared_area(
    table: Table, names: list[str], county: np.ndarray, date: np.ndarray, count: np.ndarray
) -> str | None:
    """The column of larger areas, if the counties of each only repeat its value."""
    for name in names:
        if 1 < (area := table.distinct(name)[0]).max() + 1 < len(np.unique(county)):
            alike = (
                _distinct(area, date, count).max()
                == _distinct(area, date).max()
                < 0.9 * _distinct(county, date).max()
            )
            if alike and len(np.unique(count)) > _FEWEST_COUNTS:
                return name
    return None


def addable(
    table: Table,
    settings: Counts,
    cell: Sequence[np.ndarray],
    counts: np.ndarray,
    account: Account,
) -> np.ndarray:
    """The rows to add. `counts` is by row, and `cell` gives its place, date and version.

    Where a place and date have a row for all of a column's values, that row stands for them: it also has
    those of unknown age, and those that are suppressed.
    """
    keep, own = np.ones(len(table), bool), _distinct(*cell)
    for column in settings.sum_over:
        index, texts = table.distinct(column)
        if (
            says(column, "version")
            or len({(signal_of(text), family_of(text)) for text in texts if signal_of(text)}) > 1
        ):
            mend = "Remove it from `sum_over`"
            raise Question(
                table.path,
                "sum_over",
                f"{column} holds versions or different measures, and no strata. {mend}.",
            )
        whole = np.array([says(text, "sum") or text == "T" for text in texts])
        if not whole.any():
            whole = _adds_up(index, len(texts), own, np.nan_to_num(counts) * keep)
        if not whole.any():
            _check_ages(table, column, texts, settings)
        is_whole = whole[index] & keep
        has_whole = np.bincount(own, is_whole)[own] > 0
        if settings.kind == "cumulative" and is_whole.any() and (lacking := keep & ~has_whole).any():
            table.fail(
                int(lacking.argmax()),
                f"other totals have a row whose {column} is {texts[int(whole.argmax())]!r}, but this has "
                "none. Keep either those rows with `where`, or the others with `exclude`",
            )
        keep &= is_whole | ~has_whole
        if is_whole.any() and not whole.all():
            named = some(np.array(texts)[whole])
            account.notes.append(
                f"Rows whose {column} is {named} stand for the other values, which are not added."
            )
        elif not whole.all():
            account.notes.append(
                f"Rows are added over {column}: {some(text or '(blank)' for text in texts)}."
            )
    return keep


def _check_ages(table: Table, column: str, texts: list[str], settings: Counts) -> None:
    """Refuse to add ranges such as 0-4 and 0-17. The advice keeps the widest, if they hold the others."""
    spans = {text: span for text in texts[:200] if (span := _ages(text))}
    pairs = [
        (one, two)
        for one in spans
        for two in spans
        if one != two and spans[two][0] <= spans[one][0] < spans[two][1] - 1
    ]
    if pairs:
        inner = {one for one, two in pairs if spans[one][1] <= spans[two][1] and spans[one] != spans[two]}
        ask = f"{column} has ranges that overlap, such as {' and '.join(pairs[0])}. Drop some with "
        if any(inner.isdisjoint(pair) for pair in pairs):
            raise Question(table.path, "exclude", ask + "`exclude`.")
        dropped = [*settings.exclude.get(column, []), *sorted(inner)]
        raise Question(table.path, "exclude", ask + "{}.", exclude=settings.exclude | {column: dropped})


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
