"""Settings that say where the input files are and how to read them."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, ValidationInfo, field_validator, model_validator

from epimesh.config.base import Positive, Section, Texts


def home_expanded(path: str) -> Path:
    return Path(path).expanduser() if path.startswith("~/") else Path(path)


class File(Section):
    path: Texts = []
    """A file, or a list of files, relative to the region file."""
    source: Texts = []
    """An entry of the sources table, or a list of them, in place of `path`."""
    where: dict[str, Texts] = {}
    """Keep the rows whose column has this value, or one of these values."""
    encoding: str | None = None
    """Text encoding, such as cp1250, where the file does not show it."""

    @field_validator("path")
    @classmethod
    def _from_region_file(cls, paths: list[str], info: ValidationInfo) -> list[str]:
        folder = (info.context or {}).get("folder", Path())
        return [str(folder / home_expanded(path)) for path in paths]

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is no encoding; write one such as utf-8 or cp1252") from None
        return encoding

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.path and self.source) or not (self.path or self.source or self._needs_no_file()):
            raise ValueError("give either `path` or `source`")
        return self

    def _needs_no_file(self) -> bool:
        return False


class TableFile(File):
    exclude: dict[str, Texts] = {}
    """Drop the rows whose column has one of these values, such as subtotals."""
    sheet: str | None = None
    """The workbook's sheet. By default, the one whose header is recognised."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers leave it ambiguous."""
    date_order: Literal["dmy", "mdy"] | None = None
    """The order of day and month, where the dates leave it ambiguous."""
    timezone: str | None = None
    """Where times are in UTC or have no zone, the zone whose days they mean, such as Europe/Berlin."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone and zone not in available_timezones():
            raise ValueError(f"{zone!r} is no time zone; write one such as Europe/Berlin")
        return zone


class Dissolve(TableFile):
    by: str
    """The column with each polygon's larger unit: in this table, or else in the boundary file."""
    id: Texts = []
    """The table's column with the polygons' identifiers, or columns to join."""
    name: str | None = None
    """The column with the larger unit's name."""

    def _needs_no_file(self) -> bool:
        return True

    @model_validator(mode="after")
    def _table_has_id(self) -> Self:
        if (self.path or self.source) and not self.id:
            raise ValueError("a table needs `id`, its column with the polygons' identifiers")
        return self


class Boundaries(File):
    id: str
    """The column that identifies each county."""
    name: str | None = None
    """The column with each county's name."""
    crs: str | None = None
    """The coordinate system, such as EPSG:4326, where the file has none or a wrong one."""
    layer: str | None = None
    """The layer of a GeoPackage or zip file that holds several."""
    exclude: dict[str, Texts] = {}
    """Drop the polygons whose column has one of these values, such as lakes."""
    dissolve: Dissolve | None = None
    """Join polygons into larger units, by a column or a table."""
    merge: dict[str, Texts] = {}
    """Counties reported as one: the new identifier, and the identifiers it replaces."""


class PopulationTable(TableFile):
    id: Texts = []
    """The column with the identifiers, or columns to join, where the layout is not recognised."""
    column: str | None = None
    """The column with the people. With no `path` or `source`, a column of the polygons' own file."""

    def _needs_no_file(self) -> bool:
        return self.column is not None


class Detail(File):
    """Where people live within counties: smaller polygons, a table of points, or a GeoTIFF."""

    id: str | None = None
    """The polygons' identifier column, to join them to a `population` table."""
    crs: str | None = None
    """The coordinate system, where the file has none. Tables of points default to degrees."""
    population: PopulationTable | None = None
    """The people of each polygon or point."""
    x: str = "longitude"
    """A table's column with the points' x."""
    y: str = "latitude"
    """A table's column with the points' y."""


class Population(PopulationTable):
    missing: Literal["error", "empty", "drop"] = "error"
    """A county with no row is an error, empty ground, or dropped from the region."""
    detail: Detail | None = None
    """Finer population within counties. County totals stay exact."""


class Counts(TableFile):
    url: Texts = []
    """In place of `path`: the http or https address of a file that its publisher updates, or a list."""
    max_mb: Positive = 500
    """A larger download is refused."""
    stale_days: int = Field(7, ge=0)
    """With `end: latest`, a `url` that has brought no later report for this long is stale."""
    id: Texts = []
    """The column with the county, or columns to join, where the layout is not recognised."""
    date: str | Annotated[list[str], Field(min_length=1, max_length=3)] | None = None
    """A long table's date column; or its columns of year and week, year and month, or year, month and day."""
    weeks: Literal["iso", "mmwr", "starting", "ending"] | None = None
    """Where the table leaves doubt: numbered weeks end on Sunday (`iso`) or Saturday (`mmwr`), or each date
    is the first day of its week (`starting`) or the last (`ending`)."""
    year: int | None = Field(None, ge=1900, le=2100)
    """The year of the first week or month, where neither the labels nor the title give one."""
    window_days: int | None = Field(None, ge=1, le=366)
    """Each row covers this many days up to its date, as a rolling sum does."""
    as_of: str | None = None
    """The column with the day on which each row was published, if the table holds several versions."""
    column: str | None = None
    """A long table's column of counts."""
    kind: Literal["cumulative", "incident", "events", "share", "percent", "rate", "stock"] = "cumulative"
    """A count is the total to date, or the new reports since the row before; or each row is one person.
    Or it is a `share` from 0 to 1, a `percent`, a `rate` per 100,000, or a `stock`, as of beds in use."""
    sum_over: Texts = []
    """Columns of strata, such as age and sex. Rows that differ only in these are added."""
    suppressed: Texts = []
    """Cells that hide a count, such as -999999 or "*". They are unknown. `<5` needs no listing."""
    zeros: Texts = []
    """Cells that mean zero, such as "-" or "", where the table does not show that they do."""
    missing: Literal["zero", "unknown"] = "zero"
    """A county with no rows has no counts, or is unobserved and estimated from the others."""
    groups: dict[str, Texts] = {}
    """Counties counted as one: a name, and its counties and any other places of the table to add up.
    A place of the table with that name stands for them all."""

    @field_validator("url")
    @classmethod
    def _on_the_web(cls, urls: list[str]) -> list[str]:
        host = r"([^\s/?#@\[\]]+@)?([^\s/?#@:\[\]]+|\[[0-9a-f]*:[0-9a-f:]+\])(:\d+)?"
        if not all(re.fullmatch(rf"(?i)https?://{host}([/?#].*)?", url) for url in urls):
            raise ValueError("write an address such as https://host/file.csv; a local file is a `path`")
        return urls

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(map(bool, (self.path, self.source, self.url))) != 1:
            raise ValueError("give either `path` or `source`, or a `url`")
        if self.window_days and self.kind in ("cumulative", "events"):
            raise ValueError("`window_days` is for new counts; set `kind: incident`")
        if self.sum_over and self.kind in ("share", "percent", "rate"):
            raise ValueError(f"a {self.kind} cannot be added over strata; use `where`, not `sum_over`")
        return self
