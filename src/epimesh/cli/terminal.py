"""The one line of progress that a run of the workflow shows.

It is read from Snakemake's log records, so nothing else may rest on it: another logger turns it off.
"""

import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from epimesh.cli.stage import QUIET
from epimesh.cli.summary import read_log
from epimesh.errors import printable

# Snakemake's own words after a job fails, which add nothing to the job's message.
_AFTERMATH = ("Exiting because a job", "At least one job did not", "Removing output files of failed")


class _Job(NamedTuple):
    label: str
    log: Path | None
    began: float


class Terminal(logging.Filter):
    """Stands before Snakemake's stream handler, and speaks in its place while `takes_over()`.

    On a terminal the line is redrawn. In a pipe or a file, each stage of each region gets a line.
    """

    def __init__(self, takes_over: Callable[[], bool], silent: bool) -> None:
        super().__init__()
        self._takes_over, self._silent, self._live = takes_over, silent, sys.stderr.isatty() and not silent
        self._lock, self._ended, self._done, self._total = threading.RLock(), False, 0, 0
        self._running: dict[int, _Job] = {}
        self._announced: set[tuple[str | None, str]] = set()
        self.failed: dict[int, _Job] = {}
        self.complaints: list[str] = []
        """What Snakemake said of the jobs that failed."""

    def filter(self, record: Any) -> bool:
        if not self._takes_over():
            return True
        os.environ[QUIET] = "1"
        event, message = getattr(getattr(record, "event", None), "value", None), str(record.msg)
        with self._lock:
            if event == "run_info":
                self._total = getattr(record, "stats", {}).get("total", 0)
            elif event == "job_info":
                self._start(record)
            elif event == "job_finished":
                self._done += 1
                self._running.pop(record.job_id, None)
                self.failed.pop(record.job_id, None)  # on a retry
            elif event == "job_error" and record.jobid in self._running:
                self.failed[record.jobid] = self._running.pop(record.jobid)
            elif message.startswith(("Creating conda", "Nothing to be done")):  # both come before any job
                return True
            elif record.levelno >= logging.WARNING and not any(words in message for words in _AFTERMATH):
                if not self._announced:
                    return True
                self.complaints.append(message)
        return False

    def _start(self, record: Any) -> None:
        wildcards, log = dict(record.wildcards), next(map(Path, record.log), None)
        # A batch of backtests has no wildcards, and its rule is numbered.
        folders = (folder.parent.name for folder in (log.parents if log else ()) if folder.name == "logs")
        region = wildcards.pop("region", None) or next(folders, None)
        rule = record.rule_name.rstrip("0123456789").rstrip("_")
        words = [f"{region}:" if region else "", rule, *(one.split("/")[-1] for one in wildcards.values())]
        label = printable(" ".join(filter(None, words)))
        if self._live and not self._announced:
            threading.Thread(target=self._keep_drawing, daemon=True).start()
        self._running[record.jobid] = _Job(label, log, time.monotonic())
        if log and not (self._live or self._silent or (region, rule) in self._announced):
            print(f"[{self._done}/{self._total}] {label}", file=sys.stderr, flush=True)
        self._announced.add((region, rule))

    def _keep_drawing(self) -> None:
        while not self._ended:
            with self._lock:
                if self._running and not self._ended:
                    line = self._line()[: shutil.get_terminal_size().columns - 1]
                    print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
            time.sleep(0.25)

    def _line(self) -> str:
        """Of the job that has run longest, with the last thing that it printed."""
        job, others = next(iter(self._running.values())), len(self._running) - 1
        seconds, printed = time.monotonic() - job.began, read_log(job.log)
        latest = "" if "\nseconds: " in printed else "".join(printed.strip().splitlines()[-1:])
        parts = [job.label + f" and {others} more" * bool(others), f"{seconds:.0f} s", printable(latest)]
        return f"[{self._done}/{self._total}] {', '.join(filter(None, parts))}"

    def end(self) -> None:
        with self._lock:
            self._ended = True
            if self._live and self._announced:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
