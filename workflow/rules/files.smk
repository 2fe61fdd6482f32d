# The files that each rule reads.

from dataclasses import dataclass

from epimesh.read.fetch.retrieve import copy_name


def files_of(*sections):
    """The user's files that these sections name, and a receipt for each public source."""
    files = []
    for _, file in input_files(dict(enumerate(sections))):
        files += [f"{STORE.downloads}/{source}.sha256" for source in file.source]
        for path in map(Path, file.path):
            sidecars = [
                path.with_suffix(suffix) for suffix in (".dbf", ".prj", ".cpg") if path.suffix == ".shp"
            ]
            files += [str(part) for part in (path, *sidecars) if part.is_file()]
    return files


def count_files(wildcards):
    """A `url` is fetched here, before any job is planned, so that a bad download starts none."""
    signals, folder = region(wildcards.region).signals, Path(RESULTS, wildcards.region)
    fault = begin(wildcards.region)
    copies = [folder / "fetched" / copy_name(url) for counts in signals.values() for url in counts.url]
    if fault and not all(copy.is_file() for copy in copies):
        FAULTY[wildcards.region] = fault
        return [f"{folder}/inputs/valid"]
    return files_of(signals) + [str(copy) for copy in copies if copy.is_file()]


def county_files(wildcards, mapped):
    """Of the two rules that write counties.json, the one that does not apply lacks an input and gives way."""
    settings = region(wildcards.region)
    if mapped != bool(settings.boundaries):
        return [
            f"{RESULTS}/{wildcards.region}/{'boundaries, which the region lacks' if mapped else 'no such file'}"
        ]
    return (
        files_of(*county_settings(settings, wildcards))
        if mapped or settings.population
        else count_files(wildcards)
    )


def counts(name):
    return [
        f"{RESULTS}/{name}/{file}" for file in ("observed.csv", "inputs/counts.json", "inputs/rows.parquet")
    ]


def run_inputs(wildcards):
    """What every stage of a run reads."""
    run, folder = run_of(wildcards), f"{RESULTS}/{wildcards.region}"
    mesh = f"{folder}/runs/{wildcards.run}" if run.mesh else folder
    ground = f"{mesh}/geometry/domain.npz" if run.meshed else f"{folder}/inputs/counties.json"
    return [ground, *counts(wildcards.region), *files_of(run)]


def solve_inputs(wildcards):
    run, runs = run_of(wildcards), f"{RESULTS}/{wildcards.region}/runs"
    if run.kind == "calibrated":
        return [f"{runs}/{wildcards.run}/fit.npz"]
    donor = wildcards.run if run.fit == "region" else run.contact_from
    return [f"{runs}/{wildcards.run}/initial.npz", *([f"{runs}/{donor}/contact.csv"] if donor else [])]


def forecast_inputs(wildcards):
    if not run_of(wildcards).forecasts:
        sys.exit(f"epimesh: the run {wildcards.run} makes no forecast. Give it `fit: county`.")
    return run_inputs(wildcards)


def default_forecast(wildcards):
    if not (run := region(wildcards.region).forecaster):
        sys.exit(f"epimesh: {wildcards.region} makes no forecast. Add a run with `fit: county`.")
    return f"{RESULTS}/{wildcards.region}/runs/{run}/forecast.csv"


def backtest_parts(wildcards):
    settings, runs = region(wildcards.region), f"{RESULTS}/{wildcards.region}/runs"
    if not settings.backtest:
        sys.exit(f"epimesh: {wildcards.region} has no `backtest`. Add one, with `first` and `last`.")
    return [
        f"{runs}/{run}/backtest/{day}.csv"
        for run in settings.tested_runs
        for day in settings.backtest.origins
    ]


@dataclass
class Batch:
    """Backtest origins that share a job and its start-up. It stands in for that job's wildcards."""

    region: str
    run: str
    origins: list

    @property
    def folder(self):
        return f"{RESULTS}/{self.region}"

    def get(self, name, default=None):
        return getattr(self, name, default)


def batches():
    """Of at most eight origins, and at least four batches to a run."""
    for name in REGIONS:
        settings = region(name)
        origins = settings.backtest.origins if settings.backtest else []
        if (size := min(len(origins) // 4, 8)) > 1:
            for run in settings.tested_runs:
                yield from (Batch(name, run, origins[at : at + size]) for at in range(0, len(origins), size))


def batch_inputs(batch):
    """An origin that is asked for by name is made alone: a rule that lacks an input gives way."""
    named = {Path(target).stem for target in workflow.dag_settings.targets}
    return run_inputs(batch) + [f"{batch.folder}/no such file"] * any(
        str(day) in named for day in batch.origins
    )


def origins_of(wildcards, output):
    return [Path(file).stem for file in output]


def report_inputs(wildcards):
    """For the target `weekly`, the page waits only for the forecast and the record."""
    settings = region(wildcards.region)
    REPORTED.add(wildcards.region)
    # A cluster's job does not see the targets. The main process has waited for what it needs.
    whole = workflow.is_main_process and "weekly" not in workflow.dag_settings.targets
    files = ["geometry/domain.npz", "geometry/quality.json", "mesh.msh"] * (whole and settings.meshed)
    for name, run in settings.all_runs.items() if whole else ():
        own = ["errors.csv", "counties.csv", "summary.json"] * run.meshed + ["lattice.json"] * bool(
            run.lattice
        )
        if run.forecasts:
            own += [
                f"forecast_{scenario}.csv".replace("_central.", ".") for scenario in settings.all_scenarios
            ]
        files += [] if run.optional else [f"runs/{name}/{file}" for file in own]
    files += ["forecast.csv", "issued/scores.csv", "inputs/news.json"] * bool(settings.forecaster)
    files += ["backtest/skill.csv"] * bool(whole and settings.backtest)
    files = [f"{RESULTS}/{wildcards.region}/{file}" for file in files]
    return counts(wildcards.region) + files + files_of(settings.districts) + fetch_state(wildcards.region)


def default_files(name):
    files = ["report.html", "figures", *["hub"] * bool(region(name).forecaster)]
    return [f"{RESULTS}/{name}/{file}" for file in files]
