"""A region file is validated before any work, and its faults are explained."""

from datetime import date

import pytest

from epimesh.config import find_region, load_region
from epimesh.errors import EpimeshError

SMALLEST = """\
boundaries: {path: data.csv, id: GEOID}
population: {path: data.csv}
cases: {path: data.csv}
deaths: {path: data.csv}
start: 2020-03-25
end: 2020-11-30
"""
ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
TEN = "[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "data.csv").touch()
        (tmp_path / "region.yaml").write_bytes(text.encode(encoding))
        return load_region(tmp_path / "region.yaml")

    return load


def test_six_lines_give_a_calibrated_run_with_paths_from_the_file(load, tmp_path):
    region = load(SMALLEST)
    assert region.deaths.path == [str(tmp_path / "data.csv")]
    assert (region.forecaster, region.origin) == ("calibrated", date(2020, 11, 28))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    text = SMALLEST + "title: São João\n"
    assert load(text.replace("\n", "\r\n"), encoding) == load(text)


def test_no_break_spaces_from_a_web_page_are_spaces(load):
    text = SMALLEST + "mesh:\n  size_km: 4\n"
    assert load(text.replace(" ", "\xa0")) == load(text)


def test_codes_stay_as_typed(load):
    codes = ["013", "NO", "1:30", "1_000", "13", "1.10", "13.0", "1e3", "0x1F"]
    assert load(SMALLEST + f"highlight: [{', '.join(codes)}]\n").highlight == codes


def test_rates_may_be_fractions_or_exponents(load):
    model = load(SMALLEST + "runs: {a: {fit: none, model: {alpha: 1/8, delta: 1e-3}}}\n").runs["a"].model
    assert (model.alpha, model.delta) == (0.125, 0.001)


def swept(vary):
    return SMALLEST + f"runs: {{a: {{fit: none, knots: 2}}}}\nsweeps: {{s: {{run: a, vary: {{{vary}}}}}}}\n"


def test_a_sweep_makes_a_run_of_each_combination_of_its_numbers(load):
    region = load(swept("model.nu_s: [0.1, 1e-3], seed: [1, 2]"))
    assert region.sweeps["s"].vary == {"model.nu_s": [0.1, 0.001], "seed": [1, 2]}
    members = [region.all_runs[f"s-{number}"] for number in (1, 2, 3, 4)]
    assert [(run.model.nu_s, run.seed) for run in members] == [(0.1, 1), (0.1, 2), (0.001, 1), (0.001, 2)]
    assert {run.knots for run in members} == {2}


@pytest.mark.parametrize(
    "vary", ["model.transfers.table.path: [data.csv]", "model.transfers: [{table: {path: data.csv}}]"]
)
def test_a_swept_path_starts_at_the_region_file(load, tmp_path, vary):
    assert load(swept(vary)).all_runs["s-1"].model.transfers.table.path == [str(tmp_path / "data.csv")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no settings"),
        (swept("model.alfa: [1]"), "sweeps.s, run s-1: unknown key `model.alfa`. Remove it"),
        (swept("model.nu_s: [1, -1]"), "sweeps.s, run s-2: model.nu_s: .*greater than"),
        (swept("knots.first: [1]"), "`knots.first` is no key"),
        (swept("seed: []"), "sweeps.s.vary: give at least one"),
        (SMALLEST + "mesh: {sizekm: 4}\n", "unknown key `mesh.sizekm`. Did you mean `size_km`"),
        (SMALLEST + "runs: {a: {model: {anisotropy: {yy: 0}}}}\n", "`fit: county` does not take anisotropy"),
        (SMALLEST + "runs: {a: {fit: none, delays: {cases_days: 5}}}\n", "`delays` needs `fit: county`"),
        (SMALLEST + "runs: {a: {model: {alpha: 0}}}\n", "runs.a: `fit: county` needs alpha"),
        (SMALLEST + "TITLE: a\n", "Did you mean `title`"),
        (SMALLEST + "mesh: {size_km: 3,7}\n", "`mesh.7` is no key.*0.5"),
        (SMALLEST + "mesh: {size_km: .inf}\n", "mesh.size_km.*not a number"),
        (SMALLEST + "mesh: 4\n", "mesh: write keys and values"),
        (SMALLEST + "mesh:\n\tsize_km: 4\n", "line 8: YAML takes no tabs"),
        (SMALLEST + "end: 2020-12-01\n", "line 7: `end` is given twice"),
        (SMALLEST + "runs: {../up: {}}\n", "a name takes only letters"),
        (SMALLEST + "title: !!python/name:os.getcwd ''\n", "line 7"),
        (SMALLEST + '"\\e[2J\\n": 1\n', r"unknown key `\\x1b\[2J\\n`"),
        (SMALLEST.replace(", id: GEOID", ""), "`boundaries.id` is missing"),
        (SMALLEST.replace("2020-03-25", "03/04/2020"), "start: '03/04/2020' is not a date"),
        (SMALLEST.replace("2020-03-25", "2021-03-25"), "`end` must come after `start`"),
        (
            SMALLEST.replace("deaths: {path: data", "deaths: {path: ~other"),
            "deaths: .*other.csv does not exist",
        ),
        (SMALLEST.replace("deaths: {", "deaths: {source: a, "), "deaths: give either `path` or `source`"),
        (
            SMALLEST.replace("deaths: {", "deaths: {encoding: ansy, "),
            "deaths.encoding: 'ansy' is no encoding",
        ),
    ],
)
def test_a_fault_is_named_with_its_key_and_mend(load, text, message):
    with pytest.raises(EpimeshError, match=f"region.yaml.*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALLEST.replace("2020-11", "2200-11"), "over the limit of 14,610"),
        (SMALLEST + "#" * 1_000_000, "over 1 MB"),
        (SMALLEST + ALIASES, "aliases expand"),
        (SMALLEST + ALIASES + "? *a40\n: 1\n", "unhashable key"),
        (SMALLEST + "backtest: {first: 2020-04-30, last: 2020-09-15, every_months: 999999}\n", "480"),
        (SMALLEST + "title: " + "[" * 5000, "nesting"),
        (
            SMALLEST
            + f"sweeps: {{s: {{run: calibrated, vary: {{a: {TEN}, b: {TEN}, c: {TEN}, d: {TEN}}}}}}}",
            "1,000",
        ),
    ],
    ids=["dates", "bytes", "aliases", "alias as key", "months", "nesting", "sweep"],
)
def test_a_file_past_a_limit_is_refused(load, text, message):
    with pytest.raises(EpimeshError, match=message):
        load(text)


