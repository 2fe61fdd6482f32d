"""Simulated tables for `epimesh.forecast`."""

import numpy as np
import pandas as pd


def names(count):
    return [f"c{at:03}" for at in range(count)]


def table(end="2026-02-21", freq="W-SAT", **signals):
    """Each signal is (periods, counties)."""
    periods, counties = np.shape(next(iter(signals.values())))
    dates = pd.date_range(end=end, periods=periods, freq=freq)
    index = pd.MultiIndex.from_product([dates, names(counties)], names=["date", "county"])
    return pd.DataFrame({name: np.ravel(values) for name, values in signals.items()}, index).reset_index()


def medians(made):
    """(horizons,) The total's."""
    return np.median(made.sum().draws[..., 0], axis=0)


def renewal(random, weeks, counties):
    """Means from a model that the project's simulator does not have: growth wanders, pulled to 100."""
    logs, slope = np.zeros((weeks, counties + 1)), np.zeros(counties + 1)
    for week in range(1, weeks):
        shocks = random.normal(0, [0.07] + [0.03] * counties)
        slope = 0.75 * slope - 0.03 * logs[week - 1] + shocks
        logs[week] = logs[week - 1] + slope
    return 100 * np.exp(logs[:, :1] + logs[:, 1:] + random.normal(0, 0.7, counties))
