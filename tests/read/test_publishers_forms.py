"""Each form gives the true series, by a region file and by `init`, unaided or after its refusals' advice."""

import numpy as np
import pandas as pd
import pytest
from publishers_forms import (
    DAY,
    NAMES,
    PLACES,
    SATURDAYS,
    across,
    as_arcgis,
    assert_holds,
    by_place,
    epi,
    labelled,
    obeyed,
    plain,
    stacked,
    titled,
    truth,
    written,
)

from epimesh.cli.guess.counts import find_signals, settle
from epimesh.join.series import Series
from epimesh.join.windows import hidden_window

R = truth()
Y, W = epi(R.date)
SUNDAYS = truth(SATURDAYS + DAY)
YEAR = truth(pd.date_range("2025-01-04", "2025-09-27", freq="7D"), (30, 4, 1))
SEASON = truth(pd.date_range("2025-10-04", "2026-02-21", freq="7D"))
SHORT = truth(pd.date_range("2026-01-10", "2026-05-30", freq="7D"))
MONTHS = truth(pd.date_range("2022-01-31", "2025-12-31", freq="ME"))
ONE_YEAR = MONTHS[-36:]
DAILY = truth(pd.date_range("2025-07-27", "2026-02-21"), (40, 30, 9))
IN_WEEKS = DAILY.groupby([pd.Grouper(key="date", freq="W-SAT"), "county"]).n.sum().reset_index()
ROLLING = DAILY.assign(n=DAILY.groupby("county").n.transform(lambda n: n.rolling(7).sum())).dropna()
MESES = [
    "Janeiro",
    "Fevereiro",
    "Março",
    "Abril",
    "Maio",
    "Junho",
    "Julho",
    "Agosto",
    "Setembro",
    "Outubro",
    "Novembro",
    "Dezembro",
]
NAME = R.county.map(NAMES)
STATE = R.groupby("date").n.sum().reset_index()
NEWEST = R.date.max() == R.date


def weeks(year, week, rows=R, ends=5, **more):
    return plain(rows, date=None, **dict(zip((year, week), epi(rows.date, ends), strict=True)), **more)


def to_date(rows, period):
    return rows.n.groupby([rows.county, period]).cumsum()


def tabnet(rows, labels, period):
    table = across(rows, labels, "Município de residência").replace(0, "-")
    table.iloc[:, 0] = [f"{code} {name.upper()}" for code, name in NAMES.items()]
    table.insert(1, "Em Branco/ign", ["-", 2, "-"])
    table["Total"] = rows.groupby("county").n.sum().to_numpy() + [0, 2, 0]
    title = f"Internações por Município e {period}\nPeríodo:2025"
    return titled(title, table, "Fonte: Ministério da Saúde\n", ";")


def eurostat(rows):
    table = across(rows, labelled(rows.date, "{y}-W{w:02} ", 6)).astype(str)
    table.iloc[:, -1] += " p"
    table.insert(0, "freq,sex,unit,geo\\TIME_PERIOD", "W,T,NR," + table.pop("county"))
    women = table.replace({r"^W,T": "W,F", r"^\d+": "1"}, regex=True)
    return stacked(women, table).to_csv(sep="\t", index=False)


