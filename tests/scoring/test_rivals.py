"""Reading other people's forecasts."""

from datetime import date

import pytest

from epimesh.config.inputs import TableFile
from epimesh.core.calendar import Calendar
from epimesh.errors import EpimeshError
from epimesh.read.places import Places
from epimesh.scoring.rivals import read_rivals

HEADER = "model,origin_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
ROW = "team,2021-01-02,wk inc death,1,2021-01-09,01,quantile,0.5,7"
PLACES = Places(["01", "02"], ["Ash", "Birch"], {"021": 1, "022": 1})


@pytest.fixture
def read(tmp_path):
    def rivals(*rows, header=HEADER, **settings):
        (path := tmp_path / "rivals.csv").write_text("\n".join([header, *rows]) + "\n")
        settings = TableFile(path=str(path), **settings)
        return read_rivals([path], settings, PLACES, ["wk inc death"], [date(2021, 1, 2)], Calendar())

    return rivals


def placed(rivals, model="team"):
    return rivals.forecasts[model][["location", "output_type_id", "value"]].to_numpy().tolist()


def at(location, rest="quantile,0.5,7"):
    return ROW.replace("01,quantile,0.5,7", f"{location},{rest}")


def test_locations_match_as_counts_do_but_a_part_does_not_stand_for_its_county(read):
    rivals = read(at("1.0"), at("021"), at("Total"), at("US"))
    assert placed(rivals) == [["01", 0.5, 7], ["total", 0.5, 7]]
    assert "021, US" in rivals.notes[0]
    assert placed(read(at("birch"))) == [["02", 0.5, 7]]


def test_a_point_stands_as_the_median_unless_there_are_quantiles(read):
    rows = [at("01", "mean,NA,9"), at("01", "quantile,0.250,3"), at("01", "quantile,0.33,4")]
    rows += [at("02", "mean,,5"), at("02", "median,,6"), at("02", "pmf,large_increase,0.1")]
    assert placed(read(*rows)) == [["01", 0.25, 3], ["02", 0.5, 6]]


def test_rows_are_chosen_as_in_any_table_and_a_rival_with_nothing_to_score_is_named(read):
    others = [ROW.replace("team", "other"), ROW.replace("team", "late").replace("2021-01-0", "2022-01-0")]
    rivals = read(
        ROW, ROW, *others, header=HEADER.replace("model", "model_id"), exclude={"model_id": "other"}
    )
    assert list(rivals.forecasts) == ["team"]
    assert rivals.notes == ["These rivals made no forecast that the backtest has: late."]


def test_horizons_that_may_count_from_zero_are_noted(read):
    (note,) = read(ROW, ROW.replace("1,2021-01-09", "0,2021-01-02")).notes
    assert "add 1 to `horizon`" in note


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([ROW, at("1", "quantile,0.5,8")], "line 3: a second value from team for 01 on 2021-01-02"),
        ([ROW, ROW.replace("01-09", "01-16")], "line 3: `target_end_date` is not `horizon` weeks after"),
        ([at("01", "quantile,97.5,8")], "line 2: .* Write 0.975"),
        ([at("01", "quantile,0.5,many")], "line 2: in column value"),
        ([ROW.replace("team", "")], "line 2: a forecast with no `model`"),
        ([at("01", "sample,1,8")], "`output_type` is sample"),
        ([at("01", "quantile,0.5,")], "`value` is empty"),
        ([at("77")], "`location` is 77, and the backtest's is 01, 02, total"),
        ([ROW.replace("wk inc", "inc")], "`target` is inc death, and the backtest's is wk inc death"),
        ([ROW.replace("01-02", "01-04").replace("01-09", "01-11")], "`origin_date` is 2021-01-04"),
    ],
)
def test_a_table_that_cannot_be_scored_is_refused_with_the_cause(read, rows, message):
    with pytest.raises(EpimeshError, match=message):
        read(*rows)


def test_a_missing_column_is_named(read):
    with pytest.raises(EpimeshError, match="no column is named model"):
        read(ROW, header=HEADER.replace("model", "who"))
    with pytest.raises(EpimeshError, match="Rivals need the columns model, origin_date"):
        read(ROW, header=HEADER.replace("origin_date", "reference_date"))
