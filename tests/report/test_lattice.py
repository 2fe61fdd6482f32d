"""The report's section on a lattice run shows the numbers of its files."""

from dataclasses import replace

import numpy as np
import pytest
from small_lattice import BASES, lattice_job
from toy import IDS

from epimesh import stages
from epimesh.files import read_csv
from epimesh.report.lattice import Lattice
from epimesh.stages.reporting import gather


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = lattice_job(tmp_path_factory.mktemp("lattice"), {"base_dates": BASES})
    stages.run_lattice(job)
    stages.forecast(job)
    return job


@pytest.fixture
def folder(job):
    return job.run_folder


def section(job, highlight=()):
    return Lattice(replace(gather(job), highlight=[IDS.index(one) for one in highlight]), "lattice")


def test_each_base_date_has_a_table_of_its_rates_and_errors(job, folder):
    *_, (caption, table) = section(job).tables
    assert "2021-04-07" in caption and "simulated" in caption
    row = table.set_index("County").loc["Elm"]
    rates = read_csv(folder / "calibrations.csv").query("base_date == '2021-04-07' and county == '04'")
    assert float(row["γ"]) == pytest.approx(rates.gamma.item(), rel=5e-3)
    errors = read_csv(folder / "validation.csv").query("base_date == '2021-04-07' and week == 2")
    for column, model in (("forecast", "central"), ("repeat last week", "repeat last week")):
        own = errors[(errors.county == "04") & (errors.model == model)].iloc[0]
        assert row[f"Week 2, {column}"] == f"{100 * own.error:.2f} / {100 * own.cumulative_error:.2f}"
    mean = errors.query("model == 'central' and county != 'total'").error.mean()
    assert table["Week 2, forecast"].iloc[-1].startswith(f"{100 * mean:.2f} /")


def test_charts_draw_the_highlighted_counties(job, folder):
    rows = read_csv(folder / "validation.csv").query("base_date == '2021-03-24' and county == '06'")
    plates = section(job, ["06", "02"]).plates
    for plate, column in zip(plates, ("cases", "cumulative"), strict=True):
        assert [chart.title for chart in plate.charts] == ["Oak", "Birch"]
        severe = next(trace for trace in plate.charts[0].traces if trace.name == "Severe")
        np.testing.assert_allclose(severe.y, rows.loc[rows.model == "severe", column])


def test_with_no_highlight_the_county_with_most_cases_comes_first(job):
    assert next(section(job).plates).charts[0].title == "Ash"
