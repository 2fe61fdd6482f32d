"""What `init` has made of one file: settings, the evidence for them, and what it must ask."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epimesh.errors import some
from epimesh.read.places import Places

OPEN = "CHOOSE"
"""Stands in the region file for an answer that the user must give, so that it cannot run without one."""


@dataclass
class Findings:
    settings: dict[str, Any]
    reasons: dict[str, str] = field(default_factory=dict)
    """By key, why its value was chosen."""
    questions: dict[str, str] = field(default_factory=dict)
    ids: Mapping[Any, Collection[str]] = field(default_factory=dict)
    """The places that each choice of `id` would give. None needs no `id`."""

    def choose(self, name: str, value: Any, reason: str) -> None:
        self.settings[name], self.reasons[name] = value, reason

    def ask(self, name: str, question: str) -> None:
        self.settings[name], self.questions[name] = OPEN, question

    def found(self, places: Places) -> tuple[str | None, np.ndarray]:
        """The `id` that finds the most counties, and those counties. A code beats a name."""
        found = {column: places.found(ids) for column, ids in self.ids.items()}
        coded = {column: any(text[-1:].isdigit() for text in ids) for column, ids in self.ids.items()}
        column = max(found, key=lambda name: (len(found[name]), coded[name]), default=None)
        return column, found.get(column, np.zeros(0, int))

    def join(self, places: Places) -> None:
        column, counties = self.found(places)
        if column and len(counties):
            self.choose("id", column, f"it finds {len(counties):,} of the {len(places):,} counties")
        elif column:
            self.ask("id", f"which column names the counties? None of {some(self.ids)} matches one.")
