"""Warnings on counts and people that are read as written, yet are unlikely to be what the user means."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from epimesh.clean.cleaning import Cleaned
from epimesh.config import Region
from epimesh.join.series import Series
from epimesh.read.places import Places

_DENSITIES = (0.01, 60_000)
"""People per km². Greenland has 0.03, and Manila 44,000."""
_FEWEST_PEOPLE = 200
_MOST_DEATHS = 0.02
"""Of all people. COVID-19 killed under 0.7% in the countries that it hit hardest."""
_SMOOTH_DAYS, _GROWTH_DAYS = 14, 21
_LAGS = np.arange(-7, 43)


def on_people(people: np.ndarray, area_km2: float) -> list[str]:
    density = people.sum() / area_km2
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        fault = f"{people.sum():,.0f} people on {area_km2:,.0f} km² is {density:,.2f} per km²"
    elif np.median(people[people > 0]) < _FEWEST_PEOPLE:
        fault = f"Half of the counties have at most {np.median(people[people > 0]):,.0f} people"
    else:
        return []
    return [f"{fault}. Check that `population` is everyone, and not thousands or one age group, and `crs`."]


def on_totals(series: Mapping[str, Series], places: Places, people: np.ndarray) -> Iterator[tuple[str, str]]:
    """Each warning with its signal. `series` has the gravest first."""
    for name, one in series.items():
        last, title = one.values[-1], name.capitalize()
        waves = max(np.ptp(one.dates).astype(int) / 1000, 1)  # over decades, people fall ill again
        if not one.values.any() and one.exact.all():
            yield name, f"Every count of {name} is zero. Check `column` and `where`."
        if len(crowded := np.flatnonzero(last > one.membership(len(places)) @ people * waves)):
            units = places.named(one.units[at] for at in crowded)
            yield name, f"There are more {name} than people in {units}. Check both tables."
        elif name == "deaths" and (share := last.sum() / people.sum()) > _MOST_DEATHS:
            yield name, f"{title} are {share:.0%} of the people. Check that they are of this disease alone."
    for (graver, one), (name, other) in combinations(series.items(), 2):
        if name != "cases" or not (one.exact.all() and other.exact.all()):
            continue
        # Only the days that both tables cover can be compared.
        first, last = max(one.dates[0], other.dates[0]), min(one.dates[-1], other.dates[-1])
        more, fewer = (np.diff(each.on(np.array([first, last])), axis=0)[0] for each in (one, other))
        if first < last and more.sum() > fewer.sum():
            counted = f"{more.sum():,.0f} {graver} but {fewer.sum():,.0f} {name}"
            yield graver, f"There are {counted}. Check that the columns are not swapped, and each `kind`."
        elif one.units == other.units and len(odd := np.flatnonzero(more > 1.2 * fewer + 5)):
            units = places.named(one.units[at] for at in odd)
            yield graver, f"There are more {graver} than {name} in {units}. Check both tables."


def on_delay(region: Region, cleaned: Mapping[str, Cleaned]) -> list[str]:
    """Whether deaths follow cases much sooner than the forecast assumes, as they do if dated by the case."""
    run = region.runs.get(region.forecaster or "")
    if run is None or run.kind != "calibrated" or not {"cases", "deaths"} <= set(cleaned):
        return []
    rates = region.disease.rates
    ill_days = 1 / ((rates.gamma_i or 0.2) + (rates.delta or 0.0))
    assumed = run.delays.deaths_days + ill_days - run.delays.cases_days
    fits = lag_correlations(cleaned["cases"], cleaned["deaths"])
    if fits is None:
        return []
    best, at_assumed = int(_LAGS[fits.argmax()]), np.interp(assumed, _LAGS, fits)
    if fits.max() < 0.7 or fits.max() - at_assumed < 0.25 or best > min(assumed - 10, 5):
        return []
    return [
        f"Deaths follow cases within {max(best, 0) + 2} days, but the forecast assumes {assumed:.0f}. If "
        f"they are dated by the case's report, set `delays: {{deaths_days: 1}}` in the run "
        f"{region.forecaster}, and expect the newest weeks to be incomplete."
    ]


def lag_correlations(leading: Cleaned, following: Cleaned) -> np.ndarray | None:
    """At each of _LAGS days, the correlation of the two totals' growth. None if too little is known."""
    days, growth = _growth(following)
    known_days, known = _growth(leading)
    if len(days) < 56 or len(known_days) < 56:
        return None
    fits = []
    for lag in _LAGS:
        _, here, there = np.intersect1d(days - lag, known_days, return_indices=True)
        if len(here) < 42 or min(growth[here].std(), known[there].std()) < 0.1:
            return None
        fits.append(np.corrcoef(growth[here], known[there])[0, 1])
    return np.array(fits)


def _growth(cleaned: Cleaned) -> tuple[np.ndarray, np.ndarray]:
    """The days with enough counts, and the log of the fortnight's total over that of three weeks before."""
    total = cleaned.regular.sum(axis=1).cumsum()[: -7 or None]  # the last week may be unreported
    sums = total[_SMOOTH_DAYS:] - total[:-_SMOOTH_DAYS]
    now, then = sums[_GROWTH_DAYS:], sums[:-_GROWTH_DAYS]
    enough = np.flatnonzero(np.minimum(now, then) >= 30)
    return cleaned.dates[_SMOOTH_DAYS + _GROWTH_DAYS + enough].astype(int), np.log(now[enough] / then[enough])