# Each is the true rows, the table, and what its user would answer if asked.
PERIODS = {
    "epi_year": (R, weeks("epi_year", "epi_week")),
    "epiyear": (SHORT, weeks("epiyear", "epiweek", SHORT)),
    "MMWR": (SHORT, weeks("Current MMWR Year", "MMWR WEEK", SHORT)),
    "week 53 shows MMWR": (R, weeks("year", "week")),
    "no week 53 shows ISO": (SUNDAYS, weeks("year", "week", SUNDAYS, 6)),
    "no clue": (SHORT, weeks("year", "week", SHORT), {"weeks": "mmwr"}),
    "no clue, in a year where they nearly agree": (YEAR, weeks("year", "week", YEAR), {"weeks": "mmwr"}),
    "ano and semana": (SHORT, weeks("Ano", "Semana Epidemiológica", SHORT)),
    "ANO and SE": (SHORT, weeks("NU_ANO", "SE", SHORT)),
    "SE as one number": (SHORT, plain(SHORT, date=None, SE=labelled(SHORT.date, "{y}{w:02}"))),
    "SEM_NOT": (R, plain(R, date=None, SEM_NOT=labelled(R.date, "{y}{w:02}"), NU_ANO=Y)),
    "Delphi's epiweek": (R, plain(R, date=None, epiweek=100 * Y + W)),
    "date holds epiweeks": (R, plain(R, date=100 * Y + W), {"weeks": "mmwr"}),
    "ECDC": (SUNDAYS, plain(SUNDAYS, date=None, year_week=labelled(SUNDAYS.date, "{y}-{w:02}", 6))),
    "ERVISS": (SUNDAYS, plain(SUNDAYS, date=None, yearweek=labelled(SUNDAYS.date, "{y}-W{w:02}", 6))),
    "RKI": (SUNDAYS, weeks("Meldejahr", "Meldewoche", SUNDAYS, 6)),
    "Santé publique": (SUNDAYS, plain(SUNDAYS, date=None, semaine=labelled(SUNDAYS.date, "{y}-S{w:02}", 6))),
    "week in words": (R, plain(R, date=labelled(R.date, "Week {w}, {y}"))),
    "week of a year in words": (R, plain(R, date=None, week=labelled(R.date, "Week {w} of {y}"))),
    "semana in words": (R, plain(R, date=None, periodo=labelled(R.date, "Semana {w:02} de {y}"))),
    "PAHO": (R, plain(R, date=None, Year=Y, EW=labelled(R.date, "EW {w}"))),
    "week before year": (R, plain(R, date=None, epiweek=labelled(R.date, "{w:02}/{y}"))),
    "year and week as floats": (R, plain(R, date=None, epi_year=Y * 1.0, epi_week=W * 1.0)),
    "calendar year of the last day": (R, plain(R, date=None, year=R.date.dt.year, mmwr_week=W)),
    "calendar year of the first day": (R, plain(R, date=None, year=(R.date - 6 * DAY).dt.year, mmwr_week=W)),
    "season and week": (SEASON, plain(SEASON, date=None, season="2025-26", week=epi(SEASON.date)[1])),
    "a date beside the label": (SHORT, weeks("year", "week", SHORT, week_ending=SHORT.date)),
    "a first day beside the label": (
        SHORT,
        weeks("year", "week", SHORT, day=SHORT.date - 6 * DAY),
        {"weeks": "mmwr"},
    ),
    "date is the first day of the label": (
        SHORT,
        weeks("epiyear", "epiweek", SHORT).assign(date=SHORT.date - 6 * DAY),
    ),
    "InfoDengue": (
        R,
        plain(R, date=None, data_iniSE=R.date - 6 * DAY, SE=100 * Y + W, admissions_est=R.n + 0.5),
    ),
    "UKHSA": (SUNDAYS, plain(SUNDAYS, date=SUNDAYS.date - 6 * DAY, epiweek=epi(SUNDAYS.date, 6)[1])),
    "week_start": (R, plain(R, date=None, week_start=R.date - 6 * DAY)),
    "week commencing": (SUNDAYS, plain(SUNDAYS, date=(SUNDAYS.date - 6 * DAY).dt.strftime("w/c %d %b %Y"))),
    "week ending in words": (R, plain(R, date=R.date.dt.strftime("Week ending %B %d, %Y"))),
    "a week named by its Sunday": (R, plain(R, date=None, week=R.date - 6 * DAY), {"weeks": "starting"}),
    "first and last day": (R, plain(R, date=None, **{"Start Date": R.date - 6 * DAY, "End Date": R.date})),
    "a range": (
        R,
        plain(R, date=(R.date - 6 * DAY).dt.strftime("%d/%m/%Y - ") + R.date.dt.strftime("%d/%m/%Y")),
    ),
    "Socrata": (R, plain(R, date=None, weekendingdate=R.date.dt.strftime("%FT00:00:00.000"))),
    "Socrata's export": (R, plain(R, date=R.date.dt.strftime("%m/%d/%Y 12:00:00 AM"))),
    "Socrata's newer export": (R, plain(R, date=R.date.dt.strftime("%Y %b %d 12:00:00 AM"))),
    "milliseconds": (R, plain(R, date=R.date.astype("datetime64[ms]").astype(int))),
    "milliseconds in New York": (R, plain(R, date=R.date.astype("datetime64[ms]").astype(int) + 18_000_000)),
    "seconds": (R, plain(R, date=R.date.astype("datetime64[s]").astype(int))),
    "ArcGIS": (
        R,
        as_arcgis(plain(R, date=None, OBJECTID=R.index, Date=R.date.astype("datetime64[ms]").astype(int))),
    ),
    "ArcGIS's export": (R, plain(R, date=R.date.dt.strftime("%Y/%m/%d 00:00:00+00"), OBJECTID=R.index)),
    "week 99": (
        R,
        stacked(
            weeks("epi_year", "epi_week"),
            pd.DataFrame([["13001", 7, 2025, 99]], columns=["county", "admissions", "epi_year", "epi_week"]),
        ),
    ),
    "Eurostat": (SUNDAYS, eurostat(SUNDAYS)),
    "Eurostat's older weeks": (
        SUNDAYS,
        across(SUNDAYS, labelled(SUNDAYS.date, "{y}W{w:02}", 6)).assign(**{"2025W99": 3}),
    ),
    "TabNet by week": (
        YEAR,
        tabnet(YEAR, labelled(YEAR.date, "Semana {w:02}"), "Semana epidem. notificação"),
    ),
    "TabNet by month": (
        ONE_YEAR,
        tabnet(ONE_YEAR, [MESES[day.month - 1][:3] for day in ONE_YEAR.date], "Mês"),
    ),
    "TabNet by year and month": (
        MONTHS,
        across(MONTHS, [f"{day.year}/{MESES[day.month - 1][:3]}" for day in MONTHS.date]),
    ),
    "the year in the title": (
        YEAR,
        titled("Admissions by epidemiological week, 2025", plain(YEAR, date=None, week=epi(YEAR.date)[1])),
    ),
    "the season in the title": (
        SEASON,
        titled("Season 2025/26, MMWR weeks", by_place(SEASON, epi(SEASON.date)[1], "Week")),
    ),
    "the year nowhere": (YEAR, plain(YEAR, date=None, epiweek=epi(YEAR.date)[1]), {"year": 2025}),
    "days whose year is in the title": (
        YEAR,
        titled("Weekly admissions 2025", across(YEAR, YEAR.date.dt.strftime("%d %b"))),
    ),
    "year and month": (
        MONTHS,
        plain(MONTHS, date=None, year=MONTHS.date.dt.year, month=MONTHS.date.dt.month),
    ),
    "month in words": (
        MONTHS,
        plain(MONTHS, date=None, Ano=MONTHS.date.dt.year, Mês=[MESES[day.month - 1] for day in MONTHS.date]),
    ),
    **{
        f"month as {form}": (MONTHS, plain(MONTHS, date=MONTHS.date.dt.strftime(form)))
        for form in ("%Y-%m", "%Y-%m-01", "%B %Y", "%b-%y", "%YM%m", "%m/%Y", "%Y%m", "%Y-%m-15")
    },
    "year, month and day": (
        R,
        plain(R, date=None, year=R.date.dt.year, month=R.date.dt.month, day=R.date.dt.day),
    ),
    "a rolling sum by name": (IN_WEEKS, plain(ROLLING, admissions=None, admissions_7d=ROLLING.n)),
    "a rolling sum unnamed": (IN_WEEKS, plain(ROLLING)),
    "a rolling sum with no Sundays": (IN_WEEKS, plain(ROLLING[ROLLING.date.dt.day_of_week < 6])),
    "a rolling mean": (IN_WEEKS, plain(ROLLING, admissions=None, admissions_7day_avg=ROLLING.n / 7)),
    "year to date": (R, plain(R, admissions=to_date(R, R.date.dt.year)), {"kind": "cumulative"}),
    "NNDSS's year to date": (
        R,
        weeks("MMWR Year", "MMWR Week", admissions=to_date(R, Y)),
        {"kind": "cumulative"},
    ),
    "season to date": (
        R,
        plain(R, admissions=to_date(R, R.date.dt.to_period("Y-SEP"))),
        {"kind": "cumulative"},
    ),
    "months to date": (
        MONTHS,
        plain(MONTHS, admissions=to_date(MONTHS, MONTHS.date.dt.year)),
        {"kind": "cumulative"},
    ),
}
COLUMNS = {
    **{
        name: (
            R,
            stacked(
                plain(R, admissions=R.n // 2, **{name: R.date + 4 * DAY}),
                plain(R, **{name: R.date + 11 * DAY}),
            ),
        )
        for name in ("issue", "report_date", "Datenstand", "data_as_of")
    },
    "Delphi": (
        R,
        stacked(
            *(
                pd.DataFrame(
                    {
                        "geo_value": R.county,
                        "signal": "confirmed_admissions",
                        "time_value": R.date.dt.strftime("%Y%m%d"),
                        "issue": (R.date + lag * DAY).dt.strftime("%Y%m%d"),
                        "lag": lag,
                        "missing_value": 0,
                        "value": R.n * lag // 8,
                        "stderr": None,
                        "sample_size": None,
                    }
                )
                for lag in (8, 4)
            )
        ),
    ),
    "FluView": (
        R,
        stacked(
            *(
                plain(
                    R,
                    date=None,
                    release_date=R.date + (7 * lag + 6) * DAY,
                    issue=labelled(R.date + 7 * lag * DAY, "{y}{w:02}"),
                    epiweek=100 * Y + W,
                    lag=lag,
                    admissions=R.n * (lag + 1) // 2,
                )
                for lag in (0, 1)
            )
        ),
    ),
    "Hubverse": (
        R,
        stacked(
            *(
                pd.DataFrame(
                    {
                        "as_of": R.date + 4 * DAY,
                        "target": target,
                        "target_end_date": R.date,
                        "location": R.county,
                        "observation": n,
                    }
                )
                for target, n in (("wk inc flu prop ed visits", R.n / 1e4), ("wk inc flu hosp", R.n))
            )
        ),
    ),
    "indicator": (
        R,
        stacked(
            *(
                plain(R, admissions=None, indicator=name, value=n)
                for name, n in (
                    ("Daily hospital occupancy", 3 * R.n),
                    ("Weekly new hospital admissions per 100k", R.n / 7),
                    ("Weekly new hospital admissions", R.n),
                )
            )
        ),
    ),
    "pathogen": (
        R,
        stacked(plain(R, pathogen="RSV", admissions=R.n // 3), plain(R, pathogen="Influenza")),
        {"where": {"pathogen": "Influenza"}},
    ),
    "an unnamed selector": (
        R,
        stacked(plain(R, what="a", admissions=R.n // 3), plain(R, what="b")),
        {"where": {"what": "b"}},
    ),
    "age": (
        R,
        stacked(
            plain(R, age_group="0-64", admissions=R.n // 3),
            plain(R, age_group="65+", admissions=R.n - R.n // 3),
        ),
    ),
    "age with its total": (
        R,
        stacked(
            plain(R, Altersgruppe="00-14", admissions=R.n // 3),
            plain(R, Altersgruppe="15+", admissions=R.n - R.n // 3),
            plain(R, Altersgruppe="00+"),
        ),
    ),
    "ages that overlap": (
        R,
        stacked(
            *(
                plain(R, age=age, admissions=n)
                for age, n in (
                    ("0-4", R.n // 4),
                    ("5-17", R.n // 4),
                    ("0-17", R.n // 4 * 2),
                    ("18+", R.n - R.n // 4 * 2),
                )
            )
        ),
    ),
    "strata in two columns": (
        R,
        stacked(
            *(
                plain(R, demographic_category=group, demographic_value=value, admissions=n)
                for group, value, n in (
                    ("Age", "young", R.n // 2),
                    ("Age", "old", R.n - R.n // 2),
                    ("Sex", "Male", R.n // 3),
                    ("Sex", "Female", R.n - R.n // 3),
                )
            )
        ),
        {"where": {"demographic_category": "Age"}, "sum_over": "demographic_value"},
    ),
    "a repeat for each age": (
        R,
        stacked(*(plain(R, age=age, people=n) for age, n in (("0-64", R.n + 5), ("65+", R.n + 1)))),
    ),
    "a repeat for each source": (R, stacked(plain(R, row=R.index), plain(R, row=R.index + len(R)))),
    "patients beside admissions": (
        R,
        plain(
            R,
            admissions=None,
            hospitalized_currently=3 * R.n,
            new_hospital_admissions=R.n,
            pct_admissions=R.n / 9,
        ),
    ),
    "a blank corner": (R, by_place(R, R.date.astype(str), "")),
    "a blank corner above places": (R, across(R, R.date.astype(str), "")),
    "remarks beside the places": (R, by_place(R, R.date.astype(str), "date").assign(Remarks="checked")),
    "versions beside the places": (
        R,
        stacked(
            *(
                by_place(R.assign(n=R.n * lag // 8), R.date.astype(str), "date").assign(
                    issue=SATURDAYS + lag * DAY
                )
                for lag in (4, 8)
            )
        ),
    ),
    "a unit": (R, stacked(plain(R, unit="count"), plain(R, unit="rate per 100k", admissions=R.n / 77))),
    "RKI's sums": (
        IN_WEEKS,
        plain(
            ROLLING,
            admissions=None,
            **{"7T_Hospitalisierung_Faelle": ROLLING.n, "7T_Hospitalisierung_Inzidenz": ROLLING.n / 77},
        ),
    ),
    "a source that sounds like a stock": (R, plain(R, source="Hospital census")),
    "exponents": (R, plain(R, admissions=None, value=[f"{n:.4E}" for n in R.n])),
    "row numbers": (R, plain(R).to_csv()),
    "NCHS's periods": (
        R,
        stacked(
            plain(R, date=None, **{"Group": "By Week", "Start Date": R.date - 6 * DAY, "End Date": R.date}),
            plain(
                MONTHS[-45:],
                date=None,
                **{
                    "Group": "By Month",
                    "Start Date": MONTHS.date[-45:].dt.to_period("M").dt.start_time,
                    "End Date": MONTHS.date[-45:],
                },
            ),
        ),
    ),
    "hospitals": (
        R,
        stacked(
            plain(R, hospital_name=NAME + " General", admissions=R.n // 3),
            plain(R, hospital_name=NAME + " Mercy", admissions=R.n - R.n // 3),
        ),
    ),
}
PLACE_NAMES = {
    "GEO_ID": "0500000US" + R.county,
    "short GEO_ID": "05000US" + R.county,
    "code and name": R.county + " " + NAME.str.upper(),
    "code, dash and name": R.county + " - " + NAME,
    "name and code": NAME + " (" + R.county + ")",
    "WONDER": NAME + " County, GA (" + R.county + ")",
    "Census": "." + NAME + " County, Georgia",
    "geoId": "geoId/" + R.county,
    "US-": "US-" + R.county,
    "spacing and accents": R.county.map(
        dict(zip(NAMES, ["Saint Mueller", "De  Kalb", "SAO-JOAO "], strict=True))
    ),
    "a footnote's mark": NAME + "*",
    "Landkreis": "LK " + NAME,
}
PLACES_OF = {name: (R, plain(R, county=cells)) for name, cells in PLACE_NAMES.items()} | {
    "state and county codes": (
        R,
        plain(R, county=None, STATEFP=13, COUNTYFP=R.county.str[2:]),
        {"id": ["STATEFP", "COUNTYFP"]},
    ),
    "levels in one column": (
        R,
        stacked(plain(R), plain(STATE.assign(county="13")), plain(STATE.assign(county="US", n=50 * STATE.n))),
    ),
    "levels that share a name": (
        R,
        stacked(
            plain(R, county=NAME, geography_type="County"),
            plain(STATE.assign(county="DeKalb"), geography_type="Health district"),
        ),
    ),
    "levels that share a code": (
        R,
        stacked(plain(R, geo_type="county"), plain(STATE.assign(county="13001"), geo_type="msa")),
    ),
    "another state's namesake": (
        R,
        stacked(
            plain(R, county=NAME, state="Georgia"), plain(STATE.assign(county="DeKalb"), state="Alabama")
        ),
    ),
    "a namesake with its state": (
        R,
        stacked(plain(R, county=NAME + ", GA"), plain(STATE.assign(county="DeKalb, AL"))),
    ),
}
SPARSE = truth(means=(3, 1, 0.3))
CELLS = {
    "a dash for zero": (SPARSE, plain(SPARSE).replace({"admissions": {0: "-"}})),
    "a dash for zero among large counts": (
        R.assign(n=R.n * (R.index != 50)),
        plain(R, admissions=R.n.where(R.index != 50, "-")),
        {"zeros": "-"},
    ),
    "NNDSS's flags": (
        SPARSE,
        plain(
            SPARSE, admissions=SPARSE.n.where(SPARSE.n > 0), **{"admissions, flag": SPARSE.n.map({0: "-"})}
        ),
    ),
    **{
        f"flag {flag}": (R, plain(R, admissions=R.n.astype(str) + NEWEST.map({True: flag, False: ""})))
        for flag in (" p", "p", " (p)", " ep", "*", " [r]", "†", " (provisional)", "ᵖ", "^")
    },
}
FORMS = PERIODS | COLUMNS | PLACES_OF | CELLS


@pytest.mark.parametrize("form", FORMS)
def test_a_region_file_gives_the_true_series(tmp_path, form):
    rows, table, knows = (*FORMS[form], {})[:3]
    assert_holds(obeyed(written(tmp_path, table), knows, {"kind": knows.get("kind", "incident")}), rows)


@pytest.mark.parametrize("form", FORMS)
def test_init_gives_the_true_series(tmp_path, form):
    rows, table, knows = (*FORMS[form], {})[:3]
    path, knows = written(tmp_path, table), {"kind": "incident"} | knows
    ((name, findings),) = find_signals(path, None, [PLACES]).items()
    settle(findings, name, PLACES)
    assert len(findings.questions) <= len(knows) and name in ("admissions", "deaths")
    answers = {key: knows[key] for key in findings.questions}
    assert_holds(obeyed(path, knows, findings.settings | answers, name), rows)


@pytest.mark.parametrize("mean", [0.3, 5, 500])
def test_true_daily_counts_are_not_taken_for_a_rolling_sum(mean):
    for seed in range(200):
        days = np.datetime64("2025-01-01") + np.arange(21 + seed)
        totals = np.random.default_rng(seed).poisson(mean, (len(days), 1 + seed % 3)).cumsum(axis=0)
        assert hidden_window(Series(days, [], [], totals * 1.0, incident=True)) is None
