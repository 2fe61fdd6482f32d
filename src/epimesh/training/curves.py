"""Incidence drawn as curves, with no mechanism: cheap, and of shapes that one SEIRS strain does not make."""

import numpy as np
from scipy import ndimage

from epimesh.training.chance import YEAR, between, fading, heavy, steps, yearly
from epimesh.training.geography import Geography


def waves(random: np.random.Generator, land: Geography, weeks: int) -> np.ndarray:
    """(weeks, counties) Waves with exponential flanks on a floor: once or twice a year, or at any time."""
    counties, apart = land.domain.counties, between(random, 0.6, 2)
    rise, jitter, sizes = between(random, 0.2, 0.7), between(random, 1, 7), between(random, 0.2, 0.8)
    fall, years = rise * random.uniform(0.45, 1.1), YEAR * (np.arange(-1, weeks / YEAR + 1) + random.random())
    strands = [(years, 1.0)]
    if random.random() < 0.6:  # a second strain in the same season, or a second season
        strands.append(
            (years + random.choice([random.uniform(4, 12), random.uniform(18, 34)]), between(random, 0.2, 1))
        )
    if random.random() < 0.25:
        strands = [(np.cumsum(random.gamma(4, between(random, 4, 12), weeks // 12)) - 20, 1.0)]
    incidence = np.zeros((weeks, counties))
    for peaks, height in strands:
        usual = apart * between(random, 0.3, 3) * land.field(random), 0.2 * apart * land.field(random)
        for peak in peaks[peaks < weeks + 40]:
            since = np.arange(weeks)[:, None] - peak - jitter * random.normal() - usual[0]
            since = (since - apart * 0.5 / rise * land.field(random)) * np.exp(0.1 * land.field(random))
            up, down = np.array([rise, fall]) * np.exp(0.25 * random.standard_normal(2))
            size = height * np.exp(sizes * random.normal() + usual[1] + 0.3 * apart * land.field(random))
            incidence += size / (np.exp((-up * since).clip(max=30)) + np.exp((down * since).clip(max=30)))
    floor = between(random, 0.002, 0.1) * np.exp(
        0.4 * fading(random.standard_normal((weeks, 1)), 40, smooth=True)
    )
    return (
        between(random, 0.003, 0.05) * (incidence + floor) * np.exp(_wander(random, land, weeks, 0.9 * apart))
    )


def drifts(random: np.random.Generator, land: Geography, weeks: int) -> np.ndarray:
    """An endemic disease: a season, slow swings of its logarithm, and local outbreaks."""
    counties, apart = land.domain.counties, between(random, 0.5, 3)
    log = between(random, 0.05, 1.2) * yearly(random, weeks, between(random, 0.5, 8) * land.field(random))
    log += between(random, 0.1, 1.0) * fading(heavy(random, (weeks, 1)), between(random, 8, 60), smooth=True)
    log += _wander(random, land, weeks, apart) + steps(random, weeks, 0.2, 0.4)
    outbreaks = (random.random((weeks, counties)) < between(random, 1e-4, 1e-2)) * np.exp(
        random.normal(1, 1.2, log.shape)
    )
    outbreaks = ndimage.gaussian_filter1d(
        fading(outbreaks, between(random, 2, 8), smooth=True), between(random, 0.3, 2), axis=0
    )
    return between(random, 1e-5, 3e-3) * np.exp(log) * (1 + 4 * outbreaks @ (land.contact.toarray()))


def lines(random: np.random.Generator, land: Geography, weeks: int) -> np.ndarray:
    """Long stretches of steady counts, or of steady growth or decline, with very unequal counties."""
    slopes, level = [], 0.0
    while len(slopes) < weeks:
        slope = random.normal(-0.03 * level, 0.08) * (random.random() < 0.6)
        length = int(min(between(random, 12, 150), 6 / (abs(slope) + 1e-9))) + 1
        slopes, level = slopes + [slope] * length, level + slope * length
    log = ndimage.gaussian_filter1d(np.cumsum(slopes[:weeks]), between(random, 0.5, 4))[:, None]
    log = log + _wander(random, land, weeks, between(random, 0.01, 0.5))
    absent = random.random(land.domain.counties) < random.choice([0.0, 0.5, 0.95], p=[0.7, 0.15, 0.15])
    absent[0] = False
    return np.minimum(between(random, 1e-5, 1e-2) * np.exp(log) * np.where(absent, 1e-6, 1.0), 0.2)


def _wander(random: np.random.Generator, land: Geography, weeks: int, scale: float) -> np.ndarray:
    """Departures of the logarithm: the region's, those of nearby counties together, and each one's own."""
    whites = (
        heavy(random, (weeks, 1)),
        land.field(random, weeks),
        heavy(random, (weeks, land.domain.counties)),
    )
    parts = [
        between(random, 0.08, 0.3) * fading(white, between(random, 4, 25), smooth=random.random() < 0.7)
        for white in whites
    ]
    return scale * np.sum(np.broadcast_arrays(*parts), axis=0)
