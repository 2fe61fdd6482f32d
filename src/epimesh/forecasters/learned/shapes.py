"""Describe the shape of a series up to one period, free of its scale.

With y the series and ε a floor (1 for counts), every level is log(y + ε) less the `anchor`, the logarithm of
its latest values. Nothing after the period is read, so one table gives the examples of every past origin.
"""

import math

import numpy as np

from epimesh._runtime.compiled import kernel

WINDOW_YEARS = 8
_SINGLES = 10  # the latest periods, one by one
_SPANS = (
    (0, 4),
    (4, 8),
    (0, 8),
    (0, 26),
    (10, 13),
    (13, 17),
    (17, 22),
    (22, 28),
    (28, 36),
    (36, 46),
    (0, 52),
    (0, 156),
)
_REACHES = (8, 20, 52, 156)  # of the peaks and troughs
_OFFSETS = (-4, -2, -1, 0, 1, 2, 3, 4, 6, 9, 13, 20)  # from this date, in earlier years
_LAGS = (0, 1, 2, 3, 5)
BRIEF = _SINGLES + 6
"""The first columns, which are all that a lesser view gives."""
_EXTREMES = BRIEF + len(_SPANS) - 4
_NOISE = _EXTREMES + 2 * len(_REACHES) + 2
_SWINGS = _NOISE + 8
_LINES = _SWINGS + 6
_SEASONS = _LINES + 9
FULL = _SEASONS + 2 * len(_OFFSETS) + 9
LINKS = 3 * len(_LAGS)
TELLING = np.r_[0:4, 12:16, _EXTREMES + 4, _SEASONS + len(_OFFSETS) + np.array([6, 9, 14])]
"""A few columns that say most: the latest periods, some means, the year's peak and the usual season."""


@kernel
def _mean(past: np.ndarray, first: int, last: int) -> float:
    """Of the known values from `first` to just under `last` periods back."""
    total, count = 0.0, 0
    for back in range(max(first, 0), min(last, len(past))):
        if not math.isnan(past[back]):
            total, count = total + past[back], count + 1
    return total / count if count else math.nan


@kernel
def _past(values: np.ndarray, newest: np.ndarray, period: int, place: int, most: int) -> np.ndarray:
    """The series as it looked in `period`, the newest first."""
    past = np.empty(min(period + 1, most))
    for back in range(len(past)):
        past[back] = values[period - back, place] if back else newest[period, place]
    return past


@kernel
def _latest(past: np.ndarray) -> tuple[float, int]:
    """A mean of the three newest known values, and how many periods old the first is."""
    total = weights = 0.0
    weight, age = 1.0, len(past)
    for back in range(len(past)):
        if not math.isnan(past[back]):
            total, weights, weight, age = (
                total + weight * past[back],
                weights + weight,
                weight / 2,
                min(age, back),
            )
        if back >= age + 2:
            break
    return (total / weights if weights else math.nan), age


