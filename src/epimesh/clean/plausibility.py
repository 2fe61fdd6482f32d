"""Warnings on counts and people that are read as written, yet are unlikely to be what the user means."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from epimesh.clean.cleaning import Cleaned
from epimesh.config import Region
from epimesh.join.along import trailing
from epimesh.join.series import Series
from epimesh.read.places import Places

_DENSITIES = (0.01, 60_000)  # people per km². Greenland has 0.03, and Manila 44,000
_FEWEST_PEOPLE = 200
_MOST_DEATHS = 0.02  # of all people. COVID-19 killed under 0.7% in the countries that it hit hardest
_LAGS = np.arange(-7, 43)


def on_people(people: np.ndarray, area_km2: float) -> Iterator[str]:
    mend = "Check that `population` is everyone, and not thousands or one age group, and `crs`."
    if not _DENSITIES[0] <= (density := people.sum() / area_km2) <= _DENSITIES[1]:
        yield f"{people.sum():,.0f} people on {area_km2:,.0f} km² is {density:,.2f} per km². {mend}"
    elif (median := np.median(people[people > 0])) < _FEWEST_PEOPLE:
        yield f"Half of the counties have at most {median:,.0f} people. {mend}"


def on_totals(series: Series, region: Region, places: Places, people: np.ndarray) -> Iterator[str]:
    last, name = series.values[-1], series.signal.name
    waves = max(np.ptp(series.dates).astype(int) / 1000, 1)  # over decades, people fall ill again
    if not series.values.any() and series.exact.all():
        yield f"Every count of {name} is zero. Check `column` and `where`."
    if (crowded := last > series.membership(len(places)) @ people * waves).any():
        units = places.named(np.array(series.units)[crowded])
        yield f"There are more {name} than people in {units}. Check both tables."
    elif name == "deaths" and (share := last.sum() / people.sum()) > _MOST_DEATHS:
        yield f"Deaths are {share:.0%} of the people. Check that they are of this disease alone."
    yield from region.disease.doubts(name, (last - series.on(series.dates[-1] - 182)).sum(), people.sum())


def on_cases(graver: Series, cases: Series, places: Places) -> Iterator[str]:
    """Whether there are more of a `graver` signal than cases, on the days that both tables cover."""
    if not (graver.exact.all() and cases.exact.all()):
        return
    first, last = max(graver.dates[0], cases.dates[0]), min(graver.dates[-1], cases.dates[-1])
    name, (more, fewer) = graver.signal.name, (one.on(last) - one.on(first) for one in (graver, cases))
    if first < last and more.sum() > fewer.sum():
        counted = f"{more.sum():,.0f} {name} but {fewer.sum():,.0f} cases"
        yield f"There are {counted}. Check that the columns are not swapped, and each `kind`."
    elif graver.units == cases.units and (odd := more > 1.2 * fewer + 5).any():
        units = places.named(np.array(cases.units)[odd])
        yield f"There are more {name} than cases in {units}. Check both tables."


def on_backtest(region: Region) -> Iterator[str]:
    tested = region.backtest
    if tested and not tested.every_months and (days := (region.origin - tested.first).days % 7):
        yield (
            f"The weeks of the counts end on {region.origin:%A}s, but the backtest's end on Saturdays and so "
            f"see older counts. Set `backtest.first` to {np.datetime64(tested.first) + days}."
        )


def on_delay(region: Region, cleaned: Mapping[str, Cleaned]) -> Iterator[str]:
    """Whether deaths follow cases much sooner than the forecast assumes, as they do if dated by the case.

    The delay is the lag at which the two totals' growth correlates best, if both vary and overlap enough.
    """
    run, rates = region.runs.get(region.forecaster or ""), region.disease.rates
    if run is None or run.kind != "calibrated" or not {"cases", "deaths"} <= set(cleaned):
        return
    cases, deaths = _growth(cleaned["cases"]), _growth(cleaned["deaths"])
    pairs = [np.array(deaths.align(cases.set_axis(cases.index + lag), join="inner")) for lag in _LAGS]
    if min(len(cases), len(deaths)) < 56 or any(len(two.T) < 42 or two.std(1).min() < 0.1 for two in pairs):
        return
    ill_days = 1 / ((rates.gamma_i or 0.2) + (rates.delta or 0.0))
    assumed = run.delays.deaths_days + ill_days - run.delays.cases_days
    best = _LAGS[np.argmax(fits := [np.corrcoef(two)[0, 1] for two in pairs])]
    if max(fits) >= max(0.7, np.interp(assumed, _LAGS, fits) + 0.25) and best <= min(assumed - 10, 5):
        yield (
            f"Deaths follow cases within {max(best, 0) + 2} days, but the forecast assumes {assumed:.0f}. If "
            f"they are dated by the case's report, set `delays: {{deaths_days: 1}}` in the run "
            f"{region.forecaster}, and expect the newest weeks to be incomplete."
        )


def _growth(cleaned: Cleaned) -> pd.Series:
    """On days with enough counts, the log of the fortnight's total over that of three weeks before."""
    sums = pd.Series(trailing(cleaned.regular.sum(axis=1), 14), cleaned.dates.astype(int)).iloc[14:-7]
    return np.log(sums.where(sums >= 30)).diff(21).dropna()  # without the last week, which may be unreported
