"""Any table of the right layout gets a finite forecast within its bounds, or a refusal in words."""

import numpy as np
import pandas as pd
import pytest
from tables import names, table

import epimesh
from epimesh.errors import EpimeshError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CEILINGS = {"counts": np.inf, "share": 1, "percent": 100, "rate": np.inf, "stock": np.inf}


def signal(random, shape, kind):
    """At any level, with blanks before it begins, at random, in a county and in the newest period."""
    logs = np.cumsum(random.normal(0, random.choice([0.01, 0.3]), shape), axis=0) + random.normal(
        0, 1, shape[1]
    )
    values = random.poisson(np.exp(logs.clip(-9, 5)) * random.choice([0, 0.05, 5, 500, 1e5])).astype(float)
    if kind not in ("counts", "stock"):
        values *= min(CEILINGS[kind], 500) * random.choice([0.05, 1]) / (values.max() + 1)
    blanks = np.s_[: shape[0] // 2], random.random(shape) < 0.2, np.s_[:, 1:2], np.s_[-1, ::2], np.s_[-2:-1]
    for blank in blanks:
        values[blank] = np.nan if random.random() < 0.25 else values[blank]
    return values


@pytest.mark.parametrize("seed", [*range(50), 185, 263])
def test_a_random_table_is_forecast_or_refused(seed):
    random = np.random.default_rng(seed)
    shape = random.choice([1, 2, 3, 9, 45, 130]), random.choice([1, 2, 9])
    kinds = {
        name: str(random.choice(list(CEILINGS))) for name in ["deaths", "cases", "x"][: random.integers(1, 4)]
    }
    freq, horizons = random.choice(["W-SAT", "W-MON", "ME", "D"]), int(random.choice([1, 4, 26]))
    counts = table("2026-01-31", freq, **{name: signal(random, shape, kind) for name, kind in kinds.items()})
    if random.random() < 0.5:
        later = counts.assign(as_of=counts.date + pd.Timedelta(days=14))
        first = counts.assign(as_of=counts.date, deaths=counts.deaths // 2)
        counts = pd.concat([first, later[later.as_of <= counts.date.max()]])
    people = pd.Series(random.choice([0, 50, 1e6], shape[1]) + np.eye(shape[1])[0], names(shape[1]))
    arguments = {"kinds": kinds, "horizons": horizons, "population": people if seed % 2 else None}
    try:
        made = epimesh.forecast(counts, "deaths", disease=random.choice([None, "covid-19"]), **arguments)
    except EpimeshError:
        assert shape[0] < 10
        return
    assert made.draws.shape == (1000, horizons, shape[1]) and np.isfinite(made.draws).all()
    assert made.draws.min() >= 0 and made.draws.max() <= CEILINGS[kinds["deaths"]]
    reporting = np.isfinite(made.history).any(axis=0)
    assert np.median(made.draws[:, 0, reporting], axis=0).max() <= 30 * (np.nanmax(made.history) + 1)
    assert made.quantiles().value.notna().all() and made.rising().notna().all(axis=None)
