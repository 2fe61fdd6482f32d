"""Match the identifiers in users' tables to the region's counties."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.read.tables.values import code


@dataclass(frozen=True)
class Places:
    """The counties, and the identifiers of the smaller polygons that were joined to make them."""

    ids: list[str]
    names: list[str]
    parts: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _known(self) -> dict[str, tuple[str, int]]:
        own = {identifier: index for index, identifier in enumerate(self.ids)}
        return {code(identifier): (identifier, index) for identifier, index in {**self.parts, **own}.items()}

    @cached_property
    def _without_check_digit(self) -> dict[str, tuple[str, int]]:
        return _unique([(key[:6], hit) for key, hit in self._known.items() if _has_check_digit(key)])

    @cached_property
    def _by_name(self) -> dict[str, tuple[str, int]]:
        return _unique([(code(name), (self.ids[index], index)) for index, name in enumerate(self.names)])

    def match(self, texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each text, its county's index (or −1) and the identifier that it matched (or itself).

        A table is read as codes, as codes with or without a seventh check digit (IBGE's), or as
        names: whichever matches the most.
        """
        inverse, distinct = pd.factorize(texts)
        codes = [code(text) for text in distinct]
        known, short = self._known, self._without_check_digit
        attempts = (
            [known.get(key) for key in codes],
            [known.get(key[:6] if _has_check_digit(key) else key) or short.get(key) for key in codes],
            [self._by_name.get(key) for key in codes],
        )
        hits = max(attempts, key=lambda attempt: sum(map(bool, attempt)))
        found = [hit or (text, -1) for hit, text in zip(hits, distinct, strict=True)]
        indices = np.array([index for _, index in found], int)
        return indices[inverse], np.array([identifier for identifier, _ in found], object)[inverse]

    def find(self, texts: Sequence[str], setting: str) -> np.ndarray:
        """The indices of counties that a setting names; every one must exist."""
        indices = np.array([self.match(np.array([text], object))[0][0] for text in texts], int)
        if (indices < 0).any():
            unknown = texts[int(np.argmin(indices))]
            raise EpimeshError(
                f"{setting}: no county is {unknown!r}. Use an identifier such as {self.ids[0]!r}."
            )
        return indices

    def named(self, units: Iterable[str]) -> str:
        """Counties or groups, listed by name for a message."""
        names = dict(zip(self.ids, self.names, strict=True))
        return some(names.get(unit, unit) for unit in units)

    def select(self, keep: np.ndarray) -> "Places":
        kept = np.flatnonzero(keep)
        new = np.cumsum(keep) - 1
        parts = {part: int(new[index]) for part, index in self.parts.items() if keep[index]}
        return Places([self.ids[index] for index in kept], [self.names[index] for index in kept], parts)


def _unique(pairs: list[tuple[str, tuple[str, int]]]) -> dict[str, tuple[str, int]]:
    counts = Counter(key for key, _ in pairs)
    return {key: hit for key, hit in pairs if counts[key] == 1}


def _has_check_digit(key: str) -> bool:
    return len(key) == 7 and key.isdigit()
