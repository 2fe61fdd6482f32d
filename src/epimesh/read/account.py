"""What the reading of a signal's tables has to tell, and what it must ask."""

import json
from dataclasses import dataclass, field
from typing import Any

from epimesh.errors import EpimeshError


@dataclass
class Account:
    chosen: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """By key, the settings that the table's evidence gave, each with its reason."""
    taken: list[tuple[str, str]] = field(default_factory=list)
    """What the columns, periods and places were taken to be, each under one of these three words."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Question(EpimeshError):
    """The setting `key` would settle it. `answer` has the settings that the evidence points to, if any."""

    def __init__(self, where: object, key: str = "", text: str = "", /, **answer: Any) -> None:
        advice = " and ".join(f"`{name}: {_written(value)}`" for name, value in answer.items())
        super().__init__(f"{where}: {text.replace('{}', advice)}" if text else where)
        self.key, self.text, self.answer = key, text.replace("{}", advice), answer


def _written(value: Any) -> str:
    return value if isinstance(value, str) and value.isidentifier() else json.dumps(value, ensure_ascii=False)
