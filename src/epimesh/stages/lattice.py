"""Run the SIR lattice: its calibrations, its errors after each base date, and its forecasts."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import shapely

from epimesh.errors import EpimeshError, some
from epimesh.files import atomic, write_csv, write_json
from epimesh.forecasters.lattice.calibration import WEEK, Calibration
from epimesh.forecasters.lattice.forecaster import LatticeModel
from epimesh.forecasters.lattice.sir import RATES, LatticeSIR
from epimesh.forecasters.lattice.sites import rasterize_sites
from epimesh.forecasters.lattice.validation import WEEKS, validation_table
from epimesh.join.series import Series
from epimesh.stages.job import Job, of_a_run
from epimesh.stages.scenarios import scenario_factors


@of_a_run
def run_lattice(job: Job) -> None:
    """Write calibrations.csv, validation.csv, lattice.json, forecast.gpkg and a GeoJSON for each scenario."""
    origin, cases, validation = job.region.origin, job.observed["cases"], []
    run = lattice_of(job)
    assert cases is not None  # the region file is refused without them
    chains = {origin: run.chain(job.record.at(origin, None))}
    for base in _base_dates(run, cases, chains[origin]):
        end = base + timedelta(WEEK)
        chains[end] = chains.get(end) or run.chain(job.record.at(end, None))
        paths = run.paths(chains[end][-1], end, scenario_factors(job, end, WEEKS))
        validation.append(validation_table(cases, base, paths))
    rows = [_calibration_rows(job, end, one) for end in sorted(chains) for one in chains[end]]
    _write_layers(job, cases, run.paths(chains[origin][-1], origin, scenario_factors(job, origin)))
    write_csv(job.run_folder / "calibrations.csv", pd.concat(rows))
    write_csv(job.run_folder / "validation.csv", pd.concat(validation))
    write_json(job.run_folder / "lattice.json", _summary(job, run, chains))


def lattice_of(job: Job) -> LatticeModel:
    if not (settings := job.settings.lattice):
        raise EpimeshError("it is no lattice. Give it `lattice: {}`, or choose another run.")
    sites = rasterize_sites(
        job.polygons.geometry.to_numpy(), job.people, settings.cell_km, settings.neighbours
    )
    model = LatticeSIR(sites, settings.normalisation == "region")
    return LatticeModel(job.ground, settings, model, job.region.stated_start)


def _base_dates(run: LatticeModel, cases: Series, chain: list[Calibration]) -> list[date]:
    """Those asked for; by default, the latest of the chain whose four weeks are all reported."""
    last = cases.dates[-1].item()
    if late := [base for base in run.settings.base_dates if base + timedelta(WEEK) > last]:
        raise EpimeshError(
            f"lattice.base_dates: the week after {some(late)} is not all reported, since the cases "
            f"end on {last}. Choose an earlier date, or move `end`."
        )
    complete = [one.base for one in chain if one.base + timedelta(WEEK * WEEKS) <= last]
    return sorted(set(run.settings.base_dates)) or complete[-1:] or [chain[0].base]


def _calibration_rows(job: Job, origin: date, calibration: Calibration) -> pd.DataFrame:
    estimate = calibration.estimate
    columns = {
        "origin_date": str(origin),
        "base_date": str(calibration.base),
        "county": job.places.ids,
        **dict(zip(RATES, estimate.rates, strict=True)),
        "cases": calibration.counts,
        "fitted_cases": estimate.expected,
        "multiplier": estimate.multipliers,
        "penalty": estimate.penalties,
        "iterations": len(estimate.violations),
        "steps": estimate.steps,
        "violation": estimate.violations[-1],
        "converged": estimate.converged,
    }
    return pd.DataFrame(columns)


def _summary(job: Job, run: LatticeModel, chains: Mapping[date, list[Calibration]]) -> dict[str, Any]:
    every = {one.base: one.estimate for chain in chains.values() for one in chain}
    failed = sorted({one.base for chain in chains.values() for one in chain if not one.estimate.converged})
    warning = f"The lattice's calibration did not converge from {some(failed)}; see calibrations.csv."
    return {
        "kind": "lattice",
        "data": job.region.data,
        "origin": job.region.origin,
        "settings": run.settings.model_dump(),
        "sites": len(run.model.sites.county),
        "violations": {str(base): every[base].violations for base in sorted(every)},
        "unconverged": failed,
        "warnings": [warning] if failed else [],
    }


def _write_layers(job: Job, cases: Series, scenarios: Mapping[str, np.ndarray]) -> None:
    """Each county's reported week and the forecast weeks, in longitude and latitude."""
    counties = job.polygons
    folder, origin, shapes = job.run_folder, job.region.origin, counties.geometry.to_numpy()
    if len({name.lower() for name in scenarios}) < len(scenarios):
        raise EpimeshError(
            f"{job.region_file}: scenarios: map layers need names that differ by more than letter "
            f"case. Rename one of {some(scenarios, len(scenarios))}."
        )
    outlines = shapely.coverage_simplify(shapes, np.sqrt(np.median(shapely.area(shapes))) / 200)
    before, now = cases.on(np.datetime64(origin) - np.array([WEEK, 0]))
    counties = counties.set_geometry(outlines, crs=counties.crs).to_crs("EPSG:4326")
    counties = counties.assign(data=job.region.data, origin_date=str(origin), last_week=now - before)
    for stale in folder.glob("forecast_*.geojson"):
        stale.unlink()
    with atomic(folder / "forecast.gpkg") as package:
        for name, weekly in scenarios.items():
            weeks = {f"cases_{WEEK * week}": weekly[week].round(2) for week in range(1, len(weekly))}
            layer = counties.assign(**weeks)
            layer.to_file(package, layer=name, driver="GPKG", promote_to_multi=True)
            with atomic(folder / f"forecast_{name}.geojson") as scratch:
                layer.to_file(scratch, layer=name, driver="GeoJSON", RFC7946="YES", COORDINATE_PRECISION=5)
