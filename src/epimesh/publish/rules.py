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


def built_in(hub: str, origin: date) -> tuple[list[Task], str]:
    """Of one of the CDC's hubs: the tasks of the round that follows `origin`, and the hub's address."""
    if origin.weekday() != SATURDAY:
        raise EpimeshError("the CDC's hubs, such as FluSight, take weeks that end on Saturday")
    text = Path(__file__).with_name("cdc.yaml").read_text(encoding="utf-8")
    rules = yaml.safe_load(text.replace("$ROUND", str(origin + timedelta(weeks=1))))[hub]
    return _tasks(rules, "reference_date", origin), rules["address"]


def read_tasks(path: Path, origin: date) -> list[Task]:
    """None if the hub has no round for `origin`."""
    try:
        return [task for one in read_json(path)["rounds"] for task in _tasks(one, one["round_id"], origin)]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise EpimeshError(f"{path} is no Hubverse tasks.json ({error!r:.80})") from None


def _tasks(rules: dict[str, Any], dated_by: str, origin: date) -> list[Task]:
    tasks, day = [], round_day(origin, dated_by)
    for group in rules["model_tasks"]:
        required = {name: one.get("required") or [] for name, one in group["task_ids"].items()}
        allowed = {
            name: required[name] + (one.get("optional") or []) for name, one in group["task_ids"].items()
        }
        for about in group["target_metadata"] if str(day) in allowed.get(dated_by, ()) else ():
            keys = about["target_keys"] or {}
            fixed = {name: [value] for name, value in {dated_by: str(day), **keys}.items()}
            needed = {name: values for name, values in required.items() if name not in fixed}
            target = " ".join(keys.values()) or about["target_id"]
            tasks.append(Task(target, day, allowed | fixed, needed, group["output_type"], about))
    return tasks
