"""From infections to what a publisher gives: delays, shares, noise, holidays, backlogs, revisions and gaps."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from epimesh.forecasters.learned.views import Seen
from epimesh.training.chance import YEAR, between, fading, heavy, on_date, steps
from epimesh.training.geography import Geography


class Observed(NamedTuple):
    seen: Seen
    """What a forecaster gets."""
    truth: np.ndarray
    """(periods, counties) What it is scored on: the final reports, also where they were hidden from it."""


def observe(
    random: np.random.Generator, land: Geography, incidence: np.ndarray, people: np.ndarray,
    share: float, delay_weeks: float, monthly: bool,
) -> Observed:  # fmt: skip
    """One signal, which counts a `share` of the infections (weeks, counties) per person."""
    family = random.choice(["counts", "share", "stock"], p=[0.6, 0.36, 0.04])
    if family == "share" and share * np.median(people * incidence) < between(random, 0.3, 30):
        family = "counts"  # few publish a share of next to nothing
    tidy = between(random, 0.15, 1.5) * (0.6 if family == "share" else 1)  # scales every fault of reporting
    exact = random.random() < 0.03  # as a model's output is
    means = share * people * _rates(random, land, incidence, delay_weeks, 0.0 if exact else tidy)
    counts = np.rint(means) if exact else _habits(random, _noisy(random, means, tidy), means, tidy)
    if family == "stock":
        counts = np.rint(signal.lfilter([1.0], [1.0, -random.uniform(0.2, 0.7)], counts, axis=0))
    if monthly:
        edges = (np.arange(0, len(counts), YEAR / 12) * 7).round() / 7
        so_far = np.pad(counts.cumsum(axis=0), ((1, 0), (0, 0)))
        counts = np.rint(np.diff([np.interp(edges, np.arange(len(so_far)), one) for one in so_far.T]).T)
    # Late reports, less what earlier versions had led one to expect of them.
    spread = (
        between(random, 0.02, 0.15)
        * (random.random() < 0.4)
        * np.exp(0.5 * random.standard_normal(len(people)))
    )
    late = spread * (0.9 * heavy(random, counts.shape) + 0.4 * heavy(random, (len(counts), 1)))
    newest = counts * np.exp(late) + np.sqrt(counts * spread) * random.standard_normal(counts.shape)
    if family == "share":
        visits = people * np.exp(0.02 * random.standard_normal(counts.shape) + 0.2 * land.field(random))
        step = (counts / visits).mean() * between(random, 1e-3, 0.1) + 1e-300  # of the printed decimals
        counts, newest = (np.rint(one / visits / step) * step for one in (counts, newest))
    gaps = np.where(_gaps(random, counts.shape), np.nan, 1.0)
    return Observed(Seen(counts * gaps, newest.clip(0.0) * gaps, spread, family != "share"), counts)


def _rates(
    random: np.random.Generator, land: Geography, incidence: np.ndarray, delay: float, tidy: float
) -> np.ndarray:
    """Infections after their delay, times how the share that is counted drifts and differs."""
    (weeks, counties), days, shape = incidence.shape, np.arange(0.5, 84), between(random, 1.5, 6)
    density = days ** (shape - 1) * np.exp(-shape * days / (7 * delay + 1))
    kernel = (1 - np.abs(days[:, None] / 7 - np.arange(13))).clip(0.0).T @ density / density.sum()
    padded = np.pad(incidence, ((12, 0), (0, 0)), "edge")
    rates = signal.lfilter(kernel, [1.0], padded, axis=0)[12:] + 1e-14
    # Larger waves are milder or swamp the tests, and other illnesses are counted too.
    usual = rates.mean(axis=0)
    rates = usual * (rates / usual) ** (1 - 0.25 * min(tidy, 1) * random.random())
    rates += tidy * usual * between(random, 0.003, 0.2) * random.integers(2)
    log = between(random, 0.1, 0.7) * fading(heavy(random, (weeks, 1)), between(random, 20, 150), smooth=True)
    log = log + between(random, 0.03, 0.2) * fading(heavy(random, (weeks, 1)), between(random, 3, 20))
    log = log + between(random, 0.1, 0.45) * fading(heavy(random, rates.shape), between(random, 3, 40))
    log += steps(random, weeks, between(random, 0.01, 0.4), 0.4, counties) + steps(random, weeks, 0.2, 0.3)
    sizes = np.log(land.domain.population) * random.normal(0, 0.1)
    return rates * np.exp(tidy**0.5 * log + between(random, 0.1, 0.6) * land.field(random) + sizes)


def _noisy(random: np.random.Generator, means: np.ndarray, tidy: float) -> np.ndarray:
    """Counts come in clusters, and scatter in proportion too: each county's, and the whole region's."""
    own = tidy * np.exp(0.4 * random.standard_normal(means.shape[1]))
    own = own * np.exp(0.3 * fading(random.standard_normal(means.shape), 30))
    log = between(random, 0.03, 0.22) * own * heavy(random, means.shape)
    log += between(random, 0.01, 0.1) * tidy * heavy(random, (len(means), 1))
    clusters = between(random, 0.1, 2.5) * own * np.minimum(means, 1e4) ** random.uniform(0, 0.35) + 1e-6
    means = np.minimum(means * np.exp(log), 1e8)
    return random.poisson(random.gamma(means / clusters + 1e-12) * clusters).astype(float)


def _habits(random: np.random.Generator, counts: np.ndarray, means: np.ndarray, tidy: float) -> np.ndarray:
    """Holidays and missed reports move counts to the next week, and backlogs add old ones."""
    weeks, counties = counts.shape
    held, scale = np.zeros(counts.shape), np.ones((weeks, 1))
    for _ in range(random.integers(4)):
        holiday = on_date(random, weeks, 1.0)[:, None]
        held += (
            holiday * random.uniform(0, 0.3) * tidy * random.exponential(1.0, counties) * random.integers(2)
        )
        scale = scale * np.exp(holiday * random.normal(0, 0.08))
    often = between(random, 1e-3, 0.08) * tidy**2 * random.exponential(1.0, counties) ** 2 / 2
    often = often * np.exp(fading(random.standard_normal(counts.shape), 30) - 0.5)
    missed = (random.random(counts.shape) < often) | (
        random.random((weeks, 1)) < between(random, 1e-4, 0.015) * tidy**2
    )
    held += missed * np.minimum(random.uniform(0.1, 1.4, counts.shape), 1.0)
    counts = np.rint(counts * scale + random.uniform(-0.49, 0.49, counts.shape))
    late = random.binomial(counts.astype(np.int64), held.clip(0, 1))
    counts += np.roll(late, 1, axis=0) * (random.random() < 0.85) - late
    dumped = (random.random(counts.shape) < often / 4) | (random.random((weeks, 1)) < 0.002 * tidy**2)
    lately = signal.lfilter([0.1], [1.0, -0.9], means, axis=0)
    counts[dumped] += random.poisson(
        np.minimum(lately[dumped], 1e8) * np.exp(random.normal(0, 1, dumped.sum()))
    )
    return counts


def _gaps(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Cells that are unknown: at random, for stretches, for the whole region, and in silent counties."""
    if random.random() < 0.55:
        return np.zeros(shape, bool)
    gaps = random.random(shape) < between(random, 0.002, 0.15)
    gaps |= fading(random.standard_normal(shape), 20) > random.uniform(1.5, 4)
    gaps |= fading(random.standard_normal((shape[0], 1)), between(random, 0.3, 10)) > random.uniform(1.4, 3)
    return gaps | (random.random(shape[1]) < random.choice([0, 0.05, 0.25], p=[0.6, 0.3, 0.1]))
