"""Counties that report nothing."""

from dataclasses import replace

import numpy as np
import pytest
from toy import IDS, prepare, toy_counts, toy_region

from epimesh import stages
from epimesh.files import read_csv
from epimesh.forecasters.pde.unreported import kriged


def grid_errors(log_rates, people):
    """Of kriging and of the region's rate, on a hidden fifth of a grid of 15 by 15."""
    centres, random = 30.0 * np.indices((15, 15)).reshape(2, -1).T, np.random.default_rng(0)
    counts, seen = random.poisson(2e-3 * people * np.exp(log_rates(*centres.T))), random.random(225) > 0.2
    found = kriged(counts * seen, seen, people, centres, np.full(225, 900.0))
    flat = people[~seen] * counts[seen].sum() / people[seen].sum()
    return [np.abs(np.log(one / counts[~seen])).mean() for one in (found, flat)]


def test_kriging_follows_a_smooth_field_and_a_trend_with_density():
    people = np.exp(np.random.default_rng(1).normal(12, 1, 225))
    for log_rates in (lambda x, y: np.sin(x / 70) * np.cos(y / 70), lambda x, y: (12 - np.log(people)) / 2):
        ours, flat = grid_errors(log_rates, people)
        assert ours < flat / 2


def test_its_fitted_deaths_are_near_the_hidden_ones(tmp_path):
    counts, table = {"path": "counts.csv", "missing": "unknown"}, toy_counts()
    file = toy_region(tmp_path, cases=counts, deaths=counts, runs=None, backtest=None)
    table.query("county != @IDS[1]").to_csv(tmp_path / "counts.csv", index=False)
    job = replace(prepare(file, tmp_path / "results"), run="calibrated")
    stages.calibrate_history(job)
    stages.solve_calibrated(job)
    last = read_csv(job.run_folder / "counties.csv").query("county == @IDS[1]").iloc[-1]
    hidden = table[(table.county == IDS[1]) & (table.date.astype(str) == last.date)].deaths.item()
    assert last.reported_deaths == pytest.approx(hidden, rel=0.25)
