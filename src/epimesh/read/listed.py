"""Places that tables list: the counties of a region with no boundaries, and their districts."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.config.inputs import Counts, PopulationTable, TableFile
from epimesh.errors import EpimeshError, some
from epimesh.read.account import Account
from epimesh.read.melting import read_rows
from epimesh.read.places import Places
from epimesh.read.population import read_census
from epimesh.read.rows import TOTAL, gather
from epimesh.read.subtotals import subtotals
from epimesh.read.tables.table import has_columns, joined_codes, read_table
from epimesh.read.tables.values import as_name, code, key
from epimesh.read.words import says


def _is_county(text: str) -> bool:
    return text not in ("", "pooled") and not says(text, "sum")


def _places(named: pd.DataFrame) -> Places:
    """From the columns `id` and `label`. Blanks and sums are no counties, and 013 is 13."""
    named = named[["id", "label"]].map(as_name)
    named = named[named.id.map(_is_county).astype(bool) & ~named.id.map(code).duplicated()].sort_values("id")
    return Places(list(named.id), list(named.label.where(named.label != "", named.id)))


def in_population(paths: Sequence[Path], settings: PopulationTable) -> Places:
    frames = []
    for path in paths:
        table, _, ids = read_census(path, settings)
        names = [one for one in table.named if key(one).endswith("name")]
        name = max(names, key=lambda one: len(table.distinct(one)[1]), default=None)
        frames.append(pd.DataFrame({"id": ids, "label": table.text(name) if name else ids}))
    if not len(places := _places(pd.concat(frames))):
        raise EpimeshError(f"{some(paths)}: it lists no county. Check `id` and `where`.")
    return places


def in_counts(tables: Mapping[str, tuple[list[Path], Counts]], end: date | None) -> tuple[Places, list[str]]:
    """The places that have a row in any signal's tables, and notes. With none, the region is one place."""
    frames, sums = [], set[str]()
    for signal, (paths, settings) in tables.items():
        parts = (read_rows(path, settings, signal, Places([], []), Account()) for path in paths)
        rows = gather([rows for part in parts for rows in part])
        rows = ((end and rows.cut(end)) or rows).current()  # an `end` before every row is refused later
        names = rows.names.iloc[np.unique(rows["name"])]
        frames.append(names[~names.id.isin(list(settings.groups))])
        grouped = [text for texts in settings.groups.values() for text in texts]
        frames.append(pd.DataFrame({"id": grouped, "label": ""}, dtype=object))
        sums |= set(filter(_is_county, rows.named("id")[subtotals(rows, np.zeros(len(rows.names), bool))]))
    named = pd.concat(frames)
    places = _places(named[~named.id.isin(sums)])
    notes = [f"{text} adds up other places, so it is no county." for text in sorted(sums)]
    return places if len(places) else Places([TOTAL], [TOTAL]), notes


def read_districts(paths: Sequence[Path], settings: TableFile, places: Places) -> dict[str, str]:
    """Each county's district. Rows of other counties are passed over."""
    found: dict[str, str] = {}
    for path in paths:
        mend = "It needs the columns county,district."
        table = read_table(path, settings, lambda header: has_columns(header, "county", "district"), mend)
        counties = places.match(joined_codes(table, ["county"]))[0]
        districts = table.units("district")
        for row in np.flatnonzero((counties >= 0) & (districts != "")).tolist():
            at, district = counties[row], as_name(districts[row])
            if code(district) == TOTAL:
                table.fail(row, "`total` names the whole region in the results. Rename that district")
            if found.setdefault(places.ids[at], district) != district:
                table.fail(row, f"a second district for {places.names[at]}. Keep one")
    if lacking := [one for one in places.ids if one not in found]:
        raise EpimeshError(f"{some(paths)}: gives no district for {places.named(lacking)}. Add their rows.")
    return {one: found[one] for one in places.ids}
