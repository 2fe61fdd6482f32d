"""Recognise a table of counts by its header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epimesh.config.inputs import Counts
from epimesh.read.places import Places
from epimesh.read.tables.dates import is_date
from epimesh.read.tables.table import first_column, has_columns


@dataclass(frozen=True)
class Layout:
    name: str
    id: Sequence[str]
    """Empty if the table holds one series, for the whole region."""
    date: Sequence[str] = ()
    """One column, or those of a year and a week. Empty in a wide table, whose columns are dates."""
    counts: Mapping[str, str] = field(default_factory=dict)
    """The column of each signal."""
    label: str | None = None
    """The place's name, which stands in for a blank code."""
    area: str | None = None
    """The state or region. Unmatched rows count as ours only if they share it with our counties."""
    usual_order: str | None = None
    kind: str | None = None
    """The kind of its counts, where the publisher fixes it."""
    nation: str | None = None
    """The identifier of the rows that total the country."""


def _both(cases: str, deaths: str) -> dict[str, str]:
    return {"cases": cases, "deaths": deaths}


_LAYOUTS = (
    Layout("JHU", ["FIPS"], label="Admin2", area="Province_State", usual_order="mdy"),
    Layout("NYT", ["fips"], ["date"], _both("cases", "deaths"), "county", "state"),
    Layout(
        "Ministry of Health",
        ["codmun"],
        ["data"],
        _both("casosAcumulado", "obitosAcumulado"),
        "municipio",
        "coduf",
    ),
    Layout("wcota", ["ibgeID"], ["date"], _both("totalCases", "deaths"), "city", "state"),
    Layout(
        "Brasil.IO",
        ["city_ibge_code"],
        ["date"],
        _both("last_available_confirmed", "last_available_deaths"),
        "city",
        "state",
    ),
    Layout("Brasil.IO", ["city_ibge_code"], ["date"], _both("confirmed", "deaths"), "city", "state"),
    Layout(
        "Protezione Civile",
        ["codice_provincia"],
        ["data"],
        {"cases": "totale_casi"},
        label="denominazione_provincia",
        area="codice_regione",
    ),
    Layout("Protezione Civile", [], ["data"], _both("totale_casi", "deceduti"), area="codice_regione"),
    Layout(
        "FluSight",
        ["location"],
        ["date"],
        {"admissions": "value"},
        "location_name",
        kind="incident",
        nation="US",
    ),
)


def recognise(settings: Counts, signal: str, header: list[str]) -> Layout | None:
    """The layout that a header shows, with the user's own columns in place of the layout's."""
    named, dates = bool(settings.date or settings.column), date_columns(settings, header)
    wide = sum(is_date(name, settings.weeks) for name in header) > 1 and not named
    events = settings.kind == "events"
    plain = (
        Layout("plain", ["county"], dates, {signal: signal}),
        Layout("wide", ["county"]),
        Layout("plain, whole region", [], dates, {signal: signal}),
    )
    for layout in (*_LAYOUTS, *plain):
        if not layout.date and (events or not wide):
            continue
        column = settings.column or layout.counts.get(signal)
        counted = bool(column)
        if events and layout in plain and not settings.column and not has_columns(header, column):
            column = None  # a line list needs no column of counts
        own = replace(layout, id=settings.id or layout.id, date=dates if settings.date else layout.date)
        if has_columns(header, *own.id, *own.date, column, own.label, own.area) and (counted or not own.date):
            if settings.id or named:
                own = replace(own, name="named columns")
            return replace(own, counts={**own.counts, signal: column} if column else {})
    return None


def date_columns(settings: Counts, header: list[str]) -> list[str]:
    """Those that the settings name; else `date`; else a year and a week, or a week alone."""
    if settings.date:
        return [settings.date] if isinstance(settings.date, str) else settings.date
    year, week = (
        first_column(header, *(prefix + name for prefix in ("", "iso", "mmwr", "epi")))
        for name in ("year", "week")
    )
    if has_columns(header, "date") or not week:
        return ["date"]
    return [year, week] if year else [week]


def by_date(settings: Counts, places: Places, header: list[str]) -> Layout | None:
    """A wide table with a row for each date and a column for each place."""
    dates = date_columns(settings, header)
    if settings.id or settings.column or not has_columns(header, *dates):
        return None
    if (places.match(np.array(header, object))[0] < 0).all():
        return None
    return Layout("wide, a column for each place", [], dates)
