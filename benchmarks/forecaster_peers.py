"""Time a peer of forecasters.py. It needs no epimesh, so it can run in an environment of its own.

    python forecaster_peers.py autoets|chronos FOLDER

It reads counts.csv (weeks, counties) and levels.csv, and writes quantiles.csv (horizons within counties,
levels). It prints the CPU seconds of a forecast on one thread, after an untimed one of two counties.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

HORIZONS = 4
Peer = Callable[[np.ndarray], np.ndarray]
"""From (counties, weeks) to (counties, horizons, levels)."""


def autoets(levels: np.ndarray) -> Peer:
    from statsforecast.models import AutoETS

    widths = np.rint(200 * np.abs(levels - 0.5)).astype(int)
    columns = [
        f"{'lo' if level < 0.5 else 'hi'}-{width}" if width else "mean"
        for level, width in zip(levels, widths, strict=True)
    ]
    wanted = sorted(set(widths.tolist()) - {0})

    def forecast(series: np.ndarray) -> np.ndarray:
        found = [AutoETS().forecast(one[np.isfinite(one)], HORIZONS, level=wanted) for one in series]
        return np.array([[one[column] for column in columns] for one in found]).swapaxes(1, 2)

    return forecast


def chronos(levels: np.ndarray) -> Peer:
    import torch
    from chronos import Chronos2Pipeline

    torch.set_num_threads(1)
    model = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

    def forecast(series: np.ndarray) -> np.ndarray:
        found = model.predict_quantiles(series[:, None].astype(np.float32), HORIZONS, levels.tolist())[0]
        return torch.cat(found).numpy()

    return forecast


if __name__ == "__main__":
    folder = Path(sys.argv[2])
    counts, levels = (np.loadtxt(folder / f"{name}.csv", delimiter=",") for name in ("counts", "levels"))
    peer = {"autoets": autoets, "chronos": chronos}[sys.argv[1]](levels)
    peer(counts.T[:2])
    began = time.process_time()
    quantiles = peer(counts.T)
    print(time.process_time() - began)
    np.savetxt(folder / "quantiles.csv", quantiles.reshape(-1, len(levels)), "%.6g", ",")
