"""The record at the foot of the page: meshes, conservation, the data's oddities, settings and credits."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from epimesh import __version__
from epimesh.config import input_files
from epimesh.config.runs import RUNS
from epimesh.files import read_csv, read_json
from epimesh.read.fetch.download import shown
from epimesh.report.parts import Table
from epimesh.report.results import Results
from epimesh.report.wording import counted, day, listed, number, percent

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "numba", "scikit-fem", "shapely", "geopandas", "gmsh", "pygmsh"),
    *("matplotlib", "snakemake"),
)
_UNUSED: dict[str, set[str]] = {
    "mixing": {"nu_s", "nu_e", "nu_i", "nu_r"},
    "migration": {"diffusion_km2_per_day"},
    "frequency": {"allee", "allee_floor"},
}


def mesh_table(results: Results) -> Table:
    users: dict[Path, list[str]] = {}
    for run in results.solved:
        users.setdefault(run.mesh_folder, []).append(run.name)
    names: dict[tuple[str, ...], list[str]] = {}
    for folder, runs in users.items():
        quality = read_json(folder / "geometry" / "quality.json")
        row = (
            number(quality["triangles"]),
            number(quality["nodes"]),
            f"{quality['size_km']:.3g} km",
            f"{quality['min_angle_degrees']:.1f}°",
            percent(quality["worst_area_error"], 2),
        )
        names.setdefault(row, []).extend(runs)
    worst = f"Worst {results.unit.one}'s area error"
    columns = ["Runs", "Triangles", "Nodes", "Typical size", "Smallest angle", worst]
    return Table(
        "Meshes", pd.DataFrame([(listed(runs), *row) for row, runs in names.items()], columns=columns)
    )


def conservation_table(results: Results) -> Table:
    rows = [
        {
            "Run": run.name,
            "Solver": run.summary["solver"],
            "Steps": number(run.summary["steps"]),
            "Largest change in all people": f"{run.summary['drift']:.1e}",
            "Lowest count": f"{run.summary['lowest_count']:z.3g}",
        }
        for run in results.solved
    ]
    note = (
        "The living and the dead should add up to the same on every day, unless a boundary lets people "
        "through. The change is a share of that sum. "
        f"The lowest count is of any compartment in any {results.unit.one}."
    )
    return Table("Conservation of people", pd.DataFrame(rows), 2, note)


def data_notes(results: Results) -> dict[str, list[str]]:
    notes = {measure.capitalize(): facts["notes"] for measure, facts in results.facts.items()}
    return notes | {
        "Boundaries and population": read_json(results.folder / "inputs" / "counties.json")["notes"]
    }


def data_tables(results: Results) -> list[Table]:
    """Every backlog, and every count that belongs to no county."""
    tables = []
    for measure, facts in results.facts.items():
        if facts["backlogs"]:
            backlogs = pd.DataFrame(facts["backlogs"]).sort_values("count", ascending=False, kind="stable")
            rows = [
                {
                    "Date": day(str(when)),
                    "Where": ", ".join(
                        f"{results.label(unit)} {count:,}"
                        for unit, count in zip(own.county, own["count"], strict=True)
                    ),
                    measure.capitalize(): number(own["count"].sum()),
                }
                for when, own in backlogs.groupby("date")
            ]
            caption = (
                f"Backlogs of {measure}: {number(backlogs['count'].sum())} on {counted(len(rows), 'day')}"
            )
            tables.append(Table(caption, pd.DataFrame(rows), 2))
    lost = read_csv(results.folder / "unassigned.csv").loc[lambda rows: rows["count"] != 0]
    if len(lost):
        cells = lost.assign(count=lost["count"].map(number)).rename(columns=str.capitalize)
        tables.append(Table(f"Counts that belong to no {results.unit.one}", cells, 3))
    return tables


def full_settings(results: Results) -> str:
    """The settings with their defaults, but for those that a run's equations have no use for."""
    region = results.region
    settings = region.model_copy(update={"scenarios": region.all_scenarios}).model_dump(
        mode="json", by_alias=True
    )
    for name, run in region.runs.items():
        if run.meshed:
            unused = {
                key
                for choice in (run.equations.movement, run.equations.transmission)
                for key in _UNUSED.get(str(choice), ())
            }
            model = run.equations.model_dump(mode="json", exclude=unused)
            settings["runs"][name] |= {"step_days": 1 / run.steps_per_day, "model": model}
    return yaml.safe_dump(_shortened(settings), sort_keys=False, allow_unicode=True, default_flow_style=None)


def _shortened(value: Any, key: str = "") -> Any:
    """Without what is empty. Paths lose their folders and addresses their keys, as the page is sent on."""
    if isinstance(value, dict):
        return {
            name: _shortened(inner, name)
            for name, inner in value.items()
            if inner not in (None, [], {}) or name in RUNS and inner == {}
        }
    if isinstance(value, list):
        return [Path(inner).name if key == "path" else _shortened(inner, key) for inner in value]
    return shown(value) if key == "url" else value


def versions() -> dict[str, str]:
    found = {name: one.version for name in _LIBRARIES for one in metadata.distributions(name=name)}
    return {"epimesh": __version__, "Python": platform.python_version()} | found


def credits_table(results: Results) -> Table:
    sources, rows = {source.name: source for source in results.sources}, {}
    for key, file in input_files(results.region):
        for name in file.source:
            rows[key, name] = (sources[name].publisher, sources[name].terms)
        for path in file.path:
            rows[key, Path(path).name] = ("", "")
        for url in getattr(file, "url", ()):
            rows[key, shown(url)] = ("", "")
    columns = ["Used for", "Source", "Publisher", "Terms"]
    cells = pd.DataFrame([(*key, *row) for key, row in rows.items()], columns=columns)
    return Table("Sources", cells.loc[:, (cells != "").any()], len(columns), results.region.credit or "")
