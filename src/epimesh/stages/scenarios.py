"""Turn a region's scenarios into factors on the contact rate, and name their files."""

from datetime import date

import numpy as np

from epimesh.stages.job import Job


def scenario_factors(job: Job, origin: date, weeks: int | None = None) -> dict[str, np.ndarray]:
    """By scenario, `central` first, (days after the origin, counties). Changes that overlap multiply."""
    days = np.datetime64(origin) + np.arange(1, 7 * (weeks or job.region.horizons) + 1)
    factors = {}
    for name, changes in job.region.all_scenarios.items():
        factors[name] = np.ones((len(days), len(job.places)))
        for change in changes:
            when = (days >= np.datetime64(change.first or origin)) & (
                days <= np.datetime64(change.last or date.max)
            )
            setting = f"{job.region_file}: scenarios.{name}"
            where = (
                job.places.find(change.counties, setting) if change.counties else np.arange(len(job.places))
            )
            factors[name][np.ix_(when, where)] *= change.contact
    return factors


def forecast_name(scenario: str) -> str:
    return "forecast.csv" if scenario == "central" else f"forecast_{scenario}.csv"
