"""Put a region's page together. The templates word what is computed here."""

import base64
import gzip
import json
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from epimesh.answers import direction, draws
from epimesh.config import Region, input_files
from epimesh.config.runs import KEYED
from epimesh.files import read_csv
from epimesh.publish.kept import withdrawn
from epimesh.read.fetch.download import shown
from epimesh.report import comparison, curves, fields, skill, wording
from epimesh.report.contents import Report
from epimesh.report.explorer import explorer_data
from epimesh.report.markup import CHARTS, render
from epimesh.report.parts import plain

_EXPLORER = ("layers.js", "map.js", "county.js", "table.js", "main.js")
_FOR_TEMPLATES = (comparison, curves, direction, draws, fields, skill, wording)
_LIBRARIES = "numpy scipy pandas numba scikit-fem shapely geopandas gmsh pygmsh matplotlib snakemake"


def region_page(report: Report, summary: dict[str, Any], sources: Sequence[Any]) -> str:
    numbers = plain(explorer_data(report))
    packed = gzip.compress(json.dumps(numbers, separators=(",", ":")).encode(), 4, mtime=0)
    versions = {name: one.version for name in _LIBRARIES.split() for one in metadata.distributions(name=name)}
    return render(
        "region.html",
        CHARTS + _EXPLORER,
        results=report,
        summary=summary,
        data=base64.b64encode(packed).decode(),
        explored=list(numbers["runs"]),
        withdrawn=withdrawn(report.folder),
        unassigned=read_csv(report.folder / "unassigned.csv").query("count != 0"),
        credits=_credits(report.region, {source.name: source for source in sources}),
        settings=_full_settings(report.region),
        versions={"Python": platform.python_version()} | versions,
        **{module.__name__.rpartition(".")[2]: module for module in _FOR_TEMPLATES},
    )


def _credits(region: Region, sources: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for key, file in input_files(region):
        rows += [(key, name, sources[name].publisher, sources[name].terms) for name in file.source]
        own = [*(Path(path).name for path in file.path), *map(shown, getattr(file, "url", ()))]
        rows += [(key, name, "", "") for name in own]
    table = pd.DataFrame(rows, columns=["Used for", "Source", "Publisher", "Terms"]).drop_duplicates()
    return table.loc[:, (table != "").any()]


def _full_settings(region: Region) -> str:
    """The settings with their defaults, but for those that a run's equations have no use for."""
    whole = region.model_copy(update={"scenarios": region.all_scenarios})
    settings = whole.model_dump(mode="json", by_alias=True)
    for name, run in region.runs.items():
        if run.meshed:
            model = run.equations.model_dump(mode="json", exclude=set(run.unused))
            settings["runs"][name] |= {"step_days": 1 / run.steps_per_day, "model": model}
    return yaml.safe_dump(_shortened(settings), sort_keys=False, allow_unicode=True, default_flow_style=None)


def _shortened(value: Any, key: str = "") -> Any:
    """Without what is empty. Paths lose their folders and addresses their keys, as the page is sent on."""
    if isinstance(value, dict):
        given = [name for name in value if value[name] not in (None, [], None if name in KEYED else {})]
        return {name: _shortened(value[name], name) for name in given}
    if isinstance(value, list):
        return [Path(inner).name if key == "path" else _shortened(inner, key) for inner in value]
    return shown(value) if key == "url" else value
