"""Ask a member for its draws. It may be a user's function, so what it gives is checked."""

import numpy as np

from epimesh.core.draws import total_weights
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel
from epimesh.errors import EpimeshError
from epimesh.hub import sample_quantiles


def asked(name: str, member: Member, panel: Panel, ground: Ground) -> np.ndarray | None:
    if (given := member(panel, ground)) is None:
        return None
    draws, wanted = np.asarray(given), (panel.calendar.horizons, len(ground.places))
    if draws.dtype.kind not in "fiu" or draws.shape[1:] != wanted or not len(draws):
        raise EpimeshError(
            f"members: {name} gave an array of {draws.dtype} with the shape {draws.shape}. "
            f"Return numbers as (draws, horizons, places), such as {(1000, *wanted)}."
        )
    if not np.isfinite(draws).all():
        raise EpimeshError(f"members: {name} gave NaN or infinity. Allow for unknown values, or return None.")
    return draws


def quantiles_of(draws: np.ndarray, panel: Panel, ground: Ground) -> np.ndarray:
    """(horizons, places + 1, levels), the total last."""
    draws, weights = np.moveaxis(draws, 0, -1), total_weights(panel.own, ground.sizes)
    total = weights @ (np.rint(draws) if panel.own.signal.whole else draws).clip(0)
    return np.concatenate([sample_quantiles(draws), sample_quantiles(total)[:, None]], axis=1)
