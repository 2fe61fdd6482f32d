"""From a region's boundary and population settings to its counties, with their people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from epimesh.config import Region
from epimesh.config.inputs import Boundaries, Dissolve, Population
from epimesh.errors import EpimeshError, some
from epimesh.geometry.cleaning import clean
from epimesh.geometry.layers import Layer, read_layer
from epimesh.geometry.projection import local_crs, to_degrees, to_local
from epimesh.read import listed
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places
from epimesh.read.population import people_column, read_population
from epimesh.read.tables.table import has_columns, joined_codes, read_table
from epimesh.read.tables.values import code

_RESERVED = ("total", "pooled")


@dataclass(frozen=True)
class Counties:
    places: Places
    population: np.ndarray | None
    """(counties,) people."""
    shapes: np.ndarray
    """(counties,) a valid coverage, in km. Empty for a region with no boundaries."""
    crs: CRS | None
    population_layout: str
    notes: list[str]
    """What was mended or left out, in plain sentences."""


def read_counties(boundaries: Boundaries, population: Population | None, store: Store) -> Counties:
    """Read, join, project and clean the polygons. Counties come in the order of their identifiers."""
    paths = store.paths(boundaries)
    path = paths[0]
    layers = [layer for file in paths if len((layer := _select(file, boundaries)).shapes)]
    if not layers:
        raise EpimeshError(f"{path}: `where` and `exclude` leave no polygon. Mend them.")
    notes = [note for layer in layers for note in layer.notes]
    crs = local_crs(path, np.concatenate([to_degrees(x.table.path, x.shapes, x.crs) for x in layers]))
    own_column = None if not population or population.path or population.source else population.column
    rows = pd.concat([_rows(layer, boundaries, own_column, crs) for layer in layers], ignore_index=True)
    if rows.invalid.any():
        notes.append(f"Invalid polygons were repaired: {some(rows.name[rows.invalid])}.")
    if boundaries.dissolve is None:
        notes += _join_repeats(path, rows)
    elif boundaries.dissolve.path or boundaries.dissolve.source:
        _dissolve_by_table(rows, boundaries.dissolve, store)
    _merge(rows, boundaries.merge)

    places = _places(path, rows)
    units = rows.groupby("unit")
    shapes = np.array([shapely.union_all(group) for _, group in units["shape"]], object)
    if population is None:
        shapes, mended = clean(path, shapes, places.names)
        return Counties(places, None, shapes, crs, "none", notes + mended)
    if own_column:
        people = units.people.agg(lambda people: people.sum(skipna=False)).to_numpy()
        source, layout = path, f"column {own_column} of the boundary file"
    else:
        source = (tables := store.paths(population))[0]
        people, layout = read_population(tables, population, places)
    keep, missing = _missing(source, people, places, population)
    places = places.select(keep)
    shapes, mended = clean(path, shapes[keep], places.names)
    return Counties(places, np.nan_to_num(people[keep]), shapes, crs, layout, notes + missing + mended)


def listed_counties(region: Region, store: Store) -> Counties:
    """With no boundaries, the counties are those of the population table, or else those of the counts."""
    if not (population := region.population):
        tables = {name: (store.paths(counts), counts) for name, counts in region.signals.items()}
        places, notes = listed.in_counts(tables, region.end)
        return Counties(places, None, np.array([]), None, "none", notes)
    places = listed.in_population(paths := store.paths(population), population)
    people, layout = read_population(paths, population, places)
    keep, notes = _missing(paths[0], people, places, population)
    return Counties(places.select(keep), np.nan_to_num(people[keep]), np.array([]), None, layout, notes)


def _select(path: Path, settings: Boundaries) -> Layer:
    layer = read_layer(path, settings)
    layer = layer.rows(layer.table.selected({}, settings.exclude))
    is_polygon = (shapely.get_dimensions(layer.shapes) == 2) & ~shapely.is_empty(layer.shapes)
    _need_area(layer, settings.id, is_polygon)
    return layer


def _need_area(layer: Layer, column: str, has_area: np.ndarray) -> None:
    if not has_area.all():
        raise EpimeshError(
            f"{layer.table.path}: there is no polygon for {some(layer.table.text(column)[~has_area])}. "
            "Give each one, or leave them out with `exclude`."
        )


def _rows(layer: Layer, settings: Boundaries, people: str | None, crs: CRS) -> pd.DataFrame:
    """One row a polygon: its identifier and name, and those of the unit that it belongs to."""
    table, dissolve = layer.table, settings.dissolve

    def filled(column: str, texts: np.ndarray) -> np.ndarray:
        if (texts == "").any():
            feature = table.cells.index[np.argmax(texts == "")]
            raise EpimeshError(
                f"{table.path}: feature {feature} has no {column}. Fill it in, or `exclude` it."
            )
        return texts

    def named(column: str | None, ids: np.ndarray) -> np.ndarray:
        return np.where(table.text(column) == "", ids, table.text(column)) if column else ids

    units = ids = filled(settings.id, table.text(settings.id))
    unit_names = names = named(settings.name, ids)
    if dissolve and not (dissolve.path or dissolve.source):
        units = filled(dissolve.by, table.units(dissolve.by))
        unit_names = named(dissolve.name, units)
    shapes = to_local(layer.shapes, layer.crs, crs)
    _need_area(layer, settings.id, shapely.area(shapes) > 0)
    return pd.DataFrame(
        {
            "id": ids,
            "name": names,
            "unit": units,
            "unit_name": unit_names,
            "shape": shapes,
            "invalid": ~shapely.is_valid(layer.shapes),
            "people": people_column(table, people) if people else np.nan,
        }
    )


def _join_repeats(path: Path, rows: pd.DataFrame) -> list[str]:
    """Rows with one identifier and one name are parts of a county, which may each carry its total."""
    repeated = rows[rows.id.duplicated(keep=False)]
    notes = [f"Several rows were joined for {some(repeated.id.unique())}."] if len(repeated) else []
    for identifier, group in repeated.groupby("id"):
        if group.name.nunique() > 1:
            raise EpimeshError(
                f"{path}: {some(group.name.unique())} share the identifier {identifier}. "
                "Choose another `id`, narrow `where`, or join them with `dissolve`."
            )
        if group.people.nunique() == 1:
            rows.loc[group.index, "people"] = [group.people.max()] + [0] * (len(group) - 1)
            notes.append(f"The rows of {identifier} give one population, which is counted once.")
    return notes


def _polygons(rows: pd.DataFrame) -> Places:
    distinct = rows.drop_duplicates("id")
    return Places(list(distinct.id), list(distinct.name))


def _dissolve_by_table(rows: pd.DataFrame, settings: Dissolve, store: Store) -> None:
    columns = (*settings.id, settings.by, settings.name or settings.by)
    frames, polygons = [], _polygons(rows)
    for path in store.paths(settings):
        mend = f"`dissolve` needs {some(dict.fromkeys(columns))}."
        table = read_table(path, settings, lambda header: has_columns(header, *columns), mend)
        units, names = map(table.units, columns[-2:])
        index, ids = polygons.match(joined_codes(table, settings.id))
        frames.append(pd.DataFrame({"unit": units, "name": names}, ids)[(index >= 0) & (units != "")])
    joins = pd.concat(frames).reset_index(names="id").drop_duplicates(["id", "unit"]).set_index("id")
    if joins.index.has_duplicates:
        twice = some(joins.index[joins.index.duplicated()])
        raise EpimeshError(f"{path}: gives more than one {settings.by} for {twice}. Keep one row each.")
    if len(lost := rows.id[~rows.id.isin(joins.index)]):
        raise EpimeshError(f"{path}: gives no {settings.by} for {some(lost)}. Add rows, or `exclude` them.")
    rows["unit"] = rows.id.map(joins.unit)
    rows["unit_name"] = rows.id.map(joins.name.where(joins.name != "", joins.unit))


def _merge(rows: pd.DataFrame, merges: Mapping[str, Sequence[str]]) -> None:
    units = _polygons(rows.assign(id=rows.unit, name=rows.unit_name))
    original, taken = rows.unit.copy(), set[int]()
    for identifier, members in merges.items():
        setting = f"boundaries.merge.{identifier}"
        found = list(dict.fromkeys(units.find(members, setting)))
        if twice := taken & set(found):
            raise EpimeshError(f"{setting}: {units.ids[twice.pop()]} is in two merges. Keep it in one.")
        taken |= set(found)
        chosen = original.isin([units.ids[index] for index in found])
        if (original[~chosen].map(code) == code(identifier)).any():
            raise EpimeshError(f"{setting}: another county has this identifier. List it too, or rename.")
        names = [units.names[index] for index in found if units.names[index] != units.ids[index]]
        rows.loc[chosen, ["unit", "unit_name"]] = identifier, " + ".join(names) or identifier


def _places(path: Path, rows: pd.DataFrame) -> Places:
    names = rows.groupby("unit").unit_name.first()
    codes = names.index.map(code)
    if codes.isin(_RESERVED).any():
        raise EpimeshError(f"{path}: `total` and `pooled` name rows of the results. Rename that county.")
    if codes.has_duplicates:
        alike = some(names.index[codes.duplicated(keep=False)])
        raise EpimeshError(f"{path}: the identifiers {alike} read as the same code. Make them differ.")
    joined = rows[rows.unit.isin(rows.unit[rows.id != rows.unit])]
    links = pd.DataFrame({"code": [*joined.id.map(code), *codes], "unit": [*joined.unit, *names.index]})
    distinct = links.drop_duplicates().code
    if len(clash := distinct[distinct.duplicated()]):
        raise EpimeshError(
            f"{path}: {some(clash)} would stand for two places, so tables could be misread. "
            "Give the larger units other identifiers, or set `id` to the column of `dissolve.by`."
        )
    parts = dict(zip(joined.id, names.index.get_indexer(joined.unit).tolist(), strict=True))
    return Places(list(names.index), list(names), parts)


def _missing(
    path: Path, people: np.ndarray, places: Places, settings: Population
) -> tuple[np.ndarray, list[str]]:
    """The counties to keep, and a note on those with no population."""
    absent = np.isnan(people)
    labels = [i if i == name else f"{name} ({i})" for i, name in zip(places.ids, places.names, strict=True)]
    lacking = some(np.array(labels)[absent])
    if not np.nansum(people) > 0:
        raise EpimeshError(
            f"{path}: gives no people for any county. Check that it covers {some(places.ids, 3)}."
        )
    if absent.any() and settings.missing == "error":
        raise EpimeshError(
            f"{path}: no population for {lacking}. Add it, or set population.missing to `empty` or `drop`."
        )
    drop = settings.missing == "drop"
    note = f"With no population, these are {'left out' if drop else 'empty ground'}: {lacking}."
    return ~(absent & drop), [note] if absent.any() else []


def touching(shapes: np.ndarray) -> list[list[int]]:
    """The pairs of counties that meet, each once."""
    if not len(shapes):
        return []
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
    return sorted(pairs[pairs[:, 0] < pairs[:, 1]].tolist())
