"""What the columns of a table of counts are, and the publishers whose headers are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from epimesh.config.inputs import Counts
from epimesh.core.signal import Signal
from epimesh.read.account import Account, Question
from epimesh.read.places import Places
from epimesh.read.tables.dates import is_date
from epimesh.read.tables.table import Table, has_columns

BY_PLACE = "wide, a column for each place"


@dataclass(frozen=True)
class Layout:
    name: str = ""
    id: Sequence[str] = ()
    """Empty if the table holds one series, for the whole region."""
    date: Sequence[str] = ()
    """One column, or those of a year and a week. Empty in a wide table, whose columns are dates."""
    counts: Mapping[str, str] = field(default_factory=dict)
    """The column of each signal."""
    label: str = ""
    """The place's name, which stands in for a blank code."""
    area: str = ""
    """The state or region. Unmatched rows count as ours only if they share it with our counties."""
    first: str = ""
    """The column with the first day that a row covers."""
    week: str = ""
    """The column with the number of the date's week."""
    usual_order: str | None = None
    hub: bool = False
    """As in the CDC's hubs, its counts are new ones, and its rows of `US` total the country."""


@dataclass(frozen=True)
class Source:
    """A table that is being read for one signal. With no `places`, every place in it is the region's."""

    table: Table
    settings: Counts
    signal: Signal
    places: Places
    account: Account
    layout: Layout = Layout()

    @property
    def column(self) -> str:
        """That of the values, in a long table."""
        return self.layout.counts.get(self.signal.name, "")

    @property
    def strata(self) -> list[str]:
        return [] if self.settings.kind == "events" else self.settings.sum_over

    def note(self, text: str) -> None:
        self.account.notes.append(text)

    def ask(self, key: str, text: str, /, **answer: Any) -> Question:
        return Question(self.table.path, key, text, **answer)


def _long(name: str, columns: str) -> Layout:
    """`columns` are those of the code, the date, the cases, the deaths, the place's name and its state."""
    code, date, cases, deaths, label, area = (one.strip("-") for one in columns.split())
    return Layout(name, code.split(), [date], {"cases": cases, "deaths": deaths}, label, area)


_LAYOUTS = (
    Layout("JHU", ["FIPS"], label="Admin2", area="Province_State", usual_order="mdy"),
    _long("NYT", "fips date cases deaths county state"),
    _long("Ministry of Health", "codmun data casosAcumulado obitosAcumulado municipio coduf"),
    _long("wcota", "ibgeID date totalCases deaths city state"),
    _long("Brasil.IO", "city_ibge_code date last_available_confirmed last_available_deaths city state"),
    _long("Brasil.IO", "city_ibge_code date confirmed deaths city state"),
    _long("Protezione Civile", "codice_provincia data totale_casi - denominazione_provincia codice_regione"),
    _long("Protezione Civile", "- data totale_casi deceduti - codice_regione"),
    Layout("FluSight", ["location"], ["date"], {"admissions": "value"}, "location_name", hub=True),
)


def named_dates(settings: Counts) -> list[str]:
    return [settings.date] if isinstance(settings.date, str) else settings.date or []


def published(settings: Counts, signal: str, header: list[str]) -> Layout | None:
    """The publisher's layout that a header shows, with the user's own columns in place of the layout's."""
    named = bool(settings.date or settings.column)
    for layout in _LAYOUTS:
        column = settings.column or layout.counts.get(signal, "")
        own = replace(layout, id=settings.id or layout.id, date=named_dates(settings) or layout.date)
        if has_columns(header, *own.id, *own.date, column, own.label, own.area) and (
            column if layout.date else not named and settings.kind != "events" and any(map(is_date, header))
        ):
            name = "named columns" if settings.id or named else own.name
            return replace(own, name=name, counts={**own.counts, signal: column})
    return None
