"""Prepare a table of strata for adding up: its rows for all ages or both sexes must not be counted again."""

from collections.abc import Sequence

import numpy as np

from epimesh.errors import some
from epimesh.join.subtotals import says_sum
from epimesh.read.tables.table import Table

_FEWEST_COUNTS = 20


def addable(
    table: Table, strata: Sequence[str], cell_columns: Sequence[str], counts: np.ndarray, cumulative: bool
) -> tuple[np.ndarray, list[str]]:
    """The rows to add, and notes. `counts` is by row, and `cell_columns` give its place and date.

    Where a place and date have a row for all of a column's values, that row stands for them: it also has
    those of unknown age, and those that are suppressed.
    """
    keep, notes, cell = np.ones(len(table), bool), [], table.kinds(cell_columns)[0]
    for column in strata:
        index, texts = table.distinct(column)
        whole = np.array([says_sum(text) for text in texts])
        if not whole.any():
            whole = _adds_up(index, len(texts), cell, np.nan_to_num(counts) * keep)
        is_whole = whole[index] & keep
        has_whole = np.bincount(cell, is_whole)[cell] > 0
        if cumulative and is_whole.any() and (lacking := keep & ~has_whole).any():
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
    return keep, notes


def _adds_up(index: np.ndarray, values: int, cell: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(values,) The one, if any, that has half of the counts in every cell: it is the sum of the others."""
    totals = np.bincount(index, counts, values)
    whole = (2 * totals == totals.sum()) & (totals >= _FEWEST_COUNTS) & (np.count_nonzero(totals) > 2)
    balanced = not np.bincount(cell, np.where(whole[index], counts, -counts)).any()
    return whole & balanced
