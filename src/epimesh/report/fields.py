"""Pictures of a run's fields and meshes. They hold no text, so they serve the page and the figures alike."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageColor, ImageDraw
from scipy import sparse

from epimesh.files import read_arrays
from epimesh.report.comparison import leading_runs
from epimesh.report.parts import BLUE, INK, evenly
from epimesh.report.results import Results, RunResults

QUANTITIES = ("Susceptible", "Exposed", "Infected", "Recovered", "Deceased", "Reproduction number")
# ColorBrewer's schemes.
YELLOW_BLUE = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")
_BLUE_RED = ("#053061", "#4393c3", "#d1e5f0", "#f7f7f7", "#fddbc7", "#d6604d", "#67001f")
_MOST_BORDERS = 500
_DECADES = 4


class Frame(NamedTuple):
    date: np.datetime64
    points: np.ndarray
    """(nodes, 2) Where the atlas draws them."""
    triangles: np.ndarray
    values: dict[str, np.ndarray]
    """(nodes,) by quantity."""

    @property
    def edges(self) -> np.ndarray:
        """(triangles, 4, 2) Each triangle as a closed line."""
        return self.points[self.triangles[:, [0, 1, 2, 0]]]


class Scale(NamedTuple):
    """It is linear from zero. From any other `low` it is logarithmic: halving looks as large as doubling."""

    label: str
    colours: Sequence[str]
    low: float
    high: float

    @property
    def ticks(self) -> list[str]:
        """For its ends and its middle."""
        middle = (self.low * self.high) ** 0.5 or self.high / 2
        return [f"≤ {self.low:g}" if self.low else "0", f"{middle:,g}", f"≥ {self.high:,g}"]

    def position(self, values: np.ndarray) -> np.ndarray:
        """From 0 to 1."""
        values = np.nan_to_num(values).clip(self.low, self.high)
        return np.log(values / self.low) / np.log(self.high / self.low) if self.low else values / self.high

    def rgb(self, positions: np.ndarray) -> np.ndarray:
        stops = np.array([ImageColor.getrgb(colour) for colour in self.colours])
        ramp = [np.interp(np.arange(256), np.linspace(0, 255, len(stops)), part) for part in stops.T]
        return np.column_stack(ramp).astype(np.uint8).take((255 * positions).astype(int), axis=0)


REPRODUCTION = Scale(QUANTITIES[-1], _BLUE_RED, 0.5, 2.0)


def field_scale(shown: Sequence[Frame], quantity: str) -> Scale:
    """One scale for all frames."""
    peak = max(np.quantile(frame.values[quantity], 0.995) for frame in shown)
    top = 10.0 ** np.ceil(np.log10(max(peak, 1e-3)))
    density = Scale(f"{quantity} per km²", YELLOW_BLUE, top / 10**_DECADES, top)
    return REPRODUCTION if quantity == REPRODUCTION.label else density


def pictured_runs(results: Results) -> list[RunResults]:
    """The runs whose fields are drawn: the first two leading ones, and the first with an adapted mesh."""
    adapted = [run for run in results.solved if run.settings.adapt]
    return list(dict.fromkeys(leading_runs(results)[:2] + adapted[:1]))


def frames(results: Results, run: RunResults, most: int) -> list[Frame]:
    stored, found = read_arrays(run.folder / "fields.npz"), []
    for at, day in evenly(list(enumerate(stored["days"])), most):
        values = dict(zip(QUANTITIES, [*stored[f"fields_{at}"].T, stored[f"reproduction_{at}"]], strict=True))
        points = results.meshed_atlas.placed(stored[f"points_{at}"])
        found.append(Frame(results.dates[day], points, stored[f"triangles_{at}"], values))
    return found


def distinct_meshes(results: Results) -> dict[str, Frame]:
    """The last mesh of each pictured run, once for runs that share it."""
    last = [(run.name, frames(results, run, 2)[-1]) for run in reversed(pictured_runs(results))]
    return dict(reversed({frame.points.tobytes(): (name, frame) for name, frame in last}.values()))


class Painter:
    """Makes pictures that fit in a box of pixels. Each mesh is rasterized once, whatever is painted on it."""

    def __init__(self, results: Results, width: float, height: float) -> None:
        atlas, self._weights = results.meshed_atlas, dict[bytes, sparse.csr_array]()
        self._scale = min(width, height / atlas.aspect)
        self.size = (int(self._scale) + 1, int(self._scale * atlas.aspect) + 1)
        counties = atlas.rings if len(atlas.rings) <= _MOST_BORDERS else []
        self._borders = self._lines(ring for county in counties for ring in county)

    def _lines(self, lines: Iterable[np.ndarray]) -> Image.Image:
        """A mask, drawn twice as large and then reduced, to be smooth."""
        pen = ImageDraw.Draw(mask := Image.new("L", (2 * self.size[0], 2 * self.size[1])))
        for line in lines:
            pen.line((2 * self._scale * line).ravel().tolist(), fill=255)
        return mask.reduce(2)

    def _interpolation(self, frame: Frame) -> sparse.csr_array:
        """(pixels, nodes) Each pixel's barycentric coordinates in the triangle that covers it."""
        corners = self._scale * frame.points[frame.triangles]
        pen = ImageDraw.Draw(owners := Image.new("I", self.size, -1))
        for number, triangle in enumerate(corners.reshape(-1, 6).tolist()):
            pen.polygon(triangle, fill=number)
        y, x = np.nonzero((owner := np.asarray(owners)) >= 0)
        # A corner's weight is the area of the triangle that the pixel makes with the other two.
        arms = (corners @ [1, 1j])[owner[y, x]] - (x + 0.5 + 1j * (y + 0.5))[:, None]
        areas = (arms[:, [1, 2, 0]].conj() * arms[:, [2, 0, 1]]).imag
        # An edge's pixel may lie just outside.
        weights = (areas / areas.sum(axis=1, keepdims=True)).clip(1e-6)
        weights /= weights.sum(axis=1, keepdims=True)
        places = np.repeat(y * self.size[0] + x, 3), frame.triangles[owner[y, x]].ravel()
        return sparse.csr_array((weights.ravel(), places), shape=(owner.size, len(frame.points)))

    def field(self, frame: Frame, quantity: str, scale: Scale) -> Image.Image:
        if (key := frame.points.tobytes() + frame.triangles.tobytes()) not in self._weights:
            self._weights[key] = self._interpolation(frame)
        pixels = scale.rgb((self._weights[key] @ scale.position(frame.values[quantity])).clip(0, 1))
        pixels[np.diff(self._weights[key].indptr) == 0] = 255
        picture = Image.fromarray(pixels.reshape(self.size[1], self.size[0], 3))
        picture.paste(INK, mask=self._borders.point(lambda level: level // 2))
        return picture

    def mesh(self, frame: Frame) -> Image.Image:
        picture = Image.new("RGB", self.size, "white")
        picture.paste(BLUE, mask=self._lines(frame.edges))
        picture.paste(INK, mask=self._borders.point(lambda level: 2 * level))
        return picture
