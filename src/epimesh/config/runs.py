"""Settings of one run. Each kind of run has its own class."""

from contextlib import suppress
from datetime import date
from functools import reduce
from operator import or_
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from epimesh.config.base import Amount, Positive, Section, Share, member_names
from epimesh.config.disease import Disease
from epimesh.config.model import Contact, ModelSettings
from epimesh.errors import some

_PUBLISHED: dict[str, Any] = {
    "movement": "migration",
    "beta_e": 0.09,
    "beta_i": 0.09,
    "alpha": 1 / 8,
    "gamma_e": 1 / 6,
    "gamma_i": 1 / 24,
    "delta": 1 / 160,
}
_IDLE = {
    "`movement: mixing`": {"nu_s", "nu_e", "nu_i", "nu_r"},
    "`movement: migration`": {"diffusion_km2_per_day"},
    "`transmission: frequency`": {"allee", "allee_floor"},
}
_MOST_STEPS_PER_DAY = 1440


class MeshSettings(Section):
    size_km: Positive | None = None
    """Triangle size at the region's mean density. By default it follows the size of the counties."""
    grading: Share = 0.25
    """Size varies as density to the power −grading. 0 gives an even mesh."""


class Initial(Section):
    exposed_per_case: Amount = 10.0
    """Exposed people on `start` for each case."""
    cases_on: date | None = None
    """The day whose cumulative cases are the infected on `start`. By default, `start`."""


class Delays(Section):
    """Those left out are the disease's. The defaults shown are COVID-19's."""

    cases_days: float = Field(3.0, ge=1, le=21)
    """The mean wait from becoming infectious to a case's report. It dates the reproduction number."""
    admissions_days: float = Field(5.0, ge=1, le=40)
    """The mean wait from leaving the infected to an admission's report. The fit adjusts it."""
    deaths_days: float = Field(20.0, ge=1, le=40)
    """The mean wait from leaving the infected to a death's report. The fit adjusts it."""


class Adapt(Section):
    levels: int = Field(1, ge=1, le=4)
    """The most times that a triangle is quartered. The run starts on the finest mesh."""
    refine: Amount = 0.95
    """r_f: refine where the indicator exceeds its mean by this many standard deviations."""
    coarsen: Amount = 0.01
    """c_f: coarsen where it falls short of its mean by this many."""
    every: int = Field(4, ge=1)
    """Steps between adaptations."""
    least_share: Annotated[Positive, Field(le=1)] = 1e-7
    """The indicator weighs a compartment by 1 / its local share, down to this. 1 is the papers' form."""
    hysteresis: Annotated[Positive, Field(ge=1)] = 2.0
    """The indicator is multiplied by this in the test for coarsening. 1 is the papers' form."""


class Lattice(Section):
    cell_km: Positive = 10.0
    """The side of a cell."""
    neighbours: Literal[4, 8] = 8
    """Cells that share a side, or a side or corner."""
    normalisation: Literal["cell", "region"] = "cell"
    """Compartments are shares of each cell's people, or of the mean populated cell's."""
    ascertainment: float = Field(1.0, gt=0, le=1)
    """Sigma: the share of infections that are reported."""
    beta: Positive = 1 / 7
    """The first prior of the contact rate within a cell, per day."""
    beta_neighbour: Amount = 0.001
    """The first prior of the contact rate with each neighbouring cell, per day. 0 stays 0."""
    gamma: Annotated[Positive, Field(lt=2)] = 1 / 7
    """The first prior of the removal rate, per day. 1/7 suits taking a week's cases as the infected."""
    calibrate: list[Literal["beta", "beta_neighbour", "gamma"]] = Field(
        ["beta", "beta_neighbour", "gamma"], min_length=1
    )
    """The rates to calibrate. The others keep their first prior."""
    prior_weight: Positive = 1.0
    """Alpha: the weight of the Gaussian prior on the previous parameters."""
    every_days: int = Field(14, ge=7)
    """Days between calibrations."""
    base_dates: list[date] = []
    """Days t0 to show in the report. The week after each is the one fitted. By default, a recent one."""


class Plain(Section):
    """A forecaster that has no settings."""


