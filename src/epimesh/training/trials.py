"""Try every member on fresh synthetic regions. Their losses there are the ensemble's first weights."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from epimesh import forecasters
from epimesh.config.disease import disease_of
from epimesh.config.runs import Run
from epimesh.core.calendar import Calendar
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel, Track
from epimesh.core.signal import Signal
from epimesh.ensemble.weights import replayed
from epimesh.forecasters import boosted, learned
from epimesh.forecasters.learned.views import Seen
from epimesh.forecasters.pde.forecaster import PdeMember
from epimesh.forecasters.pde.problem import Setting
from epimesh.training.examples import Synthetic, regions

_SPACING_KM = 15.0


def losses(seed: list[int], count: int, weights: Path) -> dict[str, float]:
    """By member, the geometric mean of its loss over that of `learned`, with one origin in each region."""
    random, logs = np.random.default_rng(seed), defaultdict(list)
    members = {name: forecasters.member(name) for name in forecasters.names()}
    members |= {
        "learned": partial(learned.draws, weights=weights),
        "boosted": partial(boosted.draws, weights=weights),
    }
    for region in regions(seed, count):
        if region.scene.per_year == 12 or len(region.truth) < 20:
            continue
        panel, ground = as_panel(region, int(random.integers(12, len(region.truth))))
        tried = members | _pde(region)
        found = dict(zip(tried, replayed(panel, ground, tried), strict=True))
        for name, loss in found.items():
            if np.isfinite(ratio := loss / found["learned"]):
                logs[name].append(np.log(ratio).clip(-2, 2))
    return {name: round(float(np.exp(np.mean(one))), 3) for name, one in sorted(logs.items())}


def as_panel(region: Synthetic, weeks: int) -> tuple[Panel, Ground]:
    """Its first `weeks`, under names whose delays are known."""
    scene, places = region.scene, [str(at) for at in range(region.truth.shape[1])]

    def track(name: str, seen: Seen) -> Track:
        values, signal = seen.values[:weeks], Signal(name, "counts" if seen.whole else "rate")
        each, due = sparse.eye_array(len(places), format="csr"), np.ones((4, len(places)))
        covered, slack = 1.0 * np.isfinite(values), np.zeros(values.shape)
        return Track(signal, places, each, values, covered, values, slack, due, np.nansum(values, axis=0))

    names = ("deaths", "cases") if region.grave else ("cases", "visits")
    tracks = {
        name: track(name, seen)
        for name, seen in zip(names, (scene.target, scene.indicator), strict=True)
        if seen
    }
    origin = date(2000, 12, 31) + timedelta(round(365.25 * scene.years[weeks - 1]))
    neighbours = None if scene.neighbours is None else sparse.csr_array(scene.neighbours)
    ground = Ground(places, scene.people, neighbours, disease_of(None).report_days)
    return Panel(origin, Calendar("week", origin.weekday()), tracks, names[0]), ground


def _pde(region: Synthetic) -> dict[str, Member]:
    """On the region's own mesh, where a user would have had it: with boundaries and a population."""
    domain, people, disease = region.land.domain, region.scene.people, disease_of(None)
    if people is None or region.scene.neighbours is None:
        return {}
    density = domain.density * people.sum() / domain.population.sum() / _SPACING_KM**2
    domain = replace(domain, points=domain.points * _SPACING_KM, density=density)
    return {"pde": PdeMember(Setting(domain, region.land.contact, Run().of_disease(disease), disease))}
