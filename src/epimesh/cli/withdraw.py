"""`epimesh withdraw`: take an issued forecast out of the record, and keep the trace."""

import argparse
import re
from datetime import date
from pathlib import Path
from typing import Any


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("withdraw", help="take back an issued forecast, and keep the trace")
    parser.add_argument("region", help="the region's name")
    parser.add_argument("origin", type=date.fromisoformat, help="the forecast's origin, as YYYY-MM-DD")
    parser.add_argument("--reason", default="", help="a note for the trace")
    parser.add_argument("--results", type=Path, default=Path("results"), help="the folder of results")
    parser.set_defaults(command=_withdraw)


def _withdraw(options: argparse.Namespace) -> None:
    from epimesh.publish.kept import withdraw

    name = re.sub(r"\.ya?ml$", "", Path(options.region).name)
    trace = withdraw(options.results / name, options.origin, options.reason)
    print(f"Withdrawn, and kept in {trace}. Correct the counts or the settings, then run the workflow again.")
