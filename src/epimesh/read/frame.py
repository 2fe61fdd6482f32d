"""Rows from a table in memory. Its layout is fixed, so nothing is guessed, and it is never changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts
from epimesh.core.signal import Family, Signal
from epimesh.errors import EpimeshError, some
from epimesh.hub import TOTAL
from epimesh.read.rows import ALWAYS, Rows, gather

_KEYS = ("date", "county", "as_of")
_KINDS = ("incident", *get_args(Family))


@dataclass(frozen=True)
class Frame:
    places: list[str]
    rows: dict[str, Rows]
    settings: dict[str, Counts]
    notes: list[str]


def read_frame(counts: Any, target: str | None, kinds: Mapping[str, str] | None) -> Frame:
    """Each signal's rows, the target's first."""
    names = _signal_names(counts, target)
    if not isinstance(kinds := {} if kinds is None else kinds, Mapping):
        raise EpimeshError("kinds: give a dict by column, such as {'visits': 'share'}.")
    for name, kind in kinds.items():
        if name not in names:
            raise EpimeshError(f"kinds: `counts` has no signal {name!r}. Choose from {some(names)}.")
        if kind not in _KINDS:
            raise EpimeshError(f"kinds: {kind!r} is no kind. Choose from {some(get_args(Family))}.")
    if counts["county"].isna().any():
        raise EpimeshError(f"counts: {_row(counts, counts['county'].isna())} has no `county`. Give it one.")
    place, distinct = pd.factorize(counts["county"])
    place_of, places = pd.factorize(pd.Index(map(place_name, distinct)), sort=True)
    if TOTAL in places and len(places) > 1:
        raise EpimeshError("counts: a `county` is named 'total'. Drop those rows: the total is the sum.")
    keys = {"name": place_of[place], "date": days_of(counts["date"], "counts: `date`")}
    keys["as_of"] = np.full(len(counts), ALWAYS)
    if "as_of" in counts and (dated := counts["as_of"].notna().to_numpy()).any():
        keys["as_of"][dated] = days_of(counts["as_of"][dated], "counts: `as_of`")
    if (twice := pd.DataFrame(keys).duplicated()).any():
        raise EpimeshError(
            f"counts: {_row(counts, twice)} repeats an earlier row's `date` and `county`. "
            "Add such rows up, or name their versions in a column `as_of`."
        )
    labels = pd.DataFrame({"id": places, "label": places, "area": "", "stratum": ""}, dtype=object)
    rows, settings, notes = {}, {}, []
    for name in names:
        values, none = _numbers(counts, name), np.zeros(len(counts), int)
        signal = Signal.of_kind(name, kinds.get(name, "counts"))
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
        rows[name] = gather([Rows(labels, cells, ["counts"], "table", [])]).changes()
        kind = "incident" if signal.family == "counts" else signal.family
        settings[name] = Counts.model_construct(kind=kind, missing="unknown")  # type: ignore[arg-type]
    return Frame(list(places), rows, settings, notes)


def place_name(code: Any) -> str:
    """A code that pandas has made a float keeps its digits alone."""
    return str(int(code)) if isinstance(code, float) and code.is_integer() else str(code)


def indexed_by_place(table: Any, places: list[str], argument: str) -> Any:
    """A Series or table whose index has each of `places` once, with that index as text."""
    table = table.set_axis([place_name(code) for code in table.index])
    if table.index.has_duplicates:
        raise EpimeshError(
            f"{argument}: it has {some(table.index[table.index.duplicated()])} twice. Keep one."
        )
    if lacking := [place for place in places if place not in table.index]:
        has = some(table.index, 3)
        raise EpimeshError(f"{argument}: it lacks {some(lacking, 3)}. Index it by county; it has {has}.")
    return table


def days_of(dates: Any, where: str) -> np.ndarray:
    """Days since 1970. A time keeps the day of its own zone. Text must be ISO, so that it has one reading."""
    index, distinct = pd.factorize(pd.Series(dates), use_na_sentinel=False)
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.end_time
    texts = pd.Series([str(day)[:10] for day in distinct])
    days = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")
    if days.isna().any():
        raise EpimeshError(f"{where}: {texts[days.isna()].iloc[0]!r} is no date. Write it as 2026-02-21.")
    return days.to_numpy("datetime64[D]").astype(int)[index]


def _signal_names(counts: Any, target: str | None) -> list[str]:
    if not isinstance(counts, pd.DataFrame):
        raise EpimeshError(f"counts: it is a {type(counts).__name__}. Give a pandas DataFrame.")
    if counts.columns.has_duplicates:
        raise EpimeshError(
            f"counts: two columns are named {counts.columns[counts.columns.duplicated()][0]!r}. Keep one."
        )
    for key in _KEYS[:2]:
        if key not in counts:
            raise EpimeshError(
                f"counts: it has no column `{key}`, only {some(counts.columns)}. Add or rename one."
            )
    names = [name for name in counts.columns if name not in _KEYS]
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
    value = some([counts[name].iloc[int(wrong.argmax())]])
    return EpimeshError(f"counts: `{name}` is {value} in {_row(counts, wrong)}, which is {cause}")


def _row(counts: pd.DataFrame, chosen: Any) -> str:
    return f"row {some([counts.index[int(np.argmax(chosen))]])}"
