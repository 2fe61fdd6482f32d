"""Turn a run's settings, with their dates and county names, into a model of plain arrays."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any, get_args

import numpy as np
from scipy import sparse

from epimesh.config.model import ByCounty, Compartment, Route, Steps, Weekday
from epimesh.errors import EpimeshError, some
from epimesh.model.equations import DENSITY, DENSITY_UNFLOORED, FREQUENCY
from epimesh.model.network import Network
from epimesh.model.parameters import Boundary, Model, Travellers
from epimesh.model.schedule import Schedule
from epimesh.read.flows import read_routes
from epimesh.stages.contact import run_contact
from epimesh.stages.job import Job

_RATES = ("beta_e", "beta_i", "alpha", "gamma_e", "gamma_i", "delta", "allee")
_LIVING = get_args(Compartment)
_THURSDAY = 3  # 1 January 1970


def run_model(job: Job) -> Model:
    settings = job.settings.equations
    mixing = settings.movement == "mixing"
    diffusion = ["diffusion_km2_per_day"] * 4 if mixing else [f"nu_{name}" for name in _LIVING]
    density_law = DENSITY if settings.allee_floor else DENSITY_UNFLOORED
    return Model(
        rates={key: _schedule(job, getattr(settings, key), key) for key in _RATES},
        diffusion=tuple(_schedule(job, getattr(settings, key), key) for key in diffusion),
        mixing=mixing,
        law=FREQUENCY if settings.transmission == "frequency" else density_law,
        tensors=_tensors(job),
        contact=run_contact(job),
        travellers=_travellers(job),
        network=_network(job),
        boundaries=_boundaries(job),
    )


def _counties(job: Job, names: Iterable[str], key: str) -> np.ndarray:
    indices = job.places.find(names := list(names), f"model.{key}")
    if (times := np.bincount(indices, minlength=1)).max() > 1:
        twice = some(map(repr, compress(names, indices == times.argmax())))
        raise EpimeshError(f"model.{key}: {twice} are the same county. Keep one.")
    return indices


def _by_county(job: Job, default: Any, own: Mapping[str, Any], key: str) -> list[Any]:
    listed = dict(zip(_counties(job, own, key), own.values(), strict=True))
    return [listed.get(county, default) for county in range(len(job.places))]


def _schedule(job: Job, value: Any, key: str) -> Schedule:
    if isinstance(value, ByCounty):
        values = _by_county(job, value.default, value.counties, key)
        return Schedule.by_county([_schedule(job, one, key) for one in values])
    if isinstance(value, float):
        return Schedule.constant(value)
    dated = sorted((value.steps if isinstance(value, Steps) else value).items())
    days, values = [(day - job.region.start).days for day, _ in dated], [amount for _, amount in dated]
    return Schedule.steps(days, values) if isinstance(value, Steps) else Schedule(days, np.array(values))


def _tensors(job: Job) -> np.ndarray | None:
    if not (settings := job.settings.model.anisotropy):
        return None
    tensors = _by_county(job, settings, settings.counties, "anisotropy")
    return np.array([[[one.xx, one.xy], [one.xy, one.yy]] for one in tensors])


def _travellers(job: Job) -> Travellers | None:
    if not (settings := job.settings.model.travellers):
        return None
    schedule = _schedule(job, settings.people_per_day, "travellers")
    if not isinstance(settings.people_per_day, ByCounty):
        schedule = Schedule(schedule.days, np.outer(schedule.values, job.people / job.people.sum()))
    return Travellers(schedule, settings.random)


def _boundaries(job: Job) -> tuple[Boundary, ...]:
    boundaries = []
    for condition in job.settings.equations.boundary:
        counties = _counties(job, condition.counties, "boundary") if condition.counties else None
        if counties is not None and len(inland := np.setdiff1d(counties, job.domain.outline[1])):
            names = some(job.places.names[county] for county in inland)
            raise EpimeshError(f"model.boundary: the outline does not touch {names}. Remove them.")
        values = tuple(condition.values.get(name, 0.0) for name in _LIVING)
        boundaries.append(Boundary(condition.kind, values, counties))
    return tuple(boundaries)


def _network(job: Job) -> Network | None:
    if not (settings := job.settings.model.transfers):
        return None
    tables = job.store.paths(settings.table) if settings.table else []
    routes = settings.routes + [one for path in tables for one in read_routes(path, settings.table)]  # type: ignore[arg-type]
    if not routes:
        return None
    names = list(dict.fromkeys(name for route in routes for name in (route.origin, route.destination)))
    places = [_counties(job, settings.groups.get(name, [name]), "transfers") for name in names]
    starts = np.cumsum([0, *map(len, places)])
    members = (np.ones(starts[-1]), np.concatenate(places), starts)
    number = {name: index for index, name in enumerate(names)}
    return Network(
        members=sparse.csr_array(members, shape=(len(places), len(job.places))),
        origin=np.array([number[route.origin] for route in routes]),
        destination=np.array([number[route.destination] for route in routes]),
        rate=np.array([route.rate or 0.0 for route in routes]),
        people=np.array([route.people or 0.0 for route in routes]),
        running=_timetable(job, routes),
        compartments=tuple(_LIVING.index(name) for name in settings.compartments),
        kernel=settings.kernel,
    )


def _timetable(job: Job, routes: list[Route]) -> np.ndarray:
    """(days, routes)"""
    weekly = [[day in route.weekdays or not route.weekdays for route in routes] for day in get_args(Weekday)]
    first = np.array([route.first or job.region.start for route in routes], "datetime64[D]")
    last = np.array([route.last or job.region.end for route in routes], "datetime64[D]")
    dates = job.dates[:, None]
    return np.array(weekly)[(job.dates.astype(int) + _THURSDAY) % 7] & (first <= dates) & (dates <= last)
