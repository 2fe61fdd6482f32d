"""Write guessed settings as a commented region file."""

import os
from datetime import timedelta
from math import inf
from pathlib import Path
from textwrap import indent
from typing import Any

import numpy as np
import yaml

from epimesh.clean.region import calendar_of, first_day
from epimesh.cli.guess import Guess
from epimesh.cli.guess.findings import Findings
from epimesh.core.signal import SHORT_FORMS
from epimesh.errors import printable
from epimesh.join.series import Series
from epimesh.read.words import disease_of

_TEXT = """\
# yaml-language-server: $schema=../../workflow/schemas/region.schema.json
# `epimesh init` chose these settings for the reasons beside them, and `epimesh check` shows what they give.
# Paths start at this file. Every key is in ../README.md.

{sections}# Any name, or none. covid-19, which is the default, influenza and rsv have presets.
{disease}

# The first day simulated: early in the outbreak, and four weeks or more before `end`.
{start}

# The last day of data used: a date, or `latest` to follow the table as it grows.
end: latest

# To score the forecasts on past weeks, remove the # from the next line.
# backtest: {backtest}
"""


def region_text(guess: Guess, folder: Path) -> str:
    """The text of a region file in `folder`."""
    sections = own = ""
    for name, findings in (guess.ground | guess.signals).items():
        lines = "".join(f"  {_line(key, findings, folder)}\n" for key in findings.settings) + "\n"
        if name in guess.ground or name in SHORT_FORMS:
            sections += f"{name}:\n{lines}"
        else:
            own += indent(f"{_yaml(name)}:\n{lines}", "  ")
    sections += own and f"signals:\n{own}"
    return _TEXT.format(sections=sections, disease=_disease(guess), **_dates(guess.series))


def _line(key: str, findings: Findings, folder: Path) -> str:
    if isinstance(value := findings.settings[key], Path):
        # The system follows `..` from where a link leads, so the folders are resolved first.
        value = Path(os.path.relpath(value.parent.resolve() / value.name, folder.resolve())).as_posix()
    remark = findings.questions.get(key) or findings.reasons.get(key)
    return f"{key}: {_yaml(value)}" + (f"  # {printable(remark)}" if remark else "")


def _yaml(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, default_style='"', allow_unicode=True, width=inf)
    return text.strip()[1:-1]


def _disease(guess: Guess) -> str:
    """The one that the files, layouts, columns and chosen rows name."""
    chosen = [one.settings | {"path": one.settings["path"].stem} for one in guess.signals.values()]
    named = disease_of(f"{chosen} {[one.reasons.get('path') for one in guess.signals.values()]}")
    usual = not named and guess.signals.keys() & SHORT_FORMS.keys()
    return "# disease: influenza" if usual else f"disease: {named or 'none'}"


def _dates(series: list[Series]) -> dict[str, str]:
    """The backtest has up to two years of origins, from six periods after `start` to four before `end`."""
    lines = {"start": "# start: YYYY-MM-DD", "backtest": "{first: A-SATURDAY, last: YYYY-MM-DD}"}
    if series:
        end, calendar = max(one.dates[-1].item() for one in series), calendar_of(series)
        lines["start"] = f"start: {(start := first_day(series[0], end))}"
        ends = calendar.ends(calendar.last_end(end), np.arange(-int(2 * calendar.per_year), -3))
        if len(ends := ends[ends >= np.datetime64(start + timedelta(6 * calendar.days))]):
            monthly = ", every_months: 1" if calendar.step == "month" else ""
            lines["backtest"] = f"{{first: {ends[0]}, last: {ends[-1]}{monthly}}}"
    return lines
