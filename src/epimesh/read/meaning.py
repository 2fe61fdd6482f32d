"""Read a signal's cells, and hold them to what their column says they are: counts, shares or patients."""

import numpy as np

from epimesh.config.inputs import Counts
from epimesh.core.signal import SHORT_FORMS, Signal
from epimesh.read.account import Account, Question
from epimesh.read.layouts import Layout
from epimesh.read.tables.table import Cells, Table
from epimesh.read.tables.values import DASHES, fold, key
from epimesh.read.words import family_of, saying, says

_YES, _NO = ("1", "true", "yes", "y", "t"), ("0", "false", "no", "n", "f")
_MEANINGS = {
    "percent": "percentages",
    "share": "shares",
    "rate": "rates",
    "stock": "patients in hospital at one time",
}


def read_values(
    table: Table,
    positions: list[int],
    layout: Layout,
    ours: np.ndarray,
    dates: np.ndarray,
    settings: Counts,
    name: str,
    account: Account,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Like the table's `positions`: the values, how much more they may hold, and if they are provisional."""
    signal, column = Signal.of_kind(name, settings.kind), layout.counts.get(name, "")
    if settings.kind == "events":
        count = np.ones((len(table), 1))
        if positions and table.cells[positions[0]].nunique(dropna=False) > 1:
            count = np.nan_to_num(table.numbers(column))[:, None]
            account.notes.append(
                f"The column {column} is not always 1, so each row counts as many as it says."
            )
        return count, np.zeros(1), np.zeros(1, bool)
    cells = table.counts(positions, [*settings.suppressed, *settings.zeros], signal.whole)
    provisional, dashed = _flag_columns(table, column)
    _fill_zeros(cells, dashed, dates, settings, account)
    selected = [
        table.text(one)[0] for one in saying(table.named, "selector") if len(table.distinct(one)[1]) == 1
    ]
    said = " ".join([column, *selected, "%" * ("%" in cells.marks)]).strip()
    _check_family(table, np.where(ours, cells.count, np.nan), said, signal)
    provisional = provisional | np.array([says(mark, "provisional") for mark in cells.marks])[cells.mark]
    if signal.flows and settings.kind != "cumulative" and says(said, "window"):
        daily = np.median(np.diff(np.unique(dates[~np.isnat(dates)])).astype(int).tolist() or [7]) < 7
        if not settings.window_days and (daily or says(said, "average")):
            raise rolling(
                table.path, f"the name {said} says", next((n for n in (14, 28) if f"{n}" in said), 7)
            )
    if signal.flows and (days := settings.window_days) and says(said, "average"):
        account.taken.append(("periods", f"{said} is a mean by day, so it is multiplied by {days}"))
        return (cells.count * days).round(0 if signal.whole else 9), cells.slack * days, provisional
    return cells.count, cells.slack, provisional


def rolling(where: object, evidence: str, days: int) -> Question:
    ask = f"{evidence} that each row covers {days} days. Set {{}}, or 1 if each holds a single day."
    return Question(where, "window_days", ask, window_days=days)


def _flag_columns(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """(rows, 1) each: where a column of flags says provisional, and where the values' own has a dash."""
    provisional, dashed = np.zeros((2, len(table)), bool)
    for name in saying(table.named, "flag", "provisional") if column else ():
        index, texts = table.distinct(name)
        true = (
            _YES
            if says(name, "provisional")
            else _NO
            if "complete" in key(name) or "final" in key(name)
            else ()
        )
        provisional |= np.array([says(text, "provisional") or fold(text) in true for text in texts])[index]
        dashed |= np.isin(texts, DASHES)[index] & (key(name) == key(column) + "flag")
    return provisional[:, None], dashed[:, None]


def _fill_zeros(
    cells: Cells, dashed: np.ndarray, dates: np.ndarray, settings: Counts, account: Account
) -> None:
    """A table of small new counts that never writes 0 means it by a dash, or by a blank if it has many ones.

    Periods after the last number are still to come.
    """
    count, marks = cells.count, np.array(cells.marks)
    zero = np.isin(marks, settings.zeros)[cells.mark] | dashed
    if settings.kind == "incident" and np.isnan(count).any():
        cells_of = (
            np.isin(marks, np.setdiff1d(one, settings.suppressed))[cells.mark] for one in (DASHES, [""])
        )
        dash, blank = (one & np.isnan(count) for one in cells_of)
        if not (count == 0).any():
            zero |= (dash & (count <= 3).any()) | (blank & ((count == 1).sum() >= 10))
        if (dash & ~zero).any():
            account.warnings.append(
                'A dash is taken for unknown. If it means none, set `zeros: "-"`; if not, `suppressed: "-"`.'
            )
    if (zero := zero & np.isnan(count)).any() and np.isfinite(count).any():
        zero &= ~(dates > np.nanmax(np.broadcast_to(dates, count.shape)[np.isfinite(count)]))
        count[zero] = 0.0
        account.notes.append(
            f"Dashes or blanks taken for zero: {zero.sum():,}. List in `suppressed` any that hide a count."
        )


def _check_family(table: Table, values: np.ndarray, said: str, signal: Signal) -> None:
    """Refuse what is no count for one, and a share beyond its bounds."""
    known, family = values[np.isfinite(values)], family_of(said)
    if signal.family != "counts":
        if (beyond := (values < 0) | (values > signal.ceiling)).any():
            mend = (
                "set `kind: percent`"
                if signal.family == "share" and known.max() <= 100
                else "check `column` and `kind`"
            )
            fault = (
                f"{values[beyond][0]:g} is no {signal.family}. If it hides a value, list it in `suppressed`"
            )
            table.fail(int(beyond.any(axis=1).argmax()), f"{fault}; otherwise {mend}")
        return
    fractions = np.mean(known % 1 != 0) if len(known) else 0.0
    if (
        family == "counts"
        and fractions > 0.5
        and known.max() <= 100
        and not says(said, "average", "estimate")
    ):
        ask = "most values have fractions. Set `kind` to percent, share or rate; or round them if they count."
        raise Question(table.path, "kind", ask)
    if family == "stock" or (family != "counts" and (fractions or family == "percent")):
        family = "rate" if family == "share" and known.max(initial=0) > 1 else family
        moved = ", under `signals` with a name of its own" * (signal.name in SHORT_FORMS)
        ask = f"{said} holds {_MEANINGS[family]}, not new counts. Set {{}}{moved}, or another `column`."
        raise Question(table.path, "kind", ask, kind=family)
