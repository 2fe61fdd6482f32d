"""Read the polygons or points of a shapefile, zip file, GeoJSON file or GeoPackage."""

import codecs
import json
import shutil
import tempfile
import warnings
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from epimesh.config.inputs import Boundaries, Detail
from epimesh.errors import EpimeshError, some
from epimesh.read.tables.table import Table
from epimesh.read.tables.unpack import check_size

SUFFIXES = (".shp", ".zip", ".geojson", ".json", ".gpkg")
_UNREADABLE = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    zipfile.BadZipFile,
    OSError,
)


@dataclass(frozen=True)
class Layer:
    table: Table
    shapes: np.ndarray
    crs: CRS
    notes: tuple[str, ...] = ()

    def rows(self, keep: np.ndarray) -> "Layer":
        return replace(self, table=self.table.rows(keep), shapes=self.shapes[keep])


def read_layer(path: Path, settings: Boundaries | Detail) -> Layer:
    """The features of one file that match the settings' `where`."""
    if path.suffix.lower() not in SUFFIXES:
        raise EpimeshError(f"{path}: not a boundary file. Give one that ends in {some(SUFFIXES)}.")
    try:
        check_size(path)
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on rings that get mended
            local = _unzip(path, settings, Path(scratch)) if path.suffix.lower() == ".zip" else path
            if local.suffix.lower() == ".shp":
                frame, notes = _read_shapefile(path, local, settings.encoding)
            else:
                frame, notes = _read_other(path, local, settings), ()
    except UnicodeError:
        raise EpimeshError(f"{path}: its text cannot be decoded. Set `encoding` to the file's.") from None
    except _UNREADABLE as error:
        cause = str(error).split(";")[0].rstrip(".")
        raise EpimeshError(f"{path}: cannot be read ({cause}). Export it again from a GIS.") from None
    if not isinstance(frame, gpd.GeoDataFrame) or frame.empty:
        raise EpimeshError(f"{path}: holds no shapes. Give a file of polygons.")
    table = Table.from_frame(path, pd.DataFrame(frame.drop(columns=frame.geometry.name)))
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    layer = Layer(table, shapes, choose_crs(path, settings.crs or frame.crs), notes)
    return layer.rows(table.selected(settings.where, {}))


def choose_crs(path: Path, given: object) -> CRS:
    """The coordinate system that the settings or the file give, if it places points on the Earth."""
    mend = "Set `crs`, such as EPSG:4326 for longitude and latitude."
    if not given:
        lack = f"{path.stem}.prj is missing" if path.suffix.lower() in (".shp", ".zip") else "none is stated"
        raise EpimeshError(f"{path}: its coordinate system is unknown ({lack}). {mend}")
    try:
        crs = CRS.from_user_input(given)
    except CRSError:
        raise EpimeshError(f"{path}: {given} is not a coordinate system. {mend}") from None
    if not (crs.is_geographic or crs.is_projected):
        raise EpimeshError(f"{path}: its coordinate system is not tied to the Earth. {mend}")
    return crs


def _choose(path: Path, names: list[str], settings: Boundaries | Detail) -> int:
    found = [index for index, name in enumerate(names) if getattr(settings, "layer", None) in (None, name)]
    if not names:
        raise EpimeshError(f"{path}: holds no layer of shapes. Give a shapefile, GeoJSON or GeoPackage.")
    if len(found) != 1:
        mend = "Set `layer` to one of them" if hasattr(settings, "layer") else "Give a file with only one"
        raise EpimeshError(f"{path}: holds the layers {some(names, 12)}. {mend}.")
    return found[0]


def _unzip(path: Path, settings: Boundaries | Detail, folder: Path) -> Path:
    """Unpack one layer's files into `folder`, and give its main file."""
    with zipfile.ZipFile(path) as archive:
        members = {PurePosixPath(name): name for name in archive.namelist()}
        kinds = set(SUFFIXES) - {".zip"}
        layers = [one for one in members if one.suffix.lower() in kinds and not one.name.startswith(".")]
        main = layers[0 if len(layers) == 1 else _choose(path, [one.stem for one in layers], settings)]
        for member, name in members.items():
            if (member.parent, member.stem) == (main.parent, main.stem):
                with archive.open(name) as source, (folder / member.name).open("wb") as target:
                    shutil.copyfileobj(source, target)
    return folder / main.name


def _codec(path: Path, encoding: str) -> str:
    try:
        return codecs.lookup(encoding).name
    except LookupError:
        raise EpimeshError(f"{path}: no encoding is named {encoding}. Use one such as cp1252.") from None


def _read_shapefile(path: Path, local: Path, encoding: str | None) -> tuple[pd.DataFrame, tuple[str, ...]]:
    def beside(suffix: str) -> Path | None:
        return next(filter(Path.is_file, map(local.with_suffix, (suffix, suffix.upper()))), None)

    for suffix in (".shx", ".dbf"):
        if not (sidecar := beside(suffix)):
            raise EpimeshError(f"{path}: {local.stem}{suffix} is missing. Put it beside the .shp file.")
        check_size(sidecar)
    if beside(".cpg") and not encoding:
        return pyogrio.read_dataframe(local, on_invalid="fix"), ()
    # Latin-1 keeps every byte, so the text can be decoded strictly afterwards.
    frame = pyogrio.read_dataframe(local, encoding="ISO-8859-1", on_invalid="fix")
    try:
        return _decoded(frame, _codec(path, encoding or "utf-8")), ()
    except UnicodeError:
        if encoding:
            raise
    note = (
        f"{local.stem}.cpg is missing, so names are read as Western European text. "
        "If they look wrong, set `encoding`."
    )
    return _decoded(frame, "cp1252"), (note,)


def _decoded(frame: pd.DataFrame, encoding: str) -> pd.DataFrame:
    def decode(cell: object) -> object:
        return cell.encode("latin-1").decode(encoding) if isinstance(cell, str) else cell

    texts = {name: frame[name].map(decode) for name in frame if frame[name].dtype.name in ("str", "object")}
    return frame.assign(**texts).rename(columns=decode)


def _read_other(path: Path, local: Path, settings: Boundaries | Detail) -> pd.DataFrame:
    if local.suffix.lower() == ".gpkg":
        names = [name for name, kind in pyogrio.list_layers(local) if kind]
        return pyogrio.read_dataframe(local, layer=names[_choose(path, names, settings)], on_invalid="fix")
    data = local.read_bytes()
    marked = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None
    text = data.decode(marked or _codec(path, settings.encoding or "utf-8")).lstrip("\ufeff")
    try:
        # The hook keeps only the number of features, so the coordinates are freed as they are parsed.
        listed = json.loads(text, strict=False, object_hook=lambda item: _count(item.get("features")))
        frame = pyogrio.read_dataframe(text.encode(), on_invalid="fix")
    except (ValueError, RecursionError, pyogrio.errors.DataSourceError):
        raise EpimeshError(f"{path}: not whole, valid GeoJSON. Export it again from a GIS.") from None
    if isinstance(listed, int) and len(frame) < listed:  # GDAL skips them without a word
        raise EpimeshError(
            f'{path}: {listed - len(frame)} of its {listed} features lack "type": "Feature". Mend them.'
        )
    return frame


def _count(features: object) -> int:
    return len(features) if isinstance(features, list) else 0
