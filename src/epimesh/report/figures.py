"""The figures for print: the charts, county maps, meshes and fields, and the animation."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from epimesh.report import fields
from epimesh.report.comparison import comparisons
from epimesh.report.counties import county_columns, per_100k
from epimesh.report.curves import forecast_plate, transmission_plate
from epimesh.report.fields import Painter, Scale
from epimesh.report.lattice import lattice_sections
from epimesh.report.outlook import Outlook, outlooks
from epimesh.report.parts import BLUE, GREY, INK, Chart, Trace
from epimesh.report.plates import draw_chart, heading, plate_sheet
from epimesh.report.results import Results, RunResults
from epimesh.report.sheet import DPI, TOP, WIDTH, Sheet
from epimesh.report.skill import skill_sections
from epimesh.report.wording import capital, day

_PIXELS = DPI / 72
_ORANGES = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506")
_PURPLES = ("#fcfbfd", "#9e9ac8", "#3f007d")
_Layer = tuple[np.ndarray, Scale]
_COLUMNS = 4
_MOST_FRAMES = 60
_ANIMATION_SECONDS, _ANIMATION_DPI = 7, 120


def save_figures(results: Results, folder: Path) -> None:
    ahead = next(iter(outlooks(results)), None)
    plates = [forecast_plate(ahead) if ahead else None, transmission_plate(results)]
    for section in (*comparisons(results), *skill_sections(results), *lattice_sections(results).values()):
        plates += section.plates  # type: ignore[attr-defined]
    for plate in filter(None, plates):
        plate_sheet(results, plate).save(folder, plate.name)
    if maps := county_maps(results, ahead):
        maps.save(folder, "maps")
    for run in results.solved[:1]:
        for name, sheet in (("mesh", meshes(results)), *field_grids(results)):
            sheet.save(folder, name)
        animate(results, run, folder / "infection.gif")


def _key(sheet: Sheet, scale: Scale, middle: float, top: float, width: float = 130) -> None:
    ramp = Image.fromarray(scale.rgb(np.linspace(0, 1, 256))[None])
    sheet.picture(middle, top, ramp.resize((int(width * sheet.dpi / 72), sheet.dpi // 14)))
    for share, tick in zip(np.linspace(-0.5, 0.5, len(scale.ticks)), scale.ticks, strict=True):
        sheet.text(middle + share * width, top + 10, tick, 6.5, 0.5)
    sheet.text(middle, top + 20, scale.label, align=0.5)


def _linear(label: str, colours: tuple[str, ...], values: np.ndarray, unit: str = "") -> _Layer:
    """Up to a round number near the top, so that one outlier does not wash out the rest."""
    top = float(f"{np.nanquantile(values, 0.97):.1g}") or 1.0
    ticks = ("0", f"{top / 2:,g}{unit}", f"{'≥ ' if np.nanmax(values) > top else ''}{top:,g}{unit}")
    return values, Scale(label, colours, ticks, 0.0, top, logarithmic=False)


def _layers(results: Results, ahead: Outlook | None) -> Iterator[tuple[str, _Layer]]:
    columns = {column.key: column.values for column in county_columns(results, ahead)}
    if (values := columns.get(f"{results.headline}_to_date")) is not None:
        label = "People" if results.population is None else "Per 100,000"
        values = values if results.population is None else per_100k(values, results.population)
        yield f"Data: {results.headline} to date", _linear(label, fields.YELLOW_BLUE, values)
    if "fit_error" in columns:
        yield "Fit: error", _linear("Relative L2", _PURPLES, 100 * columns["fit_error"], "%")
    if "reproduction_number" in columns:
        yield "Fit: transmission", (columns["reproduction_number"], fields.REPRODUCTION_SCALE)
    if ahead:
        words, rated = ahead.words, "forecast_per_100k" in columns
        values = columns["forecast_per_100k" if rated else f"forecast_{ahead.measure}"] * (words.percent or 1)
        scale = _linear("Per 100,000" if rated else "Median", _ORANGES, values, "%" * bool(words.percent))
        yield f"Forecast: {words} in the next {words.periods(results.horizons)}", scale


def county_maps(results: Results, ahead: Outlook | None) -> Sheet | None:
    if not ((atlas := results.atlas) and (maps := dict(_layers(results, ahead)))):
        return None
    across = 2 if len(maps) == 4 else len(maps)
    size = min(0.9 * WIDTH / across, 220 / atlas.aspect)
    height, line = size * atlas.aspect + 55, min(3 / len(atlas.rings) ** 0.5, 0.3)
    title = f"{capital(results.unit.many)} on {day(results.ends[-1])}"
    estimates = results.reports[results.spoken].estimated
    title += "; those hatched are estimated" if estimates.any() else ""
    sheet = Sheet(heading(results, title), TOP + height * len(maps) / across)
    for number, (title, (values, scale)) in enumerate(maps.items()):
        middle, top = (number % across + 0.5) * WIDTH / across, TOP + number // across * height
        colours = np.where(
            np.isfinite(values)[:, None], scale.rgb(scale.position(values).round(2)) / 255, 0.8
        )
        looks = np.column_stack([colours, estimates & (not title.startswith("Data"))])
        # Counties that look alike are one shape, which is much faster to draw.
        for look in np.unique(looks, axis=0):
            rings = (ring for at in np.flatnonzero((looks == look).all(axis=1)) for ring in atlas.rings[at])
            outlines = [size * ring + [middle - size / 2, top + 14] for ring in rings]
            sheet.shape(outlines, look[:3], GREY, line, hatch="/////" if look[3] else None)
        sheet.text(middle, top + 5, title, 8, 0.5)
        _key(sheet, scale, middle, top + height - 35)
    return sheet


def meshes(results: Results) -> Sheet:
    shown, atlas = fields.distinct_meshes(results), results.meshed_atlas
    size = min(0.95 * WIDTH / len(shown), 430 / atlas.aspect)
    sheet = Sheet(f"{results.title}. Meshes", TOP + 20 + size * atlas.aspect)
    for number, (name, frame) in enumerate(shown.items()):
        corner = np.array([(number + 0.5) * WIDTH / len(shown) - size / 2, TOP + 14])
        width = float(np.clip(size / 20 / np.sqrt(len(frame.triangles)), 0.06, 0.5))
        sheet.shape(size * frame.edges(atlas) + corner, None, BLUE, width)
        sheet.shape([size * ring + corner for rings in atlas.rings for ring in rings], None, INK, 1.5 * width)
        sheet.text(corner[0] + size / 2, TOP + 5, f"{name}: {len(frame.triangles):,} triangles", 8, 0.5)
    return sheet


def field_grids(results: Results) -> Iterator[tuple[str, Sheet]]:
    """For each pictured run: a row for each compartment and for R, and a column for each snapshot."""
    width, quantities = 100, (*fields.COMPARTMENTS, fields.REPRODUCTION)
    painter = Painter(results.meshed_atlas, 0.95 * width * _PIXELS, 105 * _PIXELS)
    height = max(painter.size[1] / _PIXELS, 30) + 5
    for run in fields.pictured_runs(results):
        title = heading(results, f"Fields of “{run.name}”", run.tag)
        sheet = Sheet(title, TOP + 14 + len(quantities) * height)
        shown = fields.frames(results, run, _COLUMNS)
        for row, quantity in enumerate(quantities):
            scale, top = fields.field_scale(shown, quantity), TOP + 12 + row * height
            for column, frame in enumerate(shown):
                sheet.picture((column + 0.5) * width, top, painter.field(frame, quantity, scale))
            _key(sheet, scale, (WIDTH + _COLUMNS * width) / 2, top + height / 2 - 14, 90)
        for column, frame in enumerate(shown):
            sheet.text((column + 0.5) * width, TOP + 4, day(frame.date), align=0.5)
        yield f"fields_{run.name}", sheet


def animate(results: Results, run: RunResults, path: Path) -> None:
    """A frame for each snapshot, above the region's curve of infected people."""
    shown, width, images = fields.frames(results, run, _MOST_FRAMES), 375, []
    scale, painter = fields.field_scale(shown, "Infected"), Painter(results.meshed_atlas, 500, 480)
    below = TOP + 20 + painter.size[1] * 72 / _ANIMATION_DPI
    title = heading(results, f"Infections in “{run.name}”", run.tag)
    curve = Trace("", results.dates, run.daily["infected"][:, -1], BLUE)
    for frame in shown:
        sheet, now = Sheet(title, below + 125, width, _ANIMATION_DPI), results.dates == frame.date
        sheet.text(width / 2, TOP + 6, day(frame.date), 9, 0.5)
        sheet.picture(width / 2, TOP + 16, painter.field(frame, "Infected", scale))
        _key(sheet, scale, width / 2, below)
        marker = Trace("", results.dates[now], curve.y[now], INK, "rings")
        draw_chart(sheet, Chart("Infected in the whole region", [curve, marker]), 0, below + 30, width, 95)
        images.append(sheet.image().quantize(method=Image.Quantize.FASTOCTREE))
    each = min(round(1000 * _ANIMATION_SECONDS / len(images)), 1000)
    durations = [*[each] * (len(images) - 1), 2000]
    images[0].save(path, save_all=True, append_images=images[1:], duration=durations, loop=0, optimize=False)
