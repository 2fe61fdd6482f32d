"""The figures for print: the charts, county maps, meshes and fields, and the animation."""

from collections.abc import Iterator
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from epimesh.report import comparison, fields
from epimesh.report.atlas import Atlas
from epimesh.report.contents import Report
from epimesh.report.counties import per_100k
from epimesh.report.curves import forecast_plate
from epimesh.report.fields import Painter, Scale
from epimesh.report.parts import BLUE, GREY, INK, Chart, Trace
from epimesh.report.plates import draw_chart, draw_plate
from epimesh.report.results import RunResults
from epimesh.report.sheet import DPI, WIDTH, Sheet
from epimesh.report.wording import capital, day

_ORANGES = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506")
_PURPLES = ("#fcfbfd", "#9e9ac8", "#3f007d")
_COLUMNS, _MOST_FRAMES = 4, 60
_ANIMATION_SECONDS, _ANIMATION_DPI = 7, 120


def save_figures(report: Report, folder: Path) -> None:
    sections: list[Any] = [*comparison.comparisons(report), *report.skills.values(), *report.lattices]
    plates = [plate for section in sections for plate in section.plates]
    plates += [forecast_plate(report.ahead)] if report.ahead else []
    if report.solved:
        plates.append(comparison.transmission_plate(report))
        _meshes(report).save(folder, "mesh")
        _animate(report, report.solved[0], folder / "infection.gif")
        painter = Painter(report, 95 * DPI / 72, 105 * DPI / 72)
        for run in fields.pictured_runs(report):
            _field_grid(report, run, painter).save(folder, f"fields_{run.name}")
    for plate in plates:
        draw_plate(sheet := _sheet(report, plate.title, plate.tag), plate)
        sheet.save(folder, plate.name)
    if report.atlas and (layers := list(_layers(report))):
        _county_maps(report, report.atlas, layers).save(folder, "maps")


def _sheet(report: Report, title: str, tag: str = "", **size: Any) -> Sheet:
    """A figure travels alone, so its title gives its region, its kind, and if the data are simulated."""
    kinds = ", ".join(filter(None, (tag.lower(), "simulated data" * report.simulated)))
    region = ", ".join(filter(None, (report.title, report.region.disease.title)))
    return Sheet(f"{region}. {title} ({kinds})" if kinds else f"{region}. {title}", **size)


