"""Give a table that has no `as_of` the versions that earlier weeks kept of it."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from epimesh.clean.known import WHEREABOUTS, Record, read_record
from epimesh.config.inputs import Counts
from epimesh.publish.kept import versions
from epimesh.read.rows import ALWAYS, Rows, day_number, gather


def read_alike(old: Counts, new: Counts) -> bool:
    """Rows that were read in another way, say from another column, are no version of the same counts."""
    return old.model_dump(mode="json", exclude=WHEREABOUTS) == new.model_dump(
        mode="json", exclude=WHEREABOUTS
    )


def previous_version(folder: Path, origin: date, record: Record) -> tuple[date, Record] | None:
    """The newest version kept before `origin`, with the signals that are still read as they were."""
    if not (last := max((day for day in versions(folder) if day < origin), default=None)):
        return None
    kept = read_record(versions(folder)[last], record.places)
    alike = [name for name in kept.rows if name in record.rows]
    alike = [name for name in alike if read_alike(kept.rows[name].settings, record.rows[name].settings)]
    return last, replace(kept, rows={name: kept.rows[name] for name in alike})


def with_history(record: Record, folder: Path, origin: date) -> Record:
    """A kept version holds those before it, so only the newest is read. The latest counts stay the same."""
    if not (previous := previous_version(folder, origin, record)):
        return record
    last, kept = previous
    longer = {
        name: _appended(rows, last, record.rows[name], origin)
        for name, rows in kept.rows.items()
        if not record.rows[name].versioned and rows["as_of"].max() <= day_number(last)
    }
    return replace(record, rows=record.rows | longer)


def _appended(old: Rows, last: date, new: Rows, origin: date) -> Rows:
    """A version's `as_of` is the origin of the forecast that it made, whenever that was run."""
    if not old.versioned:
        old = _dated(old, last, after=ALWAYS)
    old = replace(
        old, cells=old.cells | {"file": np.zeros_like(old["file"])}, files=[f"the version of {last}"]
    )
    both = gather([old, _dated(new, origin, after=int(old["date"].max()))])
    # A row that the publisher has withdrawn goes with its history, or it would still hold.
    cell = both._opens.cumsum()
    listed = both.take(np.isin(cell, cell[both["file"] > 0]))
    return listed.changes()


def _dated(rows: Rows, origin: date, after: int) -> Rows:
    """Weeks later than `after` but before the origin's were never seen as first published: no version."""
    unseen = (rows["date"] > after) & (rows["date"] <= day_number(origin) - 7)
    as_of = np.where(unseen, ALWAYS, day_number(origin)).astype(np.int32)
    return replace(rows, cells=rows.cells | {"as_of": as_of})
