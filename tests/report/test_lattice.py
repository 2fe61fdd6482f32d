"""The report's section on a lattice run shows the numbers of its files."""

import numpy as np
import pytest
from small_lattice import BASES, lattice_job
from toy import IDS

from epimesh import stages
from epimesh.files import read_csv
from epimesh.report.lattice import lattice_section
from epimesh.report.wording import Noun

NAMES = dict(zip(IDS, ["Ash", r"$\broken{$", "Cedar", "Elm", "Fir", "Oak"], strict=True))
UNIT = Noun.of("county")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    job = lattice_job(tmp_path_factory.mktemp("lattice"), {"base_dates": BASES})
    stages.run_lattice(job)
    return job.run_folder


def test_each_base_date_has_a_table_of_its_rates_and_errors(folder):
    *_, last = lattice_section(folder, NAMES, [], UNIT).tables
    assert "2021-04-07" in last.caption and "simulated" in last.caption
    table = last.cells
    row = table.set_index("County").loc["Elm"]
    rates = read_csv(folder / "calibrations.csv").query("base_date == '2021-04-07' and county == '04'")
    assert float(row["γ"]) == pytest.approx(rates.gamma.item(), rel=5e-3)
    errors = read_csv(folder / "validation.csv").query("base_date == '2021-04-07' and week == 2")
    for column, model in (("forecast", "central"), ("repeat last week", "repeat last week")):
        own = errors[(errors.county == "04") & (errors.model == model)].iloc[0]
        assert row[f"Week 2, {column}"] == f"{100 * own.error:.2f} / {100 * own.cumulative_error:.2f}"
    mean = errors.query("model == 'central' and county != 'total'").error.mean()
    assert table["Week 2, forecast"].iloc[-1].startswith(f"{100 * mean:.2f} /")


def test_charts_draw_the_highlighted_counties(folder):
    rows = read_csv(folder / "validation.csv").query("base_date == '2021-03-24' and county == '06'")
    plates = lattice_section(folder, NAMES, ["06", "02"], UNIT).plates
    for plate, column in zip(plates, ("cases", "cumulative"), strict=True):
        assert [chart.title for chart in plate.charts] == ["Oak", NAMES["02"]]
        severe = next(trace for trace in plate.charts[0].traces if trace.name == "Severe")
        np.testing.assert_allclose(severe.y, rows.loc[rows.model == "severe", column])


def test_with_no_highlight_the_county_with_most_cases_comes_first(folder):
    assert lattice_section(folder, NAMES, [], UNIT).plates[0].charts[0].title == "Ash"
