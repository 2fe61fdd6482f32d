"""Find the signals in a table of counts, their columns, their dates and their kind."""

import re
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.cli.guess.findings import Findings, columns_of, identifiers, named, open_table, whole_numbers
from epimesh.config.inputs import Counts
from epimesh.errors import some
from epimesh.join.counts import Reading, read_counts
from epimesh.read import layouts
from epimesh.read.places import Places
from epimesh.read.rows import Rows
from epimesh.read.tables.dates import is_date
from epimesh.read.tables.table import Table, joined_codes
from epimesh.read.tables.values import key
from epimesh.signals import SIGNALS

_WORDS = {
    "deaths": "death|dead|obito|dece|muert|fallec|tote|todes|mort|fatal",
    "admissions": "admi[st]|hosp|ricover|ingreso|internac",
    "cases": "case|caso|casi|^cas$|confirm|positiv|^falle$|infect",
}
_NO_COUNT = (
    r"rate|per(cent|cap|\d)|pct|\d0k|00000|avg|average|mean|ratio|smooth|incidence|code|id$|year|week$"
)
_DISEASE = "covid|sars|corona|flu"
_NEW = "^new|new$|daily|weekly|^inc|novo|nuov|nuev|^neu"
_CUMULATIVE = "cum|kum|todate"


def signal_of(name: str) -> str | None:
    """The gravest signal that a name speaks of: `confirmed_deaths` are deaths."""
    return next((signal for signal in SIGNALS if named([name], _WORDS.get(signal, signal))), None)


def read_signals(path: Path, wanted: str | None, places: list[Places]) -> dict[str, Findings]:
    """The findings for the signal `wanted`, or for each that the table has. `places` are the ways in which
    the boundary file could name its counties."""
    plain, base = Counts(path=[str(path)]), Findings({"path": path})
    table = open_table(path, lambda header: any(layouts.recognise(plain, name, header) for name in SIGNALS))
    signals = [wanted] if wanted else list(SIGNALS)
    lone = wanted or signal_of(path.name) or next(iter(SIGNALS))
    if not wanted:
        hint = "the file's name says" if signal_of(path.name) else "--counts gives"
        base.reasons["path"] = f"no column names its counts, and {hint} {lone}"

    known = {name: layouts.recognise(plain, name, table.header) for name in signals}
    found = {}
    for name, layout in known.items():
        if layout and (layout.id or layout.area) and (layout.date or name == lone):
            ids: dict[str | None, np.ndarray] = (
                {None: pd.unique(joined_codes(table, layout.id))} if layout.id else {}
            )
            reasons = {"path": f"its header is the {layout.name} layout"} if layout.date else base.reasons
            found[name] = Findings(
                {"path": path}, dict(reasons), ids=ids, published=bool(layout.label or layout.area)
            )
    if found:
        return found
    if sum(map(is_date, table.header)) > 1:
        base.ids = identifiers(table, [name for name in columns_of(table) if not is_date(name)], [])
        return {lone: base}
    chosen, others = _choose_dates(base, table)
    dates = chosen + others
    header = np.array([name for name in table.header if name not in dates], object)
    if max(len(np.setdiff1d(one.match(header)[0], -1)) for one in places) > 1:
        base.ids = {None: header}
        return {lone: base}
    return _long(base, table, chosen or others, dates, signals, lone)


def _long(
    base: Findings, table: Table, chosen: list[str], dates: list[str], signals: list[str], lone: str
) -> dict[str, Findings]:
    others = [name for name in columns_of(table) if name not in dates and key(name) != "asof"]
    numbers = whole_numbers(table, [name for name in others if not named([name], _NO_COUNT)])
    beside = [*chosen, *["as_of"] * table.has("as_of")]
    if len(table.kinds(beside)[1]) < len(table):
        base.ids = identifiers(
            table, [name for name in others if not (name in numbers and signal_of(name))], beside
        )
    found = {}
    for signal in signals:
        # A column that is named for a signal, but cannot be read, is still chosen: the check says why.
        said = [name for name in others if signal_of(name) == signal and not named([name], _NO_COUNT)]
        if fitting := [name for name in said if name in numbers] or said[:1]:
            found[signal] = findings = deepcopy(base)
            findings.reasons.pop("path", None)
            _choose_column(findings, signal, fitting, numbers)
    if not found:
        unnamed = [
            name for name in numbers if name not in base.ids or named([name], "value|count$|^n$|number")
        ]
        if len(unnamed) == 1:
            base.choose("column", unnamed[0], "it is the only column of counts")
        else:
            listed = some(unnamed) or "none"
            base.ask(
                "column",
                f"which column counts {lone} ({listed})? If each row is one, write `kind: events` instead",
            )
    return found or {lone: base}


