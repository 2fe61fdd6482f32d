"""Nudge a graph's vertices until faces have their true areas and no vertex crowds an edge."""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr
from scipy.spatial import KDTree

from epimesh.geometry.domain import lengths
from epimesh.geometry.graph import Graph

_ROOM_BY_SIZE = 0.45
_ROOM_BY_LENGTH = 0.4
"""A vertex this many lengths from an edge makes an angle of at least asin(0.4) = 23° with it."""
_AREA_TOLERANCE = 1e-3
_ROUNDS = 60


def relax(graph: Graph, sizes: np.ndarray, areas: np.ndarray) -> Graph:
    """Solve area(face) = areas (faces,) and distance(vertex, edge) ≥ room, with sizes (vertices,) in km.

    The one inequality opens sharp corners, widens necks and stretches short edges. Each round takes
    the least Gauss–Newton step, in units of the local size. No vertex moves as much as half way to
    an edge, so lines never cross.
    """
    points = graph.points.copy()
    for _ in range(_ROUNDS):
        area_rows, now = _area_gradients(graph, points, sizes)
        room_rows, shortfall, reach = _room_gradients(graph.edges, points, sizes)
        if np.abs(now / areas - 1).max() < _AREA_TOLERANCE and shortfall.max(initial=0) < 0.03:
            break
        scale = 1 / sparse.linalg.norm(area_rows, axis=1)
        rows = sparse.vstack([sparse.diags_array(scale) @ area_rows, room_rows], format="csr")
        step = lsmr(rows, np.append((areas - now) * scale, shortfall), damp=0.3, maxiter=30)[0]
        step = step.reshape(-1, 2) * sizes[:, None]
        points += step * (reach / np.maximum(np.linalg.norm(step, axis=1), reach))[:, None]
    return replace(graph, points=points)


def _matrix(
    row: np.ndarray, vertex: np.ndarray, slope: np.ndarray, rows: int, sizes: np.ndarray
) -> sparse.csr_array:
    """Rows of derivatives by the vertices' scaled coordinates, from entries with slopes (entries, 2)."""
    columns = (2 * vertex[:, None] + np.arange(2)).ravel()
    values = (slope * sizes[vertex, None]).ravel()
    return sparse.csr_array((values, (np.repeat(row, 2), columns)), shape=(rows, 2 * len(sizes)))


def _area_gradients(
    graph: Graph, points: np.ndarray, sizes: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    start, end = points[graph.corners], points[graph.ends]
    areas = np.bincount(graph.face, start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) / 2
    outward = (end - start)[:, ::-1] * (0.5, -0.5)
    vertices = np.append(graph.corners, graph.ends)
    return _matrix(np.tile(graph.face, 2), vertices, np.tile(outward, (2, 1)), len(areas), sizes), areas


def _room_gradients(
    edges: np.ndarray, points: np.ndarray, sizes: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """A row and a shortfall for each crowded pair, in sizes, and how far each vertex may safely move."""
    length, size = lengths(points, edges), sizes[edges].min(axis=1)
    near = KDTree(points).query_ball_point(points[edges].mean(axis=1), length + size)
    edge = np.repeat(np.arange(len(edges)), list(map(len, near)))
    vertex = np.fromiter(chain.from_iterable(near), int)
    apart = (edges[edge, 0] != vertex) & (edges[edge, 1] != vertex)
    edge, vertex = edge[apart], vertex[apart]
    a, b = edges[edge].T
    along, offset = points[b] - points[a], points[vertex] - points[a]
    foot = np.clip((along * offset).sum(axis=1) / length[edge] ** 2, 0, 1)
    away = offset - foot[:, None] * along
    distance = np.maximum(np.linalg.norm(away, axis=1), 1e-12)
    reach = 0.2 * sizes
    for moving in (vertex, a, b):
        np.minimum.at(reach, moving, 0.45 * distance)

    unit = np.minimum(size[edge], sizes[vertex])
    shortfall = (np.maximum(_ROOM_BY_SIZE * unit, _ROOM_BY_LENGTH * length[edge]) - distance) / unit
    tight = np.flatnonzero(shortfall > 0)
    slope, foot = (away / (distance * unit)[:, None])[tight], foot[tight, None]
    rows = _matrix(
        np.tile(np.arange(len(tight)), 3),
        np.concatenate([vertex[tight], a[tight], b[tight]]),
        np.vstack([slope, (foot - 1) * slope, -foot * slope]),
        len(tight),
        sizes,
    )
    return rows, shortfall[tight], reach
