"""The record that cannot be recomputed: each forecast as it was issued, and the counts behind it."""

import os
import shutil
from datetime import date
from pathlib import Path

from epimesh.files import atomic

_DAY = "[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]"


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
    if origin not in issued(folder):
        copy(counts, folder / "versions" / f"{origin}.parquet")
        copy(forecast, folder / "issued" / f"{origin}.csv")


def copy(source: Path, target: Path) -> None:
    """The bytes reach the disk before the name does, so that a power cut leaves no empty file."""
    with atomic(target) as scratch, source.open("rb") as old, scratch.open("wb") as new:
        shutil.copyfileobj(old, new)
        new.flush()
        os.fsync(new.fileno())
