"""What is counted or measured: a name of the user's choice, and a family that says how it behaves."""

from dataclasses import dataclass
from typing import Literal

from epimesh.core.calendar import Calendar

Family = Literal["counts", "share", "percent", "rate", "stock"]
SHORT_FORMS = {"deaths": "death", "admissions": "hosp", "cases": "case"}
"""The names that a region file takes as keys of their own, gravest first, with the hubs' word for each."""
_HUB_WORDS = {"counts": "inc", "share": "prop", "percent": "pct", "rate": "rate", "stock": "stock"}


@dataclass(frozen=True)
class Signal:
    name: str
    family: Family = "counts"
    """New `counts`; a `share` from 0 to 1, or a `percent`; a `rate` per 100,000; or a `stock`, as of beds."""

    @classmethod
    def of_kind(cls, name: str, kind: str) -> "Signal":
        """Every `kind` that only says how counts are written down is of the family `counts`."""
        return cls(name, kind if kind in _HUB_WORDS else "counts")  # type: ignore[arg-type]

    @property
    def whole(self) -> bool:
        """It counts people, so it is a whole number and adds up over places. Others have a mean there."""
        return self.family in ("counts", "stock")

    @property
    def flows(self) -> bool:
        """It adds up over days. Others have a mean there."""
        return self.family in ("counts", "rate")

    @property
    def ceiling(self) -> float:
        return {"share": 1.0, "percent": 100.0}.get(self.family, float("inf"))

    def target(self, calendar: Calendar, to_date: bool = False) -> str:
        """Its name in the hub layout, such as `wk inc death`, `wk cum death` or `mo prop visits`."""
        step = "wk" if calendar.step == "week" else "mo"
        return (
            f"{step} {'cum' if to_date else _HUB_WORDS[self.family]} {SHORT_FORMS.get(self.name, self.name)}"
        )
