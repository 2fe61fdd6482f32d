"""What a solver takes, carries from step to step, and gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from epimesh.config.runs import Adapt
from epimesh.errors import EpimeshError
from epimesh.geometry.domain import Domain
from epimesh.model.parameters import Model


@dataclass(frozen=True)
class Problem:
    domain: Domain
    model: Model
    initial: np.ndarray | Callable[[np.ndarray], np.ndarray]
    """(nodes, 5) s, e, i, r, d in people/km², or a function that gives them at points (nodes, 2)."""
    days: int
    steps_per_day: int = 4
    solver: Literal["fast", "newton"] = "fast"
    scheme: Literal["bdf2", "euler"] = "bdf2"
    adaptation: Adapt | None = None
    forcing: Callable[[float, np.ndarray], np.ndarray] | None = None
    """(day, points) to a further gain of s, e, i, r: (nodes, 4) people/km²/day."""
    seed: int = 0


@dataclass(frozen=True)
class Snapshot:
    day: int
    points: np.ndarray
    triangles: np.ndarray
    fields: np.ndarray
    """(nodes, 5) people/km²."""
    reproduction: np.ndarray
    """(nodes,)"""


@dataclass(frozen=True)
class Solution:
    """Daily from day 0. Where there are counties + 1 columns, the last is the region."""

    people: np.ndarray
    """(days + 1, counties, 5)"""
    cumulative_infected: np.ndarray
    """(days + 1, counties + 1)"""
    reproduction: np.ndarray
    """(days + 1, counties + 1) The mean over the living."""
    contact_rate: np.ndarray
    """(days + 1, counties + 1) β_i."""
    triangles: np.ndarray
    """(days + 1,)"""
    snapshots: list[Snapshot]


class Level(NamedTuple):
    """The densities at one time."""

    living: np.ndarray
    """(nodes, 4) s, e, i, r."""
    tallies: np.ndarray
    """(nodes, 2) d and c, which do not move."""


class Weights(NamedTuple):
    """A step solves u = now + memory · (now − before) + gain · du/dt.

    Explicit terms are taken at now + lead · (now − before).
    """

    memory: float
    lead: float
    gain: float
    step_days: float


@dataclass
class Unstable(EpimeshError):
    """A step failed in a county. The text gives the cause and the mend, and `Simulation` adds the day."""

    county: int
    text: str
    day: float = 0.0

    def __str__(self) -> str:
        return f"on day {self.day:g}, in county {self.county}, {self.text}"
