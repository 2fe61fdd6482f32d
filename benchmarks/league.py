"""Backtest epimesh in one contest against forecasts that real teams made in real time.

    python benchmarks/league.py CONTEST OUT.csv --tables DIR [--thin 4] [--peers PYTHON]

The contests and their tables are in league_contests.py. Each row of the output compares a model with a rival
on the places' forecasts that both have, 1 to 4 weeks ahead. Rows whose `part` is `total` are of the regions'.
"""

import argparse
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

# A threaded BLAS adds up in another order, and results must not depend on the cores.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import pandas as pd
from league_contests import CONTESTS, Heat, heats

from epimesh.api import task_of
from epimesh.core.forecast import Forecast
from epimesh.errors import EpimeshError
from epimesh.files import write_csv
from epimesh.forecasters import baseline, lagged_cases, learned
from epimesh.hub import LEVELS, TOTAL
from epimesh.scoring.backtest import aligned
from epimesh.scoring.comparison import compare

OURS = "epimesh"
_REFERENCES = {"baseline": baseline, "lagged_cases": lagged_cases}
_PEER_SERIES = 400  # Chronos-2 is slow, so the peers get a seeded sample
_PEER_WEEKS = 170


class Round:
    """One origin of one heat. Its forecasts run by horizon and then by place, the total last."""

    def __init__(self, heat: Heat, made: Forecast, truth: pd.DataFrame, references: dict[str, np.ndarray]):
        table, self.history = made.quantiles(), made.history[-_PEER_WEEKS:]
        keys = table.drop_duplicates(["horizon", "location"]).reset_index(drop=True)
        came = truth.reindex(index=made.dates, columns=made.places).to_numpy()
        came = np.column_stack([came, came.sum(axis=1)])
        # A whole count is spread evenly over its share of the levels, so a tie at zero is covered in part.
        draws = np.concatenate([made.draws, made.sum().draws], axis=-1)
        below, upto = (draws < came).mean(axis=0).ravel(), (draws <= came).mean(axis=0).ravel() + 1e-9
        self.keys = keys.assign(observed=came.ravel(), below=below, upto=upto)
        self.models = {OURS: aligned(table, keys)}
        self.models |= {name: aligned(one.quantiles(), keys) for name, one in made.members.items()}
        self.models |= {name: one.reshape(-1, len(LEVELS)) for name, one in references.items()}
        theirs = heat.rivals[heat.rivals.origin_date == str(made.origin)] if len(heat.rivals) else None
        for name in set(heat.opponents) - set(references):
            self.models[name] = aligned(theirs[theirs.model == name], keys)


def rounds(heat: Heat, origins: pd.DatetimeIndex, changes: dict) -> Iterator[Round]:
    task, truth = task_of(heat.counts, heat.target, **heat.options | changes), heat.outcomes().unstack()
    for origin in origins.date:
        panel = task.panel(origin, heat.lag_days)
        ours = set(heat.opponents) & set(_REFERENCES)
        references = {name: _REFERENCES[name].quantiles(panel, task.ground) for name in ours}
        yield Round(heat, task.forecast(panel), truth, references)


def add_peers(played: list[Round], python: str) -> None:
    """They read one series at a time, in fourth roots, with its gaps filled by lines."""
    known = [(one, at) for one in played for at in np.flatnonzero(np.isfinite(one.history).sum(axis=0) >= 10)]
    chosen = [known[at] for at in np.random.default_rng(0).permutation(len(known))[:_PEER_SERIES]]
    series = np.full((len(chosen), _PEER_WEEKS), np.nan)
    for row, (one, place) in zip(series, chosen, strict=True):
        row[-len(one.history) :] = pd.Series(one.history[:, place]).interpolate() ** 0.25
    for peer in ("autoets", "chronos"):
        with TemporaryDirectory() as folder:
            np.savetxt(f"{folder}/counts.csv", series.T, delimiter=",")
            np.savetxt(f"{folder}/levels.csv", LEVELS, delimiter=",")
            script = Path(__file__).with_name("forecaster_peers.py")
            subprocess.run([python, script, peer, folder], check=True, stdout=subprocess.DEVNULL)
            found = np.loadtxt(f"{folder}/quantiles.csv", delimiter=",").reshape(len(chosen), -1, len(LEVELS))
        for quantiles, (one, place) in zip(found, chosen, strict=True):
            own = one.models.setdefault(peer, np.nan * one.models[OURS])
            most = 3 * np.nanmax(one.history[:, place]) + 3  # or a fourth power blows up a tail over zeros
            own[place :: one.history.shape[1] + 1] = np.rint(quantiles.clip(0.0) ** 4).clip(max=most)