def _key(sheet: Sheet, scale: Scale, top: float) -> None:
    width, ramp = min(0.62 * sheet.width, 130), Image.fromarray(scale.rgb(np.linspace(0, 1, 256))[None])
    sheet.picture(top, ramp.resize((int(width * sheet.dpi / 72), sheet.dpi // 14)))
    for side, tick in enumerate(scale.ticks, start=-1):
        sheet.text((sheet.width + side * width) / 2, top + 10, tick, 6.5, 0.5)
    sheet.text(sheet.width / 2, top + 20, scale.label, align=0.5)


def _layers(report: Report) -> Iterator[tuple[str, np.ndarray, Scale]]:
    def from_zero(values: np.ndarray, label: str, colours: tuple[str, ...]) -> tuple[np.ndarray, Scale]:
        """Up to a round number near the top, so that one outlier does not wash out the rest."""
        return values, Scale(label, colours, 0.0, float(f"{np.nanquantile(values, 0.97):.1g}") or 1.0)

    columns = {one.key: one.values for one in report.tables["central"]}
    if (values := columns.get(f"{report.headline.name}_to_date")) is not None:
        label = "People" if report.population is None else "Per 100,000"
        values = values if report.population is None else per_100k(values, report.population)
        yield f"Data: {report.headline} to date", *from_zero(values, label, fields.YELLOW_BLUE)
    if "fit_error" in columns:
        yield "Fit: error", *from_zero(100 * columns["fit_error"], "Relative L2, %", _PURPLES)
    if "reproduction_number" in columns:
        yield "Fit: transmission", columns["reproduction_number"], fields.REPRODUCTION
    if report.ahead:
        measure, label, values = report.ahead.measure, "Per 100,000", columns.get("forecast_per_100k")
        if values is None:
            label = "Median, %" if measure.percent else "Median"
            values = columns[f"forecast_{measure.name}"] * (measure.percent or 1)
        title = f"Forecast: {measure} in the next {measure.periods(report.horizons)}"
        yield title, *from_zero(values, label, _ORANGES)


def _county_maps(report: Report, atlas: Atlas, layers: list[tuple[str, np.ndarray, Scale]]) -> Sheet:
    across, estimated = 2 if len(layers) == 4 else len(layers), report.spoken.estimated
    size, line = min(0.9 * WIDTH / across, 220 / atlas.aspect), min(3 / len(atlas.rings) ** 0.5, 0.3)
    hatched = "; those hatched are estimated" if estimated.any() else ""
    sheet = _sheet(report, f"{capital(report.unit.many)} on {day(report.ends[-1])}{hatched}")
    for title, values, scale in sheet.panels(layers, across, size * atlas.aspect + 55):
        colours = np.where(np.isnan(values)[:, None], 0.8, scale.rgb(scale.position(values).round(2)) / 255)
        looks = np.column_stack([colours, estimated & (not title.startswith("Data"))])
        for look in np.unique(looks, axis=0):  # counties that look alike are one shape, which is much faster
            rings = chain(*compress(atlas.rings, (looks == look).all(axis=1)))
            outlines = [size * ring + [(sheet.width - size) / 2, 14] for ring in rings]
            sheet.shape(outlines, fill=look[:3], stroke=GREY, width=line, hatch="/////" if look[3] else None)
        sheet.text(sheet.width / 2, 5, title, 8, 0.5)
        _key(sheet, scale, size * atlas.aspect + 20)
    return sheet


def _meshes(report: Report) -> Sheet:
    shown, atlas = list(fields.distinct_meshes(report).items()), report.meshed_atlas
    size, sheet = min(0.95 * WIDTH / len(shown), 430 / atlas.aspect), Sheet(f"{report.title}. Meshes")
    for name, frame in sheet.panels(shown, len(shown), 20 + size * atlas.aspect):
        corner = [(sheet.width - size) / 2, 14]
        width = np.clip(size / 20 / np.sqrt(len(frame.triangles)), 0.06, 0.5)
        sheet.shape(size * frame.edges + corner, stroke=BLUE, width=width)
        sheet.shape([size * ring + corner for ring in chain(*atlas.rings)], stroke=INK, width=1.5 * width)
        sheet.text(sheet.width / 2, 5, f"{name}: {len(frame.triangles):,} triangles", 8, 0.5)
    return sheet


def _field_grid(report: Report, run: RunResults, painter: Painter) -> Sheet:
    """A row for each compartment and for R, and a column for each snapshot."""
    sheet, shown = _sheet(report, f"Fields of “{run.name}”", run.tag), fields.frames(report, run, _COLUMNS)
    height = max(painter.size[1] * 72 / DPI, 30) + 5
    for frame in sheet.panels(shown, _COLUMNS + 1, 12):
        sheet.text(sheet.width / 2, 4, day(frame.date), align=0.5)
    for quantity in fields.QUANTITIES:
        scale = fields.field_scale(shown, quantity)
        for frame in sheet.panels([*shown, None], _COLUMNS + 1, height):
            if frame:
                sheet.picture(0, painter.field(frame, quantity, scale))
        _key(sheet, scale, height / 2 - 14)
    return sheet


def _animate(report: Report, run: RunResults, path: Path) -> None:
    """A frame for each snapshot, above the region's curve of infected people."""
    shown, painter, images = fields.frames(report, run, _MOST_FRAMES), Painter(report, 500, 480), []
    scale, below = fields.field_scale(shown, "Infected"), 20 + painter.size[1] * 72 / _ANIMATION_DPI
    curve = Trace("", report.dates, run.daily["infected"][:, -1], BLUE)
    for frame in shown:
        sheet = _sheet(report, f"Infections in “{run.name}”", run.tag, width=375, dpi=_ANIMATION_DPI)
        for picture in sheet.panels([painter.field(frame, "Infected", scale)], 1, below + 30):
            sheet.text(sheet.width / 2, 6, day(frame.date), 9, 0.5)
            sheet.picture(16, picture)
            _key(sheet, scale, below)
        marker = Trace("", curve.x[now := curve.x == frame.date], curve.y[now], INK, "rings")
        for chart in sheet.panels([Chart("Infected in the whole region", [curve, marker])], 1, 95):
            draw_chart(sheet, chart, 95)
        images.append(sheet.image().quantize(method=Image.Quantize.FASTOCTREE))
    each = min(round(1000 * _ANIMATION_SECONDS / len(images)), 1000)
    durations = [*[each] * (len(images) - 1), 2000]
    images[0].save(path, save_all=True, append_images=images[1:], duration=durations, loop=0, optimize=False)
