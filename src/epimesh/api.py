"""`epimesh.forecast` and `epimesh.backtest`: from a table in memory, by the same steps as the workflow.

table → rows → the cut at the origin → panel → members → ensemble → forecast
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from epimesh import forecasters
from epimesh.clean.known import Record
from epimesh.config.disease import Disease, disease_of
from epimesh.core.calendar import MOST_HORIZONS, WEEKDAYS, Calendar
from epimesh.core.forecast import Forecast
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel
from epimesh.ensemble import DEFAULT_MEMBERS, combine
from epimesh.errors import EpimeshError, some
from epimesh.read.frame import days_of, indexed_by_place, read_frame
from epimesh.read.places import Places
from epimesh.read.rows import day_number

Members = Iterable[str | Member] | Mapping[str, Member] | str | Member


def forecast(
    counts: pd.DataFrame,
    target: str | None = None,
    *,
    origin: date | str | None = None,
    horizons: int = 4,
    population: pd.Series | None = None,
    boundaries: Any = None,
    disease: str | dict | None = None,
    kinds: Mapping[str, str] | None = None,
    members: Members | None = None,
) -> Forecast:
    """Forecast the column `target` of `counts`, for each county. The other signals are its indicators.

    `counts` has `date` (a period's last day), `county`, a column of new counts for each signal, and perhaps
    `as_of`. An empty cell is unknown. `kinds` names what is no count, as in {"visits": "share"}.
    `population` is a Series by county, and `boundaries` a GeoDataFrame indexed by county.
    `members` are names, or functions from a panel and the region to draws.

    By default the origin is the last whole period, in the latest version. A stated `origin` sees the rows up
    to it, in the first version that had them.
    """
    task = task_of(counts, target, horizons, population, boundaries, disease, kinds, members)
    if origin is None:
        return task.forecast(task.panel(task.last_origin(), None))
    day = _dates([origin], "origin")[0]
    return task.forecast(task.panel(day, task.first_lag(day)))


def backtest(
    counts: pd.DataFrame,
    origins: Iterable[date | str],
    target: str | None = None,
    *,
    lag_days: int = 0,
    horizons: int = 4,
    population: pd.Series | None = None,
    boundaries: Any = None,
    disease: str | dict | None = None,
    kinds: Mapping[str, str] | None = None,
    members: Members | None = None,
) -> pd.DataFrame:
    """The quantiles of a `forecast` from each origin, in one table of the hub layout.

    An origin sees the rows up to it, in the versions whose `as_of` is at most `lag_days` after it.
    """
    _check_whole("lag_days", lag_days, 0, 365)
    days = _dates(list(origins) if pd.api.types.is_list_like(origins) else [origins], "origins")
    task = task_of(counts, target, horizons, population, boundaries, disease, kinds, members)
    made = (task.forecast(task.panel(day, int(lag_days))) for day in days)
    return pd.concat([one.quantiles() for one in made], ignore_index=True)


@dataclass(frozen=True)
class Task:
    """All that the origins of one call share."""

    record: Record
    ground: Ground
    members: dict[str, Member]
    horizons: int
    disease: Disease
    notes: list[str]

    def forecast(self, panel: Panel) -> Forecast:
        made = combine(panel, self.ground, self.members)
        notes = self.notes + made.notes
        if (people := self.ground.population) is not None and made.signal.family == "counts":
            half_year = np.nansum(made.history[-round(panel.calendar.per_year / 2) :])
            notes += self.disease.doubts(panel.target, half_year, people.sum())
        return replace(made, notes=notes)

    def panel(self, origin: date, lag_days: int | None) -> Panel:
        calendar = self._calendar(origin) or Calendar("week", origin.weekday(), self.horizons)
        if calendar.last_end(origin) != origin:
            end = "a month's last day" if calendar.step == "month" else f"a {WEEKDAYS[calendar.weekday]}"
            raise EpimeshError(f"origin: {origin} ends no {calendar.step} of `counts`. Choose {end}.")
        if origin > self._days()[-1].item() + timedelta(4 * calendar.days):
            raise EpimeshError(
                f"origin: {origin} is long after the last count, of {self._days()[-1]}. Move it."
            )
        return self.record.at(origin, lag_days).panel(calendar)

    def last_origin(self) -> date:
        last = self._days()[-1].item()
        return last if len(self._days()) == 1 else (self._calendar(last) or Calendar()).last_end(last)

    def first_lag(self, origin: date) -> int:
        """The days until a version had the origin's own rows, if that was within a period."""
        rows, period = next(iter(self.record.rows.values())), (self._calendar(origin) or Calendar()).days
        published = rows["as_of"][(rows["date"] == day_number(origin)) & np.isfinite(rows["count"])]
        lag = int(published.min()) - day_number(origin) if len(published) else 0
        return lag if 0 < lag < period else 0

    def _days(self) -> np.ndarray:
        """Those that have a value of the target."""
        name, rows = next(iter(self.record.rows.items()))
        if not len(days := np.unique(rows["date"][np.isfinite(rows["count"])])):
            raise EpimeshError(f"counts: every cell of `{name}` is empty. Choose another `target`.")
        return days.astype("datetime64[D]")

    def _calendar(self, origin: date) -> Calendar | None:
        """That of the rows up to `origin`. None for daily rows."""
        days = (known := self._days())[known <= np.datetime64(origin)][-13:]
        calendar, gap = Calendar.of(days, self.horizons), np.diff(days).astype(int).min(initial=9999)
        if len(days) > 2 and gap > 31:
            raise EpimeshError(f"counts: its dates are {gap} days or more apart. Give days, weeks or months.")
        if calendar and calendar.last_end(last := days[-1].item()) != last:
            raise EpimeshError(f"counts: `date` {last} ends no {calendar.step}. Give each period's last day.")
        return calendar


def task_of(
    counts: Any,
    target: Any,
    horizons: Any = 4,
    population: Any = None,
    boundaries: Any = None,
    disease: Any = None,
    kinds: Any = None,
    members: Any = None,
) -> Task:
    _check_whole("horizons", horizons, 1, MOST_HORIZONS)
    (rows, counted, notes), preset = read_frame(counts, target, kinds), _disease(disease)
    places, people, neighbours, named = counted, None, None, _named(members)
    if boundaries is not None:
        if not hasattr(boundaries, "crs"):
            raise EpimeshError("boundaries: it has no geometry. Give a GeoDataFrame indexed by county.")
        boundaries = indexed_by_place(boundaries, places, "boundaries").sort_index()
        places = list(boundaries.index)
    if population is not None:
        people = _people(population, places)
    if boundaries is not None:
        from epimesh.forecasters.pde import mapped

        if people is None or (members is not None and "pde" not in named.values()):
            neighbours = mapped.neighbours(boundaries)
        else:
            pde, neighbours = mapped.from_boundaries(boundaries, people, preset)
            named = {"pde": pde} | {name: one for name, one in named.items() if one != "pde"}
    if "pde" in named.values():
        raise EpimeshError("members: `pde` needs a mesh. Give `boundaries` and `population`.")
    chosen = {name: one if callable(one) else forecasters.member(one) for name, one in named.items()}
    notes += preset.notes
    if silent := sorted(set(places) - set(counted)):
        notes.append(f"`counts` has no rows for {some(silent)} of `boundaries`. They are estimated.")
    record = Record(rows, Places(places, places))
    ground = Ground(places, people, neighbours, preset.report_days)
    return Task(record, ground, chosen, int(horizons), preset, notes)


def _check_whole(argument: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise EpimeshError(f"{argument}: it is {value!r}. Give a whole number from {least} to {most}.")


def _dates(given: list, argument: str) -> list[date]:
    if not given:
        raise EpimeshError(f"{argument}: there are none. Give the last days of some periods.")
    return list(dict.fromkeys(days_of(given, argument).astype("datetime64[D]").tolist()))


def _disease(disease: Any) -> Disease:
    try:
        return disease_of(disease)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(["disease", *map(str, fault["loc"])])
        raise EpimeshError(f"{key}: {fault['msg']}. Give a name, or keys as in a region file.") from None
    except ValueError as error:
        raise EpimeshError(f"disease: {error}.") from None


def _people(population: Any, places: list[str]) -> np.ndarray:
    if not isinstance(population, pd.Series | Mapping):
        raise EpimeshError(f"population: it is a {type(population).__name__}. Give a Series by county.")
    given = indexed_by_place(pd.Series(population), places, "population")[places]
    people = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := ~np.isfinite(people) | (people < 0)).any() or not people.any():
        at = int(wrong.argmax())
        raise EpimeshError(
            f"population: that of {some([places[at]])} is {some([given.iloc[at]])}. Give its people."
        )
    return people


def _named(members: Any) -> dict[str, Any]:
    """Each member's name or function, under the name that its weight will have."""
    if members is None or not pd.api.types.is_list_like(members):
        members = DEFAULT_MEMBERS if members is None else [members]
    if not isinstance(members, Mapping):
        listed, members = members, {}
        for at, one in enumerate(listed, start=1):
            name = one if isinstance(one, str) else getattr(one, "__name__", "member")
            members[name if members.get(name, one) == one else f"{name} {at}"] = one
    if not members or not all(isinstance(one, str) or callable(one) for one in members.values()):
        raise EpimeshError(f"members: give functions, or names from {some(forecasters.names(), 12)}.")
    return dict(members)
