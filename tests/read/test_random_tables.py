"""True counts, published under a random mix of habits and shapes, come back whole."""

import numpy as np
import pandas as pd
import pytest
from small_tables import deaths_in

from epimesh.clean.cleaning import clean
from epimesh.errors import EpimeshError
from epimesh.read.places import Places

DAYS = pd.date_range("2020-08-31", periods=70)  # from a Monday to a Sunday
PARTS = ["101", "102", "103", "104"]
PLACES = Places(["101", "102", "190"], ["A", "B", "C"], {"103": 2, "104": 2})
HABITS = [range(7), range(5), (0, 2, 4), (1,), (3,)]


def true_rows(random):
    """New counts by day, place and age, on the days on which each place reports. All report on the last."""
    index = pd.MultiIndex.from_product([DAYS, PARTS, ["0-59", "60+"]], names=["date", "county", "age"])
    rows = pd.DataFrame({"deaths": random.poisson(random.uniform(1, 6), len(index))}, index).reset_index()
    for county in PARTS:
        due = DAYS[DAYS.day_of_week.isin(HABITS[random.integers(len(HABITS))]) | (DAYS[-1] == DAYS)]
        own = rows.county == county
        rows.loc[own, "date"] = due[due.searchsorted(rows.date[own])]
    return rows.groupby(["date", "county", "age"]).deaths.sum().reindex(index, fill_value=0).reset_index()


def published(rows, random):
    """A table, and the settings that its user must give."""
    kind = random.choice(["cumulative", "incident", "events"])
    weekly, strata, merges, subtotals = random.random(4) < 0.4
    settings = {"kind": str(kind)}
    if weekly:
        rows = rows.assign(date=rows.date + pd.to_timedelta(6 - rows.date.dt.day_of_week, "D"))
    rows = rows if strata else rows.assign(age="any")
    counts = rows.pivot_table("deaths", ["age", "date"], "county", aggfunc="sum").astype(float)
    if kind == "cumulative":
        counts = counts.groupby("age").cumsum()
    if subtotals and kind != "events":
        counts[random.choice(["Total", "Region", "all places"])] = counts.sum(axis=1)
    if merges:
        later = counts.index.get_level_values("date") >= DAYS[random.integers(20, 50)]
        counts["190"] = (counts["103"] + counts["104"]).where(later)
        counts.loc[later, ["103", "104"]] = np.nan
    rows = counts.stack().dropna().astype(int).rename("deaths").reset_index()
    if kind == "events":
        rows = rows.loc[rows.index.repeat(rows.deaths)].drop(columns="deaths")
    elif strata:
        settings["sum_over"] = "age"
        if random.random() < 0.5:
            rows = pd.concat(
                [rows, rows.groupby(["date", "county"]).deaths.sum().reset_index().assign(age="All")]
            )
    spelling = random.choice(["%GW%V", "%G-W%V", "%F"] if weekly else ["%F", "%d/%m/%Y", "%d-%b-%y"])
    rows = rows.sample(frac=1, random_state=random).assign(
        date=lambda frame: frame.date.dt.strftime(str(spelling))
    )
    if kind != "events" and not merges and (across := random.choice(["", "date", "county"])):
        down = ["county" if across == "date" else "date", *["age"] * bool(strata)]
        rows = rows.pivot(index=down, columns=across, values="deaths").reset_index()
    return rows, settings


@pytest.mark.parametrize("seed", range(40))
def test_the_true_totals_come_back_or_the_missing_setting_is_named(tmp_path, seed):
    random = np.random.default_rng(seed)
    truth = true_rows(random)
    table, settings = published(truth, random)
    table.to_csv(path := tmp_path / "counts.csv", sep=random.choice([",", ";"]), index=False)
    expected = truth.replace({"county": {"103": "190", "104": "190"}}).groupby("county").deaths.sum().tolist()

    reading = deaths_in(path, PLACES, **settings)
    cleaned = clean(reading.series)
    assert reading.series.values[-1].tolist() == expected and reading.unmatched.empty
    np.testing.assert_allclose((cleaned.regular + cleaned.backlog).sum(axis=0), expected)

    for key in settings:
        try:
            forgotten = deaths_in(path, PLACES, **{name: settings[name] for name in settings if name != key})
        except EpimeshError as error:
            assert f"`{key}" in str(error)
        else:
            assert forgotten.series.values[-1].tolist() == expected
