"""Answer a hub's tasks from the draws."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epimesh.answers.draws import shown, summed
from epimesh.answers.season import peak, to_season_end
from epimesh.core.calendar import MOST_HORIZONS
from epimesh.core.forecast import Forecast
from epimesh.core.signal import SHORT_FORMS
from epimesh.errors import EpimeshError, some
from epimesh.hub import TOTAL, long_table
from epimesh.publish.rules import Task
from epimesh.read.tables.values import code

# By the start of a hub's units, the factor on each family of signal that can be given in them.
_FACTORS: dict[str, dict[str, float]] = {
    "count": {"counts": 1, "stock": 1},
    "prop": {"share": 1, "percent": 0.01},
    "percent": {"share": 100, "percent": 1},
    "rate per 100,000": {"rate": 1},
}
# FluSight's classes, which only its README defines. A change from the last reported week is stable under the
# first rate per 100,000 or under ten people, and large from the second. A row for each week ahead.
_CLASSES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
_CUTS, _FEWEST = np.array([[0.3, 1.7], [0.5, 3], [0.7, 4], [1, 5]]), 10


class _LeftOut(Exception):
    """Why a target cannot be made."""


def submission(
    tasks: list[Task], forecasts: Mapping[str, Forecast], chosen: Mapping[str, str | None], **options: Any
) -> tuple[pd.DataFrame, list[str]]:
    """The rows, and a note on each target that is left out. `options` are those of `epimesh.forecast`.

    A target is of the signal that is `chosen` for it, or else of the one that a word of it names.
    """
    if unknown := sorted(chosen.keys() - (targets := [task.target for task in tasks])):
        raise EpimeshError(f"the hub has no target {some(unknown)}, only {some(targets)}")
    tables, notes = list[pd.DataFrame](), []
    taken, seasons = dict[tuple, str](), dict[str, list[Forecast]]()
    for task in (task for task in tasks if chosen.get(task.target, True)):
        words = set(re.split(r"[\W_]+", task.target))
        named = (name for name in forecasts if words & {name, SHORT_FORMS.get(name)})
        name = chosen.get(task.target) or next(named, "")
        try:
            if name not in forecasts:
                raise _LeftOut("no signal is named for it; choose one under `submission.targets`")
            kind = (name, *sorted(words & {"peak", "change", "cum"}), task.about.get("target_type") == "date")
            if task.target not in chosen and taken.setdefault(kind, task.target) != task.target:
                raise EpimeshError(f"{name} may be {some([taken[kind], task.target])}; say so in `targets`")
            parts, dates = _located(forecasts[name], task), None
            if "peak" in words:
                dates = _season(tasks, parts[0])
                parts = seasons[name] = seasons.get(name) or [
                    to_season_end(one, dates[-1].item(), **options) for one in parts
                ]
            tables.append(_table(task, parts, dates, first_sample=sum(map(len, tables))))
        except _LeftOut as cause:
            notes.append(f"`{task.target}` is left out: {cause}.")
    if not tables:
        raise EpimeshError(f"no target of the hub can be made. {' '.join(notes)}".rstrip(". "))
    return pd.concat(tables), notes


def _located(forecast: Forecast, task: Task) -> list[Forecast]:
    """Under the hub's names. Their total is its nation if they are all of its other places."""
    theirs = {code(str(one)): one for one in task.allowed.get("location") or [TOTAL]}
    if strange := [one for one in forecast.places if code(one) not in theirs]:
        raise EpimeshError(f"the hub has places like {some(theirs.values(), 3)}, not {some(strange, 3)}")
    places = [theirs.pop(code(one)) for one in forecast.places]
    if not forecast.signal.whole:  # a place that has never reported a share has no part in the mean
        forecast = replace(forecast, sizes=forecast.sizes * (forecast.history > 0).any(axis=0))
    nation = [replace(summed(forecast), places=[one]) for one in theirs.values() if one in ("US", TOTAL)]
    return [replace(forecast, places=places), *nation * (len(theirs) == 1)]


