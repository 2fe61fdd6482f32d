"""`epimesh init`: make a folder a project, with a region file guessed from the user's files."""

import argparse
import re
import shlex
from pathlib import Path
from typing import Any

from epimesh.cli.projects import add_missing, taken
from epimesh.errors import EpimeshError, printable
from epimesh.project import bundled_project

_OWN_TABLES = ("deaths", "admissions", "cases")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("init", help="start a project, from your files or with the bundled regions")
    parser.add_argument("folder", type=Path, metavar="DIR")
    for name, text in {
        "boundaries": "the counties' polygons; without them there is no map",
        "population": "their people; leave it out if the boundary file has them",
        "counts": "a table of counts, shares, rates or stocks, with one signal or several",
        **{name: f"{name}, if they have a table of their own" for name in _OWN_TABLES},
    }.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help=text)
    parser.add_argument("--name", help="the region's name; by default, the folder's")
    parser.set_defaults(command=_init)


def _init(options: argparse.Namespace) -> None:
    tables = {None: options.counts} | {name: getattr(options, name) for name in _OWN_TABLES}
    counts = {name: path for name, path in tables.items() if path}
    try:
        if options.boundaries or options.population or counts:
            _from_files(options, counts)
        else:
            print(_lay_out(options.folder, "demo", examples=True))
    except OSError as error:
        raise EpimeshError(f"{error.filename}: {error.strerror}. Choose another folder.") from None


def _from_files(options: argparse.Namespace, counts: dict[str | None, Path]) -> None:
    from epimesh.cli.check import show
    from epimesh.cli.guess import guess_region
    from epimesh.cli.guess.counts import slug
    from epimesh.cli.guess.findings import OPEN
    from epimesh.cli.region_text import region_text

    if not counts:
        raise EpimeshError("init: give --counts, or no files for the bundled regions.")
    files = (options.boundaries, options.population, *counts.values())
    if missing := next((file for file in files if file and not file.is_file()), None):
        raise EpimeshError(f"{missing}: no such file. Check the path.")
    folder = options.folder
    name = slug(options.name or folder.resolve().name) or "region"
    path = folder / "config" / "regions" / f"{name}.yaml"
    if taken(path):
        raise EpimeshError(f"{path}: already exists. Edit it, or choose another --name.")
    guess = guess_region(options.boundaries, options.population, counts)
    advice = _lay_out(folder, name, examples=False)
    path.parent.mkdir(exist_ok=True)
    path.write_text(region_text(guess, path.parent), encoding="utf-8")
    print(f"Wrote {printable(str(path))}, with these choices.")
    questions = []
    for section, findings in (guess.ground | guess.signals).items():
        for key, reason in findings.reasons.items():
            value = f" {findings.settings[key]}" if key in findings.settings and key != "path" else ""
            print(printable(f"  {section}.{key}{value}: {reason}"))
        questions += [printable(f"{section}.{key}: {text}") for key, text in findings.questions.items()]
    print(flush=True)
    try:
        if questions:
            raise EpimeshError("\n".join([f"the files do not settle what is marked {OPEN}.", *questions]))
        show(path)
    except EpimeshError as error:
        raise EpimeshError(f"{error}\nEdit {path}, then run `epimesh check {name}` in {folder}.") from None
    print(f"\n{advice}")


def _lay_out(folder: Path, region: str, examples: bool) -> str:
    """Give `folder` what it lacks of a project, and say how to run it."""
    add_missing(folder, examples)
    config, command = folder / "config" / "config.yaml", "snakemake --cores 2"
    if taken(config):
        command += f" --config regions=config/regions/{region}.yaml"
    else:
        defaults = (bundled_project() / "config" / "config.yaml").read_text(encoding="utf-8")
        config.write_text(re.sub(r"(?m)^regions:.*$", f'regions: "{region}"', defaults), encoding="utf-8")
    return f"To run it: cd {printable(shlex.quote(str(folder)))} && {command}"