class Run(Section):
    """What every kind of run has. A key of another kind reads as its default."""

    kind: ClassVar[str]
    forecasts: ClassVar[bool] = True
    meshed: ClassVar[bool] = False
    needs: ClassVar[tuple[str, ...]] = ()
    """The signals that it cannot do without."""
    _foreign: tuple[str, ...] = PrivateAttr(())

    optional: bool = False
    """Build this run only when one of its files is asked for."""

    def __getattr__(self, key: str) -> Any:
        if owner := _owner(key):
            return owner.model_fields[key].default if key not in RUNS else None
        return super().__getattr__(key)  # type: ignore[misc]

    @property
    def idle(self) -> dict[str, str]:
        """The keys that were given and do nothing, each with the setting that makes it so."""
        return dict.fromkeys(self._foreign, self._label())

    def _label(self) -> str:
        return f"`{self.kind}`"

    def of_disease(self, disease: Disease) -> Self:
        """With the disease's values in place of those left out."""
        return self


class PdeRun(Run):
    meshed = True

    fit: Literal["none", "region", "county"] = "county"
    """Fit nothing, one contact curve for the region, or contact and fatality by county."""
    model: ModelSettings = ModelSettings()
    """The equations."""
    mesh: MeshSettings | None = None
    """A mesh for this run alone."""
    step_days: Positive | None = None
    """The time step, which must divide a day: 0.25, or 1 with `fit: county`."""
    snapshots: int = Field(6, ge=2, le=1000)
    """Fields saved for ParaView and the report, evenly spaced from `start` to `end`."""
    seed: int = Field(0, ge=0)
    """The seed of every random draw."""
    published_error: Amount | None = None
    """A paper's relative L2 error for the total, shown beside the run's."""

    @property
    def steps_per_day(self) -> int:
        return round(1 / (self.step_days or (1.0 if self.fit == "county" else 0.25)))

    @property
    def equations(self) -> ModelSettings:
        """`model`, with the defaults of this run's `fit` in place of what was left out."""
        mixed = {"movement": "mixing", "contact": Contact()}
        return _filled(self.model, mixed if self.fit == "county" else _PUBLISHED)

    @property
    def idle(self) -> dict[str, str]:
        model = self.equations
        causes = f"`movement: {model.movement}`", f"`transmission: {model.transmission}`"
        given = self.model.model_fields_set
        unused = {
            f"model.{key}": cause for cause in causes for key in sorted(given & _IDLE.get(cause, set()))
        }
        return super().idle | unused

    def _label(self) -> str:
        return f"`fit: {self.fit}`"

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if self.step_days and self.step_days * _MOST_STEPS_PER_DAY < 1 - 1e-6:
            raise ValueError(f"step_days is under 1/{_MOST_STEPS_PER_DAY}, the limit; raise it")
        if self.step_days and abs(self.steps_per_day * self.step_days - 1) > 1e-6:
            raise ValueError("step_days must divide a day, as 1, 1/2 and 1/4 do")
        return self


class SimulatedRun(PdeRun):
    """The papers' model, with `fit: none` or `fit: region`."""

    kind = "simulated"
    forecasts = False
    needs = ("cases", "deaths")

    initial: Initial = Initial()
    """The state on `start`."""
    solver: Literal["fast", "newton"] = "fast"
    """The numba stepper, or the papers' coupled Newton method."""
    scheme: Literal["bdf2", "euler"] = "bdf2"
    """BDF2 or backward Euler."""
    adapt: Adapt | None = None
    """Adaptive refinement and coarsening."""
    knots: int = Field(8, ge=1, le=8)
    """Knots of the contact curve of `fit: region`."""
    contact_from: str | None = None
    """Take the contact curve that this other run fitted. Needs `fit: none`."""

    @property
    def idle(self) -> dict[str, str]:
        unused = {}
        if "knots" in self.model_fields_set and self.fit == "none":
            unused["knots"] = self._label()
        if "seed" in self.model_fields_set and not (self.model.travellers and self.model.travellers.random):
            unused["seed"] = "no random travellers"
        return super().idle | unused

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.contact_from and self.fit != "none":
            raise ValueError("contact_from needs `fit: none`")
        if self.model.transmission == "density" and None in (self.model.beta_e, self.model.beta_i):
            raise ValueError("`transmission: density` needs beta_e and beta_i, in km² per person per day")
        return self


