"""Parse codes and numbers as people and spreadsheets spell them. Ambiguity is an error."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "..", "...", ":"}
DASHES = ("-", "–", "—")
_FOOTNOTE = re.compile(r"(?<=\d)\s*(\(\d{1,2}\)|\(\*+\)|\[\w{1,2}\]|\*+)$")
_FLAG = re.compile(r"([\d:](?:.*\d)?)\s*[(\[]?([bcdefnprsuz]{1,3}|prov[a-z.]*|prelim[a-z.]*|[†‡§%^#])[)\]]?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"}
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")
_EXPONENT = re.compile(r"(\d)[.,](\d+)e\+?(\d\d?)")


class BadValue(ValueError):
    """The value at `index` cannot be read, for the reason in the message."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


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
    """The form in which identifiers are compared: 01011, 1011, '1011 and 1011.0 are one code."""
    text = re.sub(r'^="(.*)"$', r"\1", fold(text)).removeprefix("'")
    if match := re.fullmatch(r"(\d{1,3}(?:[,. ]\d{3})+|\d+)(?:[.,]0{1,2})?", text):
        return re.sub(r"\D", "", match[1]).lstrip("0") or "0"
    if (
        (match := _EXPONENT.fullmatch(text))
        and not match[2][int(match[3]) :].strip("0")
        and not is_rounded(text)
    ):
        return match[1] + match[2][: int(match[3])]
    return text


def is_rounded(text: str) -> bool:
    """Whether a spreadsheet has cut digits off a code: 1.3063E+04 has them all, and 1.31E+04 has not."""
    match = _EXPONENT.fullmatch(text.lower())
    return match is not None and len(match[2]) < int(match[3])


def is_blank(text: str) -> bool:
    return fold(text) in _MISSING or fold(text) == "nat"


def parse_numbers(texts: Sequence[str], decimal: str | None, whole: bool) -> np.ndarray:
    """Parse one column's distinct values; blanks give NaN. `whole` says that they count people."""
    cleaned = [re.sub(r"[\s'’]", "", _FOOTNOTE.sub("", fold(text))).replace("−", "-") for text in texts]
    cleaned = ["" if text in _MISSING else text for text in cleaned]
    decimal = decimal or _decimal_mark(cleaned, whole)
    thousands = "," if decimal == "." else "."
    values = np.full(len(texts), np.nan)
    for index, text in enumerate(cleaned):
        integer, mark, fraction = text.partition(decimal)
        if _GROUPED[thousands].fullmatch(integer):
            integer = integer.replace(thousands, "")
        plain = f"{integer}.{fraction}" if mark else integer
        if text and (thousands in integer or not _FLOAT.fullmatch(plain)):
            raise BadValue(index, f"{texts[index]!r} is not a number. Mend or empty that cell")
        if text:
            values[index] = float(plain)
    return values


def flagged(text: str) -> tuple[str, str]:
    """A number and the flag after it, as in `188 p` or `2.5%`."""
    match = _FLAG.fullmatch(fold(text))
    return (match[1], match[2]) if match else (text, "")


def marker(text: str) -> str:
    """The form in which a cell is compared with `suppressed`: -999,999 and −999999.0 are one marker."""
    text = fold(text).replace("−", "-")
    return "-" + code(text[1:]) if text.startswith("-") else code(text)


def bounds(text: str) -> tuple[int, int] | None:
    """The least and the most that a cell such as `<5`, `≤ 4` or `1 to 4` can be."""
    if match := re.fullmatch(r"(<=|≤|=<|<|less than|fewer than|under) ?(\d+)", fold(text)):
        return 0, max(int(match[2]) - (match[1] not in ("<=", "≤", "=<")), 0)
    if (match := re.fullmatch(r"(\d{1,2}) ?(?:-|–|to) ?(\d{1,2})", fold(text))) and int(match[1]) < int(
        match[2]
    ):
        return int(match[1]), int(match[2])
    return None


def _decimal_mark(texts: list[str], whole: bool) -> str:
    doubtful = []
    for index, text in enumerate(texts):
        marks = re.findall(r"[.,]", text)
        if not marks or not text[-1].isdigit():
            continue
        if not _GROUPED[marks[-1]].fullmatch(text):
            return marks[-1]
        if len(marks) > 1:
            return "," if marks[-1] == "." else "."
        doubtful.append(index)
    if not doubtful:
        return "."
    text = texts[doubtful[0]]
    bare = [abs(int(other)) for other in texts if re.fullmatch(r"[-+]?\d+", other)]
    zeros = all(texts[index].endswith("000") for index in doubtful)
    if whole and max(bare, default=0) < 1000 and (bare or not zeros):
        return "," if "." in text else "."
    raise BadValue(
        doubtful[0], f"{text!r} could hold a decimal mark or a thousands mark. Set `decimal` to '.' or ','"
    )
