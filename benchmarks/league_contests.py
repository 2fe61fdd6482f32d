"""The league's contests: for each, the arguments of `epimesh.backtest`, the outcomes and the rivals.

The tables are not part of the project. They are Parquet files in a folder, and restate these publications:

  league/covid_states, league/covid_county_vintages    JHU CSSE's counts in each Sunday's version
  league/covid_counties                                 the same by county, as last revised
  league/covid_state_rivals, league/covid_county_rivals the US COVID-19 Forecast Hub's ensemble and baseline
  today/flu, today/flu_rivals                           CDC's FluSight: its archived versions, and its teams
  today/covid, today/covid_rivals                       the same of CDC's COVID-19 Forecast Hub
  today/locations.csv                                   FluSight's own file, for `location` and `population`

Counts have the columns `as_of`, `date`, `county` and one for each signal. Those by state are weekly and new.
Those by county are daily totals, with a column `state`. Rivals are in the hub layout, with a column `model`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from epimesh.config.inputs import File
from epimesh.errors import EpimeshError
from epimesh.read.fetch.retrieve import Store

STATES = ("04", "05", "06", "19", "37", "39", "45", "53")
FINAL_BLOCK = pd.Timestamp("2026-02-28")
"""No outcome after this day, in any place, has informed a choice. It is scored as `covid-final` alone."""
CONTESTS = (
    "covid", "covid-alone", "covid-final", "covid-final-alone", "flu", "flu-alone",
    "state-deaths", "state-cases", "county-deaths", "county-cases", "georgia",
)  # fmt: skip
_HUB = ("COVIDhub-baseline", "COVIDhub-ensemble")


@dataclass(frozen=True)
class Heat:
    """One region's part in a contest."""

    counts: pd.DataFrame
    target: str
    origins: pd.DatetimeIndex
    lag_days: int
    options: dict[str, Any]
    """The other arguments of the backtest."""
    opponents: tuple[str, ...]
    """The baseline, and then the rivals. Those in lower case are references that we compute."""
    rivals: pd.DataFrame = field(default_factory=pd.DataFrame)
    last_outcome: pd.Timestamp = pd.Timestamp.max

    def outcomes(self) -> pd.Series:
        """By week's end and place, in the latest version."""
        rows = self.counts.dropna(subset=self.target)
        if "as_of" in rows:
            rows = rows.sort_values("as_of").drop_duplicates(["date", "county"], keep="last")
        if len(days := rows.date.drop_duplicates().sort_values()) > 1 and days.diff().min().days == 1:
            rows = rows.assign(date=rows.date + pd.to_timedelta((5 - rows.date.dt.weekday) % 7, "D"))
        return (
            rows[rows.date <= self.last_outcome].groupby(["date", "county"])[self.target].sum().astype(float)
        )


def heats(contest: str, tables: Path) -> Iterator[Heat]:
    """`tables` is a mirror of the public sources, with the folders `league` and `today` beside them."""
    first, _, kind = contest.partition("-")
    if first in ("covid", "flu"):
        yield _admissions(tables, first, "alone" not in kind, "final" in kind)
    elif first == "state":
        counts, rivals = _table(tables, "league/covid_states"), _table(tables, "league/covid_state_rivals")
        land = _counties(tables).dissolve("STATEFP", {"population": "sum"}).loc[sorted(set(counts.county))]
        yield Heat(counts, kind, _saturdays("2020-08-08", "2022-08-06"), 1, _options(land), _HUB, rivals)
    elif first == "county":
        for state in STATES:
            yield _county_heat(tables, state, kind, "covid_county_vintages", "2020-06-06", "2020-11-28")
            yield _county_heat(tables, state, kind, "covid_counties", "2020-12-05", "2022-08-06")
    else:
        yield _county_heat(tables, "13", "deaths", "covid_counties", "2020-06-06", "2020-10-31")


