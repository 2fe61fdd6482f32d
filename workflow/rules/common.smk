# The regions and their runs, and what makes a job run again.

import atexit
import gc
import json
import sys
from functools import cache
from pathlib import Path

from snakemake.utils import validate

from epimesh import stages
from epimesh.config import find_region, input_files, load_region
from epimesh.core.signal import SHORT_FORMS
from epimesh.read.fetch.retrieve import Store
from epimesh.errors import EpimeshError
from epimesh._runtime import provenance
from epimesh._runtime.provenance import code_digest

# Imports leave millions of objects that live to the end. Searching them for cycles only costs time.
gc.freeze()
atexit.register(gc.freeze)

validate(config, "../schemas/config.schema.yaml")

RESULTS = Path(str(config["results"])).as_posix()
REGION = f"{RESULTS}/{{region}}"
RUN = f"{REGION}/runs/{{run}}"
MESH = f"{REGION}{{own}}"
LOGS = f"{REGION}/logs"
STORE = Store()
# Keys that change no count and no fit, or that reach a job through a file of their own.
APART = {"title", "data", "credit", "unit", "highlight", "submission", "boundaries", "population", "mesh"}
APART |= {"runs", "sweeps", "scenarios", "backtest", "districts", "thresholds"}


wildcard_constraints:
    region="[^/]+",
    run="[^/]+",
    source="[^/]+",
    own="(/runs/[^/]+)?",
    scenario=r"(?!(?:milder|severe)\.)[^/]+",
    origin=r"\d{4}-\d\d-\d\d",


def chosen_files():
    names = config["regions"]
    files = {}
    for name in names if isinstance(names, list) else str(names).split(","):
        try:
            path = find_region(str(name).strip())
        except EpimeshError as error:
            sys.exit(f"epimesh: {error}")
        if files.setdefault(path.stem, path) != path:
            sys.exit(f"epimesh: {path} and {files[path.stem]} would share a results folder. Rename one.")
    return files


def region_file(name):
    return FILES.get(name) or find_region(name)


@cache
def load(name):
    settings = load_region(region_file(name))
    for _, file in input_files(settings):
        for source in file.source:
            STORE.entry(source)
    return settings


def region(name):
    """A target may name a region that is faulty, or none."""
    try:
        return load(name)
    except EpimeshError as error:
        sys.exit(f"epimesh: {error}")


def faults():
    """A faulty region fails in a job of its own, so that the others still run."""
    found = {}
    for name in FILES:
        try:
            load(name)
        except EpimeshError as error:
            found[name] = str(error)
    if len(found) == len(FILES):
        sys.exit("\n".join(f"epimesh: {fault}" for fault in found.values()))
    return found


FILES = chosen_files()
FAULTY = faults()
REGIONS = [name for name in FILES if name not in FAULTY]


def run_name(wildcards):
    return wildcards.get("run") or wildcards.get("own", "").removeprefix("/runs/")


def run_of(wildcards):
    runs = region(wildcards.region).all_runs
    if run_name(wildcards) not in runs:
        sys.exit(
            f"epimesh: {wildcards.region} has no run {run_name(wildcards)}. Choose from {', '.join(runs)}."
        )
    return runs[run_name(wildcards)]


def job_arguments(wildcards):
    """The region file and the options that every stage takes."""
    arguments = [str(region_file(wildcards.region)), "--results", RESULTS]
    return arguments + (["--run", run_name(wildcards)] if run_name(wildcards) else [])


def digest(stage, settings=lambda region, wildcards: None):
    """A parameter that changes with the code that a stage can reach and the settings that it uses."""

    def parameter(wildcards):
        code = code_digest(stages.MODULES[stage(wildcards) if callable(stage) else stage])
        return provenance.digest(code, settings(region(wildcards.region), wildcards))[:16]

    return parameter


def county_settings(settings, wildcards):
    people = settings.population and settings.population.model_copy(update={"detail": None})
    return (
        [settings.boundaries, people]
        if settings.boundaries or people
        else observe_settings(settings, wildcards)
    )


def mesh_settings(settings, wildcards):
    return [run_of(wildcards).mesh if wildcards.own else settings.mesh, settings.population.detail]


def count_settings(settings, wildcards):
    """The signals, the disease and the dates, and any key that is not known to be apart."""
    signals = [
        [name, one.model_dump(exclude={"max_mb", "stale_days"})] for name, one in settings.signals.items()
    ]
    return [signals, settings.model_dump(exclude={*APART, "named", *SHORT_FORMS})]


def observe_settings(settings, wildcards):
    """With the files' sizes, since a new file may bear an old time, as `wget` and `cp -p` leave it."""
    sizes = [Path(path).stat().st_size for counts in settings.signals.values() for path in counts.path]
    return [count_settings(settings, wildcards), sizes]


def run_settings(settings, wildcards):
    run = run_of(wildcards).model_dump(exclude={"published_error", "optional"})
    lag_days = settings.backtest.lag_days if settings.backtest else 0
    return [run_of(wildcards).kind, run, count_settings(settings, wildcards), lag_days]


def forecast_settings(settings, wildcards):
    return [
        run_settings(settings, wildcards),
        [settings.all_scenarios[name] for name in scenario_names(wildcards)],
    ]


def scenario_names(wildcards):
    """A scenario of the user's has a job of its own. The standard ones share theirs."""
    if not (name := wildcards.get("scenario")):
        return ["central", "milder", "severe"]
    if name not in region(wildcards.region).scenarios:
        sys.exit(f"epimesh: {wildcards.region} has no scenario {name}. Add it under `scenarios`.")
    return [name]


def solve_stage(wildcards):
    return "solve_calibrated" if run_of(wildcards).kind == "calibrated" else "solve"


def scaled(base, per_input_mb):
    """A resource that grows with a job's input, and doubles with each retry."""
    return lambda wildcards, input, attempt: round((base + per_input_mb * input.size_mb) * 2 ** (attempt - 1))


def by_triangles(base, per_million):
    """The same for meshing, whose input is only the county lines. The default size gives few triangles."""

    def resource(wildcards, input, attempt):
        size_km = mesh_settings(region(wildcards.region), wildcards)[0].size_km
        counties = json.loads(Path(input.counties).read_text(encoding="utf-8"))
        triangles = 3 * sum(counties["area_km2"]) / size_km**2 if size_km else 30 * len(counties["ids"])
        return round((base + per_million * triangles / 1e6) * 2 ** (attempt - 1))

    return resource
