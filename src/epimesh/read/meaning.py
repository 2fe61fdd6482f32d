"""Read a signal's cells, and hold them to what their column says they are: counts, shares or patients."""

from collections.abc import Iterable

import numpy as np

from epimesh.core.signal import SHORT_FORMS
from epimesh.read.account import Question
from epimesh.read.layouts import Source
from epimesh.read.tables.table import Cells
from epimesh.read.tables.values import DASHES, code, fold, key
from epimesh.read.timing import usual_gap
from epimesh.read.words import family_of, saying, says

KINDS = {"cumulative": "totals to date", "incident": "new counts", "events": "the people of each row"}
KINDS |= {"share": "shares", "percent": "percentages", "rate": "rates", "stock": "patients at one time"}
_YES, _NO = ("1", "true", "yes", "y", "t"), ("0", "false", "no", "n", "f")


def read_values(source: Source, positions: list[int], ours: np.ndarray, dates: np.ndarray) -> list:
    """Like the table's `positions`: the values, how much more they may hold, and if they are provisional."""
    table, settings, signal, column = source.table, source.settings, source.signal, source.column
    if settings.kind == "events":
        count = np.ones((len(table), 1))
        # One value throughout, as `where` leaves, only marks the rows, unless it is zero or blank.
        if column and (len(seen := table.sample(column)) > 1 or code(seen[0]) in ("0", "")):
            count = np.nan_to_num(table.numbers(column))[:, None]
            source.note(f"{column} is not always 1, so each row counts as many as it says.")
        return [count, np.zeros(1), np.zeros(1, bool)]
    cells = table.counts(positions, [*settings.suppressed, *settings.zeros], signal.whole)
    provisional = np.array([says(mark, "provisional") for mark in cells.marks])[cells.mark]
    dashed = np.zeros(1, bool)
    for name in saying(table.named, "flag", "provisional") if column else ():  # flags in columns of their own
        index, texts = table.distinct(name)
        true = _YES if says(name, "provisional") else _NO if says(name, "complete") else ()
        provisional |= np.array([says(one, "provisional") or fold(one) in true for one in texts])[index, None]
        if key(name) == key(column) + "flag":
            dashed = np.isin(texts, DASHES)[index, None]
    if "%" in cells.marks and signal.family in ("share", "rate"):
        raise source.ask("kind", "its cells end in %, so they are percentages. Set {}.", kind="percent")
    _fill_zeros(source, cells, dashed, dates)
    selectors = [one for one in saying(table.named, "selector") if "source" not in key(one)]
    selected = [table.sample(one)[0] for one in selectors if len(table.sample(one)) == 1]
    said = " ".join([column, *selected, "%" * ("%" in cells.marks)]).strip()
    _check_family(source, np.where(ours, cells.count, np.nan), said)
    days, mean = settings.window_days, signal.flows and says(said, "average")
    windowed = signal.flows and settings.kind != "cumulative" and says(said, "window")
    if windowed and not days and (mean or 0 < usual_gap(dates) < 7):
        raise rolling(table.path, f"the name {said} says", 14 if "14" in said else 28 if "28" in said else 7)
    if mean and days:
        source.account.taken.append(("periods", f"{said} is a mean by day, so it is multiplied by {days}"))
        return [(cells.count * days).round(0 if signal.whole else 9), cells.slack * days, provisional]
    return [cells.count, cells.slack, provisional]


def rolling(where: object, evidence: str, days: int) -> Question:
    ask = f"{evidence} that each row covers {days} days. Set {{}}, or 1 if each holds a single day."
    return Question(where, "window_days", ask, window_days=days)


def _fill_zeros(source: Source, cells: Cells, dashed: np.ndarray, dates: np.ndarray) -> None:
    """A table of small new counts that never writes 0 means it by a dash, or by a blank if it has many ones.

    Periods after the last number are still to come.
    """
    settings, count, empty = source.settings, cells.count, np.isnan(cells.count)

    def marked(marks: Iterable[str]) -> np.ndarray:
        return np.isin(cells.marks, list(set(marks) - set(settings.suppressed)))[cells.mark] & empty

    zero = marked(settings.zeros) | (dashed & empty)
    if settings.kind == "incident" and empty.any():
        if not (count == 0).any():
            zero |= marked([*DASHES] * bool((count <= 3).any()) + [""] * bool((count == 1).sum() >= 10))
        if (marked(DASHES) & ~zero).any():
            mend = 'If it means none, set `zeros: "-"`; if not, `suppressed: "-"`.'
            source.account.warnings.append(f"A dash is taken for unknown. {mend}")
    if zero.any() and not empty.all():
        zero &= ~(dates > np.nanmax(np.broadcast_to(dates, count.shape)[~empty]))
        count[zero], mend = 0.0, "List in `suppressed` any that hide a count."
        source.note(f"Dashes or blanks taken for zero: {zero.sum():,}. {mend}")


def _check_family(source: Source, values: np.ndarray, said: str) -> None:
    """Refuse what is no count for one, and a share beyond its bounds."""
    known, family, signal = values[np.isfinite(values)], family_of(said), source.signal
    if signal.family != "counts" and (beyond := (values < 0) | (values > signal.ceiling)).any():
        fault = f"{values[beyond][0]:g} is no {signal.family}. List it in `suppressed` if it hides a value"
        mend = "set `kind: percent`" if signal.ceiling < known.max() <= 100 else "check `column` and `kind`"
        source.table.fail(beyond, f"{fault}; otherwise {mend}")
    if signal.family != "counts":
        return
    fractions, modelled = np.mean(known % 1 != 0) if len(known) else 0.0, says(said, "average", "estimate")
    if family == "counts" and fractions > 0.5 and known.max() <= 100 and not modelled:
        ask = "most values have fractions. Set `kind` to percent, share or rate; or round them if they count."
        raise source.ask("kind", ask)
    if family == "stock" or (family != "counts" and (fractions or family == "percent")):
        family = "rate" if family == "share" and known.max(initial=0) > 1 else family
        moved = ", under `signals` with a name of its own" * (signal.name in SHORT_FORMS)
        ask = f"{said} holds {KINDS[family]}, not new counts. Set {{}}{moved}, or another `column`."
        raise source.ask("kind", f"{ask} If they are new counts, rename it.", kind=family)