class CalibratedRun(PdeRun):
    """The PDE fitted county by county, with `fit: county`."""

    kind = "calibrated"

    use_cases: bool = True
    """Let it see cases as well as deaths or admissions."""
    delays: Delays = Delays()
    """The reporting delays."""
    ensemble: list[str] | None = None
    """The members that join the PDE in its forecasts, in place of the default ones. `[]` leaves it alone."""

    @field_validator("ensemble")
    @classmethod
    def _known_members(cls, members: list[str] | None) -> list[str] | None:
        if unknown := [name for name in members or [] if name not in member_names()]:
            raise ValueError(
                f"{some(unknown)} cannot join an ensemble; choose from {some(member_names(), 12)}"
            )
        return members and list(dict.fromkeys(members))

    def of_disease(self, disease: Disease) -> Self:
        model = _filled(self.model, disease.rates.model_dump(exclude={"waning"}))
        if not (model.alpha and model.delta and model.gamma_i and (model.beta_i or model.beta_e)):
            raise ValueError("`fit: county` needs alpha, gamma_i, delta and a contact rate above zero")
        left_out = Delays.model_fields.keys() - self.delays.model_fields_set
        delays = {key: one.delay_days for key in left_out if (one := disease.link(key.removesuffix("_days")))}
        return self.model_copy(update={"model": model, "delays": self.delays.model_copy(update=delays)})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        simulated_only = {"transmission", "allee", "anisotropy", "travellers", "boundary", "transfers"}
        unused = simulated_only & set(self.model.model_dump(exclude_defaults=True))
        if self.equations.movement != "mixing":
            unused.add("movement: migration")
        for key in ("beta_e", "beta_i", "alpha", "gamma_e", "gamma_i", "delta", "diffusion_km2_per_day"):
            if not isinstance(getattr(self.model, key), float | None):
                unused.add(f"a {key} that varies")
        if unused:
            raise ValueError(
                f"`fit: county` does not take {', '.join(sorted(unused))}. Use `fit: region` or `fit: none`"
            )
        return self


class LatticeRun(Run):
    kind = "lattice"
    needs = ("cases",)

    lattice: Lattice
    """Run the SIR lattice of Marques et al. 2023."""


class EnsembleRun(CalibratedRun):
    """The default run of a region that has no mesh, or no signal that the PDE can fit."""

    kind = "ensemble"
    meshed = False


def _member_run(name: str) -> type[Run]:
    key: Any = {name: (Plain, Field(description=f"`{{}}` forecasts with the member `{name}` alone."))}
    key["__cls_kwargs__"] = {"use_attribute_docstrings": False}  # or it would search this file for each
    run = create_model(f"{name.title().replace('_', '')}Run", __base__=Run, **key)
    run.kind, run.needs = name, ("cases", "deaths") if name == "lagged_cases" else ()
    return run


_KINDS: list[type[Run]] = [CalibratedRun, SimulatedRun, LatticeRun, *map(_member_run, member_names())]
RUNS = {one.kind: one for one in _KINDS}
"""A run of the PDE is chosen by its `fit`, and any other by a key with the name of its kind."""


def _filled(model: ModelSettings, defaults: dict[str, Any]) -> ModelSettings:
    unset = {key: value for key, value in defaults.items() if getattr(model, key) is None}
    return model.model_copy(update=unset)


def _owner(key: str) -> type[Run] | None:
    return next((one for one in RUNS.values() if key in one.model_fields), None)


def _is_default(key: str, value: Any) -> bool:
    field: Any = _owner(key).model_fields[key]  # type: ignore[union-attr]
    with suppress(ValidationError):
        return value is None or TypeAdapter(field.annotation).validate_python(value) == field.default
    return False


def parse_run(settings: Any, context: Any = None) -> Run:
    """The run of the kind that the settings choose. Another kind's key is refused, unless harmless."""
    if isinstance(settings, Run) or not isinstance(settings, dict):
        return settings if isinstance(settings, Run) else CalibratedRun.model_validate(settings)
    keyed = [one for kind, one in RUNS.items() if kind in one.model_fields and settings.get(kind) is not None]
    chosen = (
        keyed[0] if keyed else SimulatedRun if settings.get("fit") in ("none", "region") else CalibratedRun
    )
    foreign = [key for key in settings if key not in chosen.model_fields and _owner(key)]
    run = chosen.model_validate(
        {key: settings[key] for key in settings if key not in foreign}, context=context
    )
    tolerated = {"use_cases"} if chosen is SimulatedRun else set()  # version 1 accepted it
    if refused := [key for key in foreign if key not in tolerated and not _is_default(key, settings[key])]:
        if chosen is SimulatedRun:
            raise ValueError(f"`{refused[0]}` needs `fit: county`")
        mend = "Use `fit: region` or `fit: none`" if chosen is CalibratedRun else "Remove them"
        raise ValueError(f"{run._label()} does not take {some(sorted(refused))}. {mend}")
    run._foreign = tuple(key for key in foreign if settings[key] is not None)
    return run


def _parse(settings: Any, info: ValidationInfo) -> Run:
    return parse_run(settings, info.context)


AnyRun = Annotated[
    Run, PlainValidator(_parse, json_schema_input_type=reduce(or_, RUNS.values())), SerializeAsAny()
]
