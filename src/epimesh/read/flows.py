"""Read tables of movement between counties: origin-destination flows and transfer routes."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import ValidationError
from scipy import sparse

from epimesh.config.inputs import TableFile
from epimesh.config.model import Flows, Route
from epimesh.errors import EpimeshError, some
from epimesh.read.places import Places
from epimesh.read.population import people_column
from epimesh.read.tables.table import first_column, has_columns, read_table

_COLUMNS = {
    "origin": ("origin", "residence_fips", "from"),
    "destination": ("destination", "workplace_fips", "to"),
    "column": ("people", "workers", "flow"),
}


def _flow_columns(settings: Flows, header: list[str]) -> list[str]:
    columns = [getattr(settings, key) or first_column(header, *names) for key, names in _COLUMNS.items()]
    return list(map(str, columns)) if all(columns) and has_columns(header, *columns) else []


def read_flows(paths: Sequence[Path], settings: Flows, places: Places) -> sparse.csr_array:
    """(origin, destination) people, among the region's counties."""
    flows = sparse.csr_array((len(places), len(places)))
    mend = "Use the columns origin,destination,people, or name yours with `origin`, `destination`, `column`."
    for path in paths:
        table = read_table(path, settings, partial(_flow_columns, settings), mend)
        *ends, people = _flow_columns(settings, table.header)
        origin, destination = (places.match(table.text(column))[0] for column in ends)
        ours = (origin >= 0) & (destination >= 0)
        amounts = np.nan_to_num(people_column(table.rows(ours), people))
        flows += sparse.csr_array((amounts, (origin[ours], destination[ours])), shape=flows.shape)
    if flows.sum() == flows.diagonal().sum():
        raise EpimeshError(f"{some(paths)}: no row joins two of the region's counties. Check their codes.")
    return flows


def read_routes(path: Path, settings: TableFile) -> list[Route]:
    """Routes from the columns origin, destination, rate or people, and weekdays, first, last or date."""
    mend = "Use the columns origin, destination, and rate or people."
    table = read_table(path, settings, lambda header: has_columns(header, "origin", "destination"), mend)
    columns = {name: table.text(name).tolist() for name in ("origin", "destination")}
    for name in filter(table.has, ("rate", "people")):
        columns[name] = [None if np.isnan(one) else one for one in table.numbers(name, name == "people")]
    for name in ("first", "last"):
        if column := first_column(table.header, name, "date"):
            columns[name] = table.dates(column).tolist()
    if column := first_column(table.header, "weekdays", "weekday"):
        columns["weekdays"] = [re.findall(r"\b\w{1,3}", text) for text in table.text(column, str.lower)]
    routes = []
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        try:
            routes.append(Route.model_validate(dict(zip(columns, cells, strict=True))))
        except ValidationError as error:
            table.fail(row, error.errors()[0]["msg"].removeprefix("Value error, "))
    return routes
