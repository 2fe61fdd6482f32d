"""One true series, in a random mixture of forms, gives the same panel or a refusal, never another number."""

import numpy as np
import pandas as pd
import pytest
from publishers_forms import DAY, NAMES, PLACES, epi, labelled, obeyed, stacked, titled, truth, written
from small_tables import track_of


def true_rows(random):
    """Weeks to Saturday or Sunday, or months; of any size, length and time of year."""
    step = random.choice(["W-SAT", "W-SAT", "W-SUN", "ME"])
    last = (
        pd.Timestamp("2026-06-30") - int(random.choice([random.integers(200), random.integers(4000)])) * DAY
    )
    dates = pd.date_range(end=last, periods=random.choice([14, 30, 70, 130]), freq=step)
    return truth(dates, (300, 40, 9) if random.random() < 0.6 else (9, 3, 1), random.integers(1000)), step


def period_columns(dates, step, random):
    """The columns that give each row's period, and the setting that would settle a doubt."""
    if step == "ME":
        spelled = [
            {"date": dates.dt.strftime(form)} for form in ("%F", "%Y-%m", "%Y-%m-01", "%b %Y", "%YM%m")
        ]
        return random.choice([*spelled, {"year": dates.dt.year, "month": dates.dt.month}]), "starting"
    ends, calendar = (5, "mmwr") if step == "W-SAT" else (6, "iso")
    (year, week), first = epi(dates, ends), dates - 6 * DAY
    names = (
        [("year", "week"), ("epi_year", "epi_week"), ("ano", "SE")]
        if ends == 5
        else [("Jahr", "KW"), ("year", "week")]
    )
    of_year, of_week = names[random.integers(len(names))]
    return [
        ({"date": dates}, "ending"),
        ({"date": dates.astype("datetime64[ms]").astype(int)}, "ending"),
        ({"week_ending": dates.dt.strftime("%d %b %Y")}, "ending"),
        ({"week_start": first}, "starting"),
        ({"date": first}, "starting"),
        ({"start_date": first, "end_date": dates}, "ending"),
        ({of_year: year, of_week: week}, calendar),
        ({of_year: dates.dt.year, of_week: week}, calendar),
        ({of_year: year, of_week: week, "date": first}, calendar),
        ({of_week: 100 * year + week}, calendar),
        ({of_week: labelled(dates, "Week {w}, {y}", ends)}, calendar),
    ][random.integers(11)]


def published(rows, step, random):
    """A table, the kind of its counts, and all else that its user knows."""
    kind = str(random.choice(["incident", "incident", "incident", "cumulative", "year to date"]))
    if kind == "year to date" and rows.date.dt.year.eq(rows.date.min().year).sum() < 18:
        kind = "cumulative"  # a year's total that is no larger than a period's shows no restart
    other = random.choice(["", "", "version", "selector", "strata", "repeat", "state"])
    if other == "strata":
        rows = stacked(
            rows.assign(age="0-64", n=rows.n // 3),
            rows.assign(age="65+", n=rows.n - rows.n // 3),
            *[rows.assign(age="All")] * random.integers(2),
        )
    elif other == "state":
        rows = stacked(rows, rows.groupby("date").n.sum().reset_index().assign(county="13"))
    if kind != "incident":
        by = [rows.county, rows.get("age", rows.county), rows.date.dt.year * (kind == "year to date")]
        rows = rows.assign(n=rows.n.groupby(by).cumsum())
    if other == "version":
        name = str(random.choice(["as_of", "issue", "report_date"]))
        rows = stacked(
            rows.assign(**{name: rows.date + 3 * DAY}), rows.assign(**{name: rows.date + 10 * DAY})
        )
    elif other == "selector":
        rows = stacked(
            rows.assign(indicator="ICU occupancy", n=rows.n + 5), rows.assign(indicator="New admissions")
        )
    elif other == "repeat":
        rows = stacked(rows.assign(row="a"), rows.assign(row="b"))
    periods, weeks = period_columns(rows.date, step, random)
    name = rows.county.map(NAMES).fillna("Georgia")
    place = [
        rows.county,
        "0500000US" + rows.county,
        rows.county + " " + name.str.upper(),
        name + " County, GA",
    ][random.integers(4)]
    cells = rows.n.astype(str) + np.where((rows.date == rows.date.max()) & (random.random() < 0.3), " p", "")
    cells = cells.replace("0", "-") if kind == "incident" and random.random() < 0.3 else cells
    ids, values = random.choice(["county", "GEO_ID", "location"]), random.choice(["admissions", "value"])
    table = rows.drop(columns=["date", "county", "n"]).assign(**periods, **{ids: place, values: cells})
    if other in ("", "state") and len(periods) == 1 and random.random() < 0.5:
        table = table.pivot(index=next(iter(periods)), columns=ids, values=values).reset_index()
    table = table.sample(frac=1, random_state=random) if random.random() < 0.3 else table
    knows = {"weeks": weeks, "zeros": "-"}
    text = titled("Admissions\n", table, "Source: invented\n", ";") if random.random() < 0.3 else table
    return text, "incident" if kind == "incident" else "cumulative", knows


def outcome(folder, seed):
    """Whether the table is read, after any advice. If it is, it holds the truth."""
    random = np.random.default_rng(seed)
    rows, step = true_rows(random)
    table, kind, knows = published(rows, step, random)
    if not (reading := obeyed(written(folder, table), knows, {"kind": kind}, may_refuse=True)):
        return False
    expected = rows.pivot(index="date", columns="county", values="n")
    assert reading.series.dates.tolist() == list(expected.index.date), seed
    np.testing.assert_array_equal(track_of(reading, PLACES).reported, expected, err_msg=str(seed))
    return True


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_same_panel_or_a_refusal(tmp_path):
    assert np.mean([outcome(tmp_path, seed) for seed in range(120)]) > 0.9
