"""The manual's commands and examples work as they are written, its links hold, and it stays short."""

import os
import re
import shlex
import subprocess
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import yaml
from toy import toy_region

from epimesh import cli, stages
from epimesh.config import Region

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
START = ROOT / "docs/weekly.md"
INSTALLING = ("python3 -m venv", "source ", "pip install", "git clone", "conda ", "sudo ")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    """One that starts with a file's name is an edit of the package, which `test_extending.py` makes."""
    found = re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [block for block in found if not re.match(r"# \S+\.(py|yaml)\n", block)]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if shlex.split(line, comments=True) and not line.startswith(INSTALLING)]


def run(script, folder, home):
    tools = 'epimesh() { "$0" -m epimesh.cli "$@"; }; snakemake() { "$0" -m snakemake "$@" $DRY; }'
    done = subprocess.run(
        ["bash", "-ec", f"{tools}\n{script}", sys.executable],
        cwd=folder,
        env=os.environ | {"HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The one that the manual starts, from the toy's simulated counts. Then it gets the bundled regions."""
    home = tmp_path_factory.mktemp("home")
    toy_region(home)
    counts = pd.read_csv(home / "counts.csv", dtype={"county": str}, parse_dates=["date"])
    counts.date += pd.Timestamp("2025-11-22") - counts.date.max()
    counts.to_csv(home / "counts.csv", index=False)
    run("\n".join(line for line in commands(START) if "withdraw" not in line), home, home)
    assert cli.main(["init", str(home / "north")]) == 0
    return home / "north"


def test_the_start_issues_a_forecast_with_its_hub_and_page_and_no_more(project):
    made = {path.name for path in (project / "results/north").iterdir()}
    assert {"forecast.csv", "outlook.csv", "hub", "report.html"} <= made and "figures" not in made
    assert stages.Job(project / "config/regions/north.yaml", project / "results").region.origin == date(
        2025, 11, 22
    )
    assert not (project / "results/north/runs/calibrated/fit.npz").exists()


@each_page
def test_python_examples_run(page, project, monkeypatch, capsys):
    monkeypatch.chdir(project)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert all(float(one) < 10 for one in re.findall("error of the total: (.*)%", capsys.readouterr().out))


@pytest.mark.parametrize("line", sorted({line for page in PAGES if page != START for line in commands(page)}))
def test_other_commands_are_planned_without_a_fault(line, project):
    """They take minutes or need downloads, so Snakemake and make only plan them."""
    words = shlex.split(line, comments=True)
    if words[0] == "make":
        run(line.replace("make", "make --dry-run", 1), ROOT, project.parent)
    elif words[0] in ("epimesh", "snakemake"):
        if "workflow/profiles/slurm" in words:
            pytest.importorskip("snakemake_executor_plugin_slurm")
        run(f"DRY=--dry-run; {line}", project, project.parent)
    else:
        scripts = [word for word in words if word.endswith((".py", ".sh", "/run"))]
        assert scripts and all((ROOT / script).is_file() for script in scripts)


def test_the_withdrawal_works(project, tmp_path):
    (line,) = (line for line in commands(START) if "withdraw" in line)
    run(f"cp -r {shlex.quote(str(project / 'results'))} .; {line}", tmp_path, tmp_path)
    assert (tmp_path / "results/north/withdrawn/2025-11-22-1/issued/2025-11-22.csv").is_file()


@each_page
def test_settings_are_valid_in_the_demo(page):
    demo = yaml.safe_load((ROOT / "config/regions/demo.yaml").read_text(encoding="utf-8"))
    for settings in filter(None, map(yaml.safe_load, blocks(page, "yaml"))):
        Region.model_validate(demo | {"backtest": None, "end": "latest"} | settings)


def test_the_api_page_names_every_stage():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in stages.__all__ if f"`{name}`" not in page] == []


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for file, anchor in re.findall(
        r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        headings = re.findall("^#+ (.*)", target.read_text(), re.M) if anchor and target.exists() else []
        anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
        if not target.exists() or anchor not in {"", *anchors}:
            broken.append((file, anchor))
    assert broken == []


def test_the_manual_can_be_read_in_an_hour():
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in ROOT.glob("docs/*.md")}
    assert sum(words.values()) <= 15_000, words


def test_the_help_says_where_the_manual_is(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--help"])
    folder, page = re.search(r"The manual is in (.*)\. Begin with (\S+)\.", capsys.readouterr().out).groups()
    assert Path(folder, page).samefile(START)
