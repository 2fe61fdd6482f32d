"""From polygons in memory to the PDE as a member, by the steps and the defaults of the workflow."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from epimesh.config.disease import Disease
from epimesh.config.runs import MeshSettings, Run
from epimesh.core.member import Member
from epimesh.errors import EpimeshError, some
from epimesh.files import significant
from epimesh.geometry.cleaning import clean
from epimesh.geometry.counties import touching
from epimesh.geometry.domain import adjacency
from epimesh.geometry.projection import local_crs, to_degrees, to_local

_ARGUMENT = Path("boundaries")


def neighbours(boundaries: gpd.GeoDataFrame) -> sparse.csr_array:
    """(counties, counties) 1 for those that touch, in the order of the rows."""
    return adjacency(touching(_coverage(boundaries)), len(boundaries))


def from_boundaries(
    boundaries: gpd.GeoDataFrame, population: np.ndarray, disease: Disease
) -> tuple[Member, sparse.csr_array]:
    """The member, and `neighbours`. The rows and `population` are in the order of the panel's places."""
    from epimesh.forecasters.pde.forecaster import PdeMember
    from epimesh.forecasters.pde.problem import Setting
    from epimesh.geometry.graph import Graph
    from epimesh.geometry.mesh import triangulate
    from epimesh.geometry.rasterize import even_domain
    from epimesh.geometry.simplify import simplify_coverage
    from epimesh.geometry.sizes import county_sizes
    from epimesh.geometry.vertices import from_tables, to_tables
    from epimesh.model.contact import domain_contact

    shapes, names = _coverage(boundaries), list(map(str, boundaries.index))
    people, run = np.asarray(population, float), Run().of_disease(disease)
    simple = simplify_coverage(shapes, county_sizes(shapely.area(shapes), people, MeshSettings())[1], names)
    vertices, edges = to_tables(Graph.from_shapes(simple))
    # As a file holds them. The last digit can move a triangle, and the mesh is to be the workflow's.
    graph = from_tables(vertices.apply(significant), edges)
    domain, contact = even_domain(triangulate(graph, names), people), run.equations.contact
    assert contact is not None
    setting = Setting(domain, domain_contact(domain, contact.share, contact.distance_power), run, disease)
    return PdeMember(setting), adjacency(touching(shapes), len(shapes))


def _coverage(boundaries: gpd.GeoDataFrame) -> np.ndarray:
    """The polygons in km, with their shared lines made to match."""
    if not isinstance(boundaries, gpd.GeoDataFrame | gpd.GeoSeries):
        raise EpimeshError(f"boundaries: it is a {type(boundaries).__name__}. Give a GeoDataFrame by county.")
    if (crs := boundaries.crs) is None:
        raise EpimeshError("boundaries: it has no coordinate system. Give it one with `set_crs`.")
    shapes = shapely.force_2d(boundaries.geometry.to_numpy())
    if (flat := ~(shapely.area(shapely.make_valid(shapes)) > 0)).any():
        raise EpimeshError(
            f"boundaries: there is no polygon for {some(boundaries.index[flat])}. Give each one."
        )
    local = to_local(shapes, crs, local_crs(_ARGUMENT, to_degrees(_ARGUMENT, shapes, crs)))
    united = np.array([shapely.union_all([shape]) for shape in local], object)
    return clean(_ARGUMENT, united, list(map(str, boundaries.index)))[0]
