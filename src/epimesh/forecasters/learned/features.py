"""All that the network reads of one place in one period. The stored weights depend on the columns' order."""

from typing import NamedTuple

import numpy as np

from epimesh.forecasters.learned.scene import Scene
from epimesh.forecasters.learned.shapes import BRIEF, FULL, LINKS, TELLING, links, shapes
from epimesh.forecasters.learned.shares import TERMS
from epimesh.forecasters.learned.views import Seen, View, Views

HORIZONS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 21, 26])
"""Those that the network gives. Others lie between them."""
_OF_INDICATOR = 2 * FULL + 2 * BRIEF + 8 + 2 * LINKS + 3


class Features(NamedTuple):
    inputs: np.ndarray
    """(examples, features)"""
    summary: np.ndarray
    """(examples, few) Those that a learner with few examples can afford."""
    anchor: np.ndarray
    floor: np.ndarray
    """(examples,) each. The network forecasts log(value + floor) − anchor."""

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """`values` are (examples, horizons)."""
        return np.log(values + self.floor[:, None]) - self.anchor[:, None]

    def natural(self, scaled: np.ndarray) -> np.ndarray:
        """`scaled` is (examples, horizons, levels)."""
        return np.exp(scaled + self.anchor[:, None, None]) - self.floor[:, None, None]


class _Described(NamedTuple):
    columns: list[np.ndarray]
    anchors: tuple[np.ndarray, np.ndarray]
    floors: tuple[np.ndarray, np.ndarray]
    """Each pair is of the place and of its region."""
    excess: np.ndarray
    """The logarithm of the place's rate over its region's."""
    expected: np.ndarray
    """The place's value at its region's rate."""


def features(scene: Scene, periods: np.ndarray, places: np.ndarray) -> Features:
    """Unknown features are 0. Large ones are compressed, so that a wild value has a mild effect."""
    views, total = scene.views, len(scene.sizes)
    own = _describe(scene, scene.target, views, periods, places)
    # Sizes are bounded to those of the synthetic regions, so that thousands of counties are nothing new.
    share = np.append(scene.sizes / scene.sizes.sum(), 1.0)[places]
    table = scene.per_year == 12, scene.people is None, np.log(min(total, 50)) / 3
    columns = [*own.columns, places == total, np.log(share + 0.002) / 3, np.tile(table, (len(periods), 1))]
    columns += [dates := _dates(scene.years[periods]), *_of_shares(scene, own, periods, places)]
    summary = [*_summary(own), dates[:, [0, 3]]]
    if scene.indicator and (others := scene.indicator_views):
        other = _describe(scene, scene.indicator, others, periods, places)
        columns += other.columns
        summary += [one[:, :4] for one in other.columns[:2]]
        for at, where in enumerate((places, np.full_like(places, total))):
            found = links(*views.own[:2], *others.own[:2], periods, where, own.floors[at], other.floors[at])
            # The ratios become the level that the indicator's latest would bring, and the misfits contrasts.
            found[:, :2] += (other.anchors[at] - own.anchors[at])[:, None, None]
            found[:, 2, 1:] -= found[:, 2, :1]
            columns.append(found.reshape(len(periods), -1))
            summary.append(found[:, 0, ::2])
        lead = np.tile([scene.lead / 2, np.isfinite(scene.lead)], (len(periods), 1))
        columns += [other.excess - own.excess, lead]
    else:
        columns.append(np.zeros((len(periods), _OF_INDICATOR)))
    inputs = np.nan_to_num(np.column_stack(columns).astype(np.float32), posinf=0.0, neginf=0.0)
    inputs = np.arcsinh(2 * inputs.clip(-12, 12))
    return Features(inputs, np.column_stack(summary), own.anchors[0], own.floors[0])


def _dates(years: np.ndarray) -> np.ndarray:
    """Three harmonics of the year, and a tent on each week around its end, when holidays bend most counts."""
    angles, weeks = 2 * np.pi * years[:, None] * [1, 2, 3], ((years[:, None] + 0.5) % 1 - 0.5) * 365.25 / 7
    return np.hstack(
        [np.cos(angles) / 2, np.sin(angles) / 2, (1 - np.abs(weeks - np.arange(-5, 6))).clip(0.0)]
    )


def _of_shares(scene: Scene, own: _Described, periods: np.ndarray, places: np.ndarray) -> list[np.ndarray]:
    """What all places together have taught of this one, and its level if the region's stood still."""
    found, total = scene.shares, len(scene.sizes)
    terms, foretold = (
        one[periods, places % total] * (places < total)[:, None] for one in (found.terms, found.foretold)
    )
    level, counted = own.expected[:, None] * np.exp(foretold), 1.0 if scene.target.whole else np.nan
    return [
        np.log(level + own.floors[0][:, None]) - own.anchors[0][:, None],
        counted * np.log(level + 0.01) / 3,
        foretold[:, 1:] - foretold[:, :1],
        found.scatter[periods, places],
        found.scatter[periods, total],
        2 * found.moments[periods],
        np.pad(terms, ((0, 0), (0, TERMS - terms.shape[1]))),
    ]


def _summary(described: _Described) -> list[np.ndarray]:
    own, region, near = described.columns[:3]
    return [own[:, TELLING], region[:, TELLING], near[:, [0, 3]], described.excess, described.anchors[0]]


def _describe(scene: Scene, seen: Seen, views: Views, periods: np.ndarray, places: np.ndarray) -> _Described:
    """One signal: the shapes of the place, its region, its neighbours and the typical place; its sizes."""
    least, (distinct, again) = 1.0 if seen.whole else np.nan, np.unique(periods, return_inverse=True)

    def of_places(view: View, columns: int) -> tuple[np.ndarray, ...]:
        return shapes(view.values, view.newest, periods, places, least, scene.per_year, columns)

    def of_last(view: View, least: float, columns: int) -> list[np.ndarray]:
        last = np.full_like(distinct, view.values.shape[1] - 1)
        return [
            one[again]
            for one in shapes(view.values, view.newest, distinct, last, least, scene.per_year, columns)
        ]

    own, anchor, floor = of_places(views.own, FULL)
    region, region_anchor, region_floor = of_last(views.own, least, FULL)
    near, near_anchor, _ = of_places(views.near, BRIEF)
    # A place that has never reported starts from its region's rate.
    people, floor = views.own.people[places], np.where(np.isnan(floor), region_floor, floor)
    rate = (np.exp(region_anchor) - region_floor).clip(0.0) / views.own.people[-1]
    near_rate = (np.exp(near_anchor) - seen.whole).clip(0.0) / (views.near.people[places] + 1e-300)
    expected = np.log(rate * people + floor)
    anchor = np.where(np.isnan(anchor), expected, anchor)
    counted = 1.0 if seen.whole else np.nan
    per_person = np.log(rate + 1e-7) + 8 if scene.people is not None and seen.whole else 0 * rate
    columns = [own, region, near, of_last(views.typical, 1e-300, BRIEF)[0]]
    # The place's rate over its region's, its neighbours' over its own, and the region's per person.
    columns += [anchor - expected, np.log(near_rate * people + floor) - anchor, per_person / 2]
    # Only counts have a scale, which says how much of their noise is counting. Last, how they get revised.
    columns += [counted * anchor / 3, counted * region_anchor / 5, counted * np.exp(-anchor / 2)]
    columns.append(anchor * 0 + seen.whole)
    columns.append(5 * np.append(seen.spread, seen.spread.mean() / 2)[places])
    return _Described(
        columns, (anchor, region_anchor), (floor, region_floor), anchor - expected, rate * people
    )
