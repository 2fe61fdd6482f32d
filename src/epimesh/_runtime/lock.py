"""Keep two runs out of one folder, with a lock that ends with the process."""

import fcntl
import shutil
from functools import cache
from pathlib import Path
from typing import IO

from epimesh.errors import EpimeshError


@cache
def claim(folder: Path) -> IO[str]:
    """Lock `folder` until this process ends, and delete what a killed run left half written."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = (folder / ".lock").open("w")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise EpimeshError(
            f"another run is writing {folder}. Wait for it, or use --config results=DIR."
        ) from None
    except OSError:  # the file system has no locks, so those files may be a living run's
        return lock
    for leftover in list(folder.rglob(".partial-*")):
        shutil.rmtree(leftover, ignore_errors=True)
        leftover.unlink(missing_ok=True)
    return lock
