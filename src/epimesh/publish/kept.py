"""The record that cannot be recomputed: each forecast as it was issued, and the counts behind it."""

import filecmp
import os
import shutil
from datetime import date
from pathlib import Path

from epimesh._runtime.lock import claim
from epimesh.errors import EpimeshError, some
from epimesh.files import atomic, read_json, write_json
from epimesh.publish.rules import round_day

_DAY = "[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]"
_SHOWING = ("forecast.csv", "draws.parquet", "outlook.csv", "report.html", "summary.json")


def issued(folder: Path) -> dict[date, Path]:
    """A region's issued forecasts by origin, oldest first."""
    return _dated(folder / "issued", ".csv")


def versions(folder: Path) -> dict[date, Path]:
    """The counts as they stood when each was issued."""
    return _dated(folder / "versions", ".parquet")


def _dated(folder: Path, suffix: str) -> dict[date, Path]:
    return {date.fromisoformat(path.stem): path for path in sorted(folder.glob(_DAY + suffix))}


def keep(folder: Path, origin: date, forecast: Path, counts: Path) -> None:
    """An origin's first forecast is final. It is written last, so after a kill both are written again."""
    if origin in issued(folder):
        return
    for old in folder.glob(f"withdrawn/*/issued/{origin}.csv"):
        if filecmp.cmp(old, forecast, shallow=False):
            raise EpimeshError(
                f"{old}: this very forecast was withdrawn. Correct the counts or the settings, "
                f"or delete {old.parents[1]} to issue it after all."
            )
    copy(counts, folder / "versions" / f"{origin}.parquet")
    copy(forecast, folder / "issued" / f"{origin}.csv")


def withdraw(folder: Path, origin: date, reason: str) -> Path:
    """Move an origin's files to a folder of `withdrawn/`, and delete the results that show its forecast.

    The newest origin takes the downloads with it, so that a corrected file is not judged by a wrong one.
    The forecast moves last, so after a kill the command can be given again.
    """
    if origin not in (known := issued(folder)):
        choice = some(reversed(known)) or "none; check the region's name and --results"
        raise EpimeshError(f"{folder}: no forecast was issued from {origin}. Its origins are {choice}.")
    claim(folder)
    trace = folder / "withdrawn" / f"{origin}-{len([*folder.glob(f'withdrawn/{origin}-*/issued')]) + 1}"
    write_json(trace / "note.json", {"origin": origin, "withdrawn": date.today(), "reason": reason})
    for name in (*_SHOWING, "issued/scores.csv"):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / "hub", ignore_errors=True)
    moved = [f"versions/{origin}.parquet"]
    # The last submission's columns show how rounds are dated.
    for path in sorted(folder.glob(f"submissions/{_DAY}-*.csv"))[-1:]:
        moved.append(f"submissions/{round_day(origin, path.read_text(encoding='utf-8')[:200])}-*")
    for pattern in [*moved, *["fetched/*"] * (origin == max(known)), f"issued/{origin}.csv"]:
        for path in filter(Path.is_file, list(folder.glob(pattern))):
            (trace / path.parent.name).mkdir(exist_ok=True)
            path.replace(trace / path.parent.name / path.name)
    return trace


def withdrawn(folder: Path) -> list[dict[str, str]]:
    """Of each withdrawal: the `origin`, the day it was `withdrawn`, and the `reason`."""
    return [read_json(path) for path in sorted(folder.glob("withdrawn/*/note.json"))]


def copy(source: Path, target: Path) -> None:
    """The bytes reach the disk before the name does, so that a power cut leaves no empty file."""
    with atomic(target) as scratch, source.open("rb") as old, scratch.open("wb") as new:
        shutil.copyfileobj(old, new)
        new.flush()
        os.fsync(new.fileno())
