"""The fit of a region with thousands of counties."""

from datetime import timedelta

import numpy as np
from made_up import START, islands, known_of

from epimesh.core.calendar import Calendar
from epimesh.forecasters.pde.calibration import calibrate
from epimesh.forecasters.pde.history import History
from epimesh.forecasters.pde.problem import build_problem

DAYS, COUNTIES = 64, 2000


def test_thousands_of_noisy_counties_do_not_bend_a_steady_regions_fit():
    random, daily = np.random.default_rng(0), {}
    for signal, mean in (("cases", 20.0), ("deaths", 0.3)):
        weekly = np.repeat(random.gamma(6, 1 / 6, (DAYS // 7 + 1, COUNTIES)), 7, axis=0)[-DAYS:]
        daily[signal] = random.poisson(mean * weekly)
    known = known_of(daily, START - timedelta(7))
    problem = build_problem(known.panel(Calendar()), *islands(np.full(COUNTIES, 1e5)), START)

    history = History(calibrate(problem), known)
    fitted, reported = history.reported("deaths").sum(axis=1), known.series["deaths"].values[7:].sum(axis=1)
    assert np.abs(fitted / reported - 1).max() < 0.03
    assert np.abs(history.transmission()["reproduction_number"][:, -1] - 1).max() < 0.15
