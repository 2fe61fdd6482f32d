"""Parse codes and numbers as people and spreadsheets spell them. Ambiguity is an error."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

DASHES = ("-", "–", "—", "−")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", *DASHES, ".", "..", "...", ":"}
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")
_FOOTNOTE = re.compile(r"(?<=\d)\s*(\(\d{1,2}\)|\(\*+\)|\[\w{1,2}\]|\*+)$")
_FLAG = re.compile(r"([\d:](?:.*\d)?)\s*[(\[]?([bcdefnprsuz]{1,3}|prov[a-z.]*|prelim[a-z.]*|[†‡§%^#])[)\]]?")
_BELOW = re.compile(r"(?:(<=|≤|=<)|<|less than|fewer than|under) ?(\d+)")
_BETWEEN = re.compile(r"(\d{1,2}) ?(?:-|–|to) ?(\d{1,2})")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"}
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")
_EXPONENT = re.compile(r"(\d)[.,](\d+)e\+?(\d\d?)")


class BadValue(ValueError):
    """The value at `index` cannot be read, for the reason in the message."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def cell_text(value: Any) -> str:
    """A cell as one line of text with no control characters. Whole numbers have no decimal point."""
    if isinstance(value, str):
        return (value if value.isprintable() else _CONTROLS.sub(" ", value)).strip()
    if pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def fold(text: str) -> str:
    """Lower case, with no accents, invisible characters or stray spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("’", "'"))
        text = "".join(char for char in letters if unicodedata.category(char) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=1 << 16)
def key(header: str) -> str:
    """The form in which column names are compared."""
    return re.sub(r"[\W_]+", "", fold(header))


@lru_cache(maxsize=1 << 16)
def code(text: str) -> str:
    """The form in which identifiers and markers are compared: 01011, '1011 and 1011.0 are one code."""
    text = re.sub(r'^="(.*)"$', r"\1", fold(text)).removeprefix("'").replace("−", "-")
    if match := re.fullmatch(r"(-?)(\d{1,3}(?:[,. ]\d{3})+|\d+)(?:[.,]0{1,2})?", text):
        return match[1] + (re.sub(r"\D", "", match[2]).lstrip("0") or "0")
    if (match := _EXPONENT.fullmatch(text)) and len(match[2].rstrip("0")) <= int(match[3]) <= len(match[2]):
        return match[1] + match[2][: int(match[3])]
    return text


def is_rounded(text: str) -> bool:
    """Whether a spreadsheet has cut digits off a code: 1.3063E+04 has them all, and 1.31E+04 has not."""
    match = _EXPONENT.fullmatch(text.lower())
    return match is not None and len(match[2]) < int(match[3])


def is_blank(text: str) -> bool:
    return fold(text) in _MISSING


def as_name(text: str) -> str:
    """A place's name or code, to be shown: 1011.0 is 1011, and `n/a` is none. NA and Nan are provinces."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return "" if is_blank(text) and text not in ("NA", "Nan") else re.sub(r"^(\d+)\.0$", r"\1", text)


def unmarked(cell: Any, hidden: set[str], whole: bool) -> tuple[Any, int, str]:
    """A cell's number; how much more it may hold, as `<5` does; and its flag, or its text if it is no number.

    `hidden` has the codes of the cells that hide a count.
    """
    text = fold(cell) if isinstance(cell, str) and not cell.isdigit() else None
    if text and (below := _BELOW.fullmatch(text)):
        return 0, max(int(below[2]) - (whole and not below[1]), 0), ""
    if text and (between := _BETWEEN.fullmatch(text)) and int(between[1]) < int(between[2]):
        return int(between[1]), int(between[2]) - int(between[1]), ""
    if text in _MISSING or (hidden and code(cell_text(cell)) in hidden):
        return np.nan, 0, cell_text(cell)
    return (flagged[1], 0, flagged[2]) if text and (flagged := _FLAG.fullmatch(text)) else (cell, 0, "")


def parse_numbers(cells: Sequence[Any], decimal: str | None, whole: bool, mend: str = "") -> np.ndarray:
    """Parse one column's distinct values; blanks give NaN. `whole` says that they count people."""
    values, texts = np.full(len(cells), np.nan), {}
    for at, cell in enumerate(cells):
        if isinstance(cell, int | float | np.number):
            values[at] = cell
        elif isinstance(cell, str) and cell.isdecimal():  # most are, and need no tidying
            texts[at] = cell
        elif (text := re.sub(r"[\s'’]", "", _FOOTNOTE.sub("", fold(cell_text(cell))))) not in _MISSING:
            texts[at] = text.replace("−", "-")
    decimal = decimal or _decimal_mark(texts, whole)
    thousands = "," if decimal == "." else "."
    for at, text in texts.items():
        integer, mark, fraction = text.partition(decimal)
        if _GROUPED[thousands].fullmatch(integer):
            integer = integer.replace(thousands, "")
        plain = f"{integer}.{fraction}" if mark else integer
        if thousands in integer or not _FLOAT.fullmatch(plain):
            raise BadValue(at, f"{cell_text(cells[at])!r} is not a number. Mend or empty that cell{mend}")
        values[at] = float(plain)
    return values


def _decimal_mark(texts: dict[int, str], whole: bool) -> str:
    """One number may show it. If all are like 1.234, they are thousands where no plain count is so large."""
    doubtful = {at: text for at, text in texts.items() if text[-1].isdigit() and ("." in text or "," in text)}
    for text in doubtful.values():
        mark = max(".,", key=text.rfind)
        if not _GROUPED[mark].fullmatch(text):
            return mark
        if text.count(mark) > 1:
            return "," if mark == "." else "."
    if not doubtful:
        return "."
    at, text = next(iter(doubtful.items()))
    bare = [abs(int(other)) for other in texts.values() if re.fullmatch(r"[-+]?\d+", other)]
    zeros = all(one.endswith("000") for one in doubtful.values())
    if whole and max(bare, default=0) < 1000 and (bare or not zeros):
        return "," if "." in text else "."
    raise BadValue(at, f"{text!r} could hold a decimal mark or a thousands mark. Set `decimal` to '.' or ','")


def combined(*keys: np.ndarray) -> np.ndarray:
    """A number for each combination of keys, in the order in which they first appear."""
    index = np.zeros(len(keys[0]), np.int64)
    for one in keys:
        own, distinct = pd.factorize(one, use_na_sentinel=False)
        index = pd.factorize(index * len(distinct) + own)[0] if index.any() else own
    return index
