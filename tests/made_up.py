"""A region and its known counts from arrays, with one triangle to a county and no file."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epimesh.clean.known import Record
from epimesh.config.disease import disease_of
from epimesh.config.inputs import Counts
from epimesh.config.runs import Run
from epimesh.core.calendar import Calendar
from epimesh.core.member import Ground
from epimesh.forecasters.pde.problem import Setting
from epimesh.geometry.domain import Domain
from epimesh.read.frame import read_frame
from epimesh.read.places import Places

START = date(2021, 1, 2)


def _ids(counties):
    return [f"{number:04}" for number in range(counties)]


def known_of(daily, first=START):
    """`daily` is by signal, (days, counties) new reports from `first`."""
    days, counties = next(iter(daily.values())).shape
    day, county = np.indices((days, counties)).reshape(2, -1)
    table = {"date": np.datetime64(first) + day, "county": np.take(_ids(counties), county)}
    table |= {name: new.cumsum(axis=0).ravel() for name, new in daily.items()}
    read, ids, _ = read_frame(pd.DataFrame(table), next(iter(daily)), None)
    totals = {name: replace(rows, settings=Counts(path="counts")) for name, rows in read.items()}
    return Record(totals, Places(ids, ids)).at(first + timedelta(days - 1))


def panel_of(daily, first=START, horizons=4):
    return known_of(daily, first).panel(Calendar(horizons=horizons))


def islands(people, disease="covid-19"):
    """The ground and the PDE's setting, for counties that meet nobody."""
    counties, disease = np.arange(len(people)), disease_of(disease)
    points = (np.array([[0, 0], [20, 0], [0, 20]]) + 30.0 * counties[:, None, None]).reshape(-1, 2)
    triangles = np.arange(len(points)).reshape(-1, 3)
    domain = Domain(points, triangles, counties, counties.repeat(3), people.repeat(3) / 200)
    setting = Setting(domain, None, Run().of_disease(disease), disease)
    return Ground(_ids(len(people)), people), setting


def assert_gradients(fit):
    """At both of its levels, away from the mode, the PDE's gradient matches finite differences."""
    random = np.random.default_rng(0)
    for level in (fit.region, fit):
        level = level.moved(0.2 * random.standard_normal(level.objective()[1].shape))
        gradient = level.objective()[1]
        for name, rows in level.problem.slices.items():
            step = np.zeros_like(gradient)
            step[rows] = 1e-5 * random.standard_normal(step[rows].shape)
            above, below = (level.moved(sign * step).objective()[0] for sign in (1, -1))
            np.testing.assert_allclose(np.vdot(gradient, step), (above - below) / 2, rtol=1e-5, err_msg=name)
