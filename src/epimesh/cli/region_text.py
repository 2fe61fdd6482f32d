"""Write guessed settings as a commented region file."""

import math
import os
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from epimesh.cli.guess import Guess
from epimesh.cli.guess.findings import Findings
from epimesh.core.signal import SHORT_FORMS
from epimesh.errors import printable
from epimesh.read.words import disease_of

_HEAD = """\
# yaml-language-server: $schema=../../workflow/schemas/region.schema.json
# `epimesh init` chose these settings for the reasons beside them, and `epimesh check` shows what they give.
# Paths start at this file. Every key is in ../README.md.
"""


def region_text(guess: Guess, folder: Path) -> str:
    """The text of a region file in `folder`."""
    own = {name: findings for name, findings in guess.signals.items() if name not in SHORT_FORMS}
    lines = [_HEAD]
    for name, findings in (guess.ground | guess.signals).items():
        indent = "  " * (name in own)
        lines += ["signals:"] * (name == next(iter(own), None)) + [
            f"{indent}{_yaml(name) if indent else name}:"
        ]
        lines += [*(f"{indent}  {_line(key, findings, folder)}" for key in findings.settings), ""]
    lines += [
        "# Any name, or none. covid-19, which is the default, influenza and rsv have presets.",
        _disease(guess),
        "",
    ]
    lines += ["# The first day simulated: early in the outbreak, and four weeks or more before `end`."]
    lines += [f"start: {guess.span[0]}" if guess.span else "# start: YYYY-MM-DD", ""]
    lines += [
        "# The last day of data used: a date, or `latest` to follow the table as it grows.",
        "end: latest",
        "",
    ]
    lines += ["# To score the forecasts on past weeks, remove the # from the next line."]
    return "\n".join([*lines, f"# backtest: {_backtest(guess)}", ""])


def _line(key: str, findings: Findings, folder: Path) -> str:
    value = findings.settings[key]
    if isinstance(value, Path):
        # The system follows `..` from where a link leads, so the folders are resolved first.
        value = Path(os.path.relpath(value.parent.resolve() / value.name, folder.resolve())).as_posix()
    remark = findings.questions.get(key) or findings.reasons.get(key)
    return f"{key}: {_yaml(value)}" + (f"  # {printable(remark)}" if remark else "")


def _yaml(value: Any) -> str:
    listed = yaml.safe_dump(
        [value], default_flow_style=True, default_style='"', allow_unicode=True, width=math.inf
    )
    return listed.strip()[1:-1]


def _disease(guess: Guess) -> str:
    """The one that the files, layouts, columns and chosen rows name."""
    chosen = (one.settings | {"path": one.settings["path"].stem} for one in guess.signals.values())
    layouts = [one.reasons.get("path", "") for one in guess.signals.values()]
    named = disease_of(" ".join(layouts + [str(value) for settings in chosen for value in settings.values()]))
    if named or not guess.signals.keys() & SHORT_FORMS.keys():
        return f"disease: {named or 'none'}"
    return "# disease: influenza"


def _backtest(guess: Guess) -> str:
    """Up to two years of origins, from six periods after `start` to four before `end`."""
    if guess.span:
        (start, end), calendar = guess.span, guess.calendar
        ends = calendar.ends(calendar.last_end(end), np.arange(-int(2 * calendar.per_year), -3))
        if len(ends := ends[ends >= np.datetime64(start + timedelta(6 * calendar.days))]):
            return f"{{first: {ends[0]}, last: {ends[-1]}{', every_months: 1' * (calendar.step == 'month')}}}"
    return "{first: A-SATURDAY, last: YYYY-MM-DD}"
