"""The random processes that the synthetic regions are made of.

The first axis is of weeks. `time` (weeks,) is the end of each, in weeks since some New Year.
"""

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


def peak_date(random: np.random.Generator, winter: float) -> float:
    """In weeks after New Year. With the chance `winter` it lies in one, mostly that of the northern half."""
    if random.random() > winter:
        return YEAR * random.random()
    return random.normal(2, 3.5) + YEAR / 2 * (random.random() < 0.12)


def yearly(random: np.random.Generator, since: np.ndarray) -> np.ndarray:
    """A season of about unit amplitude, from the weeks `since` its peak. It may have a second peak."""
    angle = 2 * np.pi * since / YEAR
    second = random.choice([0.15, 0.4, 1.5], p=[0.4, 0.35, 0.25]) * random.random() ** 0.5
    return (np.cos(angle) + second * np.cos(2 * angle + random.normal(0.6, 1.0))) / np.hypot(1, second)


def on_date(time: np.ndarray, first: float, length: float) -> np.ndarray:
    """(weeks, 1) The share of each week that lies in the `length` weeks from `first`, in any year."""
    since = np.append(time[0] - 1, time) - first
    return np.diff(since // YEAR * length + np.minimum(since % YEAR, length))[:, None]


def breaks(random: np.random.Generator, time: np.ndarray, schools: float = 1.0) -> np.ndarray:
    """(weeks, 1) Pushes on the weekly growth: families gather, and then `schools` and workplaces are shut.

    Most regions have such a break at the year's end. Others fall on dates of a region's own.
    """
    push, dates = np.zeros((len(time), 1)), list(YEAR * random.random(random.integers(3)))
    for date, size in [(random.normal(-1.4, 0.3), random.random() < 0.85)] + [(one, 0.4) for one in dates]:
        gathering = random.normal(0.16, 0.08) * on_date(time, date - 0.9, 1.9)
        shut = schools * random.gamma(3, 0.11) * on_date(time, date + 1, random.uniform(1.2, 2.6))
        # When they open again, a wave may go on.
        push += size * (gathering - shut + random.uniform(0, 0.6) * np.roll(shut, 3, axis=0))
    return push * np.exp(0.5 * fading(random.standard_normal(push.shape), 20))


def steps(
    random: np.random.Generator, weeks: int, per_year: float, spread: float, places: int = 1
) -> np.ndarray:
    """(weeks, places) Sudden changes of level, which fade within some years."""
    jumps = (random.random((weeks, places)) < per_year / YEAR) * random.normal(0, spread, (weeks, places))
    return signal.lfilter([1.0], [1.0, -0.99], jumps, axis=0)
