"""What every section of a region file shares."""

import math
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

MAX_DAYS = 14_610  # 40 years
MAX_RUNS = 1000


class Section(BaseModel):
    model_config = ConfigDict(
        defer_build=True,
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )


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
