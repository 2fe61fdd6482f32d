"""Take up what was computed from an origin, if the rows that it could see and all else are the same."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from pydantic_core import to_jsonable_python

from epimesh.clean.known import Known
from epimesh.files import atomic, read_json, write_json
from epimesh.stages.job import Job


def key_of(job: Job, known: Known, *more: Any) -> str:
    """A hash of the known rows, the ground, the calendar and `more`: arrays, settings or text."""
    digest, ground, record = hashlib.sha256(), job.ground, known._record
    parts = [
        np.__version__,
        scipy.__version__,
        known.origin,
        known.lag_days,
        job.region.calendar,
        job.places,
        *more,
    ]
    parts += [ground.sizes, ground.report_days, ground.neighbours is not None and ground.neighbours.indices]
    for name, rows in record.rows.items():
        # A row's line, and the number of its name, change with the rows around it.
        present, place = np.unique(rows["name"], return_inverse=True)
        parts += [name, record.settings[name], rows.names.iloc[present].to_numpy().tolist(), place]
        parts += [values for key, values in rows.cells.items() if key not in ("name", "file", "line")]
    for part in parts:
        data = (
            part.tobytes() if isinstance(part, np.ndarray) else json.dumps(to_jsonable_python(part)).encode()
        )
        digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()


def reuse(folder: Path, key: str, files: Sequence[Path], make: Callable[[], None]) -> None:
    """Restore the `files` that `make` wrote under this `key`, or else call it. It need not write them all.

    Snakemake deletes a job's outputs before it runs, so `folder` keeps a second link to each.
    """
    kept = [folder / f"{number}{file.suffix}" for number, file in enumerate(files)]
    with suppress(OSError, ValueError):
        if read_json(folder / "key.json") == [key, *map(_checksum, kept)]:
            return _link(kept, files)
    make()
    _link(files, kept)
    write_json(folder / "key.json", [key, *map(_checksum, kept)])


def _checksum(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None


def _link(sources: Sequence[Path], targets: Sequence[Path]) -> None:
    for source, target in zip(sources, targets, strict=True):
        target.unlink(missing_ok=True)
        if source.exists():
            with atomic(target) as scratch:
                try:
                    os.link(source, scratch)
                except OSError:
                    shutil.copyfile(source, scratch)
