"""Read other people's forecasts into our layout, for our places, targets and origins."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesh.config.inputs import TableFile
from epimesh.core.calendar import Calendar
from epimesh.errors import EpimeshError, some
from epimesh.hub import LEVELS
from epimesh.read.places import Places
from epimesh.read.tables.table import Table, first_column, has_columns, read_table
from epimesh.read.tables.values import fold

_NEEDED = ("origin_date", "target", "horizon", "location", "output_type", "output_type_id", "value")
_FORECAST = ["model", "origin_date", "target", "horizon", "location"]
_KINDS = ["quantile", "median", "point", "mean"]
"""A forecast that is given in several ways is scored in the first."""


class Rivals(NamedTuple):
    forecasts: dict[str, pd.DataFrame]
    """By model: quantiles at those of our levels that it has. A point forecast stands as the median."""
    notes: list[str]


def read_rivals(
    paths: Sequence[Path],
    settings: TableFile,
    places: Places,
    targets: Collection[str],
    origins: Collection[date],
    calendar: Calendar,
) -> Rivals:
    """Rows that the backtest cannot score are left out. If that is all of them, the message says why."""
    tables = (_read(path, settings, calendar).assign(file=at) for at, path in enumerate(paths))
    rows = pd.concat(tables, ignore_index=True)
    models, notes = set(rows.model.unique()), []
    for column, known in (
        ("target", list(targets)),
        ("origin_date", [str(origin) for origin in origins]),
        ("horizon", list(range(1, calendar.horizons + 1))),
        ("location", [*places.ids, "total"]),
        ("output_type_id", LEVELS.round(3).tolist()),
    ):
        given = rows[column]
        if column == "location":
            rows = rows.assign(location=_as_ours(given, places))
        if not (usable := rows[column].isin(known)).any():
            raise EpimeshError(
                f"{some(paths)}: no forecast can be scored. Its `{column}` is {some(given.unique(), 3)}, and "
                f"the backtest's is {some(known, 3)}. Mend that column, or `backtest`."
            )
        if column == "horizon" and (given < 1).any():
            notes.append(
                "The rivals have horizons under 1, which are left out. If they call the week after their "
                "last data 0, as FluSight does, add 1 to `horizon` and move `origin_date` a week back."
            )
        if column == "location" and not usable.all():
            strangers = some(given[~usable].unique(), 3)
            notes.append(f"The rivals' forecasts for places outside the region are left out: {strangers}.")
        rows = rows[usable]
    forecasts = {str(model): own for model, own in _once(rows, paths).groupby("model", observed=True)}
    if unused := sorted(models - set(forecasts)):
        notes.append(f"These rivals made no forecast that the backtest has: {some(unused)}.")
    return Rivals(forecasts, notes)


def _read(path: Path, settings: TableFile, calendar: Calendar) -> pd.DataFrame:
    mend = f"Rivals need the columns {', '.join(['model', *_NEEDED])}."
    table = read_table(path, settings, lambda header: has_columns(header, *_NEEDED), mend)
    if not (model := first_column(table.header, "model", "model_id")):
        raise EpimeshError(f"{path}: no column is named model. Add one, with each forecaster's name.")
    kinds = _texts(table, "output_type", fold)
    if not (usable := kinds.isin(_KINDS)).any():
        raise EpimeshError(f"{path}: `output_type` is {some(kinds.unique())}. Give one of {some(_KINDS)}.")
    table, kinds = table.rows(usable), kinds[usable]
    quantiles, levels = kinds == "quantile", np.full(len(table), 0.5)
    levels[quantiles] = table.rows(quantiles).numbers("output_type_id", whole=False)
    origins, horizons = table.dates("origin_date"), table.numbers("horizon")
    models, values = _texts(table, model), table.numbers("value", whole=False)

    def refuse(found: np.ndarray, fault: str) -> None:
        if found.any():
            table.fail(int(found.argmax()), fault)

    refuse(models == "", "a forecast with no `model`. Name it")
    refuse(np.isnat(origins) | np.isnan(horizons), "`origin_date` or `horizon` is empty. Fill them in")
    refuse(~(abs(levels - 0.5) < 0.5), "`output_type_id` is not between 0 and 1. Write 0.975, not 97.5")
    if table.has("target_end_date"):
        days = (table.dates("target_end_date") - origins) / np.timedelta64(1, "D")
        refuse(
            abs(days - calendar.days * horizons) > 3 * (calendar.step == "month"),
            f"`target_end_date` is not `horizon` {calendar.step}s after `origin_date`. "
            "Make the origin the last day of data, and count from 1",
        )
    if not np.isfinite(values).any():
        raise EpimeshError(f"{path}: its column `value` is empty. Fill it in.")
    rows = pd.DataFrame({"model": models, "horizon": horizons, "output_type": kinds, "value": values}).assign(
        origin_date=pd.Categorical(origins).rename_categories(lambda day: str(day.date())),
        target=_texts(table, "target", fold),
        location=_texts(table, "location"),
        output_type_id=levels.round(6),
        line=table.cells.index,
    )
    return rows[np.isfinite(values)]


def _texts(table: Table, column: str, convert: Callable[[str], str] = str) -> pd.Categorical:
    """Millions of rows share a few texts, so each is kept once."""
    index, texts = table.distinct(column)
    return pd.Categorical([convert(text) for text in texts]).take(index)


def _as_ours(locations: pd.Series, places: Places) -> pd.Categorical:
    """Our identifier for each location. A forecast for a part of a joined county is none for the county."""
    index, texts = pd.factorize(locations)
    counties, matched = places.match(np.asarray(texts, object))
    whole = np.array([*places.ids, None], object)[counties] == matched
    whole &= ~np.isin(matched, list(places.parts)) | ~np.isin(counties, counties[~whole])
    totals = [fold(text) == "total" for text in texts]
    return pd.Categorical(np.where(totals, "total", np.where(whole, matched, ""))).take(index)


def _once(rows: pd.DataFrame, paths: Sequence[Path]) -> pd.DataFrame:
    """One value for each forecast and level."""
    rank = pd.Series(pd.Index(_KINDS).get_indexer(rows.output_type), rows.index)
    rows = rows[rank == rank.groupby([rows[key] for key in _FORECAST]).transform("min")]
    rows = rows.drop_duplicates([*_FORECAST, "output_type_id", "value"])
    if len(clashes := rows[rows.duplicated([*_FORECAST, "output_type_id"])]):
        row = clashes.iloc[0]
        raise EpimeshError(
            f"{paths[row.file]}, line {row.line}: a second value from {row.model} for {row.location} on "
            f"{row.origin_date}. Remove one, or choose rows with `where`."
        )
    return rows.drop(columns=["line", "file"]).assign(output_type="quantile").astype({"horizon": int})
