"""The program that runs Gmsh: `python -m epimesh.geometry.gmsh_process GRAPH.npz MESH.npz`.

Gmsh installs a signal handler, keeps global state and needs system libraries, so it gets a process.
"""

import sys

import gmsh
import numpy as np
import pygmsh

_FRONTAL_DELAUNAY = 6


def _grouped(members: np.ndarray, owner: np.ndarray) -> list[np.ndarray]:
    return np.split(members, np.flatnonzero(np.diff(owner)) + 1)


def main(source: str, target: str) -> None:
    graph = dict(np.load(source))
    with pygmsh.geo.Geometry() as geometry:
        gmsh.option.setNumber("General.AbortOnError", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        gmsh.option.setNumber("Mesh.Smoothing", 5)
        points = [geometry.add_point(point) for point in graph["points"].tolist()]
        for a, b in graph["edges"].tolist():
            geometry.set_transfinite_curve(geometry.add_line(points[a], points[b]), 2, "Progression", 1.0)
        # Lines and loops go by their numbers, from 1: to reverse a line, pygmsh would make a deep copy.
        for ring in _grouped(graph["signed_edges"], graph["ring"]):
            geometry.env.addCurveLoop(ring)
        loops = np.arange(len(graph["ring_face"])) + 1
        surfaces = [geometry.env.addPlaneSurface(face) for face in _grouped(loops, graph["ring_face"])]
        # A face that Gmsh cannot fill stays empty, and the caller names its county.
        geometry.generate_mesh(dim=2, algorithm=_FRONTAL_DELAUNAY)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners = [gmsh.model.mesh.getElementsByType(2, surface)[1] for surface in surfaces]
    nodes = np.zeros((int(tags.max(initial=0)) + 1, 2))
    nodes[tags] = coordinates.reshape(-1, 3)[:, :2]
    face = np.repeat(np.arange(len(surfaces)), [len(found) // 3 for found in corners])
    np.savez(target, points=nodes, triangles=np.concatenate(corners).reshape(-1, 3).astype(int), face=face)


if __name__ == "__main__":
    main(*sys.argv[1:])
