"""Settings of one run. Its `fit` or a forecaster's name chooses its kind, and each kind has its keys."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, create_model, field_validator, model_serializer, model_validator

from epimesh.config.base import Amount, Positive, Section, Share, member_names
from epimesh.config.disease import Disease
from epimesh.config.model import Contact, ModelSettings
from epimesh.errors import some

KEYED = ("lattice", *member_names())
"""The kinds of run that a key of their name chooses."""
_PUBLISHED: dict[str, Any] = {
    "movement": "migration",
    "beta_e": 0.09,
    "beta_i": 0.09,
    "alpha": 1 / 8,
    "gamma_e": 1 / 6,
    "gamma_i": 1 / 24,
    "delta": 1 / 160,
}
_UNUSED = {
    "`movement: mixing`": ["nu_e", "nu_i", "nu_r", "nu_s"],
    "`movement: migration`": ["diffusion_km2_per_day"],
    "`transmission: frequency`": ["allee", "allee_floor"],
}
_SIMULATED_ONLY = {"transmission", "allee", "anisotropy", "travellers", "boundary", "transfers"}
_CONSTANT = ("beta_e", "beta_i", "alpha", "gamma_e", "gamma_i", "delta", "diffusion_km2_per_day")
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


class MeshKeys(Section):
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

    @field_validator("step_days")
    @classmethod
    def _whole_steps(cls, days: float | None) -> float | None:
        if days and days * _MOST_STEPS_PER_DAY < 1 - 1e-6:
            raise ValueError(f"it is under 1/{_MOST_STEPS_PER_DAY}, the limit; raise it")
        if days and abs(round(1 / days) * days - 1) > 1e-6:
            raise ValueError("it must divide a day, as 1, 1/2 and 1/4 do")
        return days


class SimulatedKeys(MeshKeys):
    """The papers' model, with `fit: none` or `fit: region`."""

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


class CalibratedKeys(MeshKeys):
    """The PDE fitted county by county, with `fit: county`."""

    use_cases: bool = True
    """Let it see cases as well as deaths or admissions."""
    delays: Delays = Delays()
    """The reporting delays."""
    ensemble: list[str] | None = None
    """The members that join the PDE in its forecasts, in place of the default ones. `[]` leaves it alone."""

    @field_validator("ensemble")
    @classmethod
    def _known_members(cls, members: list[str] | None) -> list[str] | None:
        if unknown := some(name for name in members or [] if name not in member_names()):
            raise ValueError(f"{unknown} cannot join an ensemble; choose from {some(member_names(), 12)}")
        return members and list(dict.fromkeys(members))


_ALONE: Any = {
    name: (Plain | None, Field(None, description=f"`{{}}` forecasts with the member `{name}` alone."))
    for name in member_names()
}
MemberKeys: Any = create_model("MemberKeys", __base__=Section, **_ALONE)


