"""Train the learned member, and try the members on simulation. The defaults are those of the shipped files.

It writes weights.npz, which ships in forecasters/learned/, and simulated.json, which ships in ensemble/.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from epimesh.files import write_arrays, write_json
from epimesh.training.examples import batch
from epimesh.training.trials import losses

_BATCH = 2000  # regions. Each batch has its own seed, so the examples do not depend on the workers.
_DEFAULTS = {"regions": 72_000, "steps": 10_000, "width": 288, "blocks": 5, "trials": 300, "seed": 0}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m epimesh.training", description=__doc__)
    parser.add_argument("folder", type=Path)
    for name, default in _DEFAULTS.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--workers", type=int, default=1, help="processes that simulate")
    parser.add_argument("--no-mesh", action="store_true", help="make each simulated county one patch")
    options = parser.parse_args(arguments)
    try:
        from epimesh.training.fitting import fit
    except ModuleNotFoundError:
        parser.exit(1, "Training needs PyTorch. Install epimesh with its extra `training`.\n")

    counts = np.diff([*range(0, options.regions, _BATCH), options.regions])
    seeds = [[options.seed, at] for at in range(len(counts) + 1)]
    with ProcessPoolExecutor(options.workers) as pool:
        batches = list(pool.map(partial(batch, mesh=not options.no_mesh), seeds, counts))
    weights = fit(batches, options.steps, options.width, options.blocks, options.seed)
    path = options.folder / "weights.npz"
    write_arrays(path, {name: one.astype(np.float16) for name, one in weights.items()})
    found = losses(seeds[-1], options.trials, path)
    write_json(options.folder / "simulated.json", {"format_version": 1, "losses": found})


if __name__ == "__main__":
    main()
