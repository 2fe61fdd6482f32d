"""What the columns of a table of counts are, and the publishers whose headers are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.read.account import Account
from epimesh.read.places import Places
from epimesh.read.tables.dates import is_date
from epimesh.read.tables.table import Table, first_column, has_columns

BY_PLACE = "wide, a column for each place"
KINDS = {"cumulative": "totals to date", "incident": "new counts", "events": "the people of each row"}
KINDS |= {"share": "shares", "percent": "percentages", "rate": "rates", "stock": "patients at one time"}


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
    first: str | None = None
    """The column with the first day that a row covers."""
    week: str | None = None
    """The column with the number of the date's week."""


@dataclass(frozen=True)
class Source:
    """A table that is being read for one signal. With no `places`, every place in it is the region's."""

    table: Table
    layout: Layout
    settings: Counts
    signal: Signal
    places: Places
    account: Account

    @property
    def column(self) -> str:
        """That of the values, in a long table."""
        return self.layout.counts.get(self.signal.name, "")

    @property
    def strata(self) -> list[str]:
        return [] if self.settings.kind == "events" else self.settings.sum_over

    @property
    def version(self) -> str | None:
        return self.settings.as_of or first_column(self.table.header, "as_of")

    @property
    def roles(self) -> dict[str, str]:
        """What each column is, in words."""
        layout = self.layout
        roles: dict[str, Sequence[str | None]] = {
            "the place": layout.id,
            "its name": [layout.label],
            "its state": [layout.area],
            "the date": layout.date,
            "the first day": [layout.first],
            "the week": [layout.week],
            f"read as {KINDS[self.settings.kind]}": [self.column],
            "a stratum, which is added": self.strata,
            "the version": [self.version],
        }
        return {name: role for role, names in roles.items() for name in names if name}


def _long(name: str, columns: str) -> Layout:
    """`columns` are those of the code, the date, the cases, the deaths, the place's name and its state."""
    code, date, cases, deaths, label, area = (None if one == "-" else one for one in columns.split())
    counts = {signal: column for signal, column in (("cases", cases), ("deaths", deaths)) if column}
    return Layout(name, [code] if code else [], [str(date)], counts, label, area)


_LAYOUTS = (
    Layout("JHU", ["FIPS"], label="Admin2", area="Province_State", usual_order="mdy"),
    _long("NYT", "fips date cases deaths county state"),
    _long("Ministry of Health", "codmun data casosAcumulado obitosAcumulado municipio coduf"),
    _long("wcota", "ibgeID date totalCases deaths city state"),
    _long("Brasil.IO", "city_ibge_code date last_available_confirmed last_available_deaths city state"),
    _long("Brasil.IO", "city_ibge_code date confirmed deaths city state"),
    _long("Protezione Civile", "codice_provincia data totale_casi - denominazione_provincia codice_regione"),
    _long("Protezione Civile", "- data totale_casi deceduti - codice_regione"),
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


def named_dates(settings: Counts) -> list[str]:
    return [settings.date] if isinstance(settings.date, str) else settings.date or []


def published(settings: Counts, signal: str, header: list[str]) -> Layout | None:
    """The publisher's layout that a header shows, with the user's own columns in place of the layout's."""
    named = bool(settings.date or settings.column)
    for layout in _LAYOUTS:
        column = settings.column or layout.counts.get(signal)
        own = replace(layout, id=settings.id or layout.id, date=named_dates(settings) or layout.date)
        if has_columns(header, *own.id, *own.date, column, own.label, own.area) and (
            column if layout.date else not named and settings.kind != "events" and any(map(is_date, header))
        ):
            counts = {**own.counts, signal: column} if column else {}
            return replace(own, name="named columns" if settings.id or named else own.name, counts=counts)
    return None
