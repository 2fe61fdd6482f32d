"""The network's forward pass, and its stored weights. Training runs this very function on tensors."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from epimesh.files import read_arrays
from epimesh.forecasters.learned.features import HORIZONS

LEVELS = np.array([0.01, 0.025, 0.07, 0.15, 0.25, 0.37, 0.5, 0.63, 0.75, 0.85, 0.93, 0.975, 0.99])
SHIPPED = Path(__file__).with_name("weights.npz")
# Row k adds the k-th gap between levels to those beyond it, on its side of the median.
_GAPS, _MIDDLE = np.arange(len(LEVELS) - 1)[:, None], len(LEVELS) // 2
SPREADING = ((np.arange(len(LEVELS)) > _GAPS) * 1.0 - (_GAPS < _MIDDLE)).astype(np.float32)


@cache
def load(path: Path = SHIPPED) -> dict[str, np.ndarray]:
    return {name: one.astype(np.float32) for name, one in read_arrays(path).items()}


def forward(weights: Mapping[str, Any], inputs: Any, xp: Any = np) -> Any:
    """From (examples, features) to ordered quantiles (examples, HORIZONS, LEVELS).

    Each residual block multiplies two linear maps of the state, one through a soft gate. Products are what
    a forecast is made of, such as last year's growth times how far it can be trusted. The head gives a
    median, a scale, and the logarithms of the gaps between levels, so quantiles cannot cross.
    `xp` is NumPy or PyTorch.
    """
    state = inputs @ weights["entry"] + weights["entry_bias"]
    for block in range(sum(name.startswith("out") for name in weights)):
        gate = state @ weights[f"gate{block}"] + weights[f"gate{block}_bias"]
        value = state @ weights[f"value{block}"] + weights[f"value{block}_bias"]
        state = state + (xp.tanh(gate) * value) @ weights[f"out{block}"]
    head = (state @ weights["head"] + weights["head_bias"]).reshape(len(inputs), len(HORIZONS), -1)
    gaps = xp.exp((head[..., 1:2] + 0.3 * head[..., 2:] - 2).clip(-9, 1))
    return 0.3 * head[..., :1] + gaps @ xp.asarray(SPREADING)
