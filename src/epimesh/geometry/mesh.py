"""Fill a graph's faces with triangles, and read and write them as a Gmsh file."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import meshio
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from epimesh.errors import EpimeshError, some
from epimesh.files import atomic
from epimesh.geometry.domain import Mesh, triangle_areas
from epimesh.geometry.graph import Graph
from epimesh.geometry.vertices import gmsh_entities, group_name

_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"


def triangulate(graph: Graph, names: Sequence[str]) -> Mesh:
    """A mesh that has every edge of the graph as an edge, and sizes that follow those edges."""
    points, triangles, face = _run_gmsh(graph)
    clockwise = triangle_areas(points, triangles) < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    mesh = Mesh(points, triangles, graph.face_county[face])
    unfilled = ~np.isclose(mesh.county_areas(len(names)), shapely.area(graph.shapes()), rtol=1e-6, atol=0)
    if unfilled.any():
        raise EpimeshError(
            f"Gmsh could not fill {some(np.array(names)[unfilled])} with triangles. "
            "Try another mesh.size_km, or repair those polygons in a GIS."
        )
    return _ordered(mesh)


def _run_gmsh(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "mesh.npz")
        command = [sys.executable, "-P", "-m", "epimesh.geometry.gmsh_process", str(target)]
        # With its home elsewhere, Gmsh does not read the options that a user has saved.
        environment = os.environ | {"GMSH_HOME": folder}
        given = json.dumps(gmsh_entities(graph))
        done = subprocess.run(command, input=given, env=environment, capture_output=True, errors="replace")
        if done.returncode:
            cause = (done.stderr.strip() or f"exit status {done.returncode}").splitlines()[-1]
            if "cannot open shared object" in cause:
                raise EpimeshError(
                    f"Gmsh lacks a system library ({cause}). On Debian or Ubuntu, run: "
                    f"sudo apt-get install {_PACKAGES}"
                )
            raise EpimeshError(f"Gmsh stopped ({cause}). Try a larger mesh.size_km.")
        with np.load(target) as arrays:
            return arrays["points"], arrays["triangles"], arrays["face"]


def _ordered(mesh: Mesh) -> Mesh:
    """Drop the nodes that no triangle uses. Reverse Cuthill–McKee order keeps neighbours close in memory."""
    used, triangles = np.unique(mesh.triangles, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    links = sparse.csr_array((np.ones(triangles.size), (triangles.ravel(), np.roll(triangles, 1, 1).ravel())))
    order = reverse_cuthill_mckee(links + links.T, symmetric_mode=True)
    triangles = np.argsort(order)[triangles]
    rows = np.argsort(triangles.min(axis=1), kind="stable")
    return Mesh(mesh.points[used[order]], triangles[rows], mesh.triangle_county[rows])


def write_mesh(path: Path, mesh: Mesh, ids: Sequence[str]) -> None:
    """Write MSH 2.2. A county's physical group has its identifier as name, and its place from 1 as tag."""
    content = meshio.Mesh(
        np.column_stack([mesh.points, np.zeros(len(mesh.points))]),
        [("triangle", mesh.triangles)],
        cell_data=dict.fromkeys(("gmsh:physical", "gmsh:geometrical"), [mesh.triangle_county + 1]),
        field_data={group_name(identifier): np.array([tag, 2]) for tag, identifier in enumerate(ids, 1)},
    )
    with atomic(path) as scratch:
        meshio.gmsh.write(scratch, content, fmt_version="2.2", binary=False)


def read_mesh(path: Path) -> Mesh:
    content = meshio.gmsh.read(path)
    county = content.cell_data_dict["gmsh:physical"]["triangle"].astype(int) - 1
    return Mesh(content.points[:, :2].copy(), content.cells_dict["triangle"].astype(int), county)
