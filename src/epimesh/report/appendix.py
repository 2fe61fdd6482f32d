"""The record at the foot of the page: the counts of no county, settings, versions and sources."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from epimesh import __version__
from epimesh.config import input_files
from epimesh.config.runs import KEYED
from epimesh.files import read_csv, read_json
from epimesh.read.fetch.download import shown
from epimesh.report.parts import Table
from epimesh.report.results import Results

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "numba", "scikit-fem", "shapely", "geopandas", "gmsh", "pygmsh"),
    *("matplotlib", "snakemake"),
)
_UNUSED: dict[str, set[str]] = {
    "mixing": {"nu_s", "nu_e", "nu_i", "nu_r"},
    "migration": {"diffusion_km2_per_day"},
    "frequency": {"allee", "allee_floor"},
}


def data_notes(results: Results) -> dict[str, list[str]]:
    notes = {str(results.measures[name]): facts["notes"] for name, facts in results.facts.items()}
    return notes | {"places and people": read_json(results.folder / "inputs" / "counties.json")["notes"]}


def unassigned(results: Results) -> pd.DataFrame:
    return read_csv(results.folder / "unassigned.csv").loc[lambda rows: rows["count"] != 0]


def full_settings(results: Results) -> str:
    """The settings with their defaults, but for those that a run's equations have no use for."""
    region = results.region
    whole = region.model_copy(update={"scenarios": region.all_scenarios})
    settings = whole.model_dump(mode="json", by_alias=True)
    for name, run in region.runs.items():
        if run.meshed:
            choices = str(run.equations.movement), str(run.equations.transmission)
            unused = {key for choice in choices for key in _UNUSED.get(choice, ())}
            model = run.equations.model_dump(mode="json", exclude=unused)
            settings["runs"][name] |= {"step_days": 1 / run.steps_per_day, "model": model}
    return yaml.safe_dump(_shortened(settings), sort_keys=False, allow_unicode=True, default_flow_style=None)


def _shortened(value: Any, key: str = "") -> Any:
    """Without what is empty. Paths lose their folders and addresses their keys, as the page is sent on."""
    if isinstance(value, dict):
        return {
            name: _shortened(inner, name)
            for name, inner in value.items()
            if inner not in (None, [], {}) or name in KEYED and inner == {}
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