def _choose_column(
    findings: Findings, signal: str, fitting: list[str], numbers: dict[str, np.ndarray]
) -> None:
    of_disease = named(fitting, _DISEASE)
    rest = of_disease or fitting
    totals = named(rest, _CUMULATIVE) or [name for name in rest if not named([name], _NEW)]
    stems = {
        re.sub(rf"(?:{_CUMULATIVE})(?:ula(?:tive?|d[oa]s?|ted))?|{_NEW}|totale?", "", key(name))
        for name in rest
    }
    if len(fitting) == 1:
        findings.choose("column", fitting[0], f"it is the only column named for {signal}")
    elif len(rest) == 1:
        findings.choose("column", rest[0], f"of {some(fitting)}, it alone names the disease")
    elif len(rest) == 2 and len(totals) == len(stems) == 1:
        findings.choose("column", totals[0], f"of {some(rest)}, it holds the totals to date")
    else:
        sums = some((f"{name} (sum {numbers[name].sum():,.0f})" for name in rest), 8)
        findings.ask("column", f"which column counts the disease's {signal}? There are {sums}")


def _choose_dates(findings: Findings, table: Table) -> tuple[list[str], list[str]]:
    """Set `date`. Gives its columns, and the others that hold dates."""
    columns = {}
    for name in columns_of(table):
        texts = [text for text in table.distinct(name)[1] if text]
        # Five digits could be a spreadsheet's day, but are a code unless the column says otherwise.
        code = all(len(text) == 5 for text in texts) and "dat" not in key(name)
        if key(name) != "asof" and texts and not code and np.mean(list(map(is_date, texts[:50]))) > 0.8:
            columns[name] = len(texts)
    varying = [name for name in columns if columns[name] > 1] or list(columns)
    ends = named(varying, "end|fin|to$") if named(varying, "start|begin|from") else []
    chosen = varying if len(varying) == 1 else ends or named(varying, "^date$")
    if len(chosen) == 1:
        reason = "a count is dated by the last day that it covers" if ends else "it holds the dates"
        findings.choose("date", chosen[0], reason)
        if named(chosen, "(week|wk).*(start|begin|commenc)|(start|begin).*week"):
            findings.choose("weeks", "starting", f"{chosen[0]} is each week's first day")
    elif varying:
        findings.ask("date", f"which of {some(varying)} is the day on which a count was reported?")
    elif all(map(table.has, chosen := layouts.date_columns(Counts(path=["-"]), table.header))):
        findings.reasons["date"] = f"the weeks are in {' and '.join(chosen)}"
    else:
        chosen = []
        findings.ask("date", "which column holds the dates? None has any that can be read")
    return chosen, [name for name in columns if name not in chosen]


def settle_kind(findings: Findings, signal: str, places: Places) -> Reading:
    """Read the counts, and judge their `kind` by the region's sum and the column's name."""

    def read(kind: str | None) -> Reading:
        stated = (
            findings.settings | {"path": str(findings.settings["path"])} | ({"kind": kind} if kind else {})
        )
        return read_counts([findings.settings["path"]], Counts.model_validate(stated), signal, places, None)

    if findings.published:
        return read(None)
    reading = read("incident")
    steps = _net_changes(reading.rows.current())
    falls, moves = int((steps < 0).sum()), max(int((steps != 0).sum()), 1)
    column, when = ([str(findings.settings.get(name, ""))] for name in ("column", "date"))
    seen = f"the region's sum falls at {falls:,} of its {moves:,} changes"
    # New counts never fall either in a wave that has not peaked, and weekly rows may be too few to show one.
    weekly = len(steps) > 2 and np.median(np.diff(reading.series.dates).astype(int)) >= 7
    unclear = named(when, "week") or (
        weekly and len(steps) < 20 and steps[-1] > 3 * max(steps[0], 1) and steps[-1] == steps.max()
    )
    if named(column, _NEW) and not named(column, _CUMULATIVE):
        findings.choose("kind", "incident", f"the name {column[0]} says new counts")
    elif falls > 0.15 * moves:
        findings.choose("kind", "incident", seen)
    elif named(column, _CUMULATIVE) or (falls <= 0.05 * moves and not unclear):
        findings.reasons["kind"] = f"totals to date, since {seen}"
        return read(None)
    else:
        findings.ask("kind", f"are the counts `cumulative` or `incident` (new)? It does not show: {seen}")
    return reading


def _net_changes(rows: Rows) -> np.ndarray:
    """For each date but the first, the sum of the places' changes since their rows before."""
    rows = rows.take(np.isfinite(rows["count"]) & (rows["slack"] == 0))
    rows = rows.take(np.lexsort((rows["date"], rows["name"])))
    day = np.unique(rows["date"], return_inverse=True)[1]
    return np.bincount(day[1:], np.diff(rows["count"]) * (np.diff(rows["name"]) == 0))[1:]
