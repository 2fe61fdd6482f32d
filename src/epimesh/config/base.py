"""What every section of a region file shares, and the words for what is wrong with one."""

import difflib
import math
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WithJsonSchema

from epimesh.errors import printable

MAX_DAYS = 14_610  # 40 years
_CAUSES = {
    **dict.fromkeys(["model_type", "dict_type"], "write keys and values here, as in {key: value}"),
    "string_pattern_mismatch": "a name takes only letters, digits, dots, dashes and underscores",
}


class Section(BaseModel):
    model_config = ConfigDict(
        defer_build=True,
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )


def explain(error: ValidationError) -> list[str]:
    """A line for each of the first faults, with its key and the mend."""
    return [_explained(fault) for fault in error.errors()[:8]]


def _explained(fault: Any) -> str:
    place = [printable(str(part)) for part in fault["loc"] if not str(part).startswith(("<", "["))]
    key, kind = ".".join(place), fault["type"]
    if kind == "invalid_key" or (kind == "extra_forbidden" and fault["input"] is None):
        return f"`{key}` is no key with a value. Write `key: value` with its space, and decimals as 0.5."
    if kind == "extra_forbidden":
        close = difflib.get_close_matches(place[-1].lower(), _keys(Section) - {place[-1]}, n=1, cutoff=0.7)
        mend = f"Did you mean `{close[0]}`?" if close else "Remove it, or see config/README.md."
        return f"unknown key `{key}`. {mend}"
    if kind == "missing":
        return f"`{key}` is missing. Add it."
    if kind.startswith("date"):
        return f"{key}: {fault['input']!r} is not a date; write it as 2020-03-25."
    cause = _CAUSES.get(kind) or fault["msg"].removeprefix("Value error, ").removesuffix(".")
    return f"{key}: {cause}." if key else f"{cause}."


def _keys(section: type[Section]) -> set[str]:
    own = {field.alias or name for name, field in section.model_fields.items()}
    return own.union(*map(_keys, section.__subclasses__()))


def member_names() -> list[str]:
    """The files and folders of `forecasters/`, but for helpers and the two that need a map."""
    found = iter_modules([str(Path(__file__).parents[1] / "forecasters")])
    return [one.name for one in found if one.name not in ("pde", "lattice") and not one.name.startswith("_")]


def _number(value: Any) -> float:
    try:
        top, slash, bottom = str(value).partition("/")
        number = float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a number; write one such as 0.125, 1/8 or 1e-3")
    return number


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_FRACTION = {"anyOf": [{"type": "number"}, {"type": "string", "pattern": r"^[-+0-9.eE/ ]+$"}]}
_TEXT = {"type": ["string", "integer"]}

Number = Annotated[float, BeforeValidator(_number), WithJsonSchema(_FRACTION)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_number), WithJsonSchema(_FRACTION)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number), WithJsonSchema(_FRACTION)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number), WithJsonSchema(_FRACTION)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$")]
Texts = Annotated[
    list[str], BeforeValidator(_listed), WithJsonSchema({"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]})
]
