"""A disease: its rates, what it leads to, and what a fit assumes of it. Presets are in `diseases/`."""

import difflib
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import yaml
from pydantic import BeforeValidator, Field, field_validator

from epimesh.config.base import Amount, Positive, Section
from epimesh.errors import some

DEFAULT, NONE = "covid-19", "none"


class Rates(Section):
    """Per day. A run's `model` overrides them."""

    beta_e: Amount = 0.0
    """Contact rate of the exposed. A fit takes only its ratio to `beta_i`."""
    beta_i: Amount = 1.0
    """Contact rate of the infected."""
    alpha: Positive = 1 / 3
    """Rate from exposed to infected."""
    gamma_e: Amount = 0.0
    """Recovery rate of the exposed."""
    gamma_i: Positive = 0.248
    """Recovery rate of the infected."""
    delta: Positive = 0.002
    """Death rate of the infected."""
    waning: Annotated[Amount, Field(le=0.1)] = 0.0
    """Rate at which the recovered become susceptible again."""


class Outcome(Section):
    share: Annotated[Positive, Field(le=1)] | None = None
    """The prior share of infections that are counted. That of deaths follows from `delta`."""
    delay_days: float | None = Field(None, ge=1, le=40)
    """The mean wait for a report: from leaving the infected if `severe`, else from becoming infectious."""
    severe: bool | None = None
    """Whether it follows the end of illness, with a share that differs by county, as deaths and admissions
    do. Otherwise it follows the onset, and its share is set by the region's testing, as for cases."""


_GENERIC = {
    "deaths": Outcome(delay_days=20.0, severe=True),
    "admissions": Outcome(share=0.02, delay_days=5.0, severe=True),
    "cases": Outcome(share=0.3, delay_days=3.0, severe=False),
}


class Link(NamedTuple):
    """An `Outcome` with nothing left out."""

    share: float | None
    """None takes the model's own fatality, δ / (γ_i + δ)."""
    delay_days: float
    severe: bool


class Growth(Section):
    """Spreads are standard deviations of the logarithm of the effective reproduction number."""

    regional_r: Positive = 0.2
    """The spread of the region's, about 1."""
    regional_r_weeks: Positive = 8.0
    """How long it remembers a departure."""
    county_r: Positive = 0.14
    """The spread of a county's passing departures from the region's."""
    county_r_weeks: Positive = 1.6
    """How long they last."""


class Disease(Section):
    like: str = DEFAULT
    """The preset that fills in whatever is left out, or `none`."""
    title: str | None = None
    """Its name in the report."""
    rates: Rates = Rates()
    """The course of an infection, for `fit: county`."""
    signals: dict[str, Outcome] = {}
    """How infections become each signal. The PDE fits these, and deaths, admissions and cases."""
    generation_days: Positive | None = None
    """The mean time from one infection to those that it causes."""
    seasonal: bool = False
    """Whether its waves come at about the same time each year."""
    priors: Growth = Growth()
    """How fast transmission is expected to change."""

    @field_validator("signals")
    @classmethod
    def _known_signals(cls, signals: dict[str, Outcome]) -> dict[str, Outcome]:
        if signals.get("deaths", Outcome()).share:
            raise ValueError("the share of deaths is delta / (gamma_i + delta); set `rates.delta`")
        return signals

    def link(self, signal: str) -> Link | None:
        """How infections become a signal, if that is known. What a new one leaves out is as for cases."""
        if signal not in _GENERIC | self.signals:
            return None
        own = self.signals.get(signal, Outcome()).model_dump(exclude_none=True)
        return Link(**_GENERIC.get(signal, _GENERIC["cases"]).model_dump() | own)

    @property
    def report_days(self) -> dict[str, float]:
        """From becoming infectious, for the signals that it lists and for those that any disease has."""
        ill_days = 1 / (self.rates.gamma_i + self.rates.delta)
        links = {name: link for name in _GENERIC | self.signals if (link := self.link(name))}
        return {name: link.delay_days + link.severe * ill_days for name, link in links.items()}

    def doubts(self, signal: str, half_year: float, people: float) -> list[str]:
        """A note if the count of the last half year would take more infections than the people can have."""
        if not (signal in self.signals and (link := self.link(signal))):
            return []
        share = link.share or self.rates.delta / (self.rates.gamma_i + self.rates.delta)
        if half_year <= 1.5 * share * people or not share:
            return []
        return [
            f"The preset has {share:.2%} of infections end as {signal}, so everyone would have been infected "
            f"{half_year / share / people:.1f} times in half a year. Check `disease` and `population`."
        ]

    @property
    def notes(self) -> list[str]:
        """A name that is nearly a preset's may be a slip."""
        close = difflib.get_close_matches((self.title or "").lower(), _presets().keys() - {NONE}, 1)
        slips = close if self.like == NONE else []
        return [f"disease: `{self.title}` has no preset. Did you mean `{name}`?" for name in slips]


@cache
def _presets() -> dict[str, dict[str, Any]]:
    files = sorted((Path(__file__).parents[1] / "diseases").glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_bytes()) for path in files} | {NONE: {}}


def disease_of(value: Any) -> Disease:
    """From any name, None, or settings as a region file has them."""
    return Disease.model_validate(_over_preset(value))


def _over_preset(value: Any) -> Any:
    """A name, or settings laid over the preset that `like` names. A name with no preset is only a title."""
    if isinstance(value, Disease):
        return value
    presets = _presets()
    if not isinstance(value, dict):
        name = str(value or NONE).lower()
        value = {"like": name} if name in presets else {"like": NONE, "title": value}
    if (name := str(value.get("like", DEFAULT)).lower()) not in presets:
        raise ValueError(f"{name!r} is no preset; choose from {some(presets)}")
    # A disease that is described, and said to be like no other, is not to be called COVID-19.
    return _merged(presets[name] | ({} if "like" in value else {"title": None}), value | {"like": name})


def _merged(base: Any, over: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return base if over is None else over
    return base | {key: _merged(base.get(key), value) for key, value in over.items()}


AnyDisease = Annotated[Disease, BeforeValidator(_over_preset, json_schema_input_type=Disease | str | None)]
