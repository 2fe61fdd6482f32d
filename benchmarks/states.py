"""Backtest the default forecaster on other US states, and on Georgia with parts left out or refined.

    python benchmarks/states.py holdout|tuning|ablation|refinement [--results DIR] [--cores N]

Every region is Georgia's file with another state or another run, so no setting differs by place.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from epimesh.files import read_csv, read_json, write_csv
from epimesh.project import bundled_project

# These five were set aside before any default was chosen, and have no part in choosing them.
HOLDOUT = {"alabama": "01", "indiana": "18", "north_carolina": "37", "ohio": "39", "wisconsin": "55"}
TUNING = {
    "arizona": "04", "arkansas": "05", "california": "06", "colorado": "08", "florida": "12", "georgia": "13",
    "idaho": "16", "illinois": "17", "iowa": "19", "kansas": "20", "kentucky": "21", "louisiana": "22",
    "maryland": "24", "michigan": "26", "minnesota": "27", "mississippi": "28", "nebraska": "31",
    "nevada": "32", "new_mexico": "35", "oklahoma": "40", "oregon": "41", "pennsylvania": "42",
    "south_carolina": "45", "tennessee": "47", "texas": "48", "virginia": "51", "washington": "53",
}  # fmt: skip
ABLATIONS = {
    "calibrated": {},
    "no_diffusion": {"model": {"diffusion_km2_per_day": 0}},
    "no_nonlocal_contact": {"model": {"contact": {"share": 0}}},
    "no_cases": {"use_cases": False},
    "reseeded": {"seed": 7},
}


def build(options: argparse.Namespace, regions: dict[str, tuple[str, dict[str, Any]]], target: str) -> None:
    """Write a region file for each (state code, runs), and have Snakemake make `target` in each."""
    files = []
    for name, (state, runs) in regions.items():
        settings = yaml.safe_load(
            (bundled_project() / "config/regions/georgia.yaml").read_text(encoding="utf-8")
        )
        settings["boundaries"]["where"]["STATEFP"] = state
        settings["backtest"]["runs"] = list(runs)
        files.append(options.results / f"{name}.yaml")
        files[-1].write_text(
            yaml.safe_dump(settings | {"title": name, "runs": runs, "highlight": []}, sort_keys=False)
        )
    targets = [str(options.results / name / target) for name in regions]
    config = [f"regions={','.join(map(str, files))}", f"results={options.results}"]
    command = [sys.executable, "-m", "snakemake", "--quiet", "all", "--cores", options.cores, *targets]
    subprocess.run([*command, "--config", *config], check=True)


def skill(options: argparse.Namespace, regions: dict[str, tuple[str, dict[str, Any]]]) -> pd.DataFrame:
    build(options, regions, "backtest/skill.csv")
    table = pd.concat(
        read_csv(options.results / name / "backtest/skill.csv").assign(region=name) for name in regions
    )
    table = table[(table.by == "all") & (table.model != "baseline")]
    wide = table.pivot(
        index=["target", "region", "model"], columns="level", values=["relative_wis", "covered_95"]
    )
    return wide.set_axis([f"{level}_{score}" for score, level in wide], axis=1).reset_index()


def refinement(options: argparse.Namespace) -> pd.DataFrame:
    """The change in the counties' forecast medians with half the mesh size and step, or another seed."""
    folder, state = options.results / "refinement", TUNING["georgia"]
    runs: dict[str, Any] = {"calibrated": {}}
    build(options, {"refinement": (state, runs)}, "forecast.csv")
    runs["halved"] = {
        "mesh": {"size_km": read_json(folder / "geometry/quality.json")["size_km"] / 2},
        "step_days": 0.5,
    }
    runs["reseeded"] = {"seed": 7}
    medians, rows = {}, []
    for run in runs:
        build(options, {"refinement": (state, runs)}, f"runs/{run}/forecast.csv")
        table = read_csv(folder / "runs" / run / "forecast.csv")
        medians[run] = table.query("output_type_id == 0.5 and location != 'total'").set_index("target").value
    usual = medians.pop("calibrated")
    for run, other in medians.items():
        for target in [*usual.index.unique(), "all"]:
            rows_of = (usual.index == target) | (target == "all")
            change = (other - usual)[rows_of]
            norms = [np.linalg.norm(change, p) / np.linalg.norm(usual[rows_of], p) for p in (1, 2)]
            rows.append((run, target, len(change), np.count_nonzero(change), change.abs().max(), *norms))
    return pd.DataFrame(
        rows, columns=["run", "target", "medians", "changed", "most", "relative_l1", "relative_l2"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["holdout", "tuning", "ablation", "refinement"])
    parser.add_argument("--results", type=Path, default=Path("results/studies"))
    parser.add_argument("--cores", default="all")
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    if options.study == "refinement":
        table = refinement(options)
    elif options.study == "ablation":
        table = skill(options, {"ablation": (TUNING["georgia"], ABLATIONS)})
    else:
        states = HOLDOUT if options.study == "holdout" else TUNING
        table = skill(options, {name: (state, {"calibrated": {}}) for name, state in states.items()})
    write_csv(options.results / f"{options.study}.csv", table)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
