"""Forecast the earliest signal by its growth, and each graver one from the signal before it.

panel (with `seasons`) → tracking → model → spread
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.forecasters.base import Forecast, Ground, Scenarios
from epimesh.forecasters.trend.model import Paths, by_growth, by_ratio
from epimesh.forecasters.trend.panel import HISTORY_WEEKS, Panel, panel
from epimesh.forecasters.trend.spread import quantiles
from epimesh.forecasters.units import by_county, used_signals, with_total
from epimesh.signals import SIGNALS

_STALE_WEEKS = 4  # a signal that has been silent for this long leads no other


@dataclass(frozen=True)
class Trend:
    panel: Panel
    paths: Paths
    neighbours: sparse.csr_array
    """(units, units) with rows that add up to 1."""

    def quantiles(self, correction: np.ndarray | float = 0.0) -> np.ndarray:
        """(horizons, units + 1, levels) from the last week, with a `correction` to the log rates ahead."""
        means = self.panel.reports(self.paths.now[-1], self.paths.ahead[-1] + correction)
        return np.minimum(quantiles(means, self.paths), with_total(self.panel.people)[:, None])


def forecast(known: Known, ground: Ground, run: Run, scenarios: Scenarios) -> Forecast:
    weekly = {name: one.quantiles() for name, one in trends(known, ground, used_signals(known, run)).items()}
    return Forecast(by_county(weekly, known, ground.population))


def trends(known: Known, ground: Ground, names: Sequence[str]) -> dict[str, Trend]:
    weeks = min(max((len(known.weekly(name).ends) for name in names), default=0), HISTORY_WEEKS)
    return of_panels({name: panel(known, name, ground.population, weeks) for name in names}, ground)


def of_panels(panels: dict[str, Panel], ground: Ground) -> dict[str, Trend]:
    """`panels` has the gravest signal first, and so has the result."""
    disease, found, leader = ground.disease, dict[str, Trend](), None
    for name, own in reversed(panels.items()):
        if not own.exposure.any():
            continue
        signal = SIGNALS[name]
        neighbours = _by_rows(
            own.members @ ground.neighbours @ own.members.T * np.sqrt(own.people), itself=False
        )
        if leader:
            ahead_of = found[leader.name]
            shares = _by_rows(
                (own.members * (ground.population + 1e-9)) @ ahead_of.panel.members.T, itself=True
            )
            rates = (_mapped(shares, one) for one in (ahead_of.paths.now, ahead_of.paths.ahead))
            lag_days = max(disease.days_to_report(signal) - disease.days_to_report(leader), 0.0)
            paths = by_ratio(own, next(rates), next(rates), lag_days / 7)
        else:
            paths = by_growth(own, disease.share(signal) or disease.fatality, neighbours, disease.seasonal)
        found[name] = Trend(own, paths, neighbours)
        leader = signal if own.exposure[-_STALE_WEEKS:].any() else leader
    return dict(reversed(found.items()))


def _by_rows(weights: sparse.sparray, itself: bool) -> sparse.csr_array:
    weights = sparse.csr_array(weights if itself else weights - sparse.diags_array(weights.diagonal()))
    return sparse.csr_array(weights / np.maximum(weights.sum(axis=1), 1e-12)[:, None])


def _mapped(shares: sparse.csr_array, logs: np.ndarray) -> np.ndarray:
    """Log rates, whose last axis is one signal's units, for the units of another."""
    rates = shares @ np.exp(logs).reshape(-1, logs.shape[-1]).T
    return np.log(rates.T + 1e-300).reshape(*logs.shape[:-1], -1)
