"""A reference forecaster: deaths in proportion to the cases of the four weeks before."""

import numpy as np
from scipy import stats

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.config.region import HORIZONS
from epimesh.forecasters.base import Forecast, Ground, Scenarios
from epimesh.forecasters.units import by_county, reported_weeks, with_total
from epimesh.hub import LEVELS
from epimesh.signals import CASES, DEATHS

_SIZES = np.geomspace(0.3, 300, 31)


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    """It gives no target unless both signals have a whole week, for the same places."""
    names = DEATHS.name, CASES.name
    if not set(names) <= set(known.series) or len({tuple(known.series[name].units) for name in names}) > 1:
        return Forecast({})
    deaths, cases = (reported_weeks(known, name) for name in names)
    weeks = min(len(deaths), len(cases))
    weekly = {DEATHS.name: lagged_cases(deaths[-weeks:], cases[-weeks:])} if weeks else {}
    return Forecast(by_county(weekly, known, ground.population))


def lagged_cases(deaths: np.ndarray, cases: np.ndarray) -> np.ndarray:
    """From weekly counts (weeks, places) to quantiles (horizons, places + 1, levels), the total last."""
    deaths, cases = deaths.clip(0.0), cases.clip(0.0)
    weeks, outcomes = len(deaths), with_total(deaths)
    first = max(weeks - 7 - max(HORIZONS), 1)
    means = {
        known: with_total(_lagged_means(deaths[:known], cases[:known])) + 1e-6
        for known in range(first, weeks + 1)
    }
    quantiles = np.zeros((len(HORIZONS), outcomes.shape[1], len(LEVELS)))
    for row, horizon in enumerate(HORIZONS):
        past = [known for known in means if known + horizon <= weeks][-8:]
        for places in (slice(None, -1), slice(-1, None)):
            predicted = np.array([means[known][row, places] for known in past]).reshape(-1, 1)
            observed = np.rint([outcomes[known + horizon - 1, places] for known in past]).reshape(-1, 1)
            size = _SIZES[
                stats.nbinom.logpmf(observed, _SIZES, _SIZES / (_SIZES + predicted)).sum(axis=0).argmax()
            ]
            quantiles[row, places] = stats.nbinom.ppf(
                LEVELS, size, size / (size + means[weeks][row, places, None])
            )
    return quantiles


def _lagged_means(deaths: np.ndarray, cases: np.ndarray) -> np.ndarray:
    weeks = len(deaths)
    padded = np.vstack(
        [np.zeros((4, cases.shape[1])), cases, np.repeat(cases[-1:], max(HORIZONS) - 1, axis=0)]
    )
    exposure = np.lib.stride_tricks.sliding_window_view(padded, 4, axis=0).mean(axis=-1)
    age = np.arange(weeks)[:, None] - np.arange(weeks)
    recent = np.tril(0.6 ** np.abs(age))
    ratio = recent @ deaths.sum(axis=1) / np.maximum(recent @ exposure[:weeks].sum(axis=1), 1.0)
    slow = 0.9 ** age[-1]
    factor = (slow @ deaths + 6) / (slow @ (exposure[:weeks] * ratio[:, None]) + 6)
    ahead = exposure[weeks:]
    shares = factor * ahead / np.maximum((factor * ahead).sum(axis=1, keepdims=True), 1e-12)
    return (
        0.8 * shares * ratio[-1] * ahead.sum(axis=1, keepdims=True)
        + 0.2 * (recent[-1] @ deaths) / recent[-1].sum()
    )
