"""Families of runs that differ in a few keys."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from pydantic import field_validator

from epimesh.config.base import Name, Section

_DECIMAL = re.compile(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?$")


class Sweep(Section):
    run: Name
    """The run to vary."""
    vary: dict[str, list[Any]]
    """Values for keys of that run, such as `model.nu_s`. Each combination is a run, <sweep>-<number>."""

    @field_validator("vary")
    @classmethod
    def _with_numbers(cls, vary: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """The loader keeps decimals as text, for the sake of codes. Here they are numbers."""
        if not vary or not all(vary.values()):
            raise ValueError("give at least one key, and at least one value for each")
        return {key: [float(one) if _DECIMAL.match(str(one)) else one for one in vary[key]] for key in vary}

    def members(self, written: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """The run's settings as they are `written`, with each combination. The last key varies fastest."""
        for values in itertools.product(*self.vary.values()):
            settings = written | {"optional": False}
            for key, value in zip(self.vary, values, strict=True):
                settings = _with(settings, key.split("."), value, key)
            yield settings


def _with(section: Any, parts: list[str], value: Any, key: str) -> Any:
    if not isinstance(section, dict):
        raise ValueError(f"sweeps: `{key}` is no key, since what stands before `{parts[0]}` has none")
    first, *rest = parts
    return section | {first: _with(section.get(first) or {}, rest, value, key) if rest else value}
