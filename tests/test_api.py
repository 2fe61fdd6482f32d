"""`epimesh.forecast` and `epimesh.backtest`, as a notebook calls them."""

import os
import re
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from tables import medians, names, renewal, table

import epimesh
from epimesh.errors import EpimeshError
from epimesh.hub import COLUMNS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
matplotlib.use("Agg")
ROOT = Path(__file__).parents[1]
COVID = Path(os.environ.get("EPIMESH_MIRROR", "")) / "today/covid.parquet"
RANDOM = np.random.default_rng(0)
MEANS = renewal(RANDOM, 60, 5)
COUNTS = table(admissions=RANDOM.poisson(MEANS), visits=RANDOM.poisson(10 * MEANS) / 1e5)


@pytest.fixture(scope="module")
def made():
    return epimesh.forecast(COUNTS, target="admissions", kinds={"visits": "share"})


def run_readme(monkeypatch, counts, arguments):
    """The README's three lines, with another table and other arguments."""
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)[1]
    assert len(example.splitlines()) == 3
    monkeypatch.setattr(pd, "read_csv", lambda _: counts)
    exec(
        example.replace('target="deaths"', arguments).replace("epimesh.forecast", "ax = epimesh.forecast"),
        found := {},
    )
    return next(line.get_ydata() for line in found["ax"].lines if line.get_label() == "median")


@pytest.mark.skipif(not COVID.is_file(), reason="EPIMESH_MIRROR has no folder today")
def test_the_readme_forecasts_the_covid_hubs_table(monkeypatch):
    counts = pd.read_parquet(COVID)
    newest = counts[counts.as_of == counts.as_of.max()].groupby("date").admissions.sum(min_count=1).dropna()
    assert run_readme(monkeypatch, counts, 'target="admissions"')[1] == pytest.approx(
        newest.iloc[-1], rel=0.5
    )


def test_the_readme_forecasts_months_and_percentages(monkeypatch):
    monthly = table("2025-12-31", "ME", dengue=np.random.default_rng(0).poisson(300, (48, 2)))
    assert run_readme(monkeypatch, monthly, 'target="dengue"') == pytest.approx(600, rel=0.1)
    percentages = table(flu=np.random.default_rng(0).normal(2.4, 0.05, (40, 6)))
    assert run_readme(monkeypatch, percentages, 'kinds={"flu": "percent"}') == pytest.approx(2.4, rel=0.1)


def test_everything_comes_from_the_draws(made):
    assert made.draws.shape == (1000, 4, 5) and made.places == names(5)
    assert list(made.dates) == list(pd.date_range("2026-02-28", periods=4, freq="7D"))
    districts = made.sum(dict(zip(made.places, "ababa", strict=True)))
    assert np.array_equal(districts.draws[..., 1], made.draws[..., [1, 3]].sum(axis=-1))
    rows = made.quantiles()
    assert list(rows.columns) == COLUMNS and len(rows) == 4 * 6 * 23
    upper = rows.query("location == 'total' and horizon == 3 and output_type_id == 0.975").value.item()
    assert upper == np.sort(made.draws[:, 2].sum(axis=-1))[974]
    assert np.array_equal(made.exceeds(80), (made.draws > 80).mean(axis=0))
    assert np.array_equal(made.rising(), (made.draws > COUNTS.admissions.to_numpy()[-5:]).mean(axis=0))
    assert sum(made.weights.values()) == pytest.approx(1) and made.members.keys() == made.weights.keys()


def test_a_share_is_neither_rounded_nor_summed_and_keeps_its_bounds():
    shares = table(full=np.random.default_rng(0).normal([0.99, 0.5], 0.004, (30, 2)).clip(max=1))
    made = epimesh.forecast(shares, kinds={"full": "share"}, population=pd.Series([1, 3], names(2)))
    assert made.draws.max() <= 1 and np.median(made.draws[:, 0], axis=0) == pytest.approx(
        [0.99, 0.5], rel=0.05
    )
    assert made.sum().draws[..., 0] == pytest.approx(made.draws @ [0.25, 0.75])


@pytest.mark.parametrize(
    ("end", "freq", "periods", "horizons", "last"),
    [("2026-02-18", "W-WED", 1565, 26, "2026-08-19"), ("2025-12-31", "ME", 360, 14, "2027-02-28")],
)
def test_thirty_years_foretell_the_season_on_any_calendar(end, freq, periods, horizons, last):
    dates = pd.date_range(end=last, periods=periods + horizons, freq=freq)
    means = 200 * np.exp(np.sin(2 * np.pi * dates.strftime("%j").astype(int).to_numpy() / 365.25))
    counts = table(end, freq, cases=np.random.default_rng(0).poisson(means[:periods, None] * [1, 2]))
    made = epimesh.forecast(counts, horizons=horizons)
    assert list(made.dates) == list(dates[periods:])
    assert np.abs(np.log(medians(made) / (3 * means[periods:]))).mean() < 0.2


