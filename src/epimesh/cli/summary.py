"""The lines that end a run: a region's forecast, its warnings and its report, and what went wrong."""

import json
from collections.abc import Iterator
from pathlib import Path

from epimesh.errors import NOTE

_MOST_WARNINGS = 5


def summary_lines(folder: Path) -> Iterator[str]:
    """From the results in a region's folder, if it has a report."""
    if not (path := folder / "summary.json").is_file():
        return
    summary = json.loads(path.read_text(encoding="utf-8"))
    yield ""
    yield summary["title"] + ", with simulated counts" * (summary["data"] == "simulated")
    yield from (f"  forecast  {words}" for words in (summary["forecast"] or {}).get("words", ()))
    warnings = list(summary["warnings"])
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS - 1 :] = [f"The report has {len(warnings) - _MOST_WARNINGS + 1} more."]
    yield from (f"  warning   {warning}" for warning in warnings)
    yield f"  report    {folder / 'report.html'}"


def notes_in(log: Path) -> list[str]:
    return [line.removeprefix(NOTE) for line in read_log(log).splitlines() if line.startswith(NOTE)]


def read_log(log: Path | None) -> str:
    return log.read_text(encoding="utf-8", errors="replace") if log and log.is_file() else ""


def error_in(log: Path | None) -> str | None:
    """The outcome that stands before the cost in a job's log. A job that was killed left none."""
    outcome, whole, _ = read_log(log).partition("\nseconds: ")
    if outcome.startswith("Traceback") and whole:
        return f"{outcome}epimesh: a job failed by a fault of epimesh's own. Please report {log}."
    return f"epimesh: {outcome}" if whole and outcome != "Done." else None
