"""Find the boundary file's identifiers and names, and the part of it that the tables are about."""

from pathlib import Path

import numpy as np
import pandas as pd

from epimesh.cli.guess.findings import Findings
from epimesh.config.inputs import Boundaries
from epimesh.errors import EpimeshError, some
from epimesh.geometry.layers import read_layer
from epimesh.read.places import Places
from epimesh.read.words import says

_NEGLIGIBLE = 0.005


class Polygons(Findings):
    """`columns` are those of the boundary file that are filled for every polygon."""

    def __init__(self, path: Path) -> None:
        super().__init__({"path": path})
        # Only the attributes matter here, so any coordinate system will do.
        self.table = read_layer(path, Boundaries(path=[str(path)], id="", crs="EPSG:4326")).table
        texts = pd.DataFrame({name: self.table.text(name) for name in self.table.header})
        self.columns = columns = texts.loc[:, (texts != "").all()]
        if columns.empty:
            raise EpimeshError(f"{path}: no column is filled for every polygon. Add one of identifiers.")
        worded = columns.map(lambda text: text[:2].isalpha() and not text[-1].isdigit()).mean() > 0.5
        distinct = columns.nunique()[worded]
        varied = distinct[distinct >= distinct.max() / 2].index
        self.label = max(varied, key=lambda one: (says(one, "name"), distinct[one], -len(one)), default="")
        self.places = {one: Places(list(columns[one]), list(columns[self.label or one])) for one in columns}

    def choose_id(self, tables: list[Findings]) -> Places:
        found = {name: sum(len(one.found(ids)[1]) for one in tables) for name, ids in self.places.items()}
        distinct, coded = self.columns.nunique(), self.columns.map(str.isdigit).all()
        column = max(found, key=lambda name: (found[name], distinct[name], coded[name]))
        reason = "its values join the tables best" if found[column] else "it tells the most polygons apart"
        self.choose("id", column, reason)
        if self.label and self.label != column:
            self.choose("name", self.label, "it holds words that differ between polygons")
        return self.places[column]

    def choose_part(self, tables: list[Findings], people: np.ndarray | None) -> np.ndarray:
        """(polygons,) Those to keep. A table that covers one part of the file shows which part is meant.

        That holds if the rest is in no table, has next to no people, or is the greater part, as a country is
        to a state. A small rest that has people or counts is more likely a fault in the join.
        """
        every = np.ones(len(places := self.places[self.settings["id"]]), bool)
        covered = [found for table in tables if len(found := table.found(places)[1])]
        ours = min(covered, key=len, default=np.arange(len(places)))
        alike = self.columns == self.columns.iloc[ours[0]]
        if not (sizes := alike.sum()[alike.iloc[ours].all()]).min() < len(places):
            return every
        column = sizes.idxmin()
        keep, value = alike[column].to_numpy(), self.columns[column][ours[0]]
        whole = people is not None and bool(np.isfinite(people).all())
        weights = people if people is not None and whole else every
        share, rest = weights[~keep].sum() / weights.sum(), np.array(places.names)[~keep]
        unlisted = not whole and all(keep[found].all() for found in covered)
        left = f"{len(rest):,} polygons" + f" with {weights[~keep].sum():,.0f} people" * whole
        if unlisted or share >= 0.5 or (whole and share < _NEGLIGIBLE):
            self.choose("where", {column: value}, f"a table covers only these; it leaves out {left}")
            return keep
        ask = f"are {left} ({some(rest, 3)}) part of the region? A table has no row for them."
        mend = f"If not, write {{{column}: {value!r}}}. If so, remove `where`, and see `groups` and `missing`"
        self.ask("where", f"{ask} {mend}.")
        return every
