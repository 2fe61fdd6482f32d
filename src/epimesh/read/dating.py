"""Give each cell of a table of counts its period, the day of its publication, and how complete it is."""

import re

import numpy as np

from epimesh.errors import EpimeshError, some
from epimesh.read.account import Account, Question
from epimesh.read.layouts import Source
from epimesh.read.rows import ALWAYS
from epimesh.read.tables.dates import is_day
from epimesh.read.tables.values import BadValue
from epimesh.read.timing import Periods, Timing
from epimesh.read.words import says


def row_periods(source: Source) -> tuple[Periods, np.ndarray]:
    """(rows, 1) each: the periods, and where it is no slip that there is none."""
    table, layout, settings = source.table, source.layout, source.settings
    index, firsts = table.kinds(layout.date)
    parts = [firsts.text(column, lambda text: text.removesuffix(".0")) for column in layout.date]
    joint = "-" if len(parts) == 3 else " " if says(layout.date[-1], "month") else " week "
    texts = [
        joint.join([*row[:-1], re.sub(r"^\D+(?=\d)", "", row[-1])] if row[1:] else row) * all(row)
        for row in zip(*parts, strict=True)
    ]
    told = np.array([settings.kind == "events" or says(text, "undated") for text in texts])
    timing = Timing(table, " and ".join(layout.date), settings, source.account, layout.usual_order)
    try:
        periods = timing.periods(texts, index, firsts.week_numbers(layout.week) if layout.week else None)
    except BadValue as error:
        firsts.fail(error.index, f"in column {some(layout.date)}, {error}")
    if layout.first and settings.kind != "cumulative":
        days = np.nan_to_num((periods.last - table.dates(layout.first)) / np.timedelta64(1, "D") + 1)
        exclusive = int(np.median(days) == 8)  # a week's end is the next one's first day
        periods = periods._replace(last=periods.last - exclusive, days=(days - exclusive).clip(0, 9999))
    return Periods(*(one[:, None] for one in periods)), told[index, None]


def column_periods(source: Source, positions: list[int]) -> Periods:
    timing = Timing(source.table, "", source.settings, source.account, source.layout.usual_order)
    try:
        return timing.periods([source.table.header[at] for at in positions], np.arange(len(positions)))
    except BadValue as error:
        raise EpimeshError(f"{source.table.path}, header: {error}.") from None


def publication_days(source: Source, column: str, needed: bool) -> np.ndarray:
    """(rows, 1) As days since 1970. A version that is named by a week is there at that week's end."""
    (index, texts), weeks = source.table.distinct(column), "iso" if source.settings.weeks == "iso" else "mmwr"
    plain = source.settings.model_copy(update={"weeks": "ending" if any(map(is_day, texts)) else weeks})
    try:
        days = Timing(source.table, "", plain, Account()).periods(texts, index).last
    except (BadValue, Question) as error:
        if needed:
            source.table.fail(
                int(np.argmax(index == getattr(error, "index", 0))), f"in column {column}, {error}"
            )
        return np.full(1, ALWAYS)
    return np.where(np.isnat(days), ALWAYS, days.astype(np.int64))[:, None]


def filled(periods: Periods, published: np.ndarray) -> np.ndarray:
    """The share of a week or month that had passed when its row was published, by noon of that day."""
    if (published == ALWAYS).all():
        return np.ones(1, np.float32)
    gaps = np.diff(np.unique(periods.last[~np.isnat(periods.last)])).astype(int)
    length = np.where(periods.days > 0, periods.days, np.median(gaps) if len(gaps) else 1)
    to_come = periods.last.astype(float) - published
    return np.where((to_come > 0) & (to_come < length), 1 - (to_come + 0.5) / length, 1).astype(np.float32)
