"""Recognise the places of a table that only add up others."""

import re
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from epimesh.read.rows import Rows
from epimesh.read.tables.values import code
from epimesh.read.words import says

_NEAR, _FAR = 0.02, 0.2
"""The share of a sum that its parts may lack, as counts of unknown county or suppressed ones."""


def subtotals(rows: Rows, counties: np.ndarray) -> np.ndarray:
    """(names,) Those that are named like a sum, or whose counts are those of other places, day by day.

    `counties` are known to be none. With no county known, a mistake would lose one, so more proof is needed.
    """
    (place, ids), strict, said = pd.factorize(rows.named("id")), not counties.any(), np.zeros_like(counties)
    for column in ("id",) if strict else ("id", "label"):
        said[~counties] |= np.array([says(text, "sum") for text in rows.named(column)[~counties]], bool)
    known, left = np.bincount(place, counties) > 0, np.bincount(place, said) == 0
    (day, days), cells = pd.factorize(rows["date"]), np.nan_to_num(rows["count"])
    counts = sparse.csr_array((cells, (place[rows["name"]], day)), (len(ids), len(days)))
    totals, codes = counts.sum(axis=1).clip(0), [code(re.sub(r"^\w{7}US(?=\d)", "", text)) for text in ids]
    order, digits, ours = np.argsort(codes), np.array(list(map(len, codes))), totals[known].sum()
    above = np.append(0.0, (totals * left).cumsum())  # the counts of the places above each, but for sums

    def tried(whole: int) -> Iterator[tuple[np.ndarray, float]]:
        """Its possible parts, each with the share that they may lack."""
        stem, total = codes[whole].removesuffix("000"), totals[whole]
        first, last = (bisect_left(order, edge, key=codes.__getitem__) for edge in (stem, stem + "~"))
        within = order[first:last]
        for length in set(digits[within]):  # 1001 is in the state 1, but 13001 is not, and 12 may not be
            yield within[digits[within] == length], _FAR if length > len(stem) + 1 else _NEAR
        if 2 * total >= above[-1]:  # a nation
            yield order, _NEAR * strict
        if total == ours:
            yield np.flatnonzero(known), 0.0
        # Its neighbours in the table. Counts that keep their proportions, as on a single day, prove little.
        first, last = above.searchsorted([above[whole] - total, above[whole + 1] + total])
        for start, stop in ((first, whole), (whole + 1, min(last, len(ids)))):
            if above[stop] - above[start] == total and (not strict or _vary(counts[start:stop])):
                yield np.arange(start, stop), 0.0

    def adds_up(whole: int, parts: np.ndarray, lacking: float) -> bool:
        parts = parts[left[parts] & (parts != whole) & (totals[parts] > 0)]
        # By chance, a county may be near the sum of two others, but seldom just above that of more.
        most = lacking * totals[whole] * (len(parts) > 2 or not strict)
        if len(parts) < 2 or abs(totals[whole] - totals[parts].sum()) > most:
            return False
        rest = (own := counts[[whole]]).toarray() - counts[parts].sum(axis=0)
        return np.abs(rest).sum() <= most and (not strict or (rest < 0).sum() <= 0.05 * own.nnz)

    doubted = np.flatnonzero(left & ~known & (totals >= (50 if strict else 10)))
    for whole in doubted[np.argsort(totals[doubted], kind="stable")]:  # a sum's parts are judged before it
        if any(adds_up(whole, *parts) for parts in tried(whole)):
            left[whole] = False
            above[whole + 1 :] -= totals[whole]
    return ~left[place]


def _vary(counts: sparse.csr_array) -> bool:
    return np.linalg.matrix_rank(counts.toarray()) > 1
