"""The region file as a whole."""

import math
from dataclasses import replace
from datetime import date, timedelta
from itertools import count, takewhile
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, ValidationInfo, WrapValidator, model_validator

from epimesh.config.base import MAX_DAYS, Amount, Name, Section, Texts, explain
from epimesh.config.disease import DEFAULT, AnyDisease
from epimesh.config.inputs import Boundaries, Counts, Population, TableFile
from epimesh.config.runs import KEYED, MeshSettings, Run
from epimesh.config.submission import Submission
from epimesh.config.sweeps import Sweep
from epimesh.core.calendar import MOST_HORIZONS, SATURDAY, WEEKDAYS, Calendar
from epimesh.core.signal import SHORT_FORMS, Signal
from epimesh.errors import EpimeshError, some

_COLUMNS = ("date", "county", "as_of")
_MOST_RUNS = 1000
_NEEDS = {"simulated": ["cases", "deaths"], "lagged_cases": ["cases", "deaths"], "lattice": ["cases"]}
"""The signals that a kind of run cannot do without."""


class Change(Section):
    contact: Amount
    """The factor on the contact rate."""
    first: date | None = None
    """The first day of the change. By default, the day after the origin."""
    last: date | None = None
    """Its last day."""
    counties: Texts = []
    """Where it applies. By default, everywhere."""


class Backtest(Section):
    first: date
    """The first origin: a Saturday, the day on which weekly counts end, or a month's last day."""
    last: date
    """No origin is later than this."""
    every_weeks: int = Field(1, ge=1)
    """Weeks between origins."""
    every_months: int | None = Field(None, ge=1, le=480)
    """For monthly counts, the months between origins."""
    runs: list[Name] = []
    """The runs to test. By default, the one that makes `forecast.csv`."""
    lag_days: int = Field(0, ge=0, le=365)
    """An origin sees the versions of the counts whose `as_of` is up to this many days after it."""
    rivals: TableFile | None = None
    """Other people's forecasts, to score beside ours: our layout, with a column `model`."""

    @property
    def origins(self) -> list[date]:
        if self.every_months:
            months = Calendar("month")
            ends = (months.ends(self.first, step).item() for step in count(0, self.every_months))  # type: ignore[arg-type]
            return list(takewhile(lambda day: day <= self.last, ends))
        days = range(0, (self.last - self.first).days + 1, 7 * self.every_weeks)
        return [self.first + timedelta(days=day) for day in days]


def _open(day: Any, read: Any) -> Any:
    """None, until the region is `dated`, as stages get it."""
    return None if day in (None, "latest") else read(day)


OpenDate = Annotated[date, WrapValidator(_open, json_schema_input_type=date | Literal["latest"] | None)]


