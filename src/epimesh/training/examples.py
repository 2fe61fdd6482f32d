"""Synthetic regions as a forecaster would meet them, and the examples that are cut from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from epimesh.forecasters.learned.features import HORIZONS, features
from epimesh.forecasters.learned.scene import Scene
from epimesh.forecasters.learned.views import Seen
from epimesh.training import curves
from epimesh.training.chance import YEAR, between
from epimesh.training.epidemics import KINDS, epidemics
from epimesh.training.geography import Geography, geography
from epimesh.training.observation import month_ends, observe, publisher

GRAIN = 1 / 32
_SHARES = {
    "seasonal": 0.15, "waning": 0.13, "pandemic": 0.19, "slow": 0.07, "sporadic": 0.03,
    "waves": 0.21, "drifts": 0.14, "lines": 0.08,
}  # fmt: skip
_WEEKS = (250, 250, 270, 540)
_SETTLING_WEEKS, _PANDEMIC_WEEKS = 50, 150
_AT_ONCE = 20
_LANDS = 100
_PER_REGION = 200  # more would let the network learn a region's future by heart


@dataclass(frozen=True)
class Synthetic:
    kind: str
    scene: Scene
    truth: np.ndarray
    """(periods, counties)"""
    land: Geography
    grave: bool
    """The target comes weeks after the infection, as deaths do."""


def regions(seed: int | list[int], count: int, mesh: bool = True) -> Iterator[Synthetic]:
    """Without the `mesh`, every county of an epidemic is one well-mixed patch."""
    random = np.random.default_rng(seed)
    lands = [geography(random) for _ in range(min(_LANDS, count))]
    while count > 0:
        kind = str(random.choice(list(_SHARES), p=list(_SHARES.values())))
        chosen = [lands[at] for at in random.integers(len(lands), size=min(_AT_ONCE, count))]
        weeks = _PANDEMIC_WEEKS if kind == "pandemic" else random.choice(_WEEKS)
        time = YEAR * random.random() + np.arange(weeks)
        if kind in KINDS:
            incidences = epidemics(random, kind, chosen, time, mesh)
        else:
            incidences = [getattr(curves, kind)(random, land, time) for land in chosen]
        seen = slice(0 if kind == "pandemic" else _SETTLING_WEEKS, None)  # a pandemic from its first case
        for land, incidence in zip(chosen, incidences, strict=True):
            yield _reported(random, kind, land, time[seen], incidence[seen])
        count -= len(chosen)


def _reported(
    random: np.random.Generator, kind: str, land: Geography, time: np.ndarray, incidence: np.ndarray
) -> Synthetic:
    """A target and mostly an indicator, in units from a village to a state, from some week on."""
    monthly = random.random() < (0.3 if len(incidence) > 400 else 0.04) + 0.1 * (kind == "lines")
    people = land.domain.population * between(random, 5e3, 1e7)
    # The share is what gives the median county a telling count, from a few a year to thousands a week.
    typical = np.median(people) * np.sqrt(incidence.mean() * np.median(incidence)) + 1e-9
    wanted = np.exp(random.triangular(np.log(0.05), np.log(60), np.log(20_000)))
    share = min(wanted / typical, random.uniform(0.15, 0.7))
    # A hurried publisher has more faults, and a grave signal comes weeks after the infection.
    hurried = kind == "pandemic" or random.random() < 0.1
    if hurried and random.random() < 0.35:  # mass testing
        share = random.uniform(0.15, 0.5)
    grave = share < 0.02 and random.random() < (0.75 if hurried else 0.25)
    delay = random.uniform(1.8, 5) if grave else random.uniform(0.2, 1.5)
    faultless = random.random() < (0.65 if kind == "lines" else 0.03)
    faults = between(random, *((0.45, 1.7) if hurried else (0.1, 1.3))) * (not faultless)
    source = publisher(random, time, len(people), faults)
    target = observe(random, land, time, incidence, people, share, delay, monthly, source)
    per_year, periods = 12 if monthly else YEAR, len(target.truth)
    start = int(random.integers(int(periods * 0.6))) * (
        random.random() < (0.15 if kind == "pandemic" else 0.3)
    )

    indicator, lead = None, np.nan
    if random.random() < 0.6:
        # An indicator that leads counts more of the infections, and one that follows counts fewer.
        leads = random.random() < (0.95 if grave else 0.75 if share < 0.1 else 0.3)
        other = random.uniform(0.1, min(delay, 1.0)) if leads else delay + random.uniform(0, 3)
        counted = min(
            share * (between(random, 1, 30) * (1 + 3 * grave) if leads else between(random, 0.01, 1)), 0.5
        )
        if random.random() < (0.2 if hurried else 0.6):
            source = publisher(random, time, len(people), source.faults * between(random, 0.5, 1.5))
        if random.random() < 0.05:  # it is of something else
            incidence = curves.drifts(random, land, time)
        second = observe(random, land, time, incidence, people, counted, other, monthly, source)
        indicator = _from(second.seen, random, start, 0.15)
        if random.random() < 0.6 and other < delay + 1:  # a preset knows the lead, roughly
            lead = (delay - other + random.normal(-0.2 * grave, 0.5 + 0.3 * grave)) * per_year / YEAR
    scene = Scene(
        _from(target.seen, random, start, 0.25 * (indicator is not None)),
        indicator,
        people if random.random() < 0.65 else None,
        land.neighbours if random.random() < 0.5 else None,
        per_year,
        (month_ends(time)[1:] if monthly else time)[start:] / YEAR,
        lead,
    )
    if random.random() < 0.06:  # a table of one place, or of a few
        kept = np.arange(random.integers(1, 4))
        return Synthetic(kind, _of_places(scene, kept), target.truth[start:, kept], land, grave)
    return Synthetic(kind, scene, target.truth[start:], land, grave)


def _from(seen: Seen, random: np.random.Generator, start: int, later: float) -> Seen:
    """From the period `start` on. With the chance `later`, this signal begins after the other."""
    values, newest = seen.values[start:].copy(), seen.newest[start:].copy()
    begins = random.integers(int(len(values) * 0.7)) * (random.random() < later)
    values[:begins] = newest[:begins] = np.nan
    # A new system's first reports have more slips, which later versions mend.
    first = newest[begins : begins + 4]
    slips = random.random(first.shape) < random.uniform(0, 0.12) * (random.random() < 0.4)
    first[slips] *= np.exp(random.normal(0.3, 1.4, slips.sum()))
    return seen._replace(values=values, newest=newest)


def _of_places(scene: Scene, kept: np.ndarray) -> Scene:
    target, indicator = (
        one and Seen(one.values[:, kept], one.newest[:, kept], one.spread[kept], one.whole)
        for one in (scene.target, scene.indicator)
    )
    assert target
    people = None if scene.people is None else scene.people[kept]
    return replace(scene, target=target, indicator=indicator, people=people, neighbours=None)


def batch(seed: list[int], count: int, mesh: bool) -> tuple[np.ndarray, np.ndarray]:
    """The examples of `count` regions. To save memory, a feature is a byte that counts `GRAIN`s."""
    random = np.random.default_rng([*seed, 1])
    inputs, outcomes = zip(*(examples(one, random) for one in regions(seed, count, mesh)), strict=True)
    return np.concatenate(inputs), np.concatenate(outcomes, dtype=np.float16)


def examples(region: Synthetic, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Features (examples, features), and the outcomes (examples, HORIZONS) on the network's scale.

    Scores are sums of counts, so large places and high weeks are drawn more often, and so are short
    histories. The chance depends on the past alone, or the examples would tell of the future.
    """
    scene, whole = region.scene, region.scene.target.whole
    total = np.ones(len(scene.sizes)) if whole else scene.sizes / scene.sizes.sum()
    truth = np.column_stack([region.truth, region.truth @ total])
    known = np.isfinite(scene.target.values).any(axis=1).cumsum()[:, None]
    past = np.nan_to_num(scene.views.own.values)
    usual = past.cumsum(axis=0) / np.maximum(known, 1) + 1e-300
    chance = ((past / usual + 0.2) ** 0.65 * (usual / usual.mean(axis=1, keepdims=True) + 0.1) ** 0.35)[:-4]
    chance *= ((known > 0) / np.sqrt(known + 15))[:-4]
    chance[:, -1] = 0.06 * chance[:, :-1].sum(axis=1) * (truth.shape[1] > 2)
    if not chance.any():
        chance[:] = 1.0
    count = min(_PER_REGION, chance.size // 2)
    period, place = np.unravel_index(
        random.choice(chance.size, count, p=chance.ravel() / chance.sum()), chance.shape
    )
    found = features(scene, period, place)
    outcomes = np.pad(truth, ((0, HORIZONS[-1]), (0, 0)), constant_values=np.nan)[
        period[:, None] + HORIZONS, place[:, None]
    ]
    # A count k is spread over k ± 1/2, so that its distribution has no steps, and rounding gives it back.
    outcomes += whole * random.uniform(-0.5, 0.5, outcomes.shape)
    return np.rint(found.inputs / GRAIN).astype(np.int8), found.scaled(outcomes).clip(-8, 8)
