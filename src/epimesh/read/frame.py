"""Rows from a table in memory. Its layout is fixed, so nothing is guessed, and it is never changed."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Family, Signal
from epimesh.errors import EpimeshError, some
from epimesh.read.rows import ALWAYS, TOTAL, Rows, gather
from epimesh.read.tables.values import cell_text, code


def read_frame(counts: Any, target: str | None, kinds: Any) -> tuple[dict[str, Rows], list[str], list[str]]:
    """Each signal's rows, the target's first; the counties; and notes."""
    names = _signal_names(counts, target)
    if not isinstance(kinds := {} if kinds is None else kinds, Mapping):
        raise EpimeshError("kinds: give a dict by column, such as {'visits': 'share'}.")
    for name, kind in kinds.items():
        if name not in names:
            raise EpimeshError(f"kinds: `counts` has no signal {name!r}. Choose from {some(names)}.")
        if kind not in ("incident", *get_args(Family)):
            raise EpimeshError(f"kinds: {kind!r} is no kind. Choose from {some(get_args(Family))}.")
    place, distinct = pd.factorize(counts["county"])
    if (place < 0).any():
        raise EpimeshError(f"counts: {_row(counts, place < 0)} has no `county`. Give it one.")
    place_of, places = pd.factorize(pd.Index(map(place_name, distinct)), sort=True)
    if TOTAL in places and len(places) > 1:
        raise EpimeshError("counts: a `county` is named 'total'. Drop those rows: the total is the sum.")
    if (alike := places.map(code).duplicated(keep=False)).any():
        raise EpimeshError(f"counts: {some(places[alike])} read as the same `county`. Rename one.")
    keys = {"name": place_of[place], "date": days_of(counts["date"], "counts: `date`")}
    keys["as_of"] = np.full(len(counts), ALWAYS)
    if "as_of" in counts and (dated := counts["as_of"].notna().to_numpy()).any():
        keys["as_of"][dated] = days_of(counts["as_of"][dated], "counts: `as_of`")
    if (twice := pd.DataFrame(keys).duplicated()).any():
        fault = f"{_row(counts, twice)} repeats an earlier row's `date` and `county`"
        raise EpimeshError(f"counts: {fault}. Add such rows up, or name their versions in a column `as_of`.")
    labels = pd.DataFrame({"id": places, "label": places, "area": "", "stratum": ""}, dtype=object)
    rows, notes, none = {}, [], np.zeros(len(counts), int)
    for name in names:
        values, signal = _numbers(counts, name), Signal.of_kind(name, kinds.get(name, "counts"))
        if name not in kinds and (fraction := np.abs(values - np.rint(values)) > 1e-6).any():
            mend = f"Say what it is, as in kinds={{{name!r}: 'share'}}, 'percent', 'rate' or 'counts'."
            if name != names[0]:  # an indicator is read free of scale, so any kind but counts will do
                signal = Signal(name, "rate")
            elif np.nanmax(values) <= 100:
                raise _refusal(counts, name, fraction, f"no whole count. {mend}")
            else:
                notes.append(f"`{name}` has fractions, and is taken for counts. {mend}")
        # A negative count corrects earlier ones.
        if (outside := (values > signal.ceiling) | ((values < 0) & (signal.family != "counts"))).any():
            raise _refusal(counts, name, outside, f"no {signal.family}. Mend it, or its kind in `kinds`.")
        cells = keys | {"count": values, "slack": none, "has_cases": values > 0, "file": none, "line": none}
        kind = "incident" if signal.family == "counts" else signal.family
        settings = Counts.model_construct(kind=kind, missing="unknown")  # type: ignore[arg-type]
        rows[name] = gather([Rows(signal, settings, labels, cells, ["counts"], "table")]).changes()
    return rows, list(places), notes


def place_name(cell: Any) -> str:
    """A code that pandas has made a float keeps its digits alone."""
    return cell if isinstance(cell, str) else cell_text(cell)


def indexed_by_place(table: Any, places: list[str], argument: str) -> Any:
    """A Series or table whose index has each of `places` once, with that index as text."""
    index = pd.Index(map(place_name, table.index))
    if index.has_duplicates:
        raise EpimeshError(f"{argument}: it has {some(index[index.duplicated()])} twice. Keep one.")
    if lacking := some((place for place in places if place not in index), 3):
        raise EpimeshError(f"{argument}: it lacks {lacking}. Index it by county; it has {some(index, 3)}.")
    return table.set_axis(index)


def days_of(dates: Any, where: str) -> np.ndarray:
    """Days since 1970. A time keeps the day of its own zone. Text must be ISO, so that it has one reading."""
    index, distinct = pd.factorize(pd.Series(dates), use_na_sentinel=False)
    texts = [str(day.end_time if isinstance(day, pd.Period) else day)[:10] for day in distinct]
    if (days := pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")).hasnans:
        raise EpimeshError(f"{where}: {texts[days.isna().argmax()]!r} is no date. Write it as 2026-02-21.")
    return days.to_numpy("datetime64[D]").astype(int)[index]


def _signal_names(counts: Any, target: str | None) -> list[str]:
    if not isinstance(counts, pd.DataFrame):
        raise EpimeshError(f"counts: it is a {type(counts).__name__}. Give a pandas DataFrame.")
    if (columns := counts.columns).has_duplicates:
        raise EpimeshError(f"counts: two columns are named {columns[columns.duplicated()][0]!r}. Keep one.")
    if lacking := next((key for key in ("date", "county") if key not in columns), None):
        raise EpimeshError(f"counts: it has no column `{lacking}`, only {some(columns)}. Add or rename one.")
    names = [name for name in columns if name not in ("date", "county", "as_of")]
    if not (names and len(counts)):
        raise EpimeshError("counts: it has no counts. Give it rows, and a column for each signal.")
    if target is None and len(names) > 1:
        raise EpimeshError(f"target: `counts` has several signals. Name one of {some(names)}.")
    if target is not None and target not in names:
        raise EpimeshError(f"target: `counts` has no signal {target!r}. Choose from {some(names)}.")
    return sorted(names, key=lambda name: name != target)


def _numbers(counts: pd.DataFrame, name: str) -> np.ndarray:
    column = counts[name]
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    empty = column.isna() if column.dtype.kind in "fiub" else column.isna() | (column.astype(str) == "")
    if (wrong := (~np.isfinite(values) & ~empty.to_numpy()) | (column.dtype.kind in "Mm")).any():
        raise _refusal(counts, name, wrong, "no number. Mend it, or drop the column if it is no signal.")
    return values


def _refusal(counts: pd.DataFrame, name: str, wrong: np.ndarray, cause: str) -> EpimeshError:
    value = some(counts[name][wrong].iloc[:1])
    return EpimeshError(f"counts: `{name}` is {value} in {_row(counts, wrong)}, which is {cause}")


def _row(counts: pd.DataFrame, chosen: Any) -> str:
    return f"row {some(counts.index[chosen][:1])}"
