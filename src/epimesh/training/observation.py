"""From infections to what is published: delays, shares, noise, holidays, backlogs, revisions and gaps."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from epimesh.forecasters.learned.views import Seen
from epimesh.training.chance import YEAR, between, fading, heavy, on_date, steps
from epimesh.training.geography import Geography


class Publisher(NamedTuple):
    """The habits that a publisher's signals share."""

    faults: float
    """Scales every fault of reporting. Pure counting has 0, a hospital network 0.3, a hurried dashboard 1."""
    held: np.ndarray
    """(weeks, counties) The share of a week's reports that come a week late."""
    often: np.ndarray
    """(weeks, counties) The chance of a missed report."""


class Observed(NamedTuple):
    seen: Seen
    """What a forecaster gets."""
    truth: np.ndarray
    """(periods, counties) What it is scored on: the final reports, also where they were hidden from it."""


def publisher(random: np.random.Generator, time: np.ndarray, counties: int, faults: float) -> Publisher:
    """Holidays and missed reports move counts to the next week."""
    shape, shut = (
        (len(time), counties),
        faults * random.uniform(0.03, 0.38) * (random.random() < 0.4 + faults),
    )
    holidays = [(date, random.uniform(0.3, 1.1)) for date in YEAR * random.random(random.integers(7))]
    holidays += [(-1.2, 1.2), (-0.2, 0.8)] * (random.random() < 0.85)  # Christmas and New Year
    held = np.zeros((len(time), 1))
    for date, size in holidays:
        held += on_date(time, date, 0.5) / 0.5 * size * shut * random.gamma(6, 1 / 6, held.shape)
    held = held * random.gamma(3, 1 / 3, counties) * random.gamma(4, 1 / 4, shape)
    often = between(random, 1e-3, 0.08) * faults**2 * random.exponential(1.0, counties) ** 2 / 2
    often = often * np.exp(fading(random.standard_normal(shape), 30) - 0.5)
    storms = random.random((len(time), 1)) < between(random, 1e-3, 0.04) * faults**2
    missed = (random.random(shape) < often) + storms * random.random((len(time), 1)) ** 2
    return Publisher(faults, (held + missed * random.uniform(0.1, 1.4, shape)).clip(0.0, 1.0), often)


def observe(
    random: np.random.Generator, land: Geography, time: np.ndarray, incidence: np.ndarray,
    people: np.ndarray, share: float, delay_weeks: float, monthly: bool, source: Publisher,
) -> Observed:  # fmt: skip
    """One signal, which counts a `share` of the infections (weeks, counties) per person."""
    family = random.choice(["counts", "share", "stock"], p=[0.5, 0.46, 0.04])
    if share * np.median(people * incidence) < between(random, 0.3, 30) or source.faults > between(
        random, 0.5, 2
    ):
        family = "counts"  # few publish a share of next to nothing, or in a hurry
    faults = source.faults * between(random, 0.7, 1.4) * (0.7 if family == "share" else 1)
    exact = not faults and random.random() < 0.3  # as a model's output is
    means = share * people * _rates(random, land, incidence, delay_weeks, faults)
    counts = np.rint(means)
    if not exact:  # With practices shut at the year's end, more of the sick go to hospital.
        crowded = random.normal(0.1 if family == "share" else 0.05, 0.07) * (
            0 < faults < random.uniform(0.3, 1)
        )
        counts = _noisy(random, means * np.exp(crowded * on_date(time, -1.0, 1.4)), faults)
        counts = counts if family == "share" else _late(random, counts, means, source)
    if family == "stock":
        counts = np.rint(signal.lfilter([1.0], [1.0, -random.uniform(0.2, 0.7)], counts, axis=0))
    if monthly:
        edges = month_ends(time) - time[0] + 1
        so_far = np.pad(counts.cumsum(axis=0), ((1, 0), (0, 0)))
        counts = np.rint(np.diff([np.interp(edges, np.arange(len(so_far)), one) for one in so_far.T]).T)
    # Late reports, less what earlier versions had led one to expect of them.
    spread = (
        between(random, 0.02, 0.15)
        * (random.random() < 0.4 * (faults > 0))
        * np.exp(0.5 * random.standard_normal(len(people)))
    )
    late = spread * (0.9 * heavy(random, counts.shape) + 0.4 * heavy(random, (len(counts), 1)))
    newest = counts * np.exp(late) + np.sqrt(counts * spread) * random.standard_normal(counts.shape)
    slips = random.random(counts.shape) < between(random, 1e-4, 1e-2) * (0.2 + spread.any()) * (faults > 0)
    newest[slips] *= np.exp(random.normal(-0.2, 1.3, slips.sum()))  # typos, and reporters who are late
    if family == "share":
        visits = people * np.exp(0.02 * random.standard_normal(counts.shape) + 0.2 * land.field(random))
        step = (counts / visits).mean() * between(random, 1e-3, 0.1) + 1e-300  # of the printed decimals
        counts, newest = (np.rint(one / visits / step) * step for one in (counts, newest))
    gaps = np.where(_gaps(random, counts.shape), np.nan, 1.0)
    return Observed(Seen(counts * gaps, newest.clip(0.0) * gaps, spread, family != "share"), counts)


