"""What a forecast hub wants: one round's tasks, as in its `tasks.json`, and the model's metadata."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import yaml

from epimesh import __version__
from epimesh.config.submission import Submission
from epimesh.core.calendar import SATURDAY
from epimesh.errors import EpimeshError
from epimesh.files import read_json


@dataclass(frozen=True)
class Task:
    """One target in one round."""

    target: str
    day: date
    """The round's date, from which the hub counts its horizons."""
    allowed: dict[str, list[Any]]
    """The values of each column. None are listed for one that is blank, or follows from the others."""
    required: dict[str, list[Any]]
    outputs: dict[str, Any]
    about: dict[str, Any]

    def ids(self, output_type: str) -> list[Any]:
        return _listed(self.outputs.get(output_type, {}).get("output_type_id", {}))


def round_day(origin: date, columns: str) -> date:
    """A `reference_date` ends the week in which a forecast is due. Other rounds are dated by the origin."""
    return origin + timedelta(weeks="reference_date" in columns)


def _cdc() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_name("cdc.yaml").read_text(encoding="utf-8"))


def built_in(hub: str, origin: date) -> list[Task]:
    if origin.weekday() != SATURDAY:
        raise EpimeshError("the CDC's hubs, such as FluSight, take weeks that end on Saturday")
    return _tasks(_cdc()[hub], "reference_date", origin)


def read_tasks(path: Path, origin: date) -> list[Task]:
    """None if the hub has no round for `origin`."""
    try:
        rounds = [one for one in read_json(path)["rounds"] if one["round_id_from_variable"]]
        return [task for one in rounds for task in _tasks(one, one["round_id"], origin)]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise EpimeshError(f"{path} is no Hubverse tasks.json ({error!r:.80})") from None


def _tasks(rules: dict[str, Any], dated_by: str, origin: date) -> list[Task]:
    tasks, day = [], round_day(origin, dated_by)
    for group in rules["model_tasks"]:
        ids = group["task_ids"]
        required = {name: one.get("required") or [] for name, one in ids.items()}
        allowed = {name: _listed(one) for name, one in ids.items()}
        for about in group["target_metadata"] if str(day) in (allowed[dated_by] or [str(day)]) else ():
            keys = about["target_keys"] or {}
            fixed = {name: [value] for name, value in {dated_by: str(day), **keys}.items()}
            target = " ".join(keys.values()) or about["target_id"]
            tasks.append(Task(target, day, allowed | fixed, required | fixed, group["output_type"], about))
    return tasks


def _listed(choices: dict[str, Any]) -> list[Any]:
    return (choices.get("required") or []) + (choices.get("optional") or [])


def metadata(settings: Submission, signals: list[str], members: list[str], tasks: Path | None) -> dict:
    """Held to the schema beside `tasks`, if there is one, and without the defaults that it does not know."""
    from jsonschema import exceptions, validate

    given = {"team_abbr": settings.team, "model_abbr": settings.model}
    fields = _cdc()["metadata"] | {
        "team_name": settings.team,
        "model_name": settings.model,
        "model_version": f"epimesh {__version__}",
        "data_inputs": f"Reported {', '.join(signals)}.",
        "ensemble_of_models": len(members) > 1,
    }
    fields["methods_long"] += f" Members: {', '.join(members)}."
    fields |= ({} if tasks else {"website_url": _cdc()[settings.hub]["address"]}) | settings.metadata | given
    path = tasks and tasks.with_name(f"{tasks.name.removesuffix('tasks.json')}model-metadata-schema.json")
    try:
        if path and path.is_file():
            known = {*(schema := read_json(path))["properties"], *settings.metadata, *given}
            validate(fields := {key: one for key, one in fields.items() if key in known}, schema)
    except exceptions.ValidationError as error:
        raise EpimeshError(f"{'.'.join(map(str, ['metadata', *error.path]))}: {error.message}") from None
    except (exceptions.SchemaError, ValueError, KeyError, TypeError):
        raise EpimeshError(f"{path} is no schema of a model's metadata") from None
    return fields
