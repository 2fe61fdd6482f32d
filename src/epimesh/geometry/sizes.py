"""How long the mesh's edges should be: by county, by polygon and at each vertex."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from epimesh.config.runs import MeshSettings
from epimesh.errors import EpimeshError
from epimesh.geometry.domain import lengths
from epimesh.geometry.graph import Graph

MAX_TRIANGLES = 4_000_000
TRIANGLES_PER_COUNTY = 20
MIN_TRIANGLES = 3000
_TRIANGLE_AREA = 0.24
"""A mesh's mean triangle over size². It is under √3/4, as a county line takes its finer side's size."""
_SLOPE = 0.4
"""The most that size grows per km."""


def county_sizes(areas: np.ndarray, people: np.ndarray, settings: MeshSettings) -> tuple[float, np.ndarray]:
    """The size at the mean density, and each county's: size · (density / mean)^−grading, in km.

    The factor stays between 1/2 and 2.
    """
    density = people / areas / (people.sum() / areas.sum())
    factor = np.clip(np.maximum(density, 1e-12) ** -settings.grading, 0.5, 2)
    at_one_km = (areas / factor**2).sum() / _TRIANGLE_AREA
    size = settings.size_km or np.sqrt(at_one_km / max(TRIANGLES_PER_COUNTY * len(areas), MIN_TRIANGLES))
    if size < (least := np.sqrt(at_one_km / MAX_TRIANGLES)):
        raise EpimeshError(
            f"mesh.size_km: {size:g} km would pass the limit of {MAX_TRIANGLES:,} triangles. "
            f"Use {1.05 * least:.2g} or more."
        )
    return float(size), size * factor


def face_sizes(faces: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The wanted sizes, cut to fit small or narrow polygons, whose width is 2 · area / perimeter."""
    areas = shapely.area(faces)
    smooth = shapely.simplify(faces, 0.1 * np.sqrt(areas))
    return np.minimum(wanted, 1.5 * 2 * areas / shapely.length(smooth))


def vertex_sizes(graph: Graph, sizes: np.ndarray) -> np.ndarray:
    """The least size of the faces at each vertex, lowered near small sizes so that it varies slowly."""
    count = len(graph.points)
    own = np.full(count, np.inf)
    np.minimum.at(own, graph.corners, sizes[graph.face])
    triangles = Delaunay(graph.points, qhull_options="QJ" if count > 3 else None)
    start, neighbours = triangles.vertex_neighbor_vertices
    pairs = np.column_stack([np.repeat(np.arange(count), np.diff(start)), neighbours])
    # min over u of own[u] + slope · distance(u, v) is the shortest path from one extra vertex.
    costs = np.append(_SLOPE * lengths(graph.points, pairs), own)
    links = np.vstack([pairs, np.column_stack([np.full(count, count), np.arange(count)])])
    return dijkstra(sparse.csr_array((costs, links.T), (count + 1, count + 1)), indices=count)[:count]
