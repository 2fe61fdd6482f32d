"""Write what every PDE run leaves: county tables, field snapshots and a summary."""

import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesh.files import atomic, write_arrays, write_csv, write_json, write_text
from epimesh.solver.problem import Snapshot
from epimesh.stages.job import Job

COMPARTMENTS = ("susceptible", "exposed", "infected", "recovered", "deceased")
_ARRAYS = ("points", "triangles", "fields", "reproduction")
_COLLECTION = '<?xml version="1.0"?>\n<VTKFile type="Collection"><Collection>\n{}</Collection></VTKFile>\n'


def snapshot_days(job: Job) -> np.ndarray:
    return np.unique(np.linspace(0, job.region.days, job.settings.snapshots).round().astype(int))


def write_run(
    job: Job,
    people: np.ndarray,
    reported_deaths: np.ndarray,
    transmission: Mapping[str, np.ndarray],
    snapshots: Sequence[Snapshot],
    summary: Mapping[str, Any],
) -> None:
    """`people` is (days, counties, 5) and `reported_deaths` (days, counties).

    Each column of `transmission` is (days, counties + 1), with the region's value last.
    """
    folder, ids, everyone = job.run_folder, job.places.ids, people.sum(axis=(1, 2))
    columns = dict(zip(COMPARTMENTS, np.moveaxis(people, -1, 0), strict=True))
    write_csv(folder / "counties.csv", _daily(job, ids, columns | {"reported_deaths": reported_deaths}))
    write_csv(folder / "transmission.csv", _daily(job, [*ids, "total"], transmission))
    _write_snapshots(job, snapshots)
    measured = {"drift": float(np.abs(everyone / everyone[0] - 1).max()), "lowest_count": float(people.min())}
    write_json(folder / "summary.json", {"kind": job.settings.kind, "warnings": [], **measured, **summary})


def _daily(job: Job, places: Sequence[str], columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([job.dates.astype(str), places], names=["date", "county"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def _write_snapshots(job: Job, snapshots: Sequence[Snapshot]) -> None:
    import meshio

    shutil.rmtree(job.run_folder / "snapshots", ignore_errors=True)
    arrays, entries = {"days": np.array([one.day for one in snapshots])}, ""
    for number, one in enumerate(snapshots):
        arrays |= {f"{name}_{number}": getattr(one, name) for name in _ARRAYS}
        data = dict(zip(COMPARTMENTS, one.fields.T, strict=True), reproduction_number=one.reproduction)
        file = f"snapshots/{job.dates[one.day]}.vtu"
        mesh = meshio.Mesh(np.pad(one.points, ((0, 0), (0, 1))), [("triangle", one.triangles)], data)
        with atomic(job.run_folder / file) as scratch:
            mesh.write(scratch)
        entries += f'<DataSet timestep="{one.day}" file="{file}"/>\n'
    write_arrays(job.run_folder / "fields.npz", arrays)
    write_text(job.run_folder / "snapshots.pvd", _COLLECTION.format(entries))
