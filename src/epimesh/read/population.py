"""Read the people of each county from a census table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.inputs import PopulationTable
from epimesh.errors import EpimeshError, some
from epimesh.read.places import Places
from epimesh.read.tables.table import Table, first_column, has_columns, joined_codes, read_table
from epimesh.read.tables.values import key


@dataclass(frozen=True)
class Layout:
    name: str
    id: Sequence[str]
    people: Sequence[str]
    """Columns to add up."""
    widths: Sequence[int] = ()
    where: dict[str, list[str]] = field(default_factory=dict)


_LAYOUTS = (
    Layout("IBGE", ["COD. UF", "COD. MUNIC"], ["POPULAÇÃO ESTIMADA"], widths=[5]),
    Layout("Brasil.IO", ["city_ibge_code"], ["estimated_population"]),
    Layout(
        "ISTAT", ["Codice provincia"], ["Totale Maschi", "Totale Femmine"], where={"Età": ["Totale", "999"]}
    ),
    Layout("ISTAT", ["Codice comune"], ["Totale Maschi", "Totale Femmine"], where={"Età": ["Totale", "999"]}),
    Layout("ISTAT", ["PRO_COM_T"], ["Abitanti"]),
    Layout("plain", ["county"], ["population"]),
)


def recognise(settings: PopulationTable, header: list[str]) -> Layout | None:
    """The layout that a header shows, with the user's own columns in place of the layout's."""
    years = sorted(name for name in map(key, header) if re.fullmatch(r"popestimate\d{4}", name))
    census = [Layout("US Census", ["STATE", "COUNTY"], years[-1:], [3], {"SUMLEV": ["50"]})] if years else []
    for layout in (*census, *_LAYOUTS):
        identifiers, people = (
            settings.id or layout.id,
            [settings.column] if settings.column else layout.people,
        )
        if has_columns(header, *identifiers, *people, *layout.where):
            if settings.id:
                return Layout("named columns", identifiers, people, where=layout.where)
            return Layout(layout.name, identifiers, people, layout.widths, layout.where)
    return None


def read_population(
    paths: Sequence[Path], settings: PopulationTable, places: Places
) -> tuple[np.ndarray, str]:
    """People by county, NaN where the table has none, and a description of what was read."""
    frames, odd = [], []
    for path in paths:
        mend = "Use the columns county,population, or name yours with `id` and `column`."
        table = read_table(path, settings, partial(recognise, settings), mend)
        layout = recognise(settings, table.header)
        assert layout is not None
        table = table.where(layout.where)
        county, place = places.match(joined_codes(table, layout.id, layout.widths))
        odd += [text for text in place[county < 0] if not text.isascii()]
        table, ours = table.rows(county >= 0), county >= 0
        people = sum(people_column(table, column) for column in layout.people)
        frames.append(pd.DataFrame({"county": county[ours], "place": place[ours], "people": people}))
        twice = pd.concat(frames).drop_duplicates().duplicated("place")
        if twice.any():
            row = int(twice.index[twice.to_numpy().argmax()])
            table.fail(
                row, f"a second population for {place[ours][row]}. Remove one, or choose rows with `where`"
            )
        columns = " + ".join(first_column(table.header, column) or "" for column in layout.people)
    by_county = _by_county(pd.concat(frames).drop_duplicates().dropna(), places)
    if odd and np.isnan(by_county).any() and getattr(settings, "missing", None) == "error":
        lacking = places.named(np.array(places.ids)[np.isnan(by_county)].tolist())
        raise EpimeshError(
            f"{some(paths)}: no population for {lacking}, while names such as {some(odd, 3)} match no "
            "county. If their letters are garbled, set `encoding`. Otherwise add the rows, or set `missing`."
        )
    return by_county, f"{layout and layout.name}, {columns}"


def people_column(table: Table, column: str) -> np.ndarray:
    people = table.numbers(column)
    if (people < 0).any():
        table.fail(int(np.argmax(people < 0)), f"{column} is negative. Mend that cell")
    return people


def _by_county(rows: pd.DataFrame, places: Places) -> np.ndarray:
    """The sum over a county's parts if each of them has a row; else the county's own row."""
    people = np.full(len(places), np.nan)
    is_part = rows.place.isin(places.parts)
    people[rows.county[~is_part]] = rows.people[~is_part]
    parts_of = np.bincount(np.fromiter(places.parts.values(), int), minlength=len(places))
    summed = rows[is_part].groupby("county").people.agg(["sum", "size"])
    whole = summed[summed["size"] == parts_of[summed.index]]
    people[whole.index] = whole["sum"]
    return people
