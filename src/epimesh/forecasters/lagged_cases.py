"""A reference forecaster: deaths in proportion to the cases of the four weeks before."""

import numpy as np

from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.forecasters._references import as_published, drawn, shared_out, with_total
from epimesh.hub import LEVELS

_SIZES = np.geomspace(0.3, 300, 31)


def draws(panel: Panel, ground: Ground) -> np.ndarray | None:
    return drawn(quantiles(panel, ground), panel, ground)


def quantiles(panel: Panel, ground: Ground) -> np.ndarray | None:
    """(horizons, places + 1, levels) It needs a whole week of both counts, for the same places."""
    own, leading = panel.own, panel.tracks.get("cases")
    if panel.target != "deaths" or not leading or leading.units != own.units or panel.calendar.step != "week":
        return None
    deaths, cases = as_published(own), as_published(leading)
    families = {own.signal.family, leading.signal.family}
    if not (weeks := min(len(deaths), len(cases))) or families != {"counts"}:
        return None
    return shared_out(lagged_cases(deaths[-weeks:], cases[-weeks:], panel.calendar.horizons), own, ground)


def lagged_cases(deaths: np.ndarray, cases: np.ndarray, horizons: int = 4) -> np.ndarray:
    """From weekly counts (weeks, places) to quantiles (horizons, places + 1, levels), the total last.

    They are negative binomial, of the size that best fits the last eight forecasts of that horizon.
    """
    from scipy import stats  # half a second to load, and only a backtest needs it

    deaths, cases = deaths.clip(0.0), cases.clip(0.0)
    weeks, outcomes = len(deaths), with_total(deaths)
    first = max(weeks - 7 - horizons, 1)
    means = {
        known: with_total(_lagged_means(deaths[:known], cases[:known], horizons)) + 1e-6
        for known in range(first, weeks + 1)
    }
    found = np.zeros((horizons, outcomes.shape[1], len(LEVELS)))
    for row, horizon in enumerate(range(1, horizons + 1)):
        past = [known for known in means if known + horizon <= weeks][-8:]
        for places in (slice(None, -1), slice(-1, None)):
            predicted = np.array([means[known][row, places] for known in past]).reshape(-1, 1)
            observed = np.rint([outcomes[known + horizon - 1, places] for known in past]).reshape(-1, 1)
            fits = stats.nbinom.logpmf(observed, _SIZES, _SIZES / (_SIZES + predicted)).sum(axis=0)
            size, mean = _SIZES[fits.argmax()], means[weeks][row, places, None]
            found[row, places] = stats.nbinom.ppf(LEVELS, size, size / (size + mean))
    return found


def _lagged_means(deaths: np.ndarray, cases: np.ndarray, horizons: int) -> np.ndarray:
    """(horizons, places) Four parts the region's recent ratio of deaths to lagged cases, shared out by each
    place's cases and its own slower factor on that ratio, and one part the place's recent deaths."""
    weeks = len(deaths)
    padded = np.vstack([np.zeros((4, cases.shape[1])), cases, np.repeat(cases[-1:], horizons - 1, axis=0)])
    exposure = np.lib.stride_tricks.sliding_window_view(padded, 4, axis=0).mean(axis=-1)
    age = np.arange(weeks)[:, None] - np.arange(weeks)
    recent = np.tril(0.6 ** np.abs(age))
    ratio = recent @ deaths.sum(axis=1) / np.maximum(recent @ exposure[:weeks].sum(axis=1), 1.0)
    slow = 0.9 ** age[-1]
    factor = (slow @ deaths + 6) / (slow @ (exposure[:weeks] * ratio[:, None]) + 6)
    ahead = exposure[weeks:]
    shares = factor * ahead / np.maximum((factor * ahead).sum(axis=1, keepdims=True), 1e-12)
    by_cases = 0.8 * shares * ratio[-1] * ahead.sum(axis=1, keepdims=True)
    return by_cases + 0.2 * (recent[-1] @ deaths) / recent[-1].sum()
