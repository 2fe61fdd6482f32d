"""The stages from cleaned boundaries to a mesh with people on it."""

from dataclasses import asdict

import geopandas as gpd
import numpy as np

from epimesh.files import read_csv, write_arrays, write_csv, write_json, write_text
from epimesh.geometry.detail import read_detail
from epimesh.geometry.graph import Graph
from epimesh.geometry.mesh import read_mesh, triangulate, write_mesh
from epimesh.geometry.rasterize import even_domain, sample_spacing, with_detail
from epimesh.geometry.simplify import simplify_coverage
from epimesh.geometry.sizes import county_sizes
from epimesh.geometry.vertices import from_tables, to_geo, to_tables
from epimesh.stages.boundaries import write_polygons
from epimesh.stages.job import Job


def simplify(job: Job) -> None:
    """Write geometry/simplified.gpkg: the counties with the edges that the mesh will have."""
    folder, counties = job.mesh_folder / "geometry", job.polygons
    shapes = simplify_coverage(counties.geometry.to_numpy(), _sizes(job)[1], job.places.names)
    write_polygons(folder / "simplified.gpkg", counties.set_geometry(shapes, crs=counties.crs))


def extract_vertices(job: Job) -> None:
    """Write geometry/vertices.csv, edges.csv and boundaries.geo."""
    folder = job.mesh_folder / "geometry"
    graph = Graph.from_shapes(gpd.read_file(folder / "simplified.gpkg").geometry.to_numpy())
    vertices, edges = to_tables(graph)
    write_csv(folder / "vertices.csv", vertices)
    write_csv(folder / "edges.csv", edges)
    write_text(folder / "boundaries.geo", to_geo(graph, job.places.ids))


def make_mesh(job: Job) -> None:
    """Write mesh.msh and geometry/quality.json."""
    folder, counties = job.mesh_folder / "geometry", job.polygons
    graph = from_tables(read_csv(folder / "vertices.csv"), read_csv(folder / "edges.csv"))
    mesh = triangulate(graph, job.places.names)
    errors = np.abs(mesh.county_areas() / counties.area.to_numpy() - 1)
    write_mesh(job.mesh_folder / "mesh.msh", mesh, job.places.ids)
    quality = {
        "triangles": len(mesh.triangles),
        "nodes": len(mesh.points),
        "size_km": _sizes(job)[0],
        "min_angle_degrees": mesh.smallest_angles().min(),
        "worst_area_error": errors.max(),
        "worst_area_county": job.places.ids[errors.argmax()],
    }
    write_json(folder / "quality.json", quality)


def rasterize(job: Job) -> None:
    """Write geometry/domain.npz: the mesh, each node's county and the population density."""
    domain = even_domain(read_mesh(job.mesh_folder / "mesh.msh"), job.people)
    if detail := job.region.population and job.region.population.detail:
        shapes, crs = job.polygons.geometry.to_numpy(), job.polygons.crs
        people = read_detail(detail, job.store, shapes, job.places.names, crs, sample_spacing(domain))
        domain = with_detail(domain, shapes, people)
    write_arrays(job.mesh_folder / "geometry" / "domain.npz", asdict(domain))


def _sizes(job: Job) -> tuple[float, np.ndarray]:
    settings = (job.run and job.settings.mesh) or job.region.mesh
    return county_sizes(job.polygons.area.to_numpy(), job.people, settings)
