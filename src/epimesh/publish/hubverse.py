"""Lay out issued forecasts and their outcomes as a Hubverse hub, by version 6.0.0 of its schemas."""

import html
import shutil
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from epimesh.config import Region
from epimesh.core.signal import SHORT_FORMS
from epimesh.files import write_csv, write_json, write_text
from epimesh.hub import LEVELS

_OBSERVED = ["target_end_date", "target", "location"]
# By the second word of a target: its units, and its name for the signal and the period.
_MEANINGS = {
    "inc": ("count", "New {} reported in the {}"),
    "cum": ("count", "All {} to date"),
    "stock": ("count", "The mean of {} in the {}"),
    "prop": ("proportion", "The share of {} in the {}"),
    "pct": ("percent", "The percentage of {} in the {}"),
    "rate": ("rate per 100,000 population", "The rate of {} in the {}"),
}
_TASKS = ["origin_date", "target", "horizon", "target_end_date", "location"]
_SCHEMAS = "https://raw.githubusercontent.com/hubverse-org/schemas/main/v6.0.0"
_README = """\
# {title}

A Hubverse hub that epimesh writes anew each week. Edits to it are lost.

`model-output/` has the forecasts as they were issued. `target-data/` has the latest {data} counts.
A location is a county's identifier, or `total` for them all. Read it as text.
"""


def lay_out(
    folder: Path,
    region_name: str,
    region: Region,
    model: dict[str, Any],
    issued: Mapping[date, Path],
    counts: pd.DataFrame,
) -> None:
    """`model` is its metadata, and `counts` has `_OBSERVED` and `observation`."""
    team, title, seen = model["team_abbr"], region.title or region_name, []
    name = f"{team}-{model['model_abbr']}"
    (outputs := folder / "model-output" / name).mkdir(parents=True)
    for origin, file in issued.items():
        shutil.copyfile(file, outputs / f"{origin}-{name}.csv")
        tasks = pd.read_csv(file, usecols=[*_TASKS, "output_type"], dtype="category", keep_default_na=False)
        seen.append({column: set(tasks[column].cat.categories) for column in tasks})
    values = {column: sorted(set().union(*(one[column] for one in seen))) for column in seen[0]}
    write_csv(folder / "target-data" / "time-series.csv", counts)
    write_csv(
        folder / "target-data" / "oracle-output.csv", counts.rename(columns={"observation": "oracle_value"})
    )

    # The schema requires a repository, on GitHub, and a time zone. It lists no UTC, which Abidjan keeps.
    repository = {"host": "github", "owner": team, "name": f"{region_name}-hub"}
    admin = {"name": title, "maintainer": team, "contact": {}, "repository": repository}
    configs = {
        "admin": admin | {"file_format": ["csv"], "timezone": "Africa/Abidjan"},
        "tasks": _tasks(values),
        "target-data": {"observable_unit": _OBSERVED, "date_col": "target_end_date", "versioned": False},
    }
    for kind, config in configs.items():
        version = {"schema_version": f"{_SCHEMAS}/{kind}-schema.json"}
        write_json(folder / "hub-config" / f"{kind}.json", version | config)
    named = ["team_abbr", "model_abbr"]
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "type": "object",
        "properties": {key: {"type": "string"} for key in named},
        "required": named,
    }
    write_json(folder / "hub-config" / "model-metadata-schema.json", schema)
    write_text(
        folder / "model-metadata" / f"{name}.yml", yaml.safe_dump(model, sort_keys=False, allow_unicode=True)
    )
    write_text(
        folder / "README.md",
        _README.format(title=html.escape(" ".join(title.split()), quote=False), data=region.data),
    )


def _tasks(values: Mapping[str, list[Any]]) -> dict[str, Any]:
    """One round for each origin. Everything is optional, since the settings may change between rounds."""
    ids = {column: {"required": None, "optional": values[column]} for column in _TASKS}
    ids["horizon"]["optional"] = sorted(map(int, values["horizon"]))
    levels = {"quantile": [round(level, 3) for level in LEVELS.tolist()], "mean": None}
    value = {"type": "double", "minimum": 0}
    outputs = {
        kind: {"output_type_id": {"required": levels[kind]}, "is_required": False, "value": value}
        for kind in values["output_type"]
    }
    metadata = [_target(name) for name in values["target"]]
    rounds = {
        "round_id_from_variable": True,
        "round_id": "origin_date",
        "model_tasks": [{"task_ids": ids, "output_type": outputs, "target_metadata": metadata}],
        "submissions_due": {"relative_to": "origin_date", "start": 0, "end": 7},
    }
    return {"rounds": [rounds], "output_type_id_datatype": "double", "derived_task_ids": ["target_end_date"]}


def _target(target: str) -> dict[str, Any]:
    """From its name alone, since an earlier round's signal may be gone. The schema limits two lengths."""
    step, word, signal = target.split()
    (units, name), period = _MEANINGS[word], "week" if step == "wk" else "month"
    signal = {short: long for long, short in SHORT_FORMS.items()}.get(signal, signal)
    return {
        "target_id": target[:30],
        "target_name": name.format(signal, period)[:100],
        "target_units": units,
        "target_keys": {"target": target},
        "target_type": "continuous",
        "is_step_ahead": True,
        "time_unit": period,
    }
