"""What is to be fitted: the region, the run's settings and the known counts, put together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy import sparse

from epimesh.config import Run
from epimesh.config.disease import Disease, Growth, Link
from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.errors import EpimeshError
from epimesh.forecasters.pde.observation import Observation
from epimesh.forecasters.pde.priors import Prior, spatial_precision, transmission
from epimesh.forecasters.pde.reports import Reports, recent_reports
from epimesh.forecasters.pde.stepper import CountyStepper, Course
from epimesh.forecasters.pde.timeline import Timeline
from epimesh.geometry.domain import Domain
from epimesh.solver.edges import mixing_conductance

_UNSEEN = (0.65, 20.0)
_MOST_NODE_STEPS = 2e8


@dataclass(frozen=True)
class Setting:
    """What the PDE needs beside a panel and the ground."""

    domain: Domain
    contact: sparse.csr_array | None
    """(counties, counties) Who meets whom."""
    run: Run
    disease: Disease

    @cached_property
    def stepper(self) -> CountyStepper:
        domain, model = self.domain, self.run.equations.model_dump() | {"waning": self.disease.rates.waning}
        return CountyStepper(
            domain.mass * domain.density,
            domain.node_county,
            mixing_conductance(domain, model["diffusion_km2_per_day"]),
            sparse.eye_array(domain.counties, format="csr") if self.contact is None else self.contact,
            Course(**{rate: model[rate] for rate in Course.__dataclass_fields__}),
            self.run.steps_per_day,
        )


def fitted_signals(panel: Panel, setting: Setting) -> dict[str, Link]:
    """The counts whose link to infections is known, the gravest first."""
    links = {
        name: link._replace(delay_days=getattr(setting.run.delays, f"{name}_days", link.delay_days))
        for name, track in panel.tracks.items()
        if track.signal.family == "counts" and (link := setting.disease.link(name))
    }
    return dict(sorted(links.items(), key=lambda item: (not item[1].severe, item[1].share or 0.0, item[0])))


@dataclass(frozen=True)
class Problem:
    stepper: CountyStepper
    spatial: sparse.csr_array
    """(counties, counties) The precision of the counties' departures from the region."""
    observations: Mapping[str, Observation]
    """By signal, the gravest first."""
    timeline: Timeline
    growth: Growth
    layout: tuple[np.ndarray, np.ndarray]
    """The counties' centres (counties, 2) in km, and their areas (counties,) in km²."""
    regional: bool = False
    """It is the `pooled` one of another."""

    @cached_property
    def unknowns(self) -> dict[str, Prior]:
        """Those that its fit moves, in their order."""
        found = {"incidence": transmission(self.timeline.knots(), self.growth, self.regional)}
        for one in self.observations.values():
            found |= one.unknowns(self.regional)
        return found

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each lies among a county's."""
        edges = np.cumsum([0, *(len(prior.covariance) for prior in self.unknowns.values())])
        return dict(zip(self.unknowns, map(slice, edges, edges[1:]), strict=False))

    @cached_property
    def lumped(self) -> "Problem":
        return replace(self, stepper=self.stepper.lumped())

    @cached_property
    def pooled(self) -> "Problem":
        """The region as one county."""
        one, people = sparse.eye_array(1, format="csr"), self.stepper.people.sum(keepdims=True)
        county = np.zeros(1, int)
        stepper = replace(self.stepper, people=people, county=county, conductance=0 * one, contact=one)
        observations = {
            name: replace(own, reports=own.reports.pooled(own.population), population=people)
            for name, own in self.observations.items()
        }
        return replace(self, stepper=stepper, spatial=one, observations=observations, regional=True)


def build_problem(
    panel: Panel, ground: Ground, setting: Setting, start: date, horizons: int = 0
) -> Problem | None:
    """Of the days from `start` to the origin of a weekly panel, and on. None if they hold no count."""
    stepper, links, origin = setting.stepper, fitted_signals(panel, setting), (panel.origin - start).days
    course, people = stepper.course, stepper.population
    timeline = Timeline(origin, origin + 7 * horizons, stepper.steps_per_day)
    if len(timeline.times) * len(stepper.people) > _MOST_NODE_STEPS:
        raise EpimeshError(
            f"nodes times steps pass {_MOST_NODE_STEPS:,.0f}, the limit. Raise `step_days` or `size_km`."
        )
    if not (reports := {name: one for name in links if (one := recent_reports(panel, name, start))}):
        return None
    shares = {name: links[name].share or course.delta / course.removal for name in reports}
    gravest, alone, observations = next(iter(reports)), len(reports) == 1, {}
    for name, own in reports.items():
        _, delay, severe = links[name]
        unseen = _unseen(own, reports[gravest], shares[gravest] / shares[name], people)
        observations[name] = Observation(
            name, severe, alone, own, shares[name], delay, timeline, course, people, unseen
        )
    adjacency = sparse.csr_array(stepper.contact.shape) if ground.neighbours is None else ground.neighbours
    spatial = spatial_precision(adjacency, people)
    return Problem(stepper, spatial, observations, timeline, setting.disease.priors, setting.domain.layout)


def _unseen(own: Reports, gravest: Reports, ratio: float, population: np.ndarray) -> np.ndarray:
    """(weeks,) The gravest signal's counts over those that `own` and the disease's `ratio` would give."""
    graver = np.interp(own.days, gravest.days, gravest.smoothed(population))
    return np.clip((graver + 5) / (own.smoothed(population) * ratio + 5), *_UNSEEN)