@kernel
def shapes(
    values: np.ndarray, newest: np.ndarray, periods: np.ndarray, places: np.ndarray,
    least: float, per_year: float, columns: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
    """For each (period, place): the first `columns` features, the anchor and the floor. NaN is unknown.

    `least` is the floor. If it is NaN, as for shares, the floor is a small part of the series' own mean.
    """
    found = np.full((len(periods), FULL), np.nan, np.float32)
    anchors, floors = np.full(len(periods), np.nan), np.full(len(periods), least)
    for row in range(len(periods)):
        most = int(WINDOW_YEARS * per_year) + 8 if columns > BRIEF else 52
        past, out = _past(values, newest, periods[row], places[row], most), found[row]
        latest, age = _latest(past)
        if math.isnan(latest):
            continue
        if math.isnan(least):
            floors[row] = 0.03 * _mean(past, age, age + 104) + 1e-12
        floor = floors[row]
        anchor = anchors[row] = math.log(latest + floor)
        for back in range(_SINGLES):  # a gap repeats the period after it
            known = back < len(past) and not math.isnan(past[back])
            out[back] = math.log(past[back] + floor) - anchor if known else out[back - 1] if back else 0.0
        out[_SINGLES], out[_SINGLES + 1] = 1.0, math.log1p(age)
        for at, (first, last) in enumerate(_SPANS):
            out[_SINGLES + 2 + at] = math.log(_mean(past, first, last) + floor) - anchor
        if columns > BRIEF:
            # `smooth` is a mean of three, which shows a wave and not a noisy period.
            logs, smooth = np.empty(len(past)), np.empty(len(past))
            for back in range(len(past)):
                logs[back] = math.log(past[back] + floor) - anchor
            for back in range(len(past)):
                smooth[back] = _mean(logs, back - 1, back + 2)
            _extremes(smooth, out[_EXTREMES:])
            _noise(past, logs, out[_NOISE:])
            _swings(logs, out[_SWINGS:])
            _lines(logs, out[_LINES:])
            _seasons(logs, smooth, per_year, out[_SEASONS:])
    return found[:, :columns], anchors, floors


@kernel
def _extremes(smooth: np.ndarray, out: np.ndarray) -> None:
    """The peak and the trough within each reach, and the ages of those within half a year."""
    high, low = -np.inf, np.inf
    for back in range(min(len(smooth), _REACHES[-1])):
        if smooth[back] > high:
            high, out[8] = smooth[back], math.log1p(back) if back < 26 else out[8]
        if smooth[back] < low:
            low, out[9] = smooth[back], math.log1p(back) if back < 26 else out[9]
        for at, reach in enumerate(_REACHES):
            if back < reach and high >= low:
                out[2 * at], out[2 * at + 1] = high, low


@kernel
def _noise(past: np.ndarray, logs: np.ndarray, out: np.ndarray) -> None:
    """How far it zigzags, lately and for longer; whether changes last or turn back; its zeros and gaps."""
    near = far = squares = weights_near = weights_far = lasting = changes = zeros = known = 0.0
    for back in range(min(len(logs) - 2, 52)):
        later, earlier = logs[back] - logs[back + 1], logs[back + 1] - logs[back + 2]
        bend = later - earlier
        if not math.isnan(bend):
            quick, slow = 0.8**back, 0.96**back
            near, far, squares = (
                near + quick * abs(bend),
                far + slow * abs(bend),
                squares + slow * bend * bend,
            )
            weights_near, weights_far = weights_near + quick, weights_far + slow
            lasting, changes = lasting + slow * later * earlier, changes + slow * (later**2 + earlier**2) / 2
    if weights_far:
        out[0], out[1] = math.log(near / weights_near + 0.01) + 1, math.log(far / weights_far + 0.01) + 1
        out[2], out[3] = math.log(math.sqrt(squares / weights_far) + 0.01) + 1, lasting / (changes + 1e-4)
    for back in range(len(past)):
        known += not math.isnan(past[back])
        zeros += back < 13 and past[back] == 0
    out[4], out[5], out[6] = zeros / 13, math.log(known), 2 / known
    out[7] = len(past) > 1 and math.isnan(past[1])


@kernel
def _swings(logs: np.ndarray, out: np.ndarray) -> None:
    """Over 1, 2 and 4 periods: the usual size of a change, and how much of it the next change repeats."""
    for at, span in enumerate((1, 2, 4)):
        sizes = both = squares = weights = 0.0
        weight = 1.0
        for back in range(min(len(logs) - 2 * span - 1, 208)):
            # The two changes share no period, whose noise would pass for a turn.
            later, earlier = logs[back] - logs[back + span], logs[back + span + 1] - logs[back + 2 * span + 1]
            weight *= 0.99
            if not math.isnan(later + earlier):
                sizes, weights = sizes + weight * abs(later), weights + weight
                both, squares = (
                    both + weight * later * earlier,
                    squares + weight * (later**2 + earlier**2) / 2,
                )
        if weights:
            out[2 * at] = math.log(sizes / weights + 0.01) + 1
            out[2 * at + 1] = both / (squares + 1e-4) * weights / (weights + 5)


@kernel
def _lines(logs: np.ndarray, out: np.ndarray) -> None:
    """Of the least-squares line through the last 5, 10 and 20 periods: its end, slope and misfit."""
    count = x = y = xx = xy = yy = 0.0
    for back in range(20):
        log = logs[back] if back < len(logs) else math.nan
        if not math.isnan(log):
            count, x, y = count + 1, x + back, y + log
            xx, xy, yy = xx + back * back, xy + back * log, yy + log * log
        if back + 1 in (5, 10, 20) and count > 2:
            fall, at = (xy - x * y / count) / (xx - x * x / count), 3 * ((back + 1) // 10)
            end = (y - fall * x) / count
            misfit = max(yy - end * y - fall * xy, 0.0) / (count - 2)
            out[at], out[at + 1], out[at + 2] = 2 * end, -4 * fall, math.log(math.sqrt(misfit) + 0.01) / 2 + 1


@kernel
def _seasons(logs: np.ndarray, smooth: np.ndarray, per_year: float, out: np.ndarray) -> None:
    """The course around this date last year, and in the mean of all years; their levels, peaks and sums;
    how far the years differ; and how well the earlier years foretold the growth of the last one."""
    sums, counts, offsets = np.zeros(len(_OFFSETS) + 4), np.zeros(len(_OFFSETS) + 4), len(_OFFSETS)
    year_of = np.empty(len(sums))
    for year in range(1, WINDOW_YEARS + 1):
        then = round(year * per_year)
        if then >= len(logs) or math.isnan(smooth[then]):
            continue
        for at, offset in enumerate(_OFFSETS):
            back = then - offset
            while back < 0:  # months: the same month a year before that
                back += round(per_year)
            year_of[at] = (
                (logs if offset <= 4 else smooth)[back] - smooth[then] if back < len(logs) else np.nan
            )
        peak = -np.inf
        for back in range(max(then - round(per_year / 2), 0), min(then + round(per_year / 2), len(logs))):
            peak = smooth[back] if smooth[back] > peak else peak
        year_of[offsets], year_of[offsets + 1] = smooth[then], peak
        year_of[offsets + 2], year_of[offsets + 3] = _mean(logs, then, then + 13), year_of[7] ** 2
        for at in range(len(sums)):
            if not math.isnan(year_of[at]):
                sums[at], counts[at] = sums[at] + 0.85**year * year_of[at], counts[at] + 0.85**year
            if year == 1 and at < offsets + 2:
                out[at] = year_of[at]
    if counts[offsets] == 0:
        return
    for at in range(offsets + 3):
        out[offsets + 2 + at] = sums[at] / counts[at]
    last = out[2 * offsets + 5 :]
    last[0], last[1] = (
        counts[offsets],
        math.sqrt(max(sums[-1] / counts[-1] - (sums[7] / counts[7]) ** 2, 0.0)),
    )

    both = now_squared = then_squared = pairs = 0.0
    span = 4 if per_year > 12 else 2
    for back in range(0, min(round(2 * per_year), len(logs) - span), span // 2):
        now, earlier, years = smooth[back] - smooth[back + span], 0.0, 0
        for year in range(1, WINDOW_YEARS):
            then = back + round(year * per_year)
            change = smooth[then] - smooth[then + span] if then + span < len(logs) else np.nan
            if not math.isnan(change):
                earlier, years = earlier + change, years + 1
        if years and not math.isnan(now):
            earlier, pairs = earlier / years, pairs + 1
            both, now_squared, then_squared = (
                both + now * earlier,
                now_squared + now**2,
                then_squared + earlier**2,
            )
    last[2], last[3] = (
        both / math.sqrt(now_squared * then_squared + 1e-6) * pairs / (pairs + 4),
        math.log1p(pairs) / 3,
    )


@kernel
def links(
    values: np.ndarray, newest: np.ndarray, other: np.ndarray, other_newest: np.ndarray,
    periods: np.ndarray, places: np.ndarray, floors: np.ndarray, other_floors: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """How a series has followed another, at each of several lags: the logarithms of their ratio, lately and
    for longer, and how far that has wandered. The lag at which it holds best is the other's lead."""
    found = np.full((len(periods), 3, len(_LAGS)), np.nan, np.float32)
    for row in range(len(periods)):
        own = _past(values, newest, periods[row], places[row], 30)
        leader = _past(other, other_newest, periods[row], places[row], 36)
        for at, lag in enumerate(_LAGS):
            sums, weights, first, second = np.zeros(4), 0.0, 0.0, 0.0
            for back in range(min(len(own), len(leader) - lag)):
                mine, theirs = own[back] + floors[row], leader[back + lag] + other_floors[row]
                ratio = math.log(mine / theirs)
                if not math.isnan(ratio):
                    quick, slow = 0.65**back, 0.92**back
                    sums[0], sums[1] = sums[0] + quick * mine, sums[1] + quick * theirs
                    sums[2], sums[3] = sums[2] + slow * mine, sums[3] + slow * theirs
                    weights, first, second = weights + slow, first + slow * ratio, second + slow * ratio**2
            if weights:
                found[row, 0, at], found[row, 1, at] = (
                    math.log(sums[0] / sums[1]),
                    math.log(sums[2] / sums[3]),
                )
                found[row, 2, at] = math.log(max(second / weights - (first / weights) ** 2, 0.0) + 1e-3) / 2
    return found
