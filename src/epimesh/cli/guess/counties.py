"""Find the boundary file's identifiers and names, and the part of it that the tables are about."""

from pathlib import Path

import numpy as np

from epimesh.cli.guess.findings import Findings
from epimesh.config.inputs import Boundaries
from epimesh.errors import EpimeshError, some
from epimesh.geometry.layers import read_layer
from epimesh.read.places import Places
from epimesh.read.words import says

_NEGLIGIBLE = 0.005


class Polygons:
    """The columns of a boundary file that are filled for every polygon."""

    def __init__(self, path: Path) -> None:
        # Only the attributes matter here, so any coordinate system will do.
        table = read_layer(path, Boundaries(path=[str(path)], id="", crs="EPSG:4326")).table
        self.path, self.table = path, table
        texts = {name: table.text(name) for name in table.header}
        self.columns = {name: cells for name, cells in texts.items() if all(cells)}
        if not self.columns:
            raise EpimeshError(f"{path}: no column is filled for every polygon. Add one of identifiers.")
        self.distinct = {name: len(set(cells)) for name, cells in self.columns.items()}
        worded = [
            name
            for name, cells in self.columns.items()
            if np.mean([text[:2].isalpha() and not text[-1].isdigit() for text in cells]) > 0.5
        ]
        most = max((self.distinct[name] for name in worded), default=0)
        self.label = max(
            (name for name in worded if self.distinct[name] >= most / 2),
            key=lambda name: (says(name, "name"), self.distinct[name], -len(name)),
            default=None,
        )
        names = {name: list(self.columns[self.label or name]) for name in self.columns}
        self.places = {name: Places(list(cells), names[name]) for name, cells in self.columns.items()}

    def choose_id(self, findings: Findings, tables: list[Findings]) -> Places:
        def merit(column: str) -> tuple[int, int, bool]:
            found = sum(len(table.found(self.places[column])[1]) for table in tables)
            return found, self.distinct[column], all(map(str.isdigit, self.columns[column]))

        merits = {column: merit(column) for column in self.columns}
        column = max(merits, key=merits.__getitem__)
        reason = (
            "its values join the tables best" if merits[column][0] else "it tells the most polygons apart"
        )
        findings.choose("id", column, reason)
        if self.label and self.label != column:
            findings.choose("name", self.label, "it holds words that differ between polygons")
        return self.places[column]

    def choose_part(
        self, findings: Findings, places: Places, tables: list[Findings], people: np.ndarray | None
    ) -> np.ndarray:
        """(polygons,) Those to keep. A table that covers one part of the file shows which part is meant.

        That holds if the rest is in no table, has next to no people, or is the greater part, as a country is
        to a state. A small rest that has people or counts is more likely a fault in the join.
        """
        covered = [found for table in tables if len(found := table.found(places)[1])]
        ours = min(covered, key=len, default=np.arange(len(places)))
        parts = {name: cells == cells[ours[0]] for name, cells in self.columns.items()}
        column = min(
            (name for name in parts if parts[name][ours].all()),
            key=lambda name: parts[name].sum(),
            default=None,
        )
        if column is None or parts[column].all():
            return np.ones(len(places), bool)
        keep, value = parts[column], self.columns[column][ours[0]]
        whole = people is not None and bool(np.isfinite(people).all())
        weights = people if people is not None and whole else np.ones(len(places))
        share, rest = weights[~keep].sum() / weights.sum(), np.array(places.names)[~keep]
        unlisted = not whole and all(keep[found].all() for found in covered)
        left = f"{len(rest):,} polygons" + f" with {weights[~keep].sum():,.0f} people" * whole
        if unlisted or share >= 0.5 or (whole and share < _NEGLIGIBLE):
            findings.choose("where", {column: value}, f"a table covers only these; it leaves out {left}")
            return keep
        findings.ask(
            "where",
            f"are {left} ({some(rest, 3)}) part of the region? A table has no row for them. If not, write "
            f"{{{column}: {value!r}}}. If so, remove `where`, and see `groups` and `missing`",
        )
        return np.ones(len(places), bool)
