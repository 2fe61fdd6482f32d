"""The mesh's size, its files, and Gmsh's failures."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
from outlines import ROW, frame, job, meshed, random_coverage

from epimesh import stages
from epimesh.errors import EpimeshError
from epimesh.files import read_json
from epimesh.geometry import mesh as meshing
from epimesh.geometry.graph import Graph

GRAPH = Graph.from_shapes(shapely.segmentize(np.array(ROW), 2.5))
ODD_NAMES = ["São Luís\\", 'a"); Exit; //', "b<i>"]


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder")
    runs = {"calibrated": {"fit": "county"}, "fine": {"fit": "county", "mesh": {"size_km": 0.5}}}
    return meshed(folder, frame(code=ODD_NAMES, people=[100, 1000, 10_000]), mesh={"size_km": 1}, runs=runs)


def test_the_mesh_is_finer_where_people_are_dense(row):
    sparse, _, dense = np.bincount(row.domain.triangle_county)
    assert dense > 3 * sparse


def test_a_run_with_half_the_size_gets_its_own_mesh_of_four_times_the_triangles(row):
    fine = replace(row, run="fine")
    for stage in (stages.simplify, stages.extract_vertices, stages.make_mesh, stages.rasterize):
        stage(fine)
    assert 3.3 < len(fine.domain.triangles) / len(row.domain.triangles) < 4.7
    assert read_json(fine.run_folder / "geometry" / "quality.json")["size_km"] == 0.5


def test_the_default_size_gives_a_few_thousand_triangles_and_the_same_mesh_each_time(tmp_path):
    files = [
        (meshed(tmp_path, frame(random_coverage(0)), mesh={}).folder / "mesh.msh").read_bytes()
        for _ in range(2)
    ]
    assert files[0] == files[1]
    assert 2000 < read_json(tmp_path / "results/region/geometry/quality.json")["triangles"] < 5000


def test_a_mesh_past_the_limit_is_refused_before_any_is_made(tmp_path):
    region = job(tmp_path, frame(), mesh={"size_km": 1e-4})
    stages.read_boundaries(region)
    with pytest.raises(EpimeshError, match=r"limit of 4,000,000 triangles\. Use 0\.0\d+ or more"):
        stages.simplify(region)


def test_each_line_is_listed_once_with_the_counties_on_its_sides(row):
    vertices = pd.read_csv(row.folder / "geometry/vertices.csv", index_col="vertex")
    edges = pd.read_csv(row.folder / "geometry/edges.csv")
    start, end = (vertices.loc[edges[column]].to_numpy() for column in ("start", "end"))
    length = np.linalg.norm(end - start, axis=1)
    shared = (edges.left > 0) & (edges.right > 0)
    np.testing.assert_allclose([length[shared].sum(), length[~shared].sum()], [20, 80], rtol=0.02)
    swept = (start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) / 2
    np.testing.assert_allclose(
        (np.bincount(edges.left, swept) - np.bincount(edges.right, swept))[1:], 100, 0.01
    )


def test_gmsh_opens_both_files_and_names_stay_text(row, tmp_path):
    script = """
import sys, gmsh
gmsh.initialize()
gmsh.open(sys.argv[1])
gmsh.open(sys.argv[2])
gmsh.model.mesh.generate(2)
gmsh.write(sys.argv[3])
"""
    files = [row.folder / "mesh.msh", row.folder / "geometry/boundaries.geo", tmp_path / "again.msh"]
    subprocess.run([sys.executable, "-c", script, *files], check=True, capture_output=True)
    for mesh in map(meshio.gmsh.read, (files[0], files[2])):
        tags = {name: tag for name, (tag, _) in mesh.field_data.items()}
        assert tags == {"São Luís%5C": 1, "a%22%29%3B Exit%3B %2F%2F": 2, "b%3Ci%3E": 3}
        areas = shapely.area(shapely.polygons(mesh.points[mesh.cells_dict["triangle"]]))
        np.testing.assert_allclose(
            np.bincount(mesh.cell_data_dict["gmsh:physical"]["triangle"], areas)[1:], 100, 0.01
        )


def test_neighbouring_nodes_are_close_in_number(row):
    assert np.ptp(row.domain.triangles, axis=1).max() < len(row.domain.points) / 8


def test_meshing_works_off_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        mesh = pool.submit(meshing.triangulate, GRAPH, list("ABC")).result()
    np.testing.assert_allclose(mesh.county_areas(), 100)


def test_a_county_that_gmsh_cannot_fill_is_named():
    points = GRAPH.points.copy()
    points[(points == (25, 10)).all(axis=1)] = 24, -3  # its outline now crosses itself
    with pytest.raises(EpimeshError, match="could not fill C with"):
        meshing.triangulate(replace(GRAPH, points=points), list("ABC"))


def test_unused_nodes_are_removed_and_triangles_turned_anticlockwise(monkeypatch):
    points = np.array([(5.0, 5), (0, 0), (1, 0), (1, 1), (0, 1)])
    made = points, np.array([[1, 2, 3], [1, 4, 3]]), np.array([0, 0])
    monkeypatch.setattr(meshing, "_run_gmsh", lambda _: made)
    mesh = meshing.triangulate(Graph.from_shapes(np.array([shapely.box(0, 0, 1, 1)])), ["A"])
    assert sorted(mesh.points.tolist()) == sorted(points[1:].tolist())
    assert shapely.is_ccw(shapely.linearrings(mesh.points[mesh.triangles])).all()


def test_a_missing_system_library_is_named_with_its_packages(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text('raise OSError("libGLU.so.1: cannot open shared object file")')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert callable(stages.make_mesh)
    assert "gmsh" not in sys.modules  # so the stages load without the library
    with pytest.raises(EpimeshError, match=r"libGLU\.so\.1.*apt-get install libglu1-mesa"):
        meshing.triangulate(GRAPH, list("ABC"))
