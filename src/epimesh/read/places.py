"""Match the identifiers in users' tables to the region's counties."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np
import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.read.tables.values import code, fold, key

_STEPS = (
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
_CHECKED = re.compile(r"\d{7}")  # IBGE's code with its check digit
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class Places:
    """The counties, and the identifiers of the smaller polygons that were joined to make them."""

    ids: list[str]
    names: list[str]
    parts: Mapping[str, int] = field(default_factory=dict)
    _seen: dict[str, tuple[int, Hit]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _indexes(self) -> list[dict[str, Hit]]:
        """For each of the steps, the counties by the form in which it compares them."""
        own = {identifier: index for index, identifier in enumerate(self.ids)}
        known = {code(one): (one, index) for one, index in {**self.parts, **own}.items()}
        codes = known | _unique([(one[:6], hit) for one, hit in known.items() if _CHECKED.fullmatch(one)])
        names = [(name, (self.ids[index], index)) for index, name in enumerate(self.names)]
        names += [(hit[0], hit) for one, hit in known.items() if not one.isdigit()]
        names += [(name.lower().translate(_UMLAUTS), hit) for name, hit in names if not name.isascii()]
        by_name = [_unique([(form(name), hit) for name, hit in names]) for form in (code, _loose, _bare)]
        return [known, codes, codes, *by_name]

    def _hit(self, text: str) -> tuple[int, Hit]:
        """The first step that finds a county, or −1, and that county."""
        for step, (index, forms) in enumerate(zip(self._indexes, _forms(text), strict=True)):
            for form in filter(index.__contains__, forms):
                # A short number, as in "Region 12", is a county's code only beside its name.
                if step != 2 or len(form) > 2 or _loose(self.names[index[form][1]]) in _loose(text):
                    return step, index[form]
        return -1, (text, -1)

    def _hits(self, texts: Iterable[str]) -> dict[str, tuple[int, Hit]]:
        """The same for the texts that find one.

        Most of a table's places are codes or names. The other sort counts only for counties that these leave
        out, since a state may have a county's name. So do the names that end in another state's.
        """
        every = {text: self._seen.get(text) or self._seen.setdefault(text, self._hit(text)) for text in texts}
        found = {text: hit for text, hit in every.items() if hit[0] >= 0}
        sorts = {text: step > 2 and "".join(_TAIL.findall(fold(text))) for text, (step, _) in found.items()}
        often = Counter(sorts.values())
        usual = max(often, key=lambda sort: (often[sort], sort is False), default=None)
        taken = {found[text][1][1] for text in found if sorts[text] == usual}
        return {text: hit for text, hit in found.items() if sorts[text] == usual or hit[1][1] not in taken}

    def match(self, texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each text, its county's index (or −1) and the identifier that it matched (or itself)."""
        inverse, distinct = pd.factorize(texts)
        hits = self._hits(distinct)
        found = np.array([hits[text][1] if text in hits else (text, -1) for text in distinct], object)
        identifiers, indices = found.reshape(-1, 2).T
        return indices.astype(int)[inverse], identifiers[inverse]

    def found(self, texts: Iterable[str]) -> np.ndarray:
        """The indices of the counties that any of these match."""
        return np.unique([index for _, (_, index) in self._hits(texts).values()]).astype(int)

    def explained(self, texts: Iterable[str]) -> Iterator[str]:
        """How many of these each step matches, with examples."""
        hits = self._hits(texts).items()
        for step, how in enumerate(_STEPS):
            if pairs := [f"{text!r} is {self.names[hit[1]]}" for text, (own, hit) in hits if own == step]:
                yield f"{len(pairs):,} {how}: {some(pairs, 3)}"

    def find(self, texts: Sequence[str], setting: str) -> np.ndarray:
        """The indices of counties that a setting names; every one must exist."""
        if -1 in (indices := [self._hit(text)[1][1] for text in texts]):
            fault = f"no county is {texts[indices.index(-1)]!r}"
            raise EpimeshError(f"{setting}: {fault}. Use an identifier such as {self.ids[0]!r}.")
        return np.array(indices, int)

    def named(self, units: Iterable[str]) -> str:
        """Counties or groups, listed by name for a message."""
        names = dict(zip(self.ids, self.names, strict=True))
        return some(names.get(unit, unit) for unit in units)

    def select(self, keep: np.ndarray) -> "Places":
        new = np.cumsum(keep) - 1
        parts = {part: int(new[index]) for part, index in self.parts.items() if keep[index]}
        return Places(list(compress(self.ids, keep)), list(compress(self.names, keep)), parts)


def _loose(text: str) -> str:
    return key(re.sub(r"\b(saint|sankt)", "st", fold(text)).replace("&", "and"))


def _bare(text: str) -> str:
    return _loose(_GENERIC.sub("", _TAIL.sub("", fold(text))))


@lru_cache(maxsize=1 << 16)
def _forms(text: str) -> list[list[str]]:
    """For each of the steps, what to look up."""
    own, folded = code(text), fold(text)
    if own.isdigit():
        return [[own], [own[:6] if _CHECKED.fullmatch(own) else own], [], [own], [], []]
    tokens = re.findall(r"[a-z]*\d\w*", re.sub(r"^\w{5,7}us(?=\d)", "", folded))
    within = [code(token) for token in tokens if re.search("[a-z]{2}", folded)]
    return [[own], [], within, [own], [_loose(text)], [_bare(text)]]


def _unique(pairs: list[tuple[str, Hit]]) -> dict[str, Hit]:
    counts = Counter(form for form, _ in set(pairs))
    return {form: hit for form, hit in pairs if form and counts[form] == 1}
