"""Lay out issued forecasts and their outcomes as a Hubverse hub, by version 6.0.0 of its schemas."""

import shutil
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from epimesh import __version__
from epimesh.files import write_csv, write_json, write_text
from epimesh.hub import LEVELS
from epimesh.signals import SIGNALS

UNIT = ["target_end_date", "target", "location"]
"""The columns that name one observation."""
_TASKS = ["origin_date", "target", "horizon", "target_end_date", "location"]
_SCHEMAS = "https://raw.githubusercontent.com/hubverse-org/schemas/main/v6.0.0"
_README = """\
# {title}

A Hubverse hub that epimesh writes anew each week. Edits to it are lost.

`model-output/` has the forecasts as they were issued. `target-data/` has the latest {data} counts.
A location is an identifier of the boundary file, or `total` for their sum. Read it as text.
"""


def lay_out(
    folder: Path,
    title: str,
    data: str,
    model: tuple[str, str],
    issued: Mapping[date, Path],
    counts: pd.DataFrame,
) -> None:
    """`model` is the team's and the model's short name, and `counts` has `UNIT` and `observation`."""
    name, seen = "-".join(model), []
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

    # The schema requires a time zone, and lists no UTC. Abidjan keeps it all year.
    admin = {"name": title, "maintainer": model[0], "contact": {}, "repository": {}}
    configs = {
        "admin": admin | {"file_format": ["csv"], "timezone": "Africa/Abidjan"},
        "tasks": _tasks(values),
        "target-data": {"observable_unit": UNIT, "date_col": "target_end_date", "versioned": False},
    }
    for kind, config in configs.items():
        version = {"schema_version": f"{_SCHEMAS}/{kind}-schema.json"}
        write_json(folder / "hub-config" / f"{kind}.json", version | config)
    metadata = {"team_abbr": model[0], "model_abbr": model[1], "model_version": f"epimesh {__version__}"}
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "type": "object",
        "properties": {key: {"type": "string"} for key in metadata},
        "required": list(metadata),
    }
    write_json(folder / "hub-config" / "model-metadata-schema.json", schema)
    write_text(folder / "model-metadata" / f"{name}.yml", yaml.safe_dump(metadata, sort_keys=False))
    write_text(folder / "README.md", _README.format(title=title, data=data))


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
    names = {signal.target: f"New {signal.name} reported in the week" for signal in SIGNALS.values()}
    names |= {str(signal.cumulative_target): f"All {signal.name} to date" for signal in SIGNALS.values()}
    metadata = [
        {
            "target_id": target,
            "target_name": names.get(target, target),
            "target_units": "count",
            "target_keys": {"target": target},
            "target_type": "continuous",
            "is_step_ahead": True,
            "time_unit": "week",
        }
        for target in values["target"]
    ]
    rounds = {
        "round_id_from_variable": True,
        "round_id": "origin_date",
        "model_tasks": [{"task_ids": ids, "output_type": outputs, "target_metadata": metadata}],
        "submissions_due": {"relative_to": "origin_date", "start": 0, "end": 7},
    }
    return {"rounds": [rounds], "output_type_id_datatype": "double", "derived_task_ids": ["target_end_date"]}
