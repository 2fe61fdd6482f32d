"""What forecasters share: their signals, and the way from reporting units to counties and to targets."""

from datetime import date, timedelta

import numpy as np

from epimesh.clean.known import Known
from epimesh.clean.region import first_day
from epimesh.config import Run
from epimesh.forecasters.base import Ground, Weeks
from epimesh.hub import running_totals
from epimesh.signals import CASES, SIGNALS


def used_signals(known: Known, run: Run) -> list[str]:
    """The gravest first."""
    return [name for name in SIGNALS if name in known.series and (run.use_cases or name != CASES.name)]


def start_of(known: Known, ground: Ground) -> date:
    """An open `start` follows from the counts known then. The region's own rests on the whole table."""
    if ground.start:
        return ground.start
    latest = known.origin - timedelta(weeks=2)
    headline = next((known.series[name] for name in SIGNALS if name in known.series), None)
    return min(first_day(headline, known.origin), latest) if headline else latest


def with_total(counts: np.ndarray) -> np.ndarray:
    """Add the sum of the last axis to its end."""
    return np.concatenate([counts, counts.sum(axis=-1, keepdims=True)], axis=-1)


def reported_weeks(known: Known, name: str) -> np.ndarray:
    """(weeks, units) Uncleaned counts of the whole weeks from the first report to the origin.

    A week that rests on a blank cell repeats the week before, and one on `<5` takes the middle of its range.
    """
    series, weekly = known.series[name], known.weekly(name)
    counts = weekly.reported[1:].copy()
    if series.slack is not None:
        middles = np.where(np.isnan(weekly.ceiling), np.nan, (weekly.counts + weekly.ceiling) / 2)[1:]
        for row, end in enumerate(weekly.ends[1:]):
            guess = np.where(np.isnan(middles[row]), counts[row - 1] if row else 0.0, middles[row])
            counts[row] = np.where(series.exact_between(end - 7, end), counts[row], guess)
    return counts


def by_county(weekly: Weeks, known: Known, population: np.ndarray) -> Weeks:
    """From (horizons, units + 1, levels) to counties + 1. A group's counties share its forecast by people."""
    shared = {}
    for name, quantiles in weekly.items():
        series, unit = known.series[name], np.zeros(len(population), int)
        for number, counties in enumerate(series.members):
            unit[counties] = number
        shares = series.shared_out(np.ones(len(series.units)), population)
        shared[name] = quantiles[:, np.append(unit, -1)] * np.append(shares, 1.0)[:, None]
    return shared


def targets(weekly: Weeks, known: Known | None) -> dict[str, np.ndarray]:
    """By target, whole quantiles. With `known`, also the counts to date, for the signals that have them."""
    found = {}
    for name, values in weekly.items():
        signal = SIGNALS[name]
        found[signal.target] = values if values.ndim == 2 else _whole(values)
        if known and signal.cumulative_target and values.ndim == 3:
            series, weights = known.series[name], values[:, :-1].clip(0.0).mean(axis=(0, 2))
            so_far = np.append(series.shared_out(series.values[-1], weights), series.values[-1].sum())
            found[signal.cumulative_target] = _whole(running_totals(values)) + _whole(so_far)[:, None]
    return found


def _whole(quantiles: np.ndarray) -> np.ndarray:
    return np.rint(quantiles.clip(0.0)).astype(np.int64)
