"""A figure as a grid of panels, made of shapes and pictures, for Matplotlib to write as PNG and PDF.

Matplotlib's axes, ticks and text take seven times as long as the drawing itself, so none is used. Letters are
drawn as outlines, so a PDF needs no font. Lengths are in points, from the top left corner of a panel.
"""

import math
import pathlib
import textwrap
from collections.abc import Iterable, Iterator, Sequence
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
_TITLE_LETTER = 4.95


@cache
def _outline(text: str) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, for a size of 1, and their codes. A dollar sign in a name is no formula."""
    vertices, codes = text_to_path.get_text_path(FontProperties(family=["DejaVu Sans"]), text, ismath=False)
    return np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE * [1, -1], np.array(codes, Path.code_type)


def text_width(text: str, size: float = 7.5) -> float:
    return size * _outline(text)[0][:, 0].max(initial=0.0)


class Sheet(Artist):
    """It grows downward, as `panels` are added."""

    def __init__(self, title: str, width: float = WIDTH, dpi: int = DPI) -> None:
        super().__init__()
        self._shapes, self._pictures = list[Any](), list[Any]()
        self._size, self._corner = np.array([width, 32]), np.zeros(2)
        self.dpi, self.width = dpi, width
        for row, line in enumerate(textwrap.wrap(title, int(width / _TITLE_LETTER), max_lines=2)):
            self.text(6, 10 + 11 * row, line, 9)

    def panels(self, contents: Sequence[Any], across: int, height: float) -> Iterator[Any]:
        """While each is in hand, what is drawn goes into a panel of its own, which is `width` wide."""
        self.width, top = self._size[0] / across, self._size[1]
        self._size[1] += height * math.ceil(len(contents) / across)
        for number, content in enumerate(contents):
            self._corner = np.array([number % across * self.width, top + number // across * height])
            yield content

    def shape(self, lines: Iterable, **look: Any) -> None:
        """Each line is (points, 2), and NaN breaks it. The keys of `look` are those that `draw` reads."""
        if parts := [np.asarray(line, float) for line in lines if len(line)]:
            codes = np.full(sum(map(len, parts)), Path.LINETO)
            codes[np.cumsum([0, *map(len, parts[:-1])])] = Path.MOVETO
            self._shapes.append((Path(np.concatenate(parts) + self._corner, codes), look))

    def text(self, x: float, y: float, text: str, size: float = 7.5, align: float = 0.0) -> None:
        """`y` is the line's middle. `align` is 0 to start at `x`, 0.5 to centre on it, and 1 to end there."""
        vertices, codes = _outline(text)
        if len(codes):
            start = self._corner + [x - align * text_width(text, size), y + 0.35 * size]
            self._shapes.append((Path(size * vertices + start, codes), {"fill": INK}))

    def picture(self, y: float, picture: Image.Image) -> None:
        """In the middle of the panel, from `y` down. Its pixels are the figure's own."""
        width, height = np.array(picture.size) * 72 / self.dpi
        corner = self._corner + [(self.width - width) / 2, y + height]
        self._pictures.append((corner, np.asarray(picture.convert("RGBA"))[::-1]))

    def draw(self, renderer: Any) -> None:
        scale = renderer.points_to_pixels(1.0)
        to_device = Affine2D().translate(0, -self._size[1]).scale(scale, -scale)
        for corner, pixels in self._pictures:
            renderer.draw_image(pen := renderer.new_gc(), *to_device.transform(corner), pixels)
            pen.restore()
        for path, look in self._shapes:
            pen = renderer.new_gc()
            pen.set_foreground(look.get("stroke", INK))
            pen.set_linewidth(look.get("width", 0.6) if "stroke" in look else 0)
            pen.set_alpha(alpha := look.get("alpha", 1.0))
            pen.set_dashes(0, look.get("dashes"))
            pen.set_hatch(look.get("hatch"))
            pen.set_hatch_color(to_rgba(INK, 0.4))
            renderer.draw_path(pen, path, to_device, to_rgba(look["fill"], alpha) if "fill" in look else None)
            pen.restore()

    def image(self) -> Image.Image:
        self._figure = Figure(self._size / 72, self.dpi)
        self._figure.add_artist(self)
        (canvas := FigureCanvasAgg(self._figure)).draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def save(self, folder: pathlib.Path, name: str) -> None:
        self.image().save(folder / f"{name}.png", dpi=(DPI, DPI), compress_level=1)
        self._figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