def test_a_legacy_code_page_is_refused_and_not_garbled(load):
    with pytest.raises(EpimeshError, match="Save it as UTF-8"):
        load(SMALLEST + "title: São João\n", "cp1252")


def test_a_region_is_found_by_name_or_path(tmp_path):
    path = tmp_path / "config" / "regions" / "north.yaml"
    path.parent.mkdir(parents=True)
    path.touch()
    assert find_region("north", tmp_path) == find_region(str(path)) == path
    with pytest.raises(EpimeshError, match=r"south: no such region.*\(north\)"):
        find_region("south", tmp_path)


@pytest.mark.parametrize(
    ("run", "key", "cause"),
    [
        ("{model: {nu_s: 0.1}}", "model.nu_s", "movement: mixing"),
        ("{fit: none, model: {diffusion_km2_per_day: 2}}", "model.diffusion_km2_per_day", "migration"),
        ("{fit: none, model: {allee: 500}}", "model.allee", "transmission: frequency"),
        ("{fit: region, use_cases: false}", "use_cases", "fit: region"),
        ("{fit: none, knots: 3}", "knots", "fit: none"),
        ("{solver: fast}", "solver", "fit: county"),
        ("{solver: fast, delays: {cases_days: 4}}", "solver", "fit: county"),
        ("{lattice: {}, seed: 0}", "seed", "lattice"),
        ("{fit: none, ensemble: [trend, boosted]}", "ensemble", "fit: none"),
    ],
)
def test_a_key_that_does_nothing_is_accepted_with_a_warning(load, run, key, cause):
    (note,) = load(SMALLEST + f"runs: {{a: {run}}}\n").notes
    assert note.startswith(f"runs.a: `{key}` does nothing") and cause in note


def test_a_sweep_over_a_key_that_does_nothing_is_warned_of_once(load):
    assert load(SMALLEST + "runs: {a: {fit: none, model: {nu_s: 1}}}\n").notes == []
    (note,) = load(SMALLEST + "sweeps: {s: {run: calibrated, vary: {model.nu_e: [1, 2]}}}\n").notes
    assert note.startswith("sweeps.s: `model.nu_e`")


@pytest.mark.parametrize("disease", ["covid-19", "none"])
def test_a_swept_run_is_the_one_that_its_settings_would_make_alone(load, disease):
    runs = "runs: {a: {}, b: {fit: none}}\nsweeps: {s: {run: a, vary: {fit: [none]}}}\n"
    runs = load(SMALLEST + f"disease: {disease}\n{runs}").all_runs
    assert runs["s-1"].equations.model_dump() == runs["b"].equations.model_dump()


