"""A region and its known counts from arrays, with one node to a county and no file."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from scipy import sparse

from epimesh.clean.cleaning import clean
from epimesh.clean.weekly import in_weeks
from epimesh.config.disease import Disease, _over_preset
from epimesh.config.runs import parse_run
from epimesh.forecasters.base import Ground
from epimesh.geometry.domain import Domain
from epimesh.join.series import Series

START = date(2021, 1, 2)


@dataclass(frozen=True)
class MadeUp:
    """Stands for `Known`. `daily` is by signal, (days, counties) new reports from `first`."""

    daily: dict
    first: date = START
    versioned = False

    @cached_property
    def series(self):
        return {
            name: Series(
                np.datetime64(self.first) + np.arange(len(new)),
                list(map(str, range(new.shape[1]))),
                [[county] for county in range(new.shape[1])],
                new.cumsum(axis=0).astype(float),
            )
            for name, new in self.daily.items()
        }

    @property
    def origin(self):
        return next(iter(self.series.values())).dates[-1].item()

    def cleaned(self, name):
        return clean(self.series[name])

    def weekly(self, name):
        return in_weeks(self.series[name], self.cleaned(name), self.origin)


def islands(people, disease="covid-19"):
    """Counties that are one triangle each, and meet nobody."""
    counties = np.arange(len(people))
    points = (np.array([[0, 0], [20, 0], [0, 20]]) + 30.0 * counties[:, None, None]).reshape(-1, 2)
    triangles = np.arange(len(points)).reshape(-1, 3)
    domain = Domain(points, triangles, counties, counties.repeat(3), people.repeat(3) / 200)
    disease = Disease.model_validate(_over_preset(disease))
    return Ground(
        list(map(str, counties)),
        people,
        sparse.csr_array((len(people),) * 2),
        disease,
        START,
        None,
        lambda: domain,
        lambda: None,
    )


def calibrated(ground, **settings):
    return parse_run(settings).of_disease(ground.disease)
