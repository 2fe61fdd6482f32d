"""Run a study into a file, gather the files into a page and two tables, and judge them."""

from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.files import read_json, write_csv, write_json, write_text
from epimesh.report.markup import render
from epimesh.verification import STUDIES
from epimesh.verification.findings import Findings


def run_study(name: str, folder: Path) -> None:
    """Write `studies/<name>.json`."""
    findings = getattr(import_module(f"{__package__}.{STUDIES[name]}"), name)()
    write_json(folder / "studies" / f"{name}.json", asdict(findings))


def write_page(folder: Path) -> None:
    """Write `report.html`, `totals.csv` and `checks.csv`, whether or not the checks pass."""
    studies = {name: _read_study(name, folder) for name in STUDIES}
    checks = pd.DataFrame({"study": name} | row for name, study in studies.items() for row in study.checks)
    failed = list(checks.study[~checks.passed].unique())
    write_csv(folder / "totals.csv", pd.DataFrame(row for one in studies.values() for row in one.totals))
    write_csv(folder / "checks.csv", checks)
    page = render("verification.html", studies=studies, checks=len(checks), failed=failed)
    write_text(folder / "report.html", page)


def judge(folder: Path) -> None:
    """Raise if any check failed."""
    if failed := [
        name for name in STUDIES if not all(row["passed"] for row in _read_study(name, folder).checks)
    ]:
        raise EpimeshError(f"{folder / 'report.html'}: the solvers fail verification in {some(failed)}.")


def _read_study(name: str, folder: Path) -> Findings:
    if not (path := folder / "studies" / f"{name}.json").is_file():
        raise EpimeshError(f"{path}: this study has not run. Use `snakemake --cores N verify`.")
    return Findings(**read_json(path))
