"""Read what a forecast hub wants of one round, from its `tasks.json`."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import yaml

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


def round_day(origin: date, columns: str) -> date:
    """A `reference_date` ends the week in which a forecast is due. Other rounds are dated by the origin."""
    return origin + timedelta(weeks="reference_date" in columns)


def cdc() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_name("cdc.yaml").read_text(encoding="utf-8"))


def built_in(hub: str, origin: date) -> list[Task]:
    if origin.weekday() != SATURDAY:
        raise EpimeshError("the CDC's hubs, such as FluSight, take weeks that end on Saturday")
    return _tasks(cdc()[hub], "reference_date", origin)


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
        allowed = {name: required[name] + (ids[name].get("optional") or []) for name in ids}
        for about in group["target_metadata"] if str(day) in (allowed[dated_by] or [str(day)]) else ():
            keys = about["target_keys"] or {}
            fixed = {name: [value] for name, value in {dated_by: str(day), **keys}.items()}
            target = " ".join(keys.values()) or about["target_id"]
            tasks.append(Task(target, day, allowed | fixed, required | fixed, group["output_type"], about))
    return tasks
