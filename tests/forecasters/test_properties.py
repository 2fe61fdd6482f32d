"""What any forecast must do, whatever the preset, the calendar and the number of counties."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables import medians, names, table

import epimesh

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
COUNTIES = Path(os.environ.get("EPIMESH_MIRROR", "")) / "league/covid_counties.parquet"


@pytest.fixture(params=range(12))
def forecast(request):
    """A function from each period's means (periods,) and a rule for the counties' shares to the medians."""
    random = np.random.default_rng(request.param)
    freq = ("W-SAT", "W-SUN", "ME", "W-WED")[request.param % 4]
    end, counties = (
        pd.Timestamp("2025-03-01") + pd.Timedelta(days=31 * request.param),
        random.choice([1, 3, 40]),
    )
    periods, people = (
        random.choice([16, 30, 120]),
        pd.Series(random.uniform(2e4, 2e5, counties), names(counties)),
    )
    arguments = {"disease": (None, "influenza", "rsv", "covid-19", "pox")[request.param % 5]}
    arguments["population"] = people if request.param % 3 else None

    def run(level, growth=1.0, alone=False):
        shares = np.arange(counties) == 0 if alone else people.to_numpy() / people.sum()
        means = np.outer(level * growth ** np.arange(1 - periods, 1).clip(-40), shares)
        counts = random.poisson(means) if request.param % 2 else np.rint(means)
        return medians(epimesh.forecast(table(end, freq, admissions=counts), **arguments))

    return run


@pytest.mark.parametrize("alone", [False, True], ids=["everywhere", "in one county among zeros"])
def test_steady_counts_stay_within_a_tenth(forecast, alone):
    assert forecast(600, alone=alone) == pytest.approx(600, rel=0.1)


def test_growth_of_a_tenth_goes_on(forecast):
    found = forecast(1000, growth=1.1)
    assert found[0] == pytest.approx(1100, rel=0.2) and found[3] >= found[0]


def test_zeros_stay_near_zero(forecast):
    assert forecast(0).max() <= 1


def test_a_preset_that_the_counts_contradict_is_overruled():
    """600 admissions a week among so few would take more infections than there are people."""
    counts, people = table(admissions=np.full((30, 3), 200)), pd.Series([80_000] * 3, names(3))
    made = epimesh.forecast(counts, population=people, disease="covid-19")
    assert medians(made) == pytest.approx(600, rel=0.1) and "infected 3.0 times" in made.notes[0]
    assert epimesh.forecast(counts, population=10 * people, disease="covid-19").notes == []


@pytest.mark.skipif(not COUNTIES.is_file(), reason="EPIMESH_MIRROR has no folder league")
def test_the_outbreak_in_black_hawk_county_is_followed():
    totals = pd.read_parquet(COUNTIES, filters=[("state", "==", "19")]).sort_values("date")
    counts = totals[["date", "county"]].assign(cases=totals.groupby("county").cases.diff().astype(float))
    made = epimesh.forecast(counts, origin="2020-04-25")
    low, high = np.percentile(made.draws[:, 0, made.places.index("19013")], [10, 90])
    assert low <= 564 <= high < 3 * 564
