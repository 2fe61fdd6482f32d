"""Incidence drawn as curves, with no mechanism: cheap, and of shapes that one SEIRS strain does not make."""

import numpy as np
from scipy import ndimage, signal

from epimesh.training.chance import YEAR, between, breaks, fading, heavy, peak_date, steps, yearly
from epimesh.training.geography import Geography


def waves(random: np.random.Generator, land: Geography, time: np.ndarray) -> np.ndarray:
    """(weeks, counties) Waves with exponential flanks on a floor: once or twice a year, or at any time."""
    weeks, counties, apart = len(time), land.domain.counties, between(random, 0.6, 2)
    rise, jitter, sizes = between(random, 0.12, 0.7), between(random, 1, 6), between(random, 0.2, 0.8)
    fall, first = rise * random.uniform(0.45, 1.1), peak_date(random, 0.75)
    years = YEAR * np.arange(-1, weeks / YEAR + 2) + first - time[0]
    strands = [(years, 1.0)]
    if random.random() < 0.7:  # a second strain in the same season, or a second season
        strands.append(
            (
                years + random.choice([random.uniform(4, 12), random.uniform(24, 36)]),
                between(random, 0.25, 1.2),
            )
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
    log = _wander(random, land, weeks, apart) + _after_breaks(random, land, time, abs(first) < 10)
    return between(random, 0.003, 0.05) * (incidence + floor) * np.exp(log)


def drifts(random: np.random.Generator, land: Geography, time: np.ndarray) -> np.ndarray:
    """An endemic disease: a season, slow swings of its logarithm, and local outbreaks."""
    weeks, counties, calm = len(time), land.domain.counties, min(between(random, 0.03, 8), 1.0)
    since = time[:, None] - peak_date(random, 0.3) + between(random, 0.5, 8) * land.field(random)
    log = between(random, 0.05, 1.2) * yearly(random, since)
    swings = fading(heavy(random, (weeks, 1)), between(random, 6, 60), smooth=True)
    log += calm * (between(random, 0.1, 1.0) * swings + steps(random, weeks, 0.2, 0.4))
    log += _wander(random, land, weeks, calm * between(random, 0.5, 3))
    outbreaks = (random.random((weeks, counties)) < between(random, 1e-4, 1e-2)) * np.exp(
        random.normal(1, 1.2, log.shape)
    )
    outbreaks = ndimage.gaussian_filter1d(
        fading(outbreaks, between(random, 2, 8), smooth=True), between(random, 0.3, 2), axis=0
    )
    return between(random, 1e-5, 3e-3) * np.exp(log) * (1 + 4 * calm * outbreaks @ (land.contact.toarray()))


def lines(random: np.random.Generator, land: Geography, time: np.ndarray) -> np.ndarray:
    """Long stretches of steady counts, or of steady growth or decline, with very unequal counties."""
    weeks, slopes, level = len(time), list[float](), 0.0
    while len(slopes) < weeks:
        slope = random.normal(-0.03 * level, 0.08) * (random.random() < 0.65)
        length = int(min(between(random, 25, 300), 6 / (abs(slope) + 1e-9))) + 1
        slopes, level = slopes + [slope] * length, level + slope * length
    log = ndimage.gaussian_filter1d(np.cumsum(slopes[:weeks]), between(random, 0.5, 4))[:, None]
    log = log + _wander(random, land, weeks, between(random, 0.002, 0.4))
    absent = random.random(land.domain.counties) < random.choice([0.0, 0.5, 0.95], p=[0.7, 0.15, 0.15])
    absent[0] = False
    return np.minimum(between(random, 1e-5, 1e-2) * np.exp(log) * np.where(absent, 1e-6, 1.0), 0.2)


def _after_breaks(random: np.random.Generator, land: Geography, time: np.ndarray, winter: bool) -> np.ndarray:
    """What breaks do to the logarithm. A wave makes up for them within some weeks."""
    lasting = signal.lfilter([1.0], [1.0, -random.uniform(0.7, 0.95)], breaks(random, time), axis=0)
    return lasting * (1.2 if winter else 0.3) * np.exp(0.3 * land.field(random))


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
