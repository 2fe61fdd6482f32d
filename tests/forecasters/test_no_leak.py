"""Nothing after an origin moves its forecast: from region files and tables to the backtest's bytes."""

import shutil
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pytest
from toy import IDS, PEOPLE, prepare, toy_region

from epimesh import stages
from epimesh.forecasters import names

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ORIGIN = pd.Timestamp(2021, 7, 3)
DAY = pd.Timedelta(days=1)
SIGNALS = ["cases", "admissions", "deaths"]
RUNS = {kind: {kind: {}} for kind in names()} | {
    "calibrated": {"fit": "county"},
    "lattice": {"lattice": {"cell_km": 20, "every_days": 28}},
}


@dataclass(frozen=True)
class Shape:
    lag_days: int | None = None
    """None for a table without `as_of`."""
    start: date | None = None
    end: date | None = None
    fatality: float = 2e-3
    groups: dict = field(default_factory=dict)


SHAPES = {
    "fixed dates": Shape(start=date(2021, 5, 1), end=date(2021, 7, 24)),
    "open dates, and the tenth death after the origin": Shape(fatality=1e-4),
    "versions, a lag and open dates": Shape(lag_days=3),
    "a group whose own row starts late": Shape(start=date(2021, 5, 1), groups={"North": IDS[3:5]}),
    "versions of a group, and no lag": Shape(lag_days=0, groups={"North": IDS[3:5]}),
}


def table(shape):
    """Totals from 22 weeks before the origin, enough for the trees to train, to four weeks after it."""
    random, days = np.random.default_rng(0), np.arange(-154, 29)
    cases = np.outer(3e-4 * np.exp(days / 45 + 0.4 * np.sin(days / 12)), PEOPLE)
    index = pd.MultiIndex.from_product([ORIGIN + days * DAY, IDS], names=["date", "county"])
    totals = [random.poisson(share * cases).cumsum(axis=0).ravel() for share in (1, 0.05, shape.fatality)]
    rows = pd.DataFrame(np.transpose(totals), index, SIGNALS).reset_index()
    if shape.lag_days is None:
        return rows
    early = rows[SIGNALS] - rows.groupby("county")[SIGNALS].diff().fillna(0).astype(int) // 2
    first, mended = rows.assign(as_of=rows.date, **early), rows.assign(as_of=rows.date + 5 * DAY)
    return pd.concat([first, mended], ignore_index=True)


def is_known(rows, shape):
    published = shape.lag_days is None or rows.as_of <= ORIGIN + shape.lag_days * DAY
    return (rows.date <= ORIGIN) & published


def with_another_future(rows, shape, random):
    """The known rows; of the rest, some removed and some changed; and new rows and versions."""
    known, last = is_known(rows, shape), ORIGIN + int(random.integers(7, 60)) * DAY
    later = rows[~known & (rows.date <= last)].sample(frac=0.7, random_state=random)
    later = later.astype(dict.fromkeys(SIGNALS, object))
    for name in SIGNALS:
        odd = random.random(len(later)) < 0.3
        later.loc[odd, name] = random.choice(np.array([0, 10**7, "", "<5", 3], object), odd.sum())
    # The first day after the origin, and the first version after the lag, are always among them.
    days = pd.date_range(ORIGIN + DAY if shape.lag_days is None else rows.date.min() - 30 * DAY, last)
    days = days[(random.random(len(days)) < 0.3) | days.isin([ORIGIN, ORIGIN + DAY, last])]
    index = pd.MultiIndex.from_product(
        [days, [*IDS, *shape.groups, "Total", "Stranger"]], names=["date", "county"]
    )
    added = pd.DataFrame(random.integers(0, 900, (len(index), 3)), index, SIGNALS).reset_index()
    if shape.lag_days is not None:  # a later day may even be published within the lag
        added["as_of"] = ORIGIN + (shape.lag_days + (added.date <= ORIGIN)) * DAY
    every = pd.concat([rows[known], added, later])
    return every.drop_duplicates([name for name in every if name not in SIGNALS])


def with_another_last_day(rows, shape):
    """Only the origin's own row changes, in the newest version that the origin may see."""
    rows, own = rows.copy(), rows[(rows.date == ORIGIN) & is_known(rows, shape)].copy()
    own[SIGNALS] += np.array([40, 6, 2])
    if shape.lag_days:
        return pd.concat([rows, own.assign(as_of=ORIGIN + shape.lag_days * DAY)])
    rows.loc[own.index] = own
    return rows


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mesh")
    return prepare(toy_region(folder, mesh={"size_km": 15}), folder / "results").results


def forecasts(rows, shape, folder, results):
    """The bytes of each kind's files. The lattice takes no groups."""
    counts = {"path": "rows.csv", "kind": "cumulative", "groups": shape.groups}
    runs = {kind: run for kind, run in RUNS.items() if not (shape.groups and kind == "lattice")}
    origin = ORIGIN.date()
    backtest = {"first": origin, "last": origin, "lag_days": shape.lag_days or 0}
    settings = dict.fromkeys(SIGNALS, counts) | {"start": shape.start, "end": shape.end or "latest"}
    file = toy_region(folder, runs=runs, backtest=backtest, **settings)
    rows.to_csv(folder / "rows.csv", index=False)
    stages.observe(stages.Job(file, results))
    found = {}
    for kind in runs:
        job = stages.Job(file, results, kind)
        assert job.settings.kind == kind
        shutil.rmtree(job.run_folder, ignore_errors=True)  # or an origin's files would be taken up again
        stages.backtest(job)
        found[kind] = [path.read_bytes() for path in sorted(job.run_folder.glob("backtest/**/*.csv"))]
    return found


@pytest.mark.parametrize("name", SHAPES)
def test_the_future_moves_no_forecast_and_the_origins_own_day_moves_each(tmp_path, results, name):
    shape, random = SHAPES[name], np.random.default_rng(list(SHAPES).index(name))
    rows = table(shape)
    first = forecasts(rows, shape, tmp_path, results)

    def moved(other):
        return {
            kind for kind, one in forecasts(other, shape, tmp_path, results).items() if one != first[kind]
        }

    assert moved(with_another_future(rows, shape, random)) == set()
    assert moved(rows[is_known(rows, shape) | (rows.date == ORIGIN + 7 * DAY)]) == set()
    assert moved(with_another_last_day(rows, shape)) == set(RUNS) - ({"lattice"} if shape.groups else set())
