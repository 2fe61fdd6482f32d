"""Put the region, the run's settings and the known counts together as a posterior."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from scipy import sparse

from epimesh.config import Run
from epimesh.config.disease import Disease, Link
from epimesh.core.member import Ground
from epimesh.core.panel import Panel
from epimesh.errors import EpimeshError
from epimesh.forecasters.pde.observation import Observation
from epimesh.forecasters.pde.posterior import Posterior
from epimesh.forecasters.pde.reports import Reports, recent_reports
from epimesh.forecasters.pde.stepper import CountyStepper, Course
from epimesh.forecasters.pde.timeline import Timeline
from epimesh.geometry.domain import Domain
from epimesh.inference.priors import Priors, reporting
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


def build_posterior(panel: Panel, ground: Ground, setting: Setting, start: date) -> Posterior | None:
    """The model of the days from `start` to the origin of a weekly panel. None if they hold no count."""
    stepper, links = setting.stepper, fitted_signals(panel, setting)
    course, timeline = stepper.course, Timeline((panel.origin - start).days, stepper.steps_per_day)
    if len(timeline.times) * len(stepper.people) > _MOST_NODE_STEPS:
        raise EpimeshError(
            f"nodes times steps pass {_MOST_NODE_STEPS:,.0f}, the limit. Raise `step_days` or `size_km`."
        )
    if not (reports := {name: one for name in links if (one := recent_reports(panel, name, start))}):
        return None
    shares = {name: links[name].share or course.delta / course.removal for name in reports}
    gravest, observations = next(iter(reports)), {}
    for name, own in reports.items():
        _, delay, severe = links[name]
        unseen = _unseen(own, reports[gravest], shares[gravest] / shares[name], stepper.population)
        usual = reporting(severe, alone=len(reports) == 1)
        observations[name] = Observation(
            name, severe, own, usual, shares[name], delay, timeline, course, stepper.population, unseen
        )
    adjacency = sparse.csr_array(stepper.contact.shape) if ground.neighbours is None else ground.neighbours
    priors = Priors(**setting.disease.priors.model_dump())
    return Posterior(stepper, adjacency, observations, timeline, priors, setting.domain.layout)


def _unseen(own: Reports, gravest: Reports, ratio: float, population: np.ndarray) -> np.ndarray:
    """(weeks,) The gravest signal's counts over those that `own` and the disease's `ratio` would give."""
    graver = np.interp(own.edges[1:], gravest.edges[1:], gravest.smoothed(population))
    return np.clip((graver + 5) / (own.smoothed(population) * ratio + 5), *_UNSEEN)
