"""A figure as a list of shapes and pictures, for Matplotlib to write as PNG and PDF.

Matplotlib's axes, ticks and text take ten times as long as the drawing itself, so none is used. Letters are
drawn as outlines, so a PDF needs no font. Lengths are in points, from the top left corner.
"""

import pathlib
import textwrap
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from PIL import Image

from epimesh.report.parts import INK

WIDTH = 7.2 * 72
DPI = 200
TOP = 32
"""What the title takes."""
_TITLE_LETTERS = 105


@cache
def _outline(text: str) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, for a size of 1, and their codes. A dollar sign in a name is no formula."""
    vertices, codes = text_to_path.get_text_path(FontProperties(family=["DejaVu Sans"]), text, ismath=False)
    return np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE * [1, -1], np.array(codes, Path.code_type)


def text_width(text: str, size: float = 7.5) -> float:
    return size * _outline(text)[0][:, 0].max(initial=0.0)


class Sheet(Artist):
    def __init__(self, title: str, height: float, width: float = WIDTH, dpi: int = DPI) -> None:
        super().__init__()
        self._height, self._shapes, self._pictures = height, list[Any](), list[Any]()
        self.dpi, self._figure = dpi, Figure(figsize=(width / 72, height / 72), dpi=dpi)
        self._figure.add_artist(self)
        for row, line in enumerate(textwrap.wrap(title, int(_TITLE_LETTERS * width / WIDTH), max_lines=2)):
            self.text(6, 10 + 11 * row, line, 9)

    def shape(
        self, lines: Iterable, fill: Any = None, stroke: Any = None, width: float = 0.6, **look: Any
    ) -> None:
        """Each line is (points, 2), and NaN breaks it. `look` may have `alpha`, `dashes` or `hatch`."""
        if parts := [np.asarray(line, float) for line in lines if len(line)]:
            codes = np.full(sum(map(len, parts)), Path.LINETO)
            codes[np.cumsum([0, *map(len, parts[:-1])])] = Path.MOVETO
            self._shapes.append((Path(np.concatenate(parts), codes), fill, stroke, width, look))

    def text(self, x: float, y: float, text: str, size: float = 7.5, align: float = 0.0) -> None:
        """`y` is the line's middle. `align` is 0 to start at `x`, 0.5 to centre on it, and 1 to end there."""
        vertices, codes = _outline(text)
        if len(codes):
            start = [x - align * text_width(text, size), y + 0.35 * size]
            self._shapes.append((Path(size * vertices + start, codes), INK, None, 0, {}))

    def picture(self, x: float, y: float, picture: Image.Image) -> None:
        """Its pixels are the figure's own, and (x, y) is the middle of its top."""
        self._pictures.append(
            (x - 36 * picture.width / self.dpi, y + 72 * picture.height / self.dpi, picture)
        )

    def draw(self, renderer: Any) -> None:
        scale = renderer.points_to_pixels(1.0)
        to_device = Affine2D().translate(0, -self._height).scale(scale, -scale)
        for x, y, picture in self._pictures:
            pixels = np.asarray(picture.convert("RGBA"))[::-1]
            renderer.draw_image(pen := renderer.new_gc(), *to_device.transform((x, y)), pixels)
            pen.restore()
        for path, fill, stroke, width, look in self._shapes:
            pen = renderer.new_gc()
            pen.set_foreground(stroke or INK)
            pen.set_linewidth(width if stroke else 0)
            pen.set_alpha(look.get("alpha", 1.0))
            pen.set_dashes(0, look.get("dashes"))
            pen.set_hatch(look.get("hatch"))
            pen.set_hatch_color(to_rgba(INK, 0.4))
            renderer.draw_path(pen, path, to_device, None if fill is None else to_rgba(fill, pen.get_alpha()))
            pen.restore()

    def image(self) -> Image.Image:
        (canvas := FigureCanvasAgg(self._figure)).draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def save(self, folder: pathlib.Path, name: str) -> None:
        self.image().save(folder / f"{name}.png", dpi=(DPI, DPI), compress_level=1)
        self._figure.savefig(folder / f"{name}.pdf", dpi=DPI, metadata={"CreationDate": None})