class Run(CalibratedKeys, SimulatedKeys, MemberKeys):
    """A key of another kind of run is refused, unless it has its default."""

    lattice: Lattice | None = None
    """Run the SIR lattice of Marques et al. 2023."""
    optional: bool = False
    """Build this run only when one of its files is asked for."""

    _calibrated: str = "calibrated"

    @property
    def kind(self) -> str:
        """`calibrated`, `simulated`, one of `KEYED`, or `ensemble`: a calibrated run without the PDE."""
        keyed = (name for name in KEYED if getattr(self, name))
        return next(keyed, self._calibrated if self.fit == "county" else "simulated")

    @property
    def meshed(self) -> bool:
        return self.kind in ("calibrated", "simulated")

    @property
    def forecasts(self) -> bool:
        return self.kind != "simulated"

    @property
    def steps_per_day(self) -> int:
        return round(1 / (self.step_days or (1.0 if self.fit == "county" else 0.25)))

    @property
    def equations(self) -> ModelSettings:
        """`model`, with the defaults of this run's `fit` in place of what was left out."""
        mixed = {"movement": "mixing", "contact": Contact()}
        return _filled(self.model, mixed if self.fit == "county" else _PUBLISHED)

    @property
    def unused(self) -> dict[str, str]:
        """The keys of `model` that its equations have no use for, each with the setting that makes it so."""
        causes = f"`movement: {self.equations.movement}`", f"`transmission: {self.model.transmission}`"
        return {key: cause for cause in causes for key in _UNUSED.get(cause, ())}

    @property
    def idle(self) -> dict[str, str]:
        """The same for all the keys that were given and do nothing."""
        model, given = self.model, self.model_fields_set
        idle = dict.fromkeys(sorted(given - self._keys), self._label)
        idle |= {f"model.{key}": cause for key, cause in self.unused.items() if key in model.model_fields_set}
        if "knots" in given and self.fit == "none":
            idle["knots"] = self._label
        if "seed" in given and not self.forecasts and not (model.travellers and model.travellers.random):
            idle["seed"] = "no random travellers"
        return idle

    def of_disease(self, disease: Disease, pde_can_run: bool = True) -> Self:
        """With the disease's values for those left out, and without a PDE that cannot run, unless asked."""
        if self.kind != "calibrated":
            return self
        model = _filled(self.model, disease.rates.model_dump(exclude={"waning"}))
        if not (model.alpha and model.delta and model.gamma_i and (model.beta_i or model.beta_e)):
            raise ValueError("`fit: county` needs alpha, gamma_i, delta and a contact rate above zero")
        left_out = Delays.model_fields.keys() - self.delays.model_fields_set
        delays = {key: one.delay_days for key in left_out if (one := disease.link(key.removesuffix("_days")))}
        run = self.model_copy(update={"model": model, "delays": self.delays.model_copy(update=delays)})
        run._calibrated = "calibrated" if pde_can_run or "fit" in self.model_fields_set else "ensemble"
        return run

    @property
    def _keys(self) -> set[str]:
        """Those of its kind."""
        section = CalibratedKeys if self.forecasts else SimulatedKeys
        return {"optional", *([self.kind] if self.kind in KEYED else section.model_fields)}

    @property
    def _label(self) -> str:
        return f"`{self.kind}`" if self.kind in KEYED else f"`fit: {self.fit}`"

    @model_serializer(mode="wrap")
    def _own_keys_only(self, dump: Any) -> Any:
        return {key: value for key, value in dump(self).items() if key in self._keys}

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, written: Any) -> Any:
        """An empty key is one left out. But a PDE's empty `fit` is refused, as it may stand for `none`."""
        if not isinstance(written, dict):
            return written
        keyed = any(written.get(name) is not None for name in KEYED)
        may_be_empty = cls.model_fields.keys() - (() if keyed else ["fit"])
        return {key: value for key, value in written.items() if value is not None or key not in may_be_empty}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        model, fields = self.model, type(self).model_fields
        refused = {key for key in fields.keys() - self._keys if getattr(self, key) != fields[key].default}
        if self.ensemble == ["trend", "boosted"]:  # the default of the second release
            refused.discard("ensemble")
        if self.kind == "simulated":
            if refused := refused - {"use_cases"}:  # version 0.1 accepted it
                raise ValueError(f"`{min(refused)}` needs `fit: county`")
            if self.contact_from and self.fit != "none":
                raise ValueError("contact_from needs `fit: none`")
            if model.transmission == "density" and None in (model.beta_e, model.beta_i):
                raise ValueError("`transmission: density` needs beta_e and beta_i, in km² per person per day")
        if self.kind == "calibrated":
            refused |= _SIMULATED_ONLY & set(model.model_dump(exclude_defaults=True))
            varying = [key for key in _CONSTANT if not isinstance(getattr(model, key), float | None)]
            refused |= {f"a {key} that varies" for key in varying}
            if model.movement == "migration":
                refused.add("movement: migration")
        if refused:
            mend = "Remove them" if self.kind in KEYED else "Use `fit: region` or `fit: none`"
            raise ValueError(f"{self._label} does not take {some(sorted(refused), 12)}. {mend}")
        return self


def _filled(model: ModelSettings, defaults: dict[str, Any]) -> ModelSettings:
    return model.model_copy(update={key: defaults[key] for key in defaults if getattr(model, key) is None})
