"""Match the identifiers in users' tables to the region's counties."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.read.tables.values import code, fold, key

STEPS = (
    "by code",
    "by code, with or without its check digit",
    "by a code within the cell",
    "by name",
    "by name, apart from spaces and punctuation",
    "by name, without its state or a word such as County",
)
Hit = tuple[str, int]
_TAIL = re.compile(r"\s*[,/(].*$")
_GENERIC = re.compile(
    r"^(lk|sk|landkreis|stadtkreis|kreis|(county|municipio|provincia|comune) (of|de|di)) "
    r"| (county|co\.?|parish|borough|census area|municipality|municipio|district|province)$"
)
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class Places:
    """The counties, and the identifiers of the smaller polygons that were joined to make them."""

    ids: list[str]
    names: list[str]
    parts: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _indexes(self) -> list[dict[str, Hit]]:
        """For each of STEPS, the counties by the form in which it compares them."""
        own = {identifier: index for index, identifier in enumerate(self.ids)}
        known = {code(one): (one, index) for one, index in {**self.parts, **own}.items()}
        short = _unique([(one[:6], hit) for one, hit in known.items() if _has_check_digit(one)])
        names = [(name, (self.ids[index], index)) for index, name in enumerate(self.names)]
        names += [(hit[0], hit) for one, hit in known.items() if not one.isdigit()]
        names += [(name.lower().translate(_UMLAUTS), hit) for name, hit in names if not name.isascii()]
        return [
            known,
            known | short,
            known | short,
            *(_unique([(form(name), hit) for name, hit in names]) for form in _NAME_FORMS),
        ]

    @cached_property
    def _seen(self) -> dict[str, tuple[int, Hit]]:
        return {}

    def _step(self, text: str) -> tuple[int, Hit]:
        """The first of STEPS that finds a county, and that county."""
        if text not in self._seen:
            found = (
                (step, index[form])
                for step, (index, forms) in enumerate(zip(self._indexes, _forms(text), strict=True))
                for form in forms
                if form in index
                # A short number, as in "Region 12", is a county's code only beside its name.
                and (step != 2 or len(form) > 2 or _loose(self.names[index[form][1]]) in _loose(text))
            )
            self._seen[text] = next(found, (-1, (text, -1)))
        return self._seen[text]

    def steps(self, texts: Iterable[str]) -> list[tuple[int, Hit]]:
        """For distinct texts, the one of STEPS that matches each, or −1, and what `match` gives.

        Most of a table's places are codes or names. The other sort counts only for counties that these leave
        out, since a state may have a county's name. So do the names that end in another state's.
        """
        found = {text: self._step(text) for text in texts}
        sorts = {
            text: step > 2 and (_TAIL.findall(fold(text)) or [""])[0]
            for text, (step, _) in found.items()
            if step >= 0
        }
        usual = max(
            counted := Counter(sorts.values()), key=lambda one: (counted[one], one is False), default=None
        )
        taken = {found[text][1][1] for text in sorts if sorts[text] == usual}
        return [
            (-1, (text, -1)) if hit[1] in taken and sorts[text] != usual else (step, hit)
            for text, (step, hit) in found.items()
        ]

    def match(self, texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each text, its county's index (or −1) and the identifier that it matched (or itself)."""
        inverse, distinct = pd.factorize(texts)
        found = [hit for _, hit in self.steps(distinct)]
        indices = np.array([index for _, index in found], int)
        return indices[inverse], np.array([identifier for identifier, _ in found], object)[inverse]

    def found(self, texts: Iterable[str]) -> np.ndarray:
        """The indices of the counties that any of these match."""
        return np.setdiff1d([index for _, (_, index) in self.steps(texts)], -1).astype(int)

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


def _loose(text: str) -> str:
    return key(re.sub(r"\b(saint|sankt)", "st", fold(text)).replace("&", "and"))


def _bare(text: str) -> str:
    return _loose(_GENERIC.sub("", _TAIL.sub("", fold(text))))


_NAME_FORMS = (code, _loose, _bare)


@lru_cache(maxsize=1 << 16)
def _forms(text: str) -> list[list[str]]:
    """For each of STEPS, what to look up."""
    own, folded = code(text), fold(text)
    if own.isdigit():
        return [[own], [own[:6] if _has_check_digit(own) else own], [], [own], [], []]
    tokens = re.findall(r"[a-z]*\d\w*", re.sub(r"^\w{5,7}us(?=\d)", "", folded))
    within = [code(token) for token in tokens if re.search("[a-z]{2}", folded)]
    return [[own], [], within, *([form(text)] for form in _NAME_FORMS)]


def _unique(pairs: list[tuple[str, Hit]]) -> dict[str, Hit]:
    counts = Counter(form for form, _ in set(pairs))
    return {form: hit for form, hit in pairs if form and counts[form] == 1}


def _has_check_digit(text: str) -> bool:
    return len(text) == 7 and text.isdigit()