class Region(Section):
    """One region's inputs, dates and runs."""

    deaths: Counts | None = None
    """Short for `signals.deaths`. Any one signal is enough."""
    admissions: Counts | None = None
    """Short for `signals.admissions`."""
    cases: Counts | None = None
    """Short for `signals.cases`."""
    named: dict[Name, Counts] = Field({}, alias="signals")
    """Signals of any name. The headline is `deaths`, else `admissions`, else `cases`, else the first."""
    title: str | None = None
    """The report's heading. By default, the file's name."""
    data: Literal["reported", "simulated"] = "reported"
    """Simulated counts are labelled so wherever they appear."""
    credit: str | None = None
    """The report's credit for the files given by `path`. The sources table credits its own."""
    unit: Texts = Field(["county"], min_length=1, max_length=2)
    """The report's word for a county, such as `state`. Add its plural if irregular: `[comune, comuni]`."""
    boundaries: Boundaries | None = None
    """The counties' polygons. Without them there is no map, and the counties are those of the tables."""
    population: Population | None = None
    """The people of each county. A mesh needs them and `boundaries`."""
    districts: TableFile | None = None
    """A table with the columns `county` and `district`. Each district is forecast as its counties' sum."""
    disease: AnyDisease = Field(DEFAULT, validate_default=True)  # type: ignore[assignment]
    """Any name, `none`, or your own settings. `covid-19`, `influenza` and `rsv` have presets."""
    horizons: int = Field(4, ge=1, le=MOST_HORIZONS)
    """The weeks or months to forecast."""
    thresholds: dict[Name, list[Amount]] = {}
    """By signal, the levels whose chance of being passed is wanted."""
    start: OpenDate = None  # type: ignore[assignment]
    """The first day simulated. By default, that of the tenth count, and four weeks or more before `end`."""
    end: OpenDate = None  # type: ignore[assignment]
    """The last day simulated, and the last day of data used. By default `latest`, the last report."""
    mesh: MeshSettings = MeshSettings()
    """The mesh of every run that sets none."""
    runs: dict[Name, Run] = {}
    """The runs, by name. The first with `fit: county` makes `forecast.csv`. By default there is one:
    `calibrated`, or `ensemble` where the PDE has no mesh or no signal to fit."""
    scenarios: dict[Name, list[Change]] = {}
    """Changes of contact after the origin, by name. They add to, or replace, `milder` and `severe`."""
    sweeps: dict[Name, Sweep] = {}
    """Families of runs."""
    backtest: Backtest | None = None
    """Origins at which to forecast from the data known then, and score the result."""
    submission: Submission | None = None
    """Also write each issued forecast in the conventions of a forecast hub."""
    highlight: Texts = []
    """Counties whose curves and errors the report shows, beside those with the most deaths."""

    _calendar: Calendar = Calendar()
    _open_start: bool = False
    _swept: dict[str, Run] = {}

    @property
    def signals(self) -> dict[str, Counts]:
        """The signals that the region has, its headline first."""
        short = {name: getattr(self, name) or self.named.get(name) for name in SHORT_FORMS}
        return {name: counts for name, counts in short.items() if counts} | self.named

    def signal(self, name: str) -> Signal:
        return Signal.of_kind(name, self.signals[name].kind)

    @property
    def meshed(self) -> bool:
        return bool(self.boundaries and self.population)

    @property
    def modelled(self) -> list[str]:
        """The signals that the PDE can fit: counts whose link to infections the disease knows."""
        return [one for one in self.signals if self.signal(one).family == "counts" and self.disease.link(one)]

    @property
    def headline(self) -> str:
        return next(iter(self.signals))

    @property
    def notes(self) -> list[str]:
        """Warnings on settings that do nothing. A sweep is named once for all its runs."""
        found = [(f"runs.{name}", run.idle) for name, run in self.runs.items()]
        for name, sweep in self.sweeps.items():
            idle = self.all_runs[f"{name}-1"].idle
            found.append((f"sweeps.{name}", {key: idle[key] for key in sweep.vary if key in idle}))
        notes = self.disease.notes
        for where, idle in found:
            notes += [f"{where}: `{key}` does nothing with {idle[key]}. Remove it." for key in idle]
        for name, changes in self.scenarios.items():
            if any(one.first and one.last and one.first > one.last for one in changes):
                notes.append(f"scenarios.{name}: a change with `first` after `last` does nothing. Swap them.")
        return notes

    def dated(self, start: date, end: date, calendar: Calendar) -> Self:
        """With the dates that the file leaves open, and the calendar that its counts keep to."""
        region = self.model_copy(update={"start": self.start or start, "end": self.end or end})
        region._calendar, region._open_start = calendar, self.stated_start is None
        return region

    @property
    def calendar(self) -> Calendar:
        """Weeks that end on Saturday, until it is `dated`."""
        return replace(self._calendar, horizons=self.horizons)

    @property
    def stated_start(self) -> date | None:
        return None if self._open_start else self.start

    @property
    def days(self) -> int:
        return (self._end - self.start).days

    @property
    def origin(self) -> date:
        """The end of the last whole period up to `end`."""
        return self.calendar.last_end(self._end)

    @property
    def _end(self) -> date:
        if not (self.start and self.end):
            raise EpimeshError("the region's dates follow from its counts. Run `observe` first.")
        return self.end

    @property
    def forecaster(self) -> str | None:
        """The run that makes `forecast.csv`."""
        able = [name for name, run in self.runs.items() if run.forecasts and not run.optional]
        return min(able, key=lambda name: self.runs[name].kind in KEYED, default=None)

    @property
    def tested_runs(self) -> list[str]:
        if self.backtest is None or self.forecaster is None:
            return []
        return list(dict.fromkeys([self.forecaster, *self.backtest.runs]))

    @property
    def all_scenarios(self) -> dict[str, list[Change]]:
        standard = {"central": [], "milder": [Change(contact=0.8)], "severe": [Change(contact=1.2)]}
        return standard | self.scenarios

    @property
    def all_runs(self) -> dict[str, Run]:
        """`runs`, and the members of every sweep."""
        return self.runs | self._swept

    @model_validator(mode="wrap")
    @classmethod
    def _settled(cls, written: Any, read: Any, info: ValidationInfo) -> Self:
        """Complete the runs, add those of the sweeps, and check that the sections agree."""
        region = read(written)
        region._check_signals()
        for name, run in (region.runs or {"": Run()}).items():
            run = region._completed(f"runs.{name}" if name else "disease", run)
            region.runs[name or run.kind] = run
        region._sweep({str(name): run for name, run in written.get("runs", {}).items()}, info.context)
        for name, run in region.all_runs.items():
            region._check_run(name, run)
        if "central" in region.scenarios:
            raise ValueError("scenarios: `central` is the unchanged forecast; choose another name")
        if region.start and region.end:
            region._check_span(region.end)
        if region.backtest:
            region._check_backtest(region.backtest)
        return region

    def _completed(self, key: str, settings: Any, context: Any = None) -> Run:
        try:
            run = Run.model_validate(settings, context=context)
            return run.of_disease(self.disease, self.meshed and bool(self.modelled))
        except ValueError as error:
            cause = explain(error)[0] if isinstance(error, ValidationError) else error
            raise ValueError(f"{key}: {cause}") from None

    def _sweep(self, written: dict[str, Any], context: Any) -> None:
        if sum(math.prod(map(len, sweep.vary.values())) for sweep in self.sweeps.values()) > _MOST_RUNS:
            raise ValueError(f"sweeps: they make over {_MOST_RUNS:,} runs, the limit; vary fewer values")
        for name, sweep in self.sweeps.items():
            if sweep.run not in self.runs:
                raise ValueError(f"sweeps.{name}: there is no run named {sweep.run}")
            for number, settings in enumerate(sweep.members(written.get(sweep.run, {})), start=1):
                if (member := f"{name}-{number}") in self.runs:
                    raise ValueError(f"sweeps.{name}: there is already a run named {member}; rename one")
                self._swept[member] = self._completed(f"sweeps.{name}, run {member}", settings, context)

    def _check_signals(self) -> None:
        if not self.signals:
            raise ValueError("it has no counts. Add one of `deaths`, `admissions`, `cases`, `signals`")
        for name in self.named:
            if name in SHORT_FORMS and getattr(self, name):
                raise ValueError(f"`{name}` and `signals.{name}` are the same signal; keep one")
            if name in (*_COLUMNS, *map(SHORT_FORMS.get, self.signals)):
                raise ValueError(f"signals.{name}: the results use that name already; choose another")
        if unknown := [name for name in self.thresholds if name not in self.signals]:
            raise ValueError(f"thresholds: {some(unknown)} is no signal; choose from {some(self.signals)}")
        people = None if self.boundaries else self.population
        if people and (people.detail or not (people.path or people.source)):
            raise ValueError("population: with no `boundaries`, give a `path` or `source`, and no `detail`")

    def _check_run(self, name: str, run: Run) -> None:
        key, donor = f"runs.{name}", self.runs.get(run.contact_from or "")
        if run.contact_from and (donor is None or donor.fit != "region"):
            raise ValueError(f"{key}.contact_from must name a run with `fit: region`")
        for signal in _NEEDS.get(run.kind, ()):
            if signal not in self.signals:
                raise ValueError(f"{key} starts from {signal}: add `{signal}`, or use `fit: county`")
            if signal not in self.modelled:
                raise ValueError(f"{key} needs counts of {signal}; change their `kind`, or remove the run")
        if (run.meshed or run.lattice) and not self.meshed:
            raise ValueError(f"{key} needs `boundaries` and `population`; add them, or remove the run")
        if run.meshed and not self.modelled:
            raise ValueError(f"{key} has no counts to fit; add one to `disease.signals`, or remove `fit`")
        if run.kind == "ensemble" and run.ensemble == []:
            raise ValueError(f"{key}: the PDE cannot run here, so `ensemble` needs a member")
        if not run.use_cases and list(self.signals) == ["cases"]:
            raise ValueError(f"{key}: `use_cases: false` leaves it no counts; remove that key")

    def check_dates(self) -> None:
        """For a region that is `dated`. Saturdays stay valid origins, whatever the weeks of the counts."""
        self._check_span(self.origin)
        if not (tested := self.backtest):
            return
        first, calendar = tested.first, self.calendar
        if calendar.step == "month":
            if not tested.every_months or calendar.last_end(first) != first:
                raise ValueError(
                    "backtest: the counts are monthly; add `every_months: 1`, and start on a month's last day"
                )
        elif tested.every_months:
            raise ValueError("backtest.every_months: the counts are not monthly; use `every_weeks`")
        elif first.weekday() not in (calendar.weekday, SATURDAY):
            day = WEEKDAYS[calendar.weekday]
            raise ValueError(f"backtest.first is a {first:%A}, but weeks end on {day}s; choose a {day}")

    def _check_span(self, origin: date) -> None:
        if self.end <= self.start:
            raise ValueError("`end` must come after `start`")
        if self.days > MAX_DAYS:
            raise ValueError(f"`start` to `end` is over the limit of {MAX_DAYS:,} days; move one")
        for name, run in self.all_runs.items():
            if run.forecasts and (origin - self.start).days < 14:
                raise ValueError(f"runs.{name} needs two weeks from `start` to the last week's end; move one")
        tested = self.backtest
        if tested and ((tested.first - self.start).days < 14 or (self.end - tested.last).days < 7):
            raise ValueError("backtest: origins run from two weeks after `start` to one week before `end`")

    def _check_backtest(self, backtest: Backtest) -> None:
        if not 0 <= (backtest.last - backtest.first).days <= MAX_DAYS:
            raise ValueError(f"backtest: origins run from `first` to `last`, for at most {MAX_DAYS:,} days")
        if self.forecaster is None:
            raise ValueError("backtest needs a run that forecasts, such as one with `fit: county`")
        for name in backtest.runs:
            if name not in self.all_runs or not self.all_runs[name].forecasts:
                raise ValueError(f"backtest.runs: {name} is no run that forecasts; choose one that does")
