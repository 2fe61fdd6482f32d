"""The random processes that the synthetic regions are made of. Time, in weeks, is the first axis."""

import numpy as np
from scipy import signal

YEAR = 365.25 / 7


def between(random: np.random.Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def fading(white: np.ndarray, weeks: float, smooth: bool = False) -> np.ndarray:
    """Turn white noise into a process of unit variance that forgets in about `weeks`.

    It is an autoregression, or with `smooth` two in a row, whose slope then lasts too.
    """
    keep = np.exp(-(1 + smooth) / weeks)
    gain = np.sqrt((1 - keep**2) ** 3 / (1 + keep**2) if smooth else 1 - keep**2)
    return signal.lfilter([gain], np.poly([keep] * (1 + smooth)), white, axis=0)


def heavy(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """White noise of about unit variance, with the tails of Student's t."""
    return random.standard_normal(shape) * np.exp(0.35 * random.standard_normal(shape) - 0.12)


def yearly(random: np.random.Generator, weeks: int, phases: np.ndarray) -> np.ndarray:
    """(weeks, places) A season of about unit amplitude, with one peak a year or two, moved by `phases`."""
    angle = 2 * np.pi * ((np.arange(weeks)[:, None] - phases) / YEAR + random.random())
    second = random.choice([0.15, 0.4, 1.5], p=[0.4, 0.35, 0.25]) * random.random() ** 0.5
    return (np.cos(angle) + second * np.cos(2 * angle + 7 * random.random())) / np.hypot(1, second)


def on_date(random: np.random.Generator, weeks: int, length: float) -> np.ndarray:
    """(weeks,) The share of each week that lies in a stretch of `length` weeks, on one date of every year."""
    since = np.arange(weeks + 1) + YEAR * random.random()
    return np.diff(since // YEAR * length + np.minimum(since % YEAR, length))


def steps(
    random: np.random.Generator, weeks: int, per_year: float, spread: float, places: int = 1
) -> np.ndarray:
    """(weeks, places) Sudden changes of level, which fade within some years."""
    jumps = (random.random((weeks, places)) < per_year / YEAR) * random.normal(0, spread, (weeks, places))
    return signal.lfilter([1.0], [1.0, -0.99], jumps, axis=0)
