"""Find the signals in a table of counts. Their settings come from following the reader's advice."""

import re
from pathlib import Path

import numpy as np

from epimesh.cli.guess.findings import OPEN, Findings
from epimesh.config.inputs import Counts
from epimesh.core.signal import SHORT_FORMS
from epimesh.errors import EpimeshError
from epimesh.join.counts import Reading, gathered, read_counts
from epimesh.join.coverage import without_restarts
from epimesh.read import columns, listed
from epimesh.read.account import Account, Question
from epimesh.read.layouts import published
from epimesh.read.melting import tables_in
from epimesh.read.places import Places
from epimesh.read.rows import Rows
from epimesh.read.tables.dates import is_date
from epimesh.read.tables.table import Table, joined_codes
from epimesh.read.tables.values import fold
from epimesh.read.timing import usual_gap
from epimesh.read.words import disease_of, family_of, names_a_measure, saying, says, signal_of

_MOST_SIGNALS = 4
_TRIALS = {"weeks": "mmwr", "year": 2001}
"""These stand in for an open answer, so that the other settings can still be found."""


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", fold(text)).strip("_")


def find_signals(path: Path, wanted: str | None, ways: list[Places]) -> dict[str, Findings]:
    """The signal `wanted`, or each that the table has. `ways` are the polygons' possible identifiers."""
    plain = Counts(path=[str(path)])
    table = next(tables_in(path, plain, wanted or "deaths", Account()))
    lone = wanted or signal_of(f"{path.stem} {table.title}") or disease_of(path.stem) or "deaths"
    found = {}
    for name in [wanted] if wanted else SHORT_FORMS:
        if (layout := published(plain, name, table.header)) and (layout.date or name == lone):
            ids = {None: set(joined_codes(table, layout.id))} if layout.id else {}
            found[name] = Findings({"path": path}, {"kind": "the publisher's layout fixes it"}, ids=ids)
    if found:
        return found
    wide = len(columns.date_positions(table, plain)) > 1
    dates = [name for name in table.named if columns.dated(table, name) or columns.is_timed(name)]
    others = [name for name in table.named if name not in dates and not (wide and is_date(name, weeks=True))]
    base, named = Findings({"path": path}, ids={None: others}), {}
    if wide or not columns.by_place(table, others, dates, ways):
        base.ids = columns.place_columns(table, others, dates)
        named = {} if wanted or wide else _named_signals(table, others, bool(signal_of(path.stem)))
    if not (named or wanted):
        base.reasons["path"] = f"no column names its counts, and they are taken for {lone}"
    return {name: Findings(base.settings | own, ids=base.ids) for name, own in named.items()} or {lone: base}


def _named_signals(table: Table, names: list[str], named_by_file: bool) -> dict[str, dict]:
    """The short forms that the columns or a selector's cells speak of. Else each by its own name."""
    values = [one for one in names if not says(one, "place", "selector", "stratum")]
    values = columns.value_columns(table, values)
    telling = (one for one in saying(names, "selector") if any(map(names_a_measure, table.sample(one))))
    cells = table.sample(selector) if (selector := next(telling, None)) else []
    spoken = {signal_of(text) for text in [*values, *cells] if family_of(text) == "counts"}
    if short := [name for name in SHORT_FORMS if name in spoken]:
        return {name: {} for name in short}
    own: dict[str, dict] = {name: {"column": name} for name in values if not says(name, "only value")}
    own = own or {text: {"where": {selector: text}} for text in cells}
    if len(own) > _MOST_SIGNALS:
        return {"signal": {}}
    if named_by_file and len(own) == 1 and family_of(*own) == "counts":
        return {}
    return {slug(name) or "signal": settings for name, settings in own.items()}


def settle(findings: Findings, signal: str, places: Places | None) -> Reading | None:
    """Read the counts until nothing more is asked. With no `places`, they are the table's own."""
    paths = [findings.settings["path"]]
    while findings.questions.keys() <= _TRIALS.keys():
        stated = {key: _TRIALS[key] if value == OPEN else value for key, value in findings.settings.items()}
        settings, account = Counts.model_validate(stated | {"path": str(paths[0])}), Account()
        try:
            ours = places or listed.in_counts({signal: (paths, settings)}, None)[0]
            if "kind" in findings.reasons:
                account = (reading := read_counts(paths, settings, signal, ours, None)).account
                return reading
            rows = gathered(paths, settings, signal, ours, account).current()
            _choose_kind(findings, rows, {key: value for key, (value, _) in account.chosen.items()} | stated)
        except Question as question:
            _follow(findings, question, signal)
        except EpimeshError:  # the check meets the same fault, and explains it
            return None
        finally:
            for key, (value, reason) in account.chosen.items():
                if key not in findings.reasons:
                    findings.choose(key, findings.settings.get(key, value), reason)
    if "kind" not in findings.reasons | findings.questions:
        kinds = "`cumulative`, `incident` (new), a `percent`, `share`, `rate` or `stock`"
        findings.ask("kind", f"are they {kinds}?")
    return None


def _follow(findings: Findings, question: Question, signal: str) -> None:
    """Advice is taken once. Patients in hospital are never taken for the admissions that were asked for."""
    new = {key: value for key, value in question.answer.items() if findings.settings.get(key) != value}
    if not new or ("kind" in new and signal in SHORT_FORMS):
        findings.ask("kind" if question.key in findings.questions else question.key, question.text)
        return
    for key, value in new.items():
        findings.choose(key, value, re.split(r"\. [A-Z]", question.text)[0])


def _choose_kind(findings: Findings, rows: Rows, settings: dict) -> None:
    """By the name of the column or of the chosen rows, or else by how the region's sum moves."""
    chosen = filter(names_a_measure, map(str, settings.get("where", {}).values()))
    column, (days, steps) = " ".join([settings.get("column", ""), *chosen]).strip(), _net_changes(rows)
    falls, moves = int((steps < 0).sum()), max(int((steps != 0).sum()), 1)
    seen = f"the region's sum falls at {falls:,} of its {moves:,} changes"
    # New counts never fall either in a wave that has not peaked, and weekly rows may be too few to show one.
    rising = len(steps) > 2 and usual_gap(days) >= 7 and steps.max() == steps[-1] > 3 * max(steps[0], 1)
    unclear = not steps.any() or (len(steps) < 20 and (rising or says(str(settings.get("date")), "week")))
    if says(column, "new", "window") and not says(column, "cumulative"):
        findings.choose("kind", "incident", f"the name {column} says new counts")
    elif says(column, "cumulative") or (falls <= 0.05 * moves and not unclear):
        findings.reasons["kind"] = f"totals to date, since {seen}"
    elif says(column, "stock or flow") and not says(column, "flow"):
        findings.ask("kind", f"is {column} new admissions (`incident`), or patients in hospital (`stock`)?")
    elif falls > 0.15 * moves:
        findings.choose("kind", "incident", seen)
    else:
        findings.ask("kind", f"are the counts `cumulative` or `incident` (new)? It does not show: {seen}.")


def _net_changes(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The dates, and the changes of the region's sum between them. An absent row or a restart is no fall."""
    rows = rows.take(np.isfinite(rows["count"]) & (rows["slack"] == 0))
    rows = rows.take(np.lexsort((rows["date"], rows["name"])))
    days, day = np.unique(rows["date"], return_inverse=True)
    change = np.bincount(day[1:], np.diff(rows["count"]) * (np.diff(rows["name"]) == 0), len(days))
    sums = rows["count"][day == 0].sum() + change.cumsum()
    return days.astype("datetime64[D]"), np.diff(without_restarts(days, sums[:, None])[0][:, 0])
