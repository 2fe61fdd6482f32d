"""Processes that stay for a whole run of the workflow, so that its jobs share their imports and kernels.

A rule's shell command is the same everywhere. On a local run its function `epimesh` hands the arguments to
the `Pool` in Snakemake's process, through a named pipe, and waits for the exit status:

    job's shell ── pipe ──► Pool, a thread for each job ── stdin ──► `python -m epimesh.cli.worker`

A worker runs one job at a time, so there are never more of them than jobs at once.
"""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

VARIABLE = "EPIMESH_POOL"
PASSED_ON = ("EPIMESH_QUIET", "EPIMESH_MIRROR")
SHELL_FUNCTION = f"""epimesh_pooled() {{
    local job="${VARIABLE}/${{BASHPID:-$$}}" status=1
    printf '%s\\0' "$PWD" {" ".join(f'"${{{name}-}}"' for name in PASSED_ON)} "$@" > "$job"
    mkfifo "$job.status"
    echo "${{job##*/}}" 1<> "${VARIABLE}/requests"
    read -r status < "$job.status" || status=1
    return "$status"
}}; """


class _Worker:
    def __init__(self) -> None:
        replies, theirs = os.pipe()
        command = [sys.executable, "-m", "epimesh.cli.worker", str(theirs)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[theirs], text=True)
        os.close(theirs)
        self._replies = os.fdopen(replies)

    def run(self, request: list[str]) -> tuple[int, bool]:
        """The job's exit status, and whether the worker will take another. A kill fails only this job."""
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=self.process.stdin, flush=True)
        status, stays = json.loads(self._replies.readline() or "[1, false]")
        return status, stays


class Pool:
    """It serves the shells that this process starts from now on, and ends with this process."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="epimesh-"))
        self._all: list[_Worker] = []
        self._idle: list[_Worker] = []
        try:
            os.mkfifo(self._folder / "requests")
        except OSError:  # a file system with no pipes: each job starts a process of its own
            self._folder.rmdir()
            return
        requests = os.open(self._folder / "requests", os.O_RDWR)  # so that it never reads as ended
        threading.Thread(target=self._listen, args=[requests], daemon=True).start()
        os.environ[VARIABLE] = str(self._folder)
        atexit.register(self._close)

    def _listen(self, requests: int) -> None:
        for line in os.fdopen(requests):
            threading.Thread(target=self._serve, args=[self._folder / line.strip()], daemon=True).start()

    def _serve(self, job: Path) -> None:
        """The shell sees the pipe close if anything fails here, or if this process is killed."""
        with suppress(BrokenPipeError), job.with_suffix(".status").open("w") as status:
            job.with_suffix(".status").unlink()
            try:
                worker = self._idle.pop()  # the last to finish has the most loaded
            except IndexError:
                self._all.append(worker := _Worker())
            code, stays = worker.run(os.fsdecode(job.read_bytes()).split("\0")[:-1])
            if stays:
                self._idle.append(worker)
            else:
                worker.process.wait()
            print(code, file=status)

    def _close(self) -> None:
        """Waiting for them makes their time and memory count as the run's."""
        for worker in self._all:
            worker.process.kill()
            worker.process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
