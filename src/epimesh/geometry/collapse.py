"""Remove a graph's short edges, without changing which side of a line anything lies on."""

import heapq
import math
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from epimesh.geometry.graph import Graph

Point = list[float]


def collapse_short_edges(graph: Graph, shortest: np.ndarray) -> Graph:
    """Slide vertices onto a neighbour nearer than `shortest` (vertices,), least swept area first.

    This is Visvalingam's rule, extended to the vertices where counties meet, so it also removes the tiny
    edges where four nearly do. An edge stays if its collapse would sweep over a vertex, flatten a ring
    or pinch a face.
    """
    points, limit, tree = graph.points.tolist(), shortest.tolist(), KDTree(graph.points)
    target = list(range(len(points)))
    # around[a][b] holds the faces on the two sides of the edge from a to b.
    around: list[dict[int, set[int]]] = [{} for _ in points]
    for (a, b), faces in zip(graph.edges.tolist(), graph.edge_faces.tolist(), strict=True):
        around[a][b] = around[b][a] = set(faces)

    def moves(a: int) -> list[tuple[float, int, int]]:
        """(twice the swept area, a, b) for each short edge from a."""
        here, near = points[a], around[a]
        short = [b for b in near if math.dist(here, points[b]) < min(limit[a], limit[b])]
        return [(sum([abs(_turn(here, points[b], points[c])) for c in near if c != b]), a, b) for b in short]

    def allowed(a: int, b: int) -> bool:
        shared = set().union(*around[a].values()) & set().union(*around[b].values())
        if shared != around[a][b] or around[a].keys() & around[b].keys():
            return False
        for c in around[a].keys() - {b}:
            corners = points[a], points[b], points[c]
            reach = max(math.dist(points[a], points[b]), math.dist(points[a], points[c]))
            for other in tree.query_ball_point(points[a], reach):
                if target[other] == other and other not in (a, b, c) and _inside(points[other], *corners):
                    return False
        return True

    # A refused move may be allowed once the vertices in its way have gone, hence the outer loop.
    changed, current = True, [moves(a) for a in range(len(points))]
    while changed:
        changed, queue = False, sorted(chain.from_iterable(current))
        while queue:
            _, a, b = move = heapq.heappop(queue)
            if move not in current[a] or not allowed(a, b):
                continue
            neighbours, around[a], current[a], target[a], changed = around[a], {}, [], b, True
            for c, sides in neighbours.items():
                del around[c][a]
                if c != b:
                    around[b][c] = around[c][b] = sides
            for c in neighbours:
                current[c] = moves(c)
                for move in current[c]:
                    heapq.heappush(queue, move)
    names = np.array(target)
    while (names != names[names]).any():
        names = names[names]
    return graph.renamed(names)


def _turn(a: Point, b: Point, c: Point) -> float:
    """Twice the signed area of a triangle."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _inside(point: Point, a: Point, b: Point, c: Point) -> bool:
    """Whether a point lies in a triangle or on its outline. The triangle may be flat."""
    turns = _turn(a, b, point), _turn(b, c, point), _turn(c, a, point)
    slack = 1e-9 * math.dist(a, b) * math.dist(a, c)
    return (min(turns) >= -slack or max(turns) <= slack) and all(
        min(a[axis], b[axis], c[axis]) <= point[axis] <= max(a[axis], b[axis], c[axis]) for axis in (0, 1)
    )
