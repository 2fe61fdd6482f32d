"""Put the region, the run's settings and the known counts together as a posterior."""

from datetime import date

import numpy as np
from scipy import sparse

from epimesh.clean.known import Known
from epimesh.config import Run
from epimesh.errors import EpimeshError
from epimesh.forecasters.base import Ground
from epimesh.forecasters.nowcast import completeness
from epimesh.forecasters.pde.observation import Observation
from epimesh.forecasters.pde.posterior import Posterior
from epimesh.forecasters.pde.reports import Reports, recent_reports
from epimesh.forecasters.pde.stepper import CountyStepper, Course
from epimesh.forecasters.pde.timeline import Timeline
from epimesh.forecasters.units import used_signals
from epimesh.inference.priors import Priors, reporting
from epimesh.signals import SIGNALS
from epimesh.solver.edges import mixing_conductance

_UNSEEN = (0.65, 20.0)
_MOST_NODE_STEPS = 2e8


def build_posterior(known: Known, ground: Ground, run: Run, start: date) -> Posterior:
    """The model of the days from `start` to the origin."""
    stepper, disease = _stepper(ground, run), ground.disease
    course, timeline = stepper.course, Timeline((known.origin - start).days, stepper.steps_per_day)
    if len(timeline.times) * len(stepper.people) > _MOST_NODE_STEPS:
        raise EpimeshError(
            f"nodes times steps pass {_MOST_NODE_STEPS:,.0f}, the limit. Raise `step_days` or `size_km`."
        )
    found = {
        name: recent_reports(known.weekly(name), completeness(known, name), len(ground.ids), start)
        for name in used_signals(known, run)
    }
    reports = {name: one for name, one in found.items() if one}
    if not reports:
        raise EpimeshError(
            f"no count is reported from a week before {start} to {known.origin}. Move the dates."
        )
    shares = {name: disease.share(SIGNALS[name]) or course.delta / course.removal for name in reports}
    gravest, observations = next(iter(reports)), {}
    for name, own in reports.items():
        signal = SIGNALS[name]
        delay = getattr(run.delays, f"{name}_days", disease.delay_days(signal))
        unseen = _unseen(own, reports[gravest], shares[gravest] / shares[name], stepper.population)
        priors = reporting(signal.severe, alone=len(reports) == 1)
        observations[name] = Observation(
            signal, own, priors, shares[name], delay, timeline, course, stepper.population, unseen
        )
    priors_of_growth = Priors(**disease.priors.model_dump())
    return Posterior(stepper, ground.neighbours, observations, timeline, priors_of_growth)


def _stepper(ground: Ground, run: Run) -> CountyStepper:
    domain, contact = ground.domain(), ground.contact()
    model = run.equations.model_dump() | {"waning": ground.disease.rates.waning}
    return CountyStepper(
        domain.mass * domain.density,
        domain.node_county,
        mixing_conductance(domain, model["diffusion_km2_per_day"]),
        sparse.eye_array(domain.counties, format="csr") if contact is None else contact,
        Course(**{rate: model[rate] for rate in Course.__dataclass_fields__}),
        run.steps_per_day,
    )


def _unseen(own: Reports, gravest: Reports, ratio: float, population: np.ndarray) -> np.ndarray:
    """(weeks,) The gravest signal's counts over those that `own` and the disease's `ratio` would give."""
    graver = np.interp(own.edges[1:], gravest.edges[1:], gravest.smoothed(population))
    return np.clip((graver + 5) / (own.smoothed(population) * ratio + 5), *_UNSEEN)