def month_ends(time: np.ndarray) -> np.ndarray:
    return np.arange(np.ceil(time[0] * 12 / YEAR), time[-1] * 12 / YEAR) * YEAR / 12


def _rates(
    random: np.random.Generator, land: Geography, incidence: np.ndarray, delay: float, faults: float
) -> np.ndarray:
    """Infections after their delay, times how the share that is counted drifts and differs."""
    (weeks, counties), days, shape = incidence.shape, np.arange(0.5, 84), between(random, 1.5, 6)
    density = days ** (shape - 1) * np.exp(-shape * days / (7 * delay + 1))
    kernel = (1 - np.abs(days[:, None] / 7 - np.arange(13))).clip(0.0).T @ density / density.sum()
    prompt = signal.lfilter(kernel, [1.0], np.pad(incidence, ((12, 0), (0, 0)), "edge"), axis=0)
    # Some reports then wait for weeks in an office: more of grave cases, and more in some counties.
    keep = random.uniform(0.6, 0.85)
    waiting = faults * random.uniform(0, 0.8 if delay > 1.5 else 0.05) * random.gamma(2, 0.5, counties)
    slow = signal.lfilter([0.0, 1 - keep], [1.0, -keep], prompt - prompt[0], axis=0) + prompt[0]
    rates = ((prompt + waiting * slow) / (1 + waiting))[12:].clip(0.0) + 1e-14
    # Larger waves are milder or swamp the tests, and other illnesses are counted too.
    usual = rates.mean(axis=0)
    if delay > 1.5:  # A sudden wave may be of a milder variant, or of the young, who seldom fall gravely ill.
        overall = np.log(rates.mean(axis=1, keepdims=True) + 0.2 * usual.mean())
        surges = (np.diff(overall, axis=0, prepend=overall[:1]) - 0.1).clip(0.0)
        milder = (
            min(faults, 0.8) * random.uniform(0, 1.5) * np.exp(0.6 * fading(heavy(random, surges.shape), 12))
        )
        rates = rates * np.exp(-signal.lfilter([1.0], [1.0, -0.96], surges * milder.clip(max=1.2), axis=0))
    rates = usual * (rates / usual) ** (
        1 - (0.4 if delay > 1.5 else 0.2) * min(faults, 1) ** 0.5 * random.random()
    )
    rates += faults * usual * between(random, 0.003, 0.2) * random.integers(2)
    log = between(random, 0.1, 0.7) * fading(heavy(random, (weeks, 1)), between(random, 20, 150), smooth=True)
    log = log + between(random, 0.05, 0.25) * fading(heavy(random, (weeks, 1)), between(random, 3, 20))
    log = log + between(random, 0.05, 0.45) * fading(heavy(random, rates.shape), between(random, 3, 60))
    log += steps(random, weeks, between(random, 0.01, 0.4), 0.4, counties) + steps(random, weeks, 0.2, 0.3)
    sizes = np.log(land.domain.population) * random.normal(0, 0.1)
    return rates * np.exp(faults**0.5 * log + between(random, 0.1, 0.6) * land.field(random) + sizes)


def _noisy(random: np.random.Generator, means: np.ndarray, faults: float) -> np.ndarray:
    """Counts come in clusters, and scatter in proportion too: each county's, and the whole region's."""
    own = faults * np.exp(0.4 * random.standard_normal(means.shape[1]))
    own = own * np.exp(0.3 * fading(random.standard_normal(means.shape), 30))
    log = between(random, 0.03, 0.22) * own * heavy(random, means.shape)
    log += between(random, 0.01, 0.1) * faults * heavy(random, (len(means), 1))
    clusters = between(random, 0.1, 2.5) * own * np.minimum(means, 1e4) ** random.uniform(0, 0.35) + 1e-6
    means = np.minimum(means * np.exp(log), 1e8)
    return random.poisson(random.gamma(means / clusters + 1e-12) * clusters).astype(float)


def _late(
    random: np.random.Generator, counts: np.ndarray, means: np.ndarray, source: Publisher
) -> np.ndarray:
    """Some of what is held back is never made up, and backlogs add old counts."""
    late = random.binomial(counts.astype(np.int64), source.held)
    made_up = random.binomial(np.roll(late, 1, axis=0), min(random.uniform(0.3, 1.4), 1.0))
    counts, faults = counts + made_up - late, source.faults
    dumped = (random.random(counts.shape) < source.often / 4) | (
        random.random((len(counts), 1)) < 0.002 * faults**2
    )
    lately = np.minimum(signal.lfilter([0.1], [1.0, -0.9], means, axis=0)[dumped], 1e8)
    counts[dumped] += random.poisson(lately * np.exp(random.normal(0, 1, dumped.sum())))
    return counts


def _gaps(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Cells that are unknown: at random, for stretches, for the whole region, and in silent counties."""
    if random.random() < 0.55:
        return np.zeros(shape, bool)
    gaps = random.random(shape) < between(random, 0.002, 0.15)
    gaps |= fading(random.standard_normal(shape), 20) > random.uniform(1.5, 4)
    gaps |= fading(random.standard_normal((shape[0], 1)), between(random, 0.3, 10)) > random.uniform(1.4, 3)
    return gaps | (random.random(shape[1]) < random.choice([0, 0.05, 0.25], p=[0.6, 0.3, 0.1]))
