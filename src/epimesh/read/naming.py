"""Find what each cell of a table of counts says of its place and stratum."""

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.read.columns import is_descriptive
from epimesh.read.layouts import Source
from epimesh.read.rows import NAME_COLUMNS, TOTAL
from epimesh.read.tables.table import CORNER, Table, first_column, joined_codes
from epimesh.read.tables.values import code, fold, key


def row_names(source: Source) -> tuple[np.ndarray, pd.DataFrame]:
    """(rows, 1) Each row's index into `Rows.names`; and those names."""
    layout, level = source.layout, first_column(source.table.header, "place_type")
    beside = filter(None, (layout.label, layout.area, level))
    index, table = source.table.kinds([*layout.id, *source.strata, *beside])
    blank = np.full(len(table), "", object)
    label = table.text(layout.label) if layout.label else blank
    area = table.text(layout.area, code) if layout.area else blank
    identifier = joined_codes(table, layout.id) if layout.id else blank + TOTAL
    identifier = np.where(identifier == "", label, identifier)
    if layout.label:
        is_total = (identifier == "") | (area == TOTAL) | (identifier == layout.nation) | (label == "All")
        identifier[is_total | (table.text(level, fold) == "state" if level else False)] = TOTAL
    identifier[[fold(text) == TOTAL for text in identifier]] = TOTAL
    names = {"id": identifier, "label": label, "area": area, "stratum": _strata(table, source.strata)}
    return index[:, None], pd.DataFrame(names, dtype=object)


def column_names(source: Source) -> tuple[np.ndarray, pd.DataFrame, list[int]]:
    """The same by (rows, columns), where each place has a column; and those columns' positions."""
    table, settings = source.table, source.settings
    dropped = {
        code(text) for name, texts in settings.exclude.items() if not table.has(name) for text in texts
    }
    if unknown := sorted(dropped - set(map(code, table.header))):
        raise EpimeshError(f"{table.path}: `exclude` names {some(unknown)}, which is no column. Mend it.")
    strays = (named := np.array(list(table.named), object))[source.places.match(named)[0] < 0]
    dropped |= {code(name) for name in strays if is_descriptive(table, name)}
    # A first column with no name holds row numbers. Any other is a place that has lost its name.
    other = set(map(key, [*source.roles, *settings.where, *settings.exclude, CORNER]))
    positions = [
        at for at, one in enumerate(table.header) if key(one) not in other and code(one) not in dropped
    ]
    ids = [TOTAL if table.keys[at] == TOTAL else table.header[at] for at in positions]
    index, firsts = table.kinds(source.strata)
    columns = {"id": ids * len(firsts), "stratum": np.repeat(_strata(firsts, source.strata), len(ids))}
    names = pd.DataFrame(columns, dtype=object).assign(label="", area="")[NAME_COLUMNS].astype(object)
    return len(ids) * index[:, None] + np.arange(len(ids)), names, positions


def _strata(table: Table, columns: list[str]) -> np.ndarray:
    return sum((table.text(column, fold) + "\t" for column in columns), np.full(len(table), "", object))
