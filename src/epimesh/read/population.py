"""Read the people of each county from a census table."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from epimesh.config.inputs import PopulationTable
from epimesh.errors import EpimeshError, some
from epimesh.read.places import Places
from epimesh.read.tables.table import Conditions, Table, has_columns, joined_codes, read_table
from epimesh.read.tables.values import key


class Layout(NamedTuple):
    name: str
    id: Sequence[str]
    people: Sequence[str]
    """Columns to add up."""
    where: Conditions = {}
    widths: Sequence[int] = ()


_SEXES, _ALL_AGES = ["Totale Maschi", "Totale Femmine"], {"Età": ["Totale", "999"]}
_LAYOUTS = (
    Layout("IBGE", ["COD. UF", "COD. MUNIC"], ["POPULAÇÃO ESTIMADA"], widths=[5]),
    Layout("Brasil.IO", ["city_ibge_code"], ["estimated_population"]),
    Layout("ISTAT", ["Codice provincia"], _SEXES, _ALL_AGES),
    Layout("ISTAT", ["Codice comune"], _SEXES, _ALL_AGES),
    Layout("ISTAT", ["PRO_COM_T"], ["Abitanti"]),
    Layout("plain", ["county"], ["population"]),
)


def _recognise(settings: PopulationTable, header: list[str]) -> Layout | None:
    """The layout that a header shows, with the user's own columns in place of the layout's."""
    years = sorted(name for name in map(key, header) if re.fullmatch(r"popestimate\d{4}", name))
    census = [Layout("US Census", ["STATE", "COUNTY"], years[-1:], {"SUMLEV": ["50"]}, [3])] if years else []
    for layout in (*census, *_LAYOUTS):
        layout = layout._replace(name="named columns", id=settings.id, widths=()) if settings.id else layout
        layout = layout._replace(people=[settings.column]) if settings.column else layout
        if has_columns(header, *layout.id, *layout.people, *layout.where):
            return layout
    return None


def read_census(path: Path, settings: PopulationTable) -> tuple[Table, Layout, np.ndarray]:
    """Its rows of counties, its layout, and each row's identifier."""
    mend = "Use the columns county,population, or name yours with `id` and `column`."
    table = read_table(path, settings, partial(_recognise, settings), mend)
    layout = cast(Layout, _recognise(settings, table.header))
    table = table.rows(table.selected(layout.where, {}))
    return table, layout, joined_codes(table, layout.id, layout.widths)


def read_population(paths: list[Path], settings: PopulationTable, places: Places) -> tuple[np.ndarray, str]:
    """People by county, NaN where the table has none, and a description of what was read."""
    rows, odd = pd.DataFrame(), []
    for path in paths:
        table, layout, ids = read_census(path, settings)
        county, place = places.match(ids)
        odd += [text for text in place[county < 0] if not text.isascii()]
        table = table.rows(ours := county >= 0)
        people = sum(people_column(table, column) for column in layout.people)
        own = pd.DataFrame({"county": county[ours], "place": place[ours], "people": people})
        rows = pd.concat([rows, own]).drop_duplicates()
        for row, twice in rows.place[rows.duplicated("place")].items():
            table.fail(row, f"a second population for {twice}. Remove one, or choose rows with `where`")
    by_county = _by_county(rows.dropna(), places)
    if odd and np.isnan(by_county).any() and getattr(settings, "missing", None) == "error":
        lacking = places.named(np.array(places.ids)[np.isnan(by_county)].tolist())
        raise EpimeshError(
            f"{some(paths)}: no population for {lacking}, while names such as {some(odd, 3)} match no "
            "county. If their letters are garbled, set `encoding`. Otherwise add the rows, or set `missing`."
        )
    columns = " + ".join(table.header[table.position(column)] for column in layout.people)
    return by_county, f"{layout.name}, {columns}"


def people_column(table: Table, column: str) -> np.ndarray:
    if ((people := table.numbers(column)) < 0).any():
        table.fail(people < 0, f"{column} is negative. Mend that cell")
    return people


def _by_county(rows: pd.DataFrame, places: Places) -> np.ndarray:
    """The sum over a county's parts if each of them has a row; else the county's own row."""
    is_part, counties = rows.place.isin(places.parts), range(len(places))
    summed = rows[is_part].groupby("county").people.agg(["sum", "size"]).reindex(counties)
    own = rows[~is_part].groupby("county").people.last().reindex(counties)
    parts_of = np.bincount(np.fromiter(places.parts.values(), int), minlength=len(places))
    return np.where(summed["size"] == parts_of, summed["sum"], own)
