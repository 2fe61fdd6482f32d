"""The commands that the workflow's rules call."""

import argparse
import os
import resource
import sys
import time
import traceback
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from epimesh import stages
from epimesh.cli import projects
from epimesh.errors import EpimeshError, some
from epimesh.verification import STUDIES

QUIET = "EPIMESH_QUIET"
"""Set while the workflow shows one line of progress. A job then writes to its log alone."""


def add_commands(commands: Any) -> None:
    def add(name: str, command: Callable, purpose: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, description=f"For the workflow: {purpose}.")
        parser.add_argument("--log", type=Path)
        parser.set_defaults(command=partial(_logged, command))
        return parser

    parser = add("stage", _run_stages, "run stages of one region")
    parser.add_argument("stages", help="names of stages, joined by commas")
    parser.add_argument("region", type=Path, help="the region file")
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--run")
    parser.add_argument("--mirror", type=Path)
    parser.add_argument("--origins", type=date.fromisoformat, nargs="*", default=[])
    parser.add_argument("--scenarios", nargs="*", default=[])
    parser.add_argument("--threads", type=int, default=1)

    parser = add("retrieve", _retrieve, "fetch a public source")
    parser.add_argument("source")
    parser.add_argument("--receipt", type=Path, required=True, help="the list of checksums to write")
    parser.add_argument("--mirror", type=Path)

    add("refuse", _refuse, "fail with a message").add_argument("message")
    add("index", _index, "write index.html").add_argument("results", type=Path)

    parser = add("verify", _verify, "run a verification study, write their page, or judge them")
    parser.add_argument("step", choices=[*STUDIES, "page", "judge"])
    parser.add_argument("folder", type=Path)


def _logged(command: Callable[[argparse.Namespace], None], options: argparse.Namespace) -> None:
    """The log keeps the outcome, the cost, and what a quiet job printed."""
    # A threaded BLAS adds up in another order, and results must not depend on the cores.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if not (log := options.log):
        return command(options)
    began, outcome = _clocks(), "Interrupted."
    log.write_bytes(b"")  # so that a job that is killed leaves a log that does not say "Done."
    with log.open("ab") as file:
        for stream in (sys.stdout, sys.stderr) if os.environ.get(QUIET) else ():
            os.dup2(file.fileno(), stream.fileno())
    try:
        command(options)
        outcome = "Done."
    except Exception as error:
        outcome = str(error) if isinstance(error, EpimeshError) else traceback.format_exc()
        raise
    finally:
        sys.stdout.flush()
        lines = log.read_bytes().decode(errors="replace").splitlines(keepends=True)
        printed = "".join(line for line in lines if line.endswith("\n") and line.strip())  # no progress bar
        seconds, cpu = (now - then for now, then in zip(_clocks(), began, strict=True))
        peak = peak_mb() + peak_mb(resource.RUSAGE_CHILDREN)
        cost = f"seconds: {seconds:.1f}\ncpu_seconds: {cpu:.1f}\npeak_mb: {peak:.0f}"
        log.write_text(f"{outcome}\n{cost}\n{printed}", encoding="utf-8")


def _clocks() -> tuple[float, float]:
    """The wall's seconds, and the CPU's of this process and those it started, such as Gmsh's."""
    return time.monotonic(), sum(os.times()[:4])


def peak_mb(who: int = resource.RUSAGE_SELF) -> float:
    """In a worker, it is the most that any of its jobs has needed."""
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _run_stages(options: argparse.Namespace) -> None:
    known = [name for name in stages.MODULES if name != "Job"]
    chosen = {"origins": tuple(options.origins), "scenarios": tuple(options.scenarios)}
    place = options.region, options.results, options.run, options.mirror
    job = stages.Job(*place, **chosen, threads=options.threads)
    if options.log and projects.has_old_workflow(Path()):
        _refuse_unwatched_inputs(job)
    for name in options.stages.split(","):
        if name not in known:
            raise EpimeshError(f"no stage is named {name}. Choose from {some(known, len(known))}.")
        getattr(stages, name)(job)


def _refuse_unwatched_inputs(job: Any) -> None:
    """The workflow of version 0.1 would not see new counts in these, and would keep an old forecast."""
    if any(name not in ("cases", "deaths") or counts.url for name, counts in job.region.signals.items()):
        cause = "this project's copy of the workflow knows only cases and deaths, and no `url`"
        raise EpimeshError(f"{job.region_file}: {cause}. Run `epimesh upgrade`.")


def _retrieve(options: argparse.Namespace) -> None:
    from epimesh.files import write_text
    from epimesh.read.fetch.retrieve import Store

    store = Store(options.mirror) if options.mirror else Store()
    files = store.entry(options.source)
    for file in files:
        store.fetch(file)
    write_text(options.receipt, "".join(f"{file.sha256}  {file.file}\n" for file in files))


def _refuse(options: argparse.Namespace) -> None:
    raise EpimeshError(options.message)


def _index(options: argparse.Namespace) -> None:
    from epimesh.report.index import write_index

    write_index(options.results)
    if projects.has_old_workflow(Path()):  # whose last job this is
        print(f"epimesh: {projects.advice(Path())}", file=sys.stderr)


def _verify(options: argparse.Namespace) -> None:
    from epimesh.verification import page

    steps = {"page": page.write_page, "judge": page.judge}
    steps.get(options.step, partial(page.run_study, options.step))(options.folder)
