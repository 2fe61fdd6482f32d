"""The `epimesh` command. The pipeline itself runs through Snakemake."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from epimesh import __version__
from epimesh.cli import check, init, stage, upgrade, withdraw
from epimesh.errors import EpimeshError
from epimesh.project import bundled_project

_HOW_TO_RUN = """\
To make the forecast and the report, now and each week, run this in the project's folder:

  snakemake weekly --cores 2

Add `--config regions=NAME` to choose a region. Without `weekly` it also makes figures and backtests.

The manual is in {}. Begin with weekly.md."""


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="epimesh",
        description="From shapefiles and reported counts to county-level forecasts.",
        epilog=_HOW_TO_RUN.format(bundled_project() / "docs").replace("%", "%%"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (init, check, withdraw, upgrade, stage):
        module.add_commands(commands)
    options = parser.parse_args(arguments)
    try:
        options.command(options)
    except EpimeshError as error:
        if not (getattr(options, "log", None) and os.environ.get(stage.QUIET)):
            print(f"epimesh: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0
