"""Write a region's page, outlook, GeoPackage and figures, and the index across regions."""

import shutil
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from epimesh.files import atomic, read_json, write_csv, write_json, write_text

if TYPE_CHECKING:
    from epimesh.report.results import Results
    from epimesh.stages.job import Job


def gather(job: "Job", central_only: bool = False) -> "Results":
    """Everything that the report reads. Optional runs are left out, and results older than the counts."""
    from epimesh.report.results import Results, RunResults

    region, runs, counted = job.region, {}, (job.folder / "inputs" / "counts.json").stat().st_mtime

    def current(path: Path) -> bool:
        return path.is_file() and path.stat().st_mtime >= counted

    for name, run in region.all_runs.items():
        folder = job.folder / "runs" / name
        solved = run.meshed and current(folder / "errors.csv")
        made = run.forecasts and (name == region.forecaster or current(folder / "forecast.csv"))
        wanted = [] if central_only else region.all_scenarios
        others = [one for one in wanted if current(folder / f"forecast_{one}.csv")]
        if (solved or made) and not run.optional:
            mesh, scenarios = folder if run.mesh else job.folder, ["central", *others] * made
            forecasts = partial(job.forecasts_of, name)
            runs[name] = RunResults(name, run, folder, mesh, len(job.places), solved, scenarios, forecasts)
    return Results(
        name=job.name,
        folder=job.folder,
        region=region,
        places=job.places,
        population=job.population,
        districts=job.districts,
        record=job.record,
        observed={measure: one for measure in region.signals if (one := job.observed.get(measure))},
        runs=runs,
        forecasts=job.forecasts if region.forecaster else {},
        highlight=job.places.find(region.highlight, f"{job.region_file}: highlight").tolist(),
        sources=job.store.files,
        current=current,
    )


def write_report(job: "Job") -> None:
    """Write `report.html`, `outlook.csv`, `counties.gpkg` and `summary.json`."""
    from pyogrio import write_dataframe

    from epimesh.answers.outlook import outlook_table
    from epimesh.report.counties import county_layers
    from epimesh.report.outlook import outlooks
    from epimesh.report.page import region_page
    from epimesh.report.summary import region_summary

    results = gather(job)
    found = outlooks(results)
    ahead = next(iter(found), None)
    summary = region_summary(results, ahead)
    with atomic(job.folder / "counties.gpkg") as scratch:
        for name, layer in county_layers(results, ahead).items():
            write_dataframe(layer, scratch, layer=name, driver="GPKG")
    outlook = outlook_table(results.forecasts, job.districts, job.region.thresholds)
    write_csv(job.folder / "outlook.csv", outlook)
    write_text(job.folder / "report.html", region_page(results, found, summary))
    write_json(job.folder / "summary.json", summary)


def draw_figures(job: "Job") -> None:
    """Write `figures/`, whole or not at all: each figure as PNG and PDF, and `infection.gif`."""
    from epimesh.report.figures import save_figures

    scratch, folder = job.folder / ".figures", job.folder / "figures"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    save_figures(gather(job, central_only=True), scratch)
    shutil.rmtree(folder, ignore_errors=True)
    scratch.replace(folder)


def write_index(results: Path) -> None:
    """Write `index.html`, which leads to every region in the folder that has a report."""
    from epimesh.report.index import index_page

    summaries = {path.parent.name: read_json(path) for path in sorted(results.glob("*/summary.json"))}
    verified = (results / "verification" / "report.html").is_file()
    write_text(results / "index.html", index_page(summaries, verified))
