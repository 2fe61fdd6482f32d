"""A simplified coverage as tables of vertices and shared edges, and as a Gmsh script."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from epimesh.geometry.graph import Graph


def to_tables(graph: Graph) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Vertices and edges. Everything is counted from 1, as in Gmsh; county 0 is outside the region."""
    x, y = graph.points.T
    start, end = graph.edges.T + 1
    left, right = np.append(graph.face_county + 1, 0)[graph.edge_faces.T]
    edges = {"edge": np.arange(len(start)) + 1, "start": start, "end": end, "left": left, "right": right}
    return pd.DataFrame({"vertex": np.arange(len(x)) + 1, "x_km": x, "y_km": y}), pd.DataFrame(edges)


def from_tables(vertices: pd.DataFrame, edges: pd.DataFrame) -> Graph:
    """The inverse of `to_tables`. Each polygon that the edges enclose is the county left of its shell."""
    lines = vertices[["x_km", "y_km"]].to_numpy(float)[edges[["start", "end"]].to_numpy() - 1]
    left_of = {
        side.tobytes(): county
        for sides, counties in ((lines, edges.left), (lines[:, ::-1], edges.right))
        for side, county in zip(sides, counties, strict=True)
    }
    faces = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(shapely.linestrings(lines))))
    county = np.array([left_of[shapely.get_coordinates(face)[:2].tobytes()] for face in faces]) - 1
    order = np.argsort(county, kind="stable")[np.count_nonzero(county < 0) :]
    return Graph.from_shapes(shapely.multipolygons(faces[order], indices=county[order]))


def group_name(identifier: str) -> str:
    """An identifier as a Gmsh name. What could end a string or a line is written as %XX."""
    return re.sub(r"[^\w .-]", lambda found: "%" + found[0].encode().hex("%").upper(), identifier)


def gmsh_entities(graph: Graph) -> dict[str, list[list]]:
    """Each kind is made of the kind before it, counted from 1. A line run backwards is negative."""
    lines = (graph.side_edge + 1) * np.where(graph.corners < graph.ends, 1, -1)
    return {
        "Point": np.pad(graph.points, ((0, 0), (0, 1))).tolist(),
        "Line": (graph.edges + 1).tolist(),
        "Curve Loop": _grouped(graph.ring, lines),
        "Plane Surface": _grouped(graph.ring_face),
    }


def _grouped(owner: np.ndarray, members: np.ndarray | None = None) -> list[list[int]]:
    """The members of each owner, which ascend. By default they are the positions, from 1."""
    members = np.arange(len(owner)) + 1 if members is None else members
    return [group.tolist() for group in np.split(members, np.flatnonzero(np.diff(owner)) + 1)]


def to_geo(graph: Graph, ids: Sequence[str]) -> str:
    """A script that Gmsh opens and meshes, with one physical surface a county."""
    lines = [
        "// County lines in km. Each line is one edge of the mesh, and sets the size of triangles near it."
    ]
    for kind, entities in gmsh_entities(graph).items():
        lines += [f"{kind}({number}) = {_braced(entity)};" for number, entity in enumerate(entities, 1)]
    for number, faces in enumerate(_grouped(graph.face_county), 1):
        lines.append(f'Physical Surface("{group_name(ids[number - 1])}", {number}) = {_braced(faces)};')
    return "\n".join([*lines, "Transfinite Curve{:} = 2;\n"])


def _braced(numbers: Sequence[float]) -> str:
    return "{" + ", ".join(f"{number:.15g}" for number in numbers) + "}"
