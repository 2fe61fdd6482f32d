"""Learn from a table's versions how its newest weeks fill in."""

from datetime import timedelta

import numpy as np

from epimesh.clean.known import Known

AGES = 3
"""The newest weeks that are taken to be incomplete."""
_PAST_WEEKS = range(2, 10)
_DOUBT = 1.0  # the weight of "no revision", in versions
_FEW = 10.0  # a unit's count below which its region's ratio says more than its own


def completeness(known: Known, name: str) -> np.ndarray:
    """(AGES, units) The share of its final count that each of the newest weeks holds, the newest last.

    Each earlier version's newest weeks are set beside what they have since become. The median over versions
    passes over a one-off correction.
    """
    now, ratios = known.series[name], []
    for weeks in _PAST_WEEKS if known.versioned else ():
        then = known.earlier(known.origin - timedelta(weeks=weeks))
        first = then.series.get(name) if then.versioned else None
        if first is None or first.units != now.units or (then.origin - first.dates[-1].item()).days >= 7:
            continue
        edges = np.datetime64(then.origin) - 7 * np.arange(AGES + 1)[::-1]
        exact = first.exact_between(edges[0], edges[-1]) & now.exact_between(edges[0], edges[-1])
        early, late = (np.diff(one.on(edges), axis=0).clip(0.0) * exact for one in (first, now))
        weights = 1 / np.sqrt(late.mean(axis=0) + _FEW)
        regional = ((early @ weights + 1) / (late @ weights + 1))[:, None]
        ratios.append((early + _FEW * regional) / (late + _FEW))
    if not ratios:
        return np.ones((AGES, len(now.units)))
    return np.median(ratios, axis=0).clip(0.2, 2.0) ** (len(ratios) / (len(ratios) + _DOUBT))
