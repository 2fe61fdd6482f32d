"""Draw overdispersed counts at given quantiles."""

import math

import numpy as np

from epimesh._runtime.compiled import kernel


@kernel
def negative_binomial(
    means: np.ndarray, ratios: np.ndarray, uniform: np.ndarray, normal: np.ndarray
) -> np.ndarray:
    """Counts with variance ratio × mean, at the quantiles `uniform`.

    They are not yet whole: a count k is spread over k ± 1/2, as its probability is over `uniform`. So
    rounding gives the count, and a mean of several forecasters' quantiles loses nothing to rounding.

    Above a mean of 50 the Wilson–Hilferty form of the matching gamma stands in, at the same
    quantiles given as `normal` deviates.
    """
    counts = np.zeros(len(means))
    for at in range(len(means)):
        mean = means[at]
        ratio = max(ratios[at], 1 + 1e-9)
        if mean > 50:
            ninth = ratio / mean / 9
            counts[at] = mean * max(1 - ninth + normal[at] * math.sqrt(ninth), 0.0) ** 3
            continue
        shape, count = mean / (ratio - 1), 0
        mass = below = math.exp(-shape * math.log(ratio))
        while below < min(uniform[at], 1 - 1e-9):
            mass *= (count + shape) / (count + 1) * (1 - 1 / ratio)
            below += mass
            count += 1
        counts[at] = count + 0.499 - 0.998 * max(below - uniform[at], 0.0) / mass
    return counts
