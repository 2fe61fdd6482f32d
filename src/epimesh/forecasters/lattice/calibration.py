"""Calibrate the lattice again and again up to an origin, and forecast from the last calibration."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy import sparse

from epimesh.clean.cleaning import Cleaned, clean
from epimesh.config.runs import Lattice
from epimesh.errors import EpimeshError, some
from epimesh.forecasters.lattice.almap import Estimate, al_map
from epimesh.forecasters.lattice.sir import RATES, LatticeSIR, State
from epimesh.join.series import Series

WEEK = 7
FEWEST_CASES = 0.5
"""What a week with no case counts as: no positive rates meet a zero, and none grow from one."""


@dataclass(frozen=True)
class Calibration:
    base: date
    """t0. The week after it is the one fitted."""
    start: State
    """The counties at the end of `base`."""
    counts: np.ndarray
    """(counties,) The cases that were fitted."""
    estimate: Estimate


def calibrate_week(
    model: LatticeSIR, settings: Lattice, start: State, counts: np.ndarray, previous: np.ndarray
) -> Estimate:
    """The rates nearest to `previous` that lead from `start` to `counts` (counties,) cases in a week."""

    def expectation(rates: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        infections, jacobian = model.sensitivity(start, rates, WEEK)
        return settings.ascertainment * infections, settings.ascertainment * jacobian

    free = np.isin(RATES, settings.calibrate)
    return al_map(expectation, counts, previous, model.limits, free, settings.prior_weight)


def first_rates(model: LatticeSIR, settings: Lattice) -> np.ndarray:
    """(3, counties) The first prior. Contact is divided by the weight, so no county starts out faster."""
    weight = model.sites.members @ model.weight / np.bincount(model.sites.county)
    rates = np.outer([getattr(settings, name) for name in RATES], np.ones(len(weight)))
    rates[:2] /= np.where(weight > 0, weight, 1.0)
    return rates


def calibrations(
    model: LatticeSIR, settings: Lattice, cases: Series, start: date, origin: date
) -> list[Calibration]:
    """One calibration every `every_days` from `start`, each the prior of the next.

    The last fits the week that ends on the last report up to `origin`; nothing later is read.
    `cases` has one unit for each county, in their order.
    """
    known = cases.until(origin)
    earliest = max(start, cases.dates[0].item() + timedelta(WEEK))
    if not len(known.dates) or (latest := known.dates[-1].item() - timedelta(WEEK)) < earliest:
        raise EpimeshError(
            f"the lattice cannot fit a week that ends by {origin}: its first base date is {earliest}, on or "
            "after `start` and a week after the first report of cases. Choose a later date."
        )
    cleaned = clean(known)
    regular, backlogs = _filled(cleaned).cumsum(axis=0), cleaned.backlog.cumsum(axis=0)
    reportable = settings.ascertainment * model.sites.population
    lived_in = reportable > 0
    if (spent := lived_in & (known.values[-1] >= reportable)).any():
        raise EpimeshError(
            f"by {origin}, cases over lattice.ascertainment exceed the people of "
            f"{some(np.array(cases.units)[spent])}. Raise it, or mend the population or the cases."
        )
    share = np.divide(1.0, reportable, out=np.zeros(len(reportable)), where=lived_in)

    chain, rates = [], first_rates(model, settings)
    for days in range(0, (latest - earliest).days + 1, settings.every_days)[::-1]:
        row = len(regular) - 1 - WEEK - days
        weeks = np.diff(regular[[row - WEEK, row, row + WEEK]], axis=0)
        before, counts = np.maximum(weeks, FEWEST_CASES) * lived_in
        removed = regular[row - WEEK] + backlogs[row]
        state = State((lived_in - share * (before + removed)).clip(0.0), share * before)
        estimate = calibrate_week(model, settings, state, counts, rates)
        chain.append(Calibration(latest - timedelta(days), state, counts, estimate))
        if estimate.converged:  # a failed search may end anywhere, which is no prior for the next
            rates = estimate.rates
    return chain


def _filled(cleaned: Cleaned) -> np.ndarray:
    """(days, counties) A day that no report covers takes the mean of the week before it."""
    daily = cleaned.regular.copy()
    for day in np.flatnonzero(~cleaned.observed[WEEK + 1 :].all(axis=1)) + WEEK + 1:
        daily[day] = np.where(cleaned.observed[day], daily[day], daily[day - WEEK : day].mean(axis=0))
    return daily


def weekly_cases(
    model: LatticeSIR, settings: Lattice, calibration: Calibration, origin: date, contact: np.ndarray
) -> np.ndarray:
    """(1 + weeks, counties) Cases in the week up to `origin`, and in the weeks after it.

    The rates stay as calibrated. `contact` (days after `origin`, counties) scales them from then on.
    """
    fitted = np.ones(((origin - calibration.base).days, contact.shape[1]))
    daily = model.infections(calibration.start, calibration.estimate.rates, np.vstack([fitted, contact]))
    weeks = daily[len(fitted) - WEEK :].reshape(-1, WEEK, contact.shape[1])
    return settings.ascertainment * weeks.sum(axis=1)
