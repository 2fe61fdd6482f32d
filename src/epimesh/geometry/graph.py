"""A coverage as a planar graph: vertices that neighbours share, and rings that run through them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely


@dataclass(frozen=True)
class Graph:
    """A face is one polygon of a county. Its shell comes before its holes, and it lies left of each."""

    points: np.ndarray
    """(vertices, 2) km."""
    corners: np.ndarray
    """(corners,) The vertices of every ring, in order. A side runs from each corner to the next."""
    ring: np.ndarray
    """(corners,) ascending."""
    ring_face: np.ndarray
    """(rings,) ascending."""
    face_county: np.ndarray
    """(faces,) ascending."""

    @classmethod
    def from_shapes(cls, shapes: np.ndarray) -> "Graph":
        oriented = shapely.orient_polygons(shapely.normalize(shapes))
        faces, face_county = shapely.get_parts(oriented, return_index=True)
        rings, ring_face = shapely.get_rings(faces, return_index=True)
        coordinates, ring = shapely.get_coordinates(rings, return_index=True)
        points, corners = np.unique(coordinates + 0.0, axis=0, return_inverse=True)
        return cls(points, corners.ravel(), ring, ring_face, face_county).renamed(np.arange(len(points)))

    def shapes(self) -> np.ndarray:
        """(counties,) multipolygons."""
        rings = shapely.linearrings(self.points[self.corners], indices=self.ring)
        faces = shapely.polygons(rings, indices=self.ring_face)
        return shapely.multipolygons(faces, indices=self.face_county)

    @cached_property
    def ends(self) -> np.ndarray:
        """(corners,) The vertex at which each side ends."""
        first = np.flatnonzero(np.diff(self.ring, prepend=-1))
        following = np.arange(len(self.ring)) + 1
        following[np.append(first[1:], len(self.ring)) - 1] = first
        return self.corners[following]

    @cached_property
    def face(self) -> np.ndarray:
        """(corners,) The face left of each side."""
        return self.ring_face[self.ring]

    @cached_property
    def side_edge(self) -> np.ndarray:
        """(corners,) The edge of each side. A line between neighbours is one edge with two sides."""
        low, high = np.sort([self.corners, self.ends], axis=0)
        return np.unique(low * len(self.points) + high, return_inverse=True)[1]

    @cached_property
    def edges(self) -> np.ndarray:
        """(edges, 2) vertices, the lower first."""
        side = np.unique(self.side_edge, return_index=True)[1]
        return np.sort(np.column_stack([self.corners, self.ends])[side], axis=1)

    @cached_property
    def edge_faces(self) -> np.ndarray:
        """(edges, 2) The faces left and right of each edge; −1 is outside the region."""
        faces = np.full(self.edges.shape, -1)
        faces[self.side_edge, (self.corners > self.ends).astype(int)] = self.face
        return faces

    def renamed(self, names: np.ndarray) -> "Graph":
        """Replace each vertex v by names[v], and drop the sides and vertices that vanish."""
        keep = names[self.corners] != names[self.ends]
        used, corners = np.unique(names[self.corners[keep]], return_inverse=True)
        return replace(self, points=self.points[used], corners=corners, ring=self.ring[keep])

    def bisected(self, chosen: np.ndarray) -> "Graph":
        """Put a vertex in the middle of the chosen edges, given as a mask."""
        middle = len(self.points) + np.cumsum(chosen) - 1
        sides = np.flatnonzero(chosen[self.side_edge])
        return replace(
            self,
            points=np.vstack([self.points, self.points[self.edges[chosen]].mean(axis=1)]),
            corners=np.insert(self.corners, sides + 1, middle[self.side_edge[sides]]),
            ring=np.insert(self.ring, sides + 1, self.ring[sides]),
        )
