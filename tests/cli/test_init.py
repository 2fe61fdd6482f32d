"""`epimesh init` guesses a region file that reads the user's files rightly, and overwrites nothing."""

import io
from pathlib import Path

import pandas as pd
import pytest
import yaml

from epimesh.cli import main
from epimesh.config import find_region, load_region

PLAIN = ["--boundaries", "counties.shp", "--population", "people.csv", "--counts", "counts.csv"]


def written(project):
    name = yaml.safe_load(Path(project, "config/config.yaml").read_text())["regions"]
    return find_region(name, Path(project))


def test_plain_files_give_a_project_with_the_right_columns_state_and_dates(files, capsys):
    assert main(["init", "Süd Land", *PLAIN]) == 0
    region = load_region(written("Süd Land"))
    assert written("Süd Land").name == "sud_land.yaml"
    assert (region.boundaries.id, region.boundaries.name) == ("CODE", "LABEL")
    assert region.boundaries.where == {"LAND": ["07"]}
    tenth_death = files.deaths.groupby("date").sum().cumsum().ge(10).idxmax()
    assert (region.start, region.end) == (tenth_death.date(), None)
    assert f"{files.cases.sum():,} in the end" in capsys.readouterr().out
    assert Path("Süd Land/workflow/profiles/default").is_dir() and not Path("Süd Land/Snakefile").exists()


def test_unknown_columns_and_new_counts_are_guessed(files, capsys):
    table = files.reset_index().set_axis(["Tag", "Kreis", "Fälle", "Todesfälle"], axis=1)
    table.to_csv("counts.csv", sep=";", index=False, date_format="%d.%m.%Y", encoding="cp1252")
    Path("people.csv").write_text("Stand 2020\nNr;AGS;Einwohner\n1;7001;500\n2;7003;2000\n3;7005;9000\n")
    assert main(["init", "project", *PLAIN]) == 0
    region = load_region(written("project"))
    assert (region.population.id, region.population.column) == (["AGS"], "Einwohner")
    assert (region.cases.column, region.deaths.column) == ("Fälle", "Todesfälle")
    assert (region.deaths.id, region.deaths.date, region.deaths.kind) == (["Kreis"], "Tag", "incident")
    assert f"{files.deaths.sum():,} in the end" in capsys.readouterr().out


@pytest.mark.parametrize("across", ["date", "county"])
def test_a_wide_table_and_a_population_column_are_guessed(files, capsys, across):
    wide = files.deaths.groupby("county").cumsum().rename(lambda day: f"{day:%F}", level=0).unstack(across)
    wide.rename_axis(index="key").to_csv("counts.csv")
    assert main(["init", "project", "--boundaries", "counties.shp", "--counts", "counts.csv"]) == 0
    output = capsys.readouterr().out
    assert "79,000 (column POP2020" in output and f"{files.deaths.sum():,} in the end" in output
    assert load_region(written("project")).cases is None


def test_a_project_that_holds_its_files_can_move_and_its_backtest_line_is_valid(files, monkeypatch):
    assert main(["init", ".", *PLAIN, "--name", "north"]) == 0
    monkeypatch.chdir(Path.cwd().rename(Path.cwd().with_name("moved")))
    path = written(".")
    path.write_text(path.read_text().replace("# backtest:", "backtest:"))
    assert load_region(path).backtest.origins


def test_what_cannot_be_guessed_leaves_a_file_to_edit_and_says_why(files, capsys):
    Path("counties.prj").unlink()
    assert main(["init", "project", *PLAIN]) == 1
    assert "Set `crs`" in capsys.readouterr().err
    path = written("project")
    path.write_text(path.read_text().replace("boundaries:", "boundaries:\n  crs: EPSG:32632"))
    assert main(["check", str(path)]) == 0


def test_a_fault_in_the_counts_is_named_and_not_hidden_behind_the_dates(files, capsys):
    table = pd.read_csv("counts.csv", dtype=str)
    table.loc[5, "deaths"] = "five"
    table.to_csv("counts.csv", index=False)
    assert main(["init", "project", *PLAIN]) == 1
    assert "line 7: in column deaths, 'five' is not a number" in capsys.readouterr().err


def test_no_file_of_the_users_is_overwritten(files, capsys):
    own = [Path("project", name) for name in ("workflow/Snakefile", "config/config.yaml", "config/README.md")]
    for path in own:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    assert main(["init", "project", *PLAIN]) == 0
    assert "--config regions=config/regions/project.yaml" in capsys.readouterr().out
    own.append(Path("project/config/regions/project.yaml"))
    own[-1].write_text("mine")
    assert main(["init", "project", *PLAIN]) == 1
    assert "already exists" in capsys.readouterr().err
    assert [path.read_text() for path in own] == ["mine"] * 4