def _admissions(tables: Path, disease: str, visits: bool, final: bool) -> Heat:
    counts, rivals = _table(tables, f"today/{disease}"), _table(tables, f"today/{disease}_rivals")
    people = pd.read_csv(tables / "today/locations.csv", dtype={"location": str}, index_col="location")
    options = {"population": people.population, "disease": "influenza" if disease == "flu" else "covid-19"}
    opponents = ("CovidHub-baseline", "CovidHub-ensemble")
    if disease == "flu":
        opponents = ("FluSight-baseline", "FluSight-ensemble", "UMass-flusion")
    # The rivals had counts in the weeks whose version was not kept.
    versions = counts.as_of[(counts.as_of == counts.date) & counts.admissions.notna()]
    origins = pd.DatetimeIndex(sorted(set(versions) & set(pd.to_datetime(rivals.origin_date.unique()))))
    heat = Heat(counts.drop(columns="visits"), "admissions", origins, 0, options, opponents, rivals)
    if visits:
        heat = replace(heat, counts=counts, options=options | {"kinds": {"visits": "share"}})
    if final:
        return replace(heat, origins=origins[origins >= FINAL_BLOCK])
    return replace(heat, origins=origins[origins < FINAL_BLOCK], last_outcome=FINAL_BLOCK)


def _county_heat(tables: Path, state: str, target: str, name: str, first: str, last: str) -> Heat:
    land, rows = _counties(tables).query("STATEFP == @state"), _table(tables, f"league/{name}")
    rows = _new_counts(rows[(rows.state == state) & rows.county.isin(land.index)].drop(columns="state"))
    heat = Heat(rows, target, _saturdays(first, last), 1, _options(land), _HUB)
    if target == "deaths":
        return replace(heat, opponents=("baseline",) if state == "13" else ("baseline", "lagged_cases"))
    rivals = _table(tables, "league/covid_county_rivals")
    origins = heat.origins.intersection(pd.to_datetime(rivals.origin_date.unique()))
    return replace(heat, origins=origins, rivals=rivals[rivals.location.isin(land.index)])


def _new_counts(totals: pd.DataFrame) -> pd.DataFrame:
    """From totals to date, of which a version may hold only those that it changed."""
    versions = totals.assign(as_of=totals.get("as_of", 0)).astype({"cases": float, "deaths": float})
    wide = versions.set_index(["as_of", "date", "county"]).unstack("as_of")
    new = {}
    for signal in ("cases", "deaths"):
        whole = wide[signal].ffill(axis=1)
        new[signal] = (whole - whole.groupby("county").shift(fill_value=0.0)).stack()
    return pd.DataFrame(new).dropna(how="all").reset_index()[list(totals.columns)]


def _options(land: gpd.GeoDataFrame) -> dict[str, Any]:
    return {"population": land.population, "boundaries": land[["geometry"]], "disease": "covid-19"}


def _saturdays(first: str, last: str) -> pd.DatetimeIndex:
    return pd.date_range(first, last, freq="W-SAT")


@cache
def _table(tables: Path, name: str) -> pd.DataFrame:
    if not (path := tables / f"{name}.parquet").is_file():
        raise EpimeshError(f"{path}: no such file. Name the folder that holds {name}.parquet.")
    table = pd.read_parquet(path)
    table = table.astype({"origin_date": str}) if "origin_date" in table else table
    return table.assign(**{key: pd.to_datetime(table[key]) for key in ("as_of", "date") if key in table})


@cache
def _counties(tables: Path) -> gpd.GeoDataFrame:
    store = Store(tables)
    shapes, census = (store.paths(File(source=name))[0] for name in ("us_counties", "us_population"))
    people = pd.read_csv(census, encoding="latin-1", dtype={"STATE": str, "COUNTY": str})
    people = people.set_index(people.STATE + people.COUNTY).POPESTIMATE2019
    return gpd.read_file(shapes).set_index("GEOID").sort_index().assign(population=people)