def test_a_key_of_another_kind_of_run_reads_as_its_default(load):
    runs = load(SMALLEST + "runs: {a: {lattice: {}}, b: {}}\n").runs
    assert (runs["a"].mesh, runs["a"].fit, runs["b"].lattice, runs["b"].knots) == (None, "county", None, 8)


def test_a_run_overrides_the_disease_which_overrides_its_preset(load):
    disease = "disease: {like: influenza, rates: {alpha: 1/2}, signals: {cases: {delay_days: 9}}}\n"
    region = load(SMALLEST + disease + "runs: {a: {}, b: {model: {alpha: 1/4}, delays: {cases_days: 3}}}\n")
    a, b = region.runs.values()
    assert (a.equations.alpha, a.delays.cases_days, b.equations.alpha, b.delays.cases_days) == (
        0.5,
        9,
        0.25,
        3,
    )
    assert a.equations.delta == load(SMALLEST + "disease: influenza\n").disease.rates.delta


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALLEST + "disease: {like: measles}\n", "no preset; choose from covid-19, influenza"),
        (SMALLEST + "signals: {cases: {path: data.csv}}\n", "the same signal"),
        (SMALLEST + "signals: {date: {path: data.csv}}\n", "signals.date: the results use that name"),
        (SMALLEST + "signals: {beds: {path: none.csv}}\n", "signals.beds: .*none.csv does not exist"),
        (SMALLEST + "thresholds: {visits: [3]}\n", "visits is no signal"),
        (SMALLEST + "horizons: 27\n", "horizons: .*26"),
        ("cases: {path: data.csv}\nruns: {a: {fit: county}}\n", "needs `boundaries` and `population`"),
        (SMALLEST + "runs: {a: {step_days: 0.000001}}\n", "the limit"),
        (SMALLEST.replace("cases: {", "#").replace("deaths: {", "#"), "it has no counts"),
    ],
)
def test_a_fault_in_the_disease_or_the_signals_is_named(load, text, message):
    with pytest.raises(EpimeshError, match=message):
        load(text)


def test_the_pde_is_the_default_only_with_a_mesh_and_a_signal_that_it_can_fit(load):
    ground, dengue = SMALLEST.partition("cases")[0], "signals: {dengue: {path: data.csv}}\n"
    described = "disease: {like: none, signals: {dengue: {share: 0.1}}}\n"
    assert load(ground + dengue + described).forecaster == "calibrated"
    for text in (ground + dengue, dengue + described, ground + "cases: {path: data.csv, kind: rate}\n"):
        assert not load(text).runs["ensemble"].meshed


def test_short_forms_come_first_and_any_disease_has_a_title(load):
    region = load("signals: {visits: {path: data.csv}, cases: {path: data.csv}}\ndisease: Influenca\n")
    assert list(region.signals) == ["cases", "visits"]
    assert region.disease.title == "Influenca" and not region.disease.signals
    assert region.disease.report_days == {"cases": 3, "admissions": 9, "deaths": 24}
    assert region.notes == ["disease: `Influenca` has no preset. Did you mean `influenza`?"]
    assert load(SMALLEST + "disease: none\n").disease.title is None


def test_monthly_origins_are_the_last_days_of_months(load):
    backtest = load(SMALLEST + "backtest: {first: 2020-04-30, last: 2020-09-15, every_months: 2}\n").backtest
    assert list(map(str, backtest.origins)) == ["2020-04-30", "2020-06-30", "2020-08-31"]


@pytest.mark.parametrize(
    ("run", "kind"),
    [
        ("{knots: null, initial: null, trend: null}", "calibrated"),
        ("{fit: none, delays: null, use_cases: null}", "simulated"),
        ("{baseline: {}, fit: null, model: null, seed: null}", "baseline"),
    ],
)
def test_a_key_of_another_kind_of_run_may_be_empty(load, run, kind):
    region = load(SMALLEST + f"runs: {{a: {run}}}\n")
    assert (region.runs["a"].kind, region.notes) == (kind, [])


@pytest.mark.parametrize("key", ["fit", "knot"])
def test_an_empty_fit_or_unknown_key_is_refused(load, key):
    with pytest.raises(EpimeshError, match=f"runs.a.{key}"):
        load(SMALLEST + f"runs: {{a: {{{key}: null}}}}\n")


def test_a_scenario_that_ends_before_it_begins_is_warned_of(load):
    scenario = "scenarios: {{shut: [{{contact: 0.5, first: 2020-12-10, last: {}}}]}}\n"
    assert load(SMALLEST + scenario.format("2020-12-10")).notes == []
    (note,) = load(SMALLEST + scenario.format("2020-12-09")).notes
    assert note.startswith("scenarios.shut") and "Swap" in note