def test_with_no_files_the_project_has_the_bundled_regions_and_the_demos_inputs(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    demo = load_region(written(tmp_path))
    assert Path(demo.deaths.path[0]).resolve().is_relative_to(tmp_path.resolve())
    assert load_region(find_region("georgia", tmp_path)).title == "Georgia"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (PLAIN[:2], "give --counts"),
        ([*PLAIN[:-1], "absent.csv"], "absent.csv: no such file"),
    ],
)
def test_wrong_arguments_make_no_folder(files, capsys, arguments, message):
    assert main(["init", "project", *arguments]) == 1
    assert message in capsys.readouterr().err and not Path("project").exists()


def test_letters_that_the_terminal_lacks_are_escaped(files, monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert main(["init", "project", *PLAIN]) == 0
    assert rb"km\xb2" in terminal.buffer.getvalue()


def totals_after_init(capsys, *arguments):
    assert main(["init", "project", *(arguments or PLAIN)]) == 0
    return load_region(written("project")), capsys.readouterr().out


def question_of_init(capsys):
    """What is asked leaves a file that cannot run until it is answered."""
    assert main(["init", "project", *PLAIN]) == 1
    question = capsys.readouterr().err
    assert main(["check", str(written("project"))]) == 1
    return question


def weekly(files, **columns):
    """New counts by week, with its first and last day."""
    weeks = files.groupby([pd.Grouper(level="date", freq="W-SAT"), "county"]).sum().reset_index()
    weeks = weeks.assign(week_start=weeks.date - pd.Timedelta(days=6), week_end=weeks.date, fips=weeks.county)
    return weeks[list(columns.values())].set_axis(list(columns), axis=1)


@pytest.mark.parametrize("dates", [("week_start", "week_end"), ("week_start",)])
def test_the_diseases_deaths_and_the_weeks_last_day_are_chosen_and_explained(files, capsys, dates):
    columns = {name: name for name in dates} | {
        "fips": "fips",
        "total_deaths": "cases",
        "covid_deaths": "deaths",
    }
    weekly(files, **columns).to_csv("counts.csv", index=False)
    region, output = totals_after_init(capsys)
    assert (region.deaths.column, region.deaths.kind) == ("covid_deaths", "incident")
    assert "it alone names the disease" in output and "2021-01-02 to 2021-04-03" in output


def test_two_columns_of_deaths_are_a_question(files, capsys):
    table = weekly(files, day="week_end", fips="fips", deaths_a="cases", deaths_b="deaths")
    table.to_csv("counts.csv", index=False)
    assert f"deaths_b (sum {files.deaths.sum():,})" in question_of_init(capsys)


def test_a_sum_column_beside_the_places_is_not_taken_for_the_counts(files, capsys):
    wide = files.deaths.groupby("county").cumsum().unstack()
    wide.assign(sum_deaths=wide.sum(axis=1)).rename_axis(index="time").to_csv("counts.csv")
    region, output = totals_after_init(capsys)
    assert region.deaths.column is None and f"{files.deaths.sum():,} in the end" in output


def test_the_people_are_the_column_that_adds_up_others_or_else_a_question(files, capsys):
    people = pd.DataFrame({"key": [7001, 7003, 7005], "F": 5000, "M": 4000, "T": 9000, "T_80": 300})
    people.drop(columns="T").to_csv("people.csv", index=False)
    assert "F (15,000), M (12,000)" in question_of_init(capsys)
    written("project").unlink()
    people.to_csv("people.csv", index=False)
    assert totals_after_init(capsys)[0].population.column == "T"


def test_people_whose_counts_do_not_join_are_never_dropped_unasked(files, capsys):
    Path("people.csv").write_text(Path("people.csv").read_text() + "08001,9000\n08003,1000\n")
    assert "2 polygons with 10,000 people (Ost, West)" in question_of_init(capsys)


@pytest.mark.parametrize("signal", ["admissions", "cases"])
def test_one_signal_alone_is_enough_and_paths_are_relative(files, capsys, signal):
    weekly(files, date="week_end", county="fips", **{signal: "cases"}).to_csv("counts.csv", index=False)
    region, output = totals_after_init(capsys)
    assert list(region.signals) == [signal] and f"{files.cases.sum():,} in the end" in output
    assert '"../../../counts.csv"' in written("project").read_text()