def test_days_are_summed_to_weeks_and_a_running_week_is_no_origin():
    made = epimesh.forecast(table("2026-02-24", "D", cases=np.full((120, 2), 50)))
    assert str(made.origin) == "2026-02-21" and medians(made) == pytest.approx(700, rel=0.1)


def test_a_users_function_is_a_member_and_earns_its_weight():
    def last(panel, ground):
        return np.random.default_rng(0).poisson(panel.values()[-1], (200, panel.calendar.horizons, 3))

    def tenfold(panel, ground):
        return 10 * last(panel, ground)

    counts = table(cases=np.full((20, 3), 400))
    assert medians(epimesh.forecast(counts, members=[last])) == pytest.approx(1200, rel=0.01)
    made = epimesh.forecast(counts, members=["learned", last, tenfold])
    assert made.weights["tenfold"] < 0.001 and medians(made) == pytest.approx(1200, rel=0.05)
    twice = epimesh.forecast(counts, members={"learned": "learned", "a": last, "b": last}).weights
    assert twice["learned"] == pytest.approx(
        epimesh.forecast(counts, members=["learned", last]).weights["learned"], rel=0.01
    )


def test_a_backtest_is_the_forecasts_of_its_origins_and_the_table_stays_as_it_was():
    counts, origins = COUNTS.copy(), ["2026-01-03", "2026-01-24"]
    past = epimesh.backtest(counts, origins, target="admissions")
    pd.testing.assert_frame_equal(counts, COUNTS)
    alone = [epimesh.forecast(counts[counts.date <= day], target="admissions").quantiles() for day in origins]
    pd.testing.assert_frame_equal(past, pd.concat(alone, ignore_index=True))


def test_no_later_row_or_version_moves_a_member_or_its_weight():
    origin, week = pd.Timestamp("2026-01-24"), pd.Timedelta(weeks=1)
    first = COUNTS.assign(
        as_of=COUNTS.date, admissions=COUNTS.admissions * 4 // 5, visits=COUNTS.visits * 0.9
    )
    rows = pd.concat([first, COUNTS.assign(as_of=COUNTS.date + week)], ignore_index=True)

    def parts(rows):
        made = epimesh.forecast(rows, "admissions", origin=origin, kinds={"visits": "share"})
        return [made.draws.tobytes(), made.weights, *(one.draws.tobytes() for one in made.members.values())]

    def changed(chosen, name):
        return parts(rows.assign(**{name: rows[name].where(~chosen, rows[name] * 2)}))

    known = parts(rows)
    assert len(known) == 5 and known == parts(rows[rows.as_of <= origin])
    for name in ("admissions", "visits"):
        assert changed(rows.as_of > origin, name) == known
        moved = changed(rows.as_of >= origin - 4 * week, name)
        assert all(one != other for one, other in zip(moved, known, strict=True))


@pytest.mark.parametrize(
    ("counts", "arguments", "words"),
    [
        (COUNTS, {"target": None}, "target: .*Name one of"),
        (COUNTS, {"target": "deaths"}, "target: .*no signal 'deaths'. Choose from"),
        (COUNTS, {"target": "visits"}, "`visits` is .*no whole count.*kinds="),
        (COUNTS, {"horizons": 27}, "horizons: .*from 1 to 26"),
        (COUNTS, {"origin": "2026-02-20"}, "origin: .*Choose a Saturday"),
        (COUNTS, {"kinds": {"visits": "ratio"}}, "kinds: 'ratio' is no kind"),
        (COUNTS, {"kinds": {"admissions": "percent"}}, "`admissions` is .*no percent"),
        (COUNTS, {"population": pd.Series([1], ["c000"])}, "population: it lacks"),
        (COUNTS, {"members": ["oracle"]}, "members: there is no 'oracle'"),
        (COUNTS, {"members": ["pde"]}, "members: `pde` needs a mesh"),
        (COUNTS, {"members": [lambda panel, ground: np.ones(3)]}, r"members: .*\(1000, 4, 5\)"),
        (COUNTS.drop(columns="county"), {}, "no column `county`"),
        (pd.concat([COUNTS, COUNTS.tail(1)]), {}, "repeats an earlier row"),
        (COUNTS.replace({"county": {"c000": "01", "c001": "1"}}), {}, "01, 1 read as the same `county`"),
        (COUNTS.assign(date="03/02/2026"), {}, "`date`: '03/02/2026' is no date"),
        (COUNTS.assign(admissions="many"), {}, "`admissions` is .*no number"),
    ],
)
def test_a_wrong_call_names_the_argument_and_the_mend(counts, arguments, words):
    with pytest.raises(EpimeshError, match=words):
        epimesh.forecast(counts, **{"target": "admissions"} | arguments)
