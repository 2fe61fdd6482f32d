"""Write a region's page, outlook, GeoPackage and figures, and the index across regions."""

from pathlib import Path
from typing import TYPE_CHECKING

from epimesh.files import atomic, read_json, write_csv, write_json, write_text

if TYPE_CHECKING:
    from epimesh.report.contents import Report
    from epimesh.stages.job import Job


def gather(job: "Job", central_only: bool = False) -> "Report":
    """Everything that the report reads. Optional runs are left out, and results older than the counts."""
    from epimesh.report.contents import Report

    highlight = job.places.find(job.region.highlight, f"{job.region_file}: highlight").tolist()
    scenarios = [] if central_only else list(job.region.all_scenarios)
    inputs = job.folder, job.region, job.record, job.population, job.districts
    return Report(*inputs, highlight, scenarios, job.forecasts_of)


def write_report(job: "Job") -> None:
    """Write `report.html`, `outlook.csv`, `counties.gpkg` and `summary.json`."""
    from pyogrio import write_dataframe

    from epimesh.answers.outlook import outlook_table
    from epimesh.report.counties import county_layers
    from epimesh.report.page import region_page
    from epimesh.report.summary import region_summary

    summary = region_summary(report := gather(job))
    with atomic(job.folder / "counties.gpkg") as scratch:
        for name, layer in county_layers(report, report.tables):
            write_dataframe(layer, scratch, layer=name, driver="GPKG")
    outlook = outlook_table(report.forecasts, job.districts, job.region.thresholds)
    write_csv(job.folder / "outlook.csv", outlook)
    write_text(job.folder / "report.html", region_page(report, summary, job.store.files))
    write_json(job.folder / "summary.json", summary)


def draw_figures(job: "Job") -> None:
    """Write `figures/`, whole or not at all: each figure as PNG and PDF, and `infection.gif`."""
    from epimesh.report.figures import save_figures

    with atomic(job.folder / "figures") as scratch:
        scratch.mkdir()
        save_figures(gather(job, central_only=True), scratch)


def write_index(results: Path) -> None:
    """Write `index.html`, which leads to every region in the folder that has a report."""
    from epimesh.report.index import index_page

    summaries = {path.parent.name: read_json(path) for path in sorted(results.glob("*/summary.json"))}
    verified = (results / "verification" / "report.html").is_file()
    write_text(results / "index.html", index_page(summaries, verified))
