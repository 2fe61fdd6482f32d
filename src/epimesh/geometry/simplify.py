"""Simplify a coverage until its edges are those of a good mesh, with every polygon's area kept.

The counties form one graph, so a line between neighbours is simplified once. Short edges collapse, long ones
are halved, and the vertices relax. A polygon whose area is then still off tries again at half its size.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from epimesh.errors import EpimeshError, some
from epimesh.geometry.collapse import collapse_short_edges
from epimesh.geometry.domain import lengths
from epimesh.geometry.graph import Graph
from epimesh.geometry.relax import relax
from epimesh.geometry.sizes import face_sizes, vertex_sizes

_SHORTEST, _LONGEST = 0.65, 1.4
"""Edge lengths, in local sizes."""
_AREA_ERROR = 0.01
_ATTEMPTS = 4
_MAX_SIDES = 5000


def simplify_coverage(shapes: np.ndarray, sizes: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Counties (a valid coverage) redrawn with edges of about their sizes (counties,), in km."""
    faces, county = shapely.get_parts(shapely.normalize(shapes), return_index=True)
    areas, wanted = shapely.area(faces), sizes[county]
    sizes = face_sizes(faces, wanted)
    if (slivers := (sizes < wanted) & (shapely.length(faces) > _MAX_SIDES * sizes)).any():
        listed = some(names[index] for index in np.unique(county[slivers]))
        raise EpimeshError(
            f"{listed}: too long and thin to mesh. Use boundaries.merge or boundaries.exclude."
        )
    # Faces go in one by one, so that they keep their order. This pass only thins dense vertices.
    fine = Graph.from_shapes(
        shapely.coverage_simplify(faces, max(0.1 * sizes.min(), 0.02 * np.median(sizes)))
    )
    for _ in range(_ATTEMPTS):
        graph = collapse_short_edges(fine, _SHORTEST * vertex_sizes(fine, sizes))
        faces = relax(*_split_long_edges(graph, sizes), areas).shapes()
        broken = ~shapely.is_valid(faces) | ~shapely.is_empty(shapely.coverage_invalid_edges(faces))
        poor = broken | (np.abs(shapely.area(faces) / areas - 1) > _AREA_ERROR)
        if not poor.any():
            break
        sizes = np.where(poor, sizes / 2, sizes)
    if broken.any():
        listed = some(names[index] for index in np.unique(county[broken]))
        raise EpimeshError(f"The lines of {listed} cross when simplified. Lower mesh.size_km.")
    return shapely.multipolygons(shapely.get_parts(faces), indices=county)


def _split_long_edges(graph: Graph, sizes: np.ndarray) -> tuple[Graph, np.ndarray]:
    """The graph with no long edge, and the size at its vertices."""
    while True:
        local = vertex_sizes(graph, sizes)
        long = lengths(graph.points, graph.edges) > _LONGEST * np.sqrt(local[graph.edges].prod(axis=1))
        if not long.any():
            return graph, local
        graph = graph.bisected(long)
