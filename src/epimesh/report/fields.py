"""Pictures of a run's fields and meshes. They hold no text, so they serve the page and the figures alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor, ImageDraw
from scipy import sparse

from epimesh.files import read_arrays
from epimesh.report.atlas import Atlas
from epimesh.report.comparison import leading_runs
from epimesh.report.parts import BLUE, INK, evenly
from epimesh.report.results import Results, RunResults

COMPARTMENTS = ("Susceptible", "Exposed", "Infected", "Recovered", "Deceased")
REPRODUCTION = "Reproduction number"
# ColorBrewer's schemes.
YELLOW_BLUE = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")
_BLUE_RED = ("#053061", "#4393c3", "#d1e5f0", "#f7f7f7", "#fddbc7", "#d6604d", "#67001f")
_MOST_BORDERS = 500
_MOST_RUNS = 3
_DECADES = 4


@dataclass(frozen=True)
class Frame:
    date: np.datetime64
    points: np.ndarray
    triangles: np.ndarray
    values: dict[str, np.ndarray]
    """(nodes,) by quantity."""

    def edges(self, atlas: Atlas) -> np.ndarray:
        """(triangles, 4, 2) Each triangle as a closed line, where the atlas draws it."""
        return atlas.placed(self.points)[self.triangles[:, [0, 1, 2, 0]]]


@dataclass(frozen=True)
class Scale:
    label: str
    colours: Sequence[str]
    ticks: Sequence[str]
    """Both are evenly spaced from `low` to `high`."""
    low: float
    high: float
    logarithmic: bool = True

    def position(self, values: np.ndarray) -> np.ndarray:
        """From 0 to 1."""
        warp = np.log if self.logarithmic else np.asarray
        low, high = warp([self.low, self.high])
        return (warp(np.nan_to_num(values).clip(self.low, self.high)) - low) / (high - low)

    def rgb(self, positions: np.ndarray) -> np.ndarray:
        stops = np.array([ImageColor.getrgb(colour) for colour in self.colours])
        ramp = [np.interp(np.arange(256), np.linspace(0, 255, len(stops)), part) for part in stops.T]
        return np.column_stack(ramp).astype(np.uint8).take((255 * positions).astype(int), axis=0)


REPRODUCTION_SCALE = Scale(REPRODUCTION, _BLUE_RED, ("≤ 0.5", "1", "≥ 2"), 0.5, 2.0)


def pictured_runs(results: Results) -> list[RunResults]:
    """The runs whose fields are drawn: the first leading ones, and the first with an adapted mesh."""
    runs = leading_runs(results)[: _MOST_RUNS - 1] + [run for run in results.solved if run.settings.adapt][:1]
    return list({run.name: run for run in runs}.values())


def frames(results: Results, run: RunResults, most: int) -> list[Frame]:
    stored = read_arrays(run.folder / "fields.npz")
    return [
        Frame(
            results.dates[stored["days"][at]],
            stored[f"points_{at}"],
            stored[f"triangles_{at}"],
            dict(zip(COMPARTMENTS, stored[f"fields_{at}"].T, strict=True))
            | {REPRODUCTION: stored[f"reproduction_{at}"]},
        )
        for at in evenly(len(stored["days"]), most)
    ]


def field_scale(shown: Sequence[Frame], quantity: str) -> Scale:
    """One scale for all frames. Both kinds are logarithmic, so that halving looks as large as doubling."""
    if quantity == REPRODUCTION:
        return REPRODUCTION_SCALE
    peak = max(np.quantile(frame.values[quantity], 0.995) for frame in shown)
    decades = 10.0 ** (np.ceil(np.log10(max(peak, 1e-3))) - np.arange(_DECADES + 1)[::-1])
    ticks = [np.format_float_positional(value, 8, trim="-") for value in decades]
    return Scale(f"{quantity} per km²", YELLOW_BLUE, ticks, decades[0], decades[-1])


def distinct_meshes(results: Results) -> dict[str, Frame]:
    """The last mesh of each pictured run, once for runs that share it."""
    meshes: dict[bytes, tuple[str, Frame]] = {}
    for run in pictured_runs(results):
        last = frames(results, run, 2)[-1]
        meshes.setdefault(last.points.tobytes(), (run.name, last))
    return dict(meshes.values())


class Painter:
    """Makes pictures that fit in a box of pixels. Each mesh is rasterized once, whatever is painted on it."""

    def __init__(self, atlas: Atlas, width: float, height: float) -> None:
        self._atlas, self._scale = atlas, min(width, height / atlas.aspect)
        self.size = (int(self._scale) + 1, int(self._scale * atlas.aspect) + 1)
        self._weights: dict[bytes, sparse.csr_array] = {}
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
        corners = self._scale * self._atlas.placed(frame.points)[frame.triangles]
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
        picture.paste(BLUE, mask=self._lines(frame.edges(self._atlas)))
        picture.paste(INK, mask=self._borders.point(lambda level: 2 * level))
        return picture
