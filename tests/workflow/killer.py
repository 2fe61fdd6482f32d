"""As `sitecustomize`, kill a whole run once in each kind of job, when only some of its files are written."""

import os
import signal
import sys
from pathlib import Path

_WRITTEN = []


def _watch(event, arguments):
    """A job with one file dies as it closes its log, before Snakemake learns that it is done."""
    if event == "os.chdir":  # a worker begins a job
        _WRITTEN.clear()
    elif event == "os.rename" and Path(arguments[0]).name.startswith(".partial-"):
        _WRITTEN.append(arguments[0])
        if len(_WRITTEN) == 2:
            _kill()
    elif event == "open" and str(arguments[0]).endswith(".log") and arguments[1] == "w":
        _kill()


def _kill():
    command, argument = sys.argv[1:3]
    if not (mark := Path("kills", argument if command == "stage" else command)).exists():
        mark.touch()
        os.killpg(0, signal.SIGKILL)


if "epimesh.cli.worker" in sys.orig_argv:
    sys.addaudithook(_watch)
