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
_ORANGES, _PURPLES = (
    ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506"),
    ("#fcfbfd", "#9e9ac8", "#3f007d"),
)
_COLUMNS = 4
_MOST_FRAMES = 60
_ANIMATION_SECONDS = 7


def save_figures(results: Results, folder: Path) -> None:
    ahead = next(iter(outlooks(results)), None)
    plates = [ahead and forecast_plate(ahead), transmission_plate(results)]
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
    edges = middle + width * np.linspace(-0.5, 0.5, 31)
    for left, colour in zip(edges[:-1], scale.rgb(np.linspace(0, 1, 30)) / 255, strict=True):
        sheet.shape(
            [np.column_stack([[left, left, edges[-1], edges[-1]], top + np.array([0, 5, 5, 0])])], colour
        )
    for share, tick in zip(np.linspace(-0.5, 0.5, len(scale.ticks)), scale.ticks, strict=True):
        sheet.text(middle + share * width, top + 10, tick, 6.5, 0.5)
    sheet.text(middle, top + 20, scale.label, align=0.5)


def _linear(
    label: str, colours: tuple[str, ...], values: np.ndarray, unit: str = ""
) -> tuple[np.ndarray, Scale]:
    """Up to a round number near the top, so that one outlier does not wash out the rest."""
    known = values[np.isfinite(values)]
    top = float(f"{np.quantile(known, 0.97):.1g}") or 1.0
    ticks = ("0", f"{top / 2:,g}{unit}", f"{'≥ ' * int(known.max() > top)}{top:,g}{unit}")
    return values, Scale(label, colours, ticks, 0.0, top, logarithmic=False)


def _layers(results: Results, ahead: Outlook | None) -> Iterator[tuple[str, tuple[np.ndarray, Scale]]]:
    columns = {column.key: column.values for column in county_columns(results, ahead)}
    if (to_date := columns.get(f"{results.headline}_to_date")) is not None:
        label, values = (
            ("People", to_date)
            if results.population is None
            else ("Per 100,000", per_100k(to_date, results.population))
        )
        yield f"Data: {results.headline} to date", _linear(label, fields.YELLOW_BLUE, values)
    if "fit_error" in columns:
        yield "Fit: error", _linear("Relative L2", _PURPLES, 100 * columns["fit_error"], "%")
    if "reproduction_number" in columns:
        yield "Fit: transmission", (columns["reproduction_number"], fields.REPRODUCTION_SCALE)
    if ahead:
        words, rated = results.measures[ahead.measure], "forecast_per_100k" in columns
        values = columns["forecast_per_100k" if rated else f"forecast_{ahead.measure}"] * (words.percent or 1)
        scale = _linear("Per 100,000" if rated else "Median", _ORANGES, values, "%" * bool(words.percent))
        yield f"Forecast: {words} in the next {words.periods(results.horizons)}", scale


def county_maps(results: Results, ahead: Outlook | None) -> Sheet | None:
    if not ((atlas := results.atlas) and (maps := dict(_layers(results, ahead)))):
        return None
    across = 2 if len(maps) == 4 else len(maps)
    size = min(0.9 * WIDTH / across, 220 / atlas.aspect)
    height, estimated = (
        size * atlas.aspect + 55,
        results.reports[ahead.measure if ahead else results.headline].estimated(results.horizons),
    )
    title = (
        f"{capital(results.unit.many)} on {day(results.ends[-1])}"
        + "; those hatched are estimated" * bool(estimated.any())
    )
    sheet = Sheet(heading(results, title), TOP + height * len(maps) / across)
    for number, (title, (values, scale)) in enumerate(maps.items()):
        middle, top = (number % across + 0.5) * WIDTH / across, TOP + number // across * height
        counties = [[size * ring + [middle - size / 2, top + 14] for ring in rings] for rings in atlas.rings]
        colours = np.where(np.isfinite(values)[:, None], scale.rgb(scale.position(values)) / 255, 0.8)
        for rings, colour, hatched in zip(
            counties, colours, estimated & (not title.startswith("Data")), strict=True
        ):
            sheet.shape(
                rings, colour, GREY, min(3 / len(counties) ** 0.5, 0.3), hatch="/////" if hatched else None
            )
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
        sheet.shape(
            (size * atlas.placed(frame.points) + corner)[frame.triangles[:, [0, 1, 2, 0]]], None, BLUE, width
        )
        sheet.shape([size * ring + corner for rings in atlas.rings for ring in rings], None, INK, 1.5 * width)
        sheet.text(corner[0] + size / 2, TOP + 5, f"{name}: {len(frame.triangles):,} triangles", 8, 0.5)
    return sheet


def field_grids(results: Results) -> Iterator[tuple[str, Sheet]]:
    """For each pictured run: a row for each compartment and for R, and a column for each snapshot."""
    width, quantities = 100, (*fields.COMPARTMENTS, fields.REPRODUCTION)
    painter = Painter(results.meshed_atlas, 0.95 * width * _PIXELS, 105 * _PIXELS)
    height = max(painter.size[1] / _PIXELS, 30) + 5
    for run in fields.pictured_runs(results):
        title = heading(results, f"Fields of “{run.name}”", "fit" if run.fitted else "simulation")
        sheet, shown = (
            Sheet(title, TOP + 14 + len(quantities) * height),
            fields.frames(results, run, _COLUMNS),
        )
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
    shown, width = fields.frames(results, run, _MOST_FRAMES), 375
    scale, painter = fields.field_scale(shown, "Infected"), Painter(results.meshed_atlas, 500, 480)
    below, images = TOP + 20 + 0.6 * painter.size[1], []  # the animation has 0.6 points a pixel
    title = heading(results, f"Infections in “{run.name}”", "fit" if run.fitted else "simulation")
    curve = Trace("", results.dates, run.daily["infected"][:, -1], BLUE)
    for frame in shown:
        sheet, now = Sheet(title, below + 125, width), results.dates == frame.date
        sheet.text(width / 2, TOP + 6, day(frame.date), 9, 0.5)
        _key(sheet, scale, width / 2, below)
        marker = Trace("", results.dates[now], curve.y[now], INK, "rings")
        draw_chart(sheet, Chart("Infected in the whole region", [curve, marker]), 0, below + 30, width, 95)
        image = sheet.image(dpi=120)
        image.paste(
            painter.field(frame, "Infected", scale),
            ((image.width - painter.size[0]) // 2, int((TOP + 16) / 0.6)),
        )
        images.append(image.quantize(method=Image.Quantize.FASTOCTREE))
    each = min(round(1000 * _ANIMATION_SECONDS / len(images)), 1000)
    durations = [*[each] * (len(images) - 1), 2000]
    images[0].save(path, save_all=True, append_images=images[1:], duration=durations, loop=0, optimize=False)