def _season(tasks: list[Task], forecast: Forecast) -> np.ndarray:
    """The weeks that the hub lists for the peak, moved by whole years to the season that has not ended."""
    listed = [task.ids("pmf") for task in tasks if task.about.get("target_type") == "date"]
    if not listed or forecast.calendar.step != "week":
        raise _LeftOut("the hub lists no weeks for the season")
    dates = np.sort(np.array(listed[0], "datetime64[D]"))
    dates -= 364 * ((dates[-1] - np.datetime64(forecast.origin)).astype(int) // 364)
    if (forecast.calendar.offsets(forecast.origin, dates) <= MOST_HORIZONS).mean() < 2 / 3:
        raise _LeftOut("much of the season lies beyond a forecast's reach")
    return dates


def _table(task: Task, parts: list[Forecast], season: np.ndarray | None, first_sample: int) -> pd.DataFrame:
    frames, calendar, origin = [], parts[0].calendar, parts[0].origin
    if season is None and (task.about.get("time_unit") != calendar.step or "cum" in task.target.split()):
        raise _LeftOut(f"it is no value of one {calendar.step}")
    for forecast in parts:
        for kind, ids, ahead, values in _answers(task, forecast, season):
            axes = {"output_type_id": ids, "ahead": ahead, "location": forecast.places}
            frame = long_table(axes, values).astype({"output_type_id": object}).assign(output_type=kind)
            frames.append(frame[np.resize((forecast.sizes > 0) | forecast.signal.whole, len(frame))])
    rows = pd.concat(frames, ignore_index=True)
    if season is None:
        ends = calendar.ends(origin, rows.ahead.to_numpy()).astype(str)
        rows = rows.assign(horizon=rows.ahead - (task.day > origin), target_end_date=ends, target_date=ends)
    for name, allowed in task.allowed.items():
        if name not in rows and len(allowed) > 1:
            raise _LeftOut(f"epimesh has no `{name}`")
        rows[name] = rows.get(name, next(iter(allowed), None))
        rows = rows[rows[name].isin(allowed) | (not allowed)].copy()
        if lacking := [one for one in task.required.get(name, ()) if one not in set(rows[name])]:
            raise EpimeshError(f"`{task.target}` must have the {name} {some(lacking)}")
    if (drawn := rows.output_type == "sample").any():  # rows of one path share a number that no other has
        apart = task.outputs["sample"]["output_type_id_params"].get("compound_taskid_set", task.allowed)
        paths = rows[drawn].groupby([*apart, "output_type_id"], dropna=False).ngroup()
        rows.loc[drawn, "output_type_id"] = first_sample + 1 + paths
    return rows[[*task.allowed, "output_type", "output_type_id", "value"]]


def _answers(task: Task, forecast: Forecast, season: np.ndarray | None) -> Iterator[tuple]:
    """For each output type: its ids, the periods after the origin, and values (ids, periods, places)."""
    if sorted(task.ids("pmf")) == sorted(_CLASSES):
        yield "pmf", _CLASSES, range(1, len(_CUTS) + 1)[: forecast.calendar.horizons], _rate_change(forecast)
        return
    draws = np.concatenate([forecast.last[:, None], forecast.draws], axis=1)
    if season is not None:
        found = peak(forecast, season[0].item(), season[-1].item())
        draws = found.heights[:, None]
        if task.about.get("target_type") == "date":
            if sorted(task.ids("pmf")) != season.astype(str).tolist():
                raise _LeftOut("the hub's rules list another season's weeks; give this one's `tasks`")
            # A week that is not over is never impossible: it gets one draw more.
            chances = pd.DataFrame(found.chances, found.dates).reindex(season, fill_value=0.0).to_numpy()
            chances = chances + (season > np.datetime64(forecast.origin))[:, None] / len(draws)
            yield "pmf", season.astype(str), [0], chances / chances.sum(axis=0)
            return
    units, ahead = task.about["target_units"].lower(), range(draws.shape[1])
    factors = next((one for start, one in _FACTORS.items() if units.startswith(start)), {})
    if forecast.signal.family not in factors or not (levels := task.ids("quantile")):
        raise _LeftOut(f"it is no quantile in the units of {forecast.signal.name}")
    draws = (draws * factors[forecast.signal.family]).round(6)
    yield "quantile", levels, ahead, shown(draws, levels)
    if "sample" in task.outputs:  # evenly, as the last draws may hold another reading of the newest period
        count = task.outputs["sample"]["output_type_id_params"]["max_samples_per_task"]
        yield "sample", range(count), ahead, draws[np.arange(count) * len(draws) // count]


def _rate_change(forecast: Forecast) -> np.ndarray:
    """(classes, weeks, places) The chance of each class."""
    if forecast.signal.family != "counts" or forecast.sizes.max() <= 1:
        raise _LeftOut("it needs counts and `population`")
    change = forecast.draws[:, : len(_CUTS)] - forecast.last[:, None]
    cuts = _CUTS.T[:, None, : change.shape[1], None] * forecast.sizes / 1e5
    classes = np.sign(change) * (np.abs(change) >= np.maximum(cuts, _FEWEST)).sum(axis=0)
    return np.array([(classes == one).mean(axis=0) for one in range(-2, 3)])
