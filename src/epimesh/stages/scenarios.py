"""Turn a region's scenarios into factors on the contact rate."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from epimesh.errors import EpimeshError, some
from epimesh.stages.job import Job


def scenario_factors(
    job: Job, origin: date, weeks: int | None = None, names: Iterable[str] | None = None
) -> dict[str, np.ndarray]:
    """By scenario, by default all, (days after the origin, counties). Changes that overlap multiply."""
    days = np.datetime64(origin) + np.arange(1, 7 * (weeks or job.region.horizons) + 1)
    known, factors = job.region.all_scenarios, {}
    for name in known if names is None else names:
        if name not in known:
            raise EpimeshError(f"{job.region_file}: no scenario is named {name}. Choose from {some(known)}.")
        factors[name] = np.ones((len(days), len(job.places)))
        for change in known[name]:
            first, last = np.array([change.first or origin, change.last or date.max], "datetime64[D]")
            when = (first <= days) & (days <= last)
            where = job.places.find(change.counties, f"{job.region_file}: scenarios.{name}")
            factors[name][np.ix_(when, where) if change.counties else when] *= change.contact
    return factors