def standings(played: list[Round], opponents: tuple[str, ...]) -> Iterator[dict]:
    """Ours against every other model, and each member against the first rival.

    All are scored on the forecasts and levels that the opponents have. Of the totals, these may have none.
    """
    keys = pd.concat([one.keys for one in played], ignore_index=True)
    names = dict.fromkeys(name for one in played for name in one.models)
    models = {
        name: np.concatenate([one.models.get(name, np.nan * one.models[OURS]) for one in played])
        for name in names
    }
    shared = np.logical_and.reduce([np.isfinite(models[name]) for name in opponents])
    observed, origins, rival = (
        keys.observed.to_numpy(),
        keys.origin_date.to_numpy("datetime64[D]"),
        opponents[:2][-1],
    )
    pairs = [(OURS, name) for name in names if name != OURS]
    pairs += [(name, rival) for name in names if name not in (OURS, *opponents)]
    for part, rows in (("places", keys.location != TOTAL), ("total", keys.location == TOTAL)):
        rows = (rows & keys.observed.notna()).to_numpy()
        found = {f"fairly_{percent}": _covered(keys[rows], percent) for percent in (50, 95)}
        yield {"part": part, "model": OURS, "forecasts": rows.sum()} | found
        for model, other in pairs:
            mine = np.where(shared[rows], models[model][rows], np.nan)
            if found := compare(mine, models[other][rows], observed[rows], origins[rows]):
                yield {"part": part, "model": model, "rival": other} | asdict(found)


def _covered(keys: pd.DataFrame, percent: int) -> float:
    tail = (1 - percent / 100) / 2
    inside = (keys.upto.clip(upper=1 - tail) - keys.below.clip(lower=tail)).clip(lower=0)
    return (inside / (keys.upto - keys.below)).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("contest", choices=CONTESTS)
    parser.add_argument("out", type=Path)
    parser.add_argument(
        "--tables", type=Path, required=True, help="a mirror, with `league` and `today` in it"
    )
    parser.add_argument("--thin", type=int, default=1, metavar="N", help="take every Nth origin of a region")
    parser.add_argument(
        "--peers", metavar="PYTHON", help="one that has statsforecast and chronos-forecasting"
    )
    parser.add_argument("--no-mesh", action="store_true", help="give no boundaries")
    parser.add_argument("--weights", type=Path, help="play `learned` alone, with these weights")
    options, played, changes, first = parser.parse_args(), [], {}, defaultdict(int)
    if options.no_mesh:
        changes["boundaries"] = None
    if options.weights:
        changes["members"] = partial(learned.draws, weights=options.weights)
    for heat in heats(options.contest, options.tables):
        # Regions with the same dates take turns, so that thinning leaves no week out.
        start, first[heat.origins[0]] = first[heat.origins[0]] % options.thin, first[heat.origins[0]] + 1
        played += rounds(heat, heat.origins[start :: options.thin], changes)
    if options.peers:
        add_peers(played, options.peers)
    table = pd.DataFrame(standings(played, heat.opponents)).assign(contest=options.contest)
    write_csv(options.out, table)
    shown = ["part", "model", "rival", "origins", "ratio", "low_95", "high_95", "fairly_50", "fairly_95"]
    print(table[shown].to_string(index=False, na_rep="", float_format="{:.3f}".format))


if __name__ == "__main__":
    try:
        main()
    except EpimeshError as error:
        sys.exit(str(error))
