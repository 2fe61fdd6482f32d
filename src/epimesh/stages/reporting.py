"""Write a region's page, outlook, GeoPackage and figures."""

from pyogrio import write_dataframe

from epimesh.answers.outlook import outlook_table
from epimesh.files import atomic, write_csv, write_json, write_text
from epimesh.report.contents import Report
from epimesh.report.counties import county_layers
from epimesh.report.page import region_page
from epimesh.report.summary import region_summary
from epimesh.stages.job import Job


def gather(job: Job, central_only: bool = False) -> Report:
    """Everything that the report reads. Optional runs are left out, and results older than the counts."""
    highlight = job.places.find(job.region.highlight, f"{job.region_file}: highlight").tolist()
    scenarios = [] if central_only else list(job.region.all_scenarios)
    inputs = job.folder, job.region, job.record, job.population, job.districts
    return Report(*inputs, highlight, scenarios, job.forecasts_of)


def write_report(job: Job) -> None:
    """Write `report.html`, `outlook.csv`, `counties.gpkg` and `summary.json`."""
    summary = region_summary(report := gather(job))
    with atomic(job.folder / "counties.gpkg") as scratch:
        for name, layer in county_layers(report, report.tables):
            write_dataframe(layer, scratch, layer=name, driver="GPKG")
    stopped = {name: one.stopped for name, one in report.measures.items()}
    outlook = outlook_table(report.forecasts, job.districts, job.region.thresholds, stopped)
    write_csv(job.folder / "outlook.csv", outlook)
    write_text(job.folder / "report.html", region_page(report, summary, job.store.files))
    write_json(job.folder / "summary.json", summary)


def draw_figures(job: Job) -> None:
    """Write `figures/`, whole or not at all: each figure as PNG and PDF, and `infection.gif`."""
    from epimesh.report.figures import save_figures  # the page needs no Matplotlib

    with atomic(job.folder / "figures") as scratch:
        scratch.mkdir()
        save_figures(gather(job, central_only=True), scratch)
