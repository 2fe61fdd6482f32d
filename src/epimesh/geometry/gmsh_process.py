"""The program that runs Gmsh: `python -m epimesh.geometry.gmsh_process MESH.npz < ENTITIES.json`.

Gmsh installs a signal handler, keeps global state and needs system libraries, so it gets a process.
"""

import json
import sys

import gmsh
import numpy as np
import pygmsh

_FRONTAL_DELAUNAY = 6


def main(target: str) -> None:
    entities = json.load(sys.stdin)
    with pygmsh.geo.Geometry() as geometry:
        gmsh.option.setNumber("General.AbortOnError", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        gmsh.option.setNumber("Mesh.Smoothing", 5)
        points = [geometry.add_point(point) for point in entities["Point"]]
        for a, b in entities["Line"]:
            line = geometry.add_line(points[a - 1], points[b - 1])
            geometry.set_transfinite_curve(line, 2, "Progression", 1.0)
        # Lines and loops go by their numbers: to reverse a line, pygmsh would make a deep copy.
        for loop in entities["Curve Loop"]:
            geometry.env.addCurveLoop(loop)
        surfaces = [geometry.env.addPlaneSurface(loops) for loops in entities["Plane Surface"]]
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
