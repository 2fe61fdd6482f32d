"""Put each county's people on the nodes of a mesh, so that integrating gives them back exactly."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from epimesh.geometry.domain import Domain, Mesh, triangle_areas

FLOOR = 0.05
"""The share of a county's people that is spread evenly, whatever the detail says."""
_MAX_SAMPLES = 4_000_000
_COUNTIES_APART_KM = 1e6


@dataclass(frozen=True)
class Cloud:
    """Weighted points, each in a county."""

    points: np.ndarray
    weights: np.ndarray
    county: np.ndarray


def even_domain(mesh: Mesh, population: np.ndarray) -> Domain:
    """The domain with one density in each county."""
    bare = Domain(**vars(mesh), node_county=assign_nodes(mesh), density=np.ones(len(mesh.points)))
    return replace(bare, density=bare.spread(population))


def assign_nodes(mesh: Mesh) -> np.ndarray:
    """Give each node to a county that it touches, so that Σ (owned − true area)² / true area is low.

    A matching first gives every county one node to keep. The other nodes on county lines then
    change hands one at a time, while that helps.
    """
    thirds = np.repeat(triangle_areas(mesh.points, mesh.triangles) / 3, 3)
    touch = sparse.csr_array((thirds, (mesh.triangles.ravel(), np.repeat(mesh.triangle_county, 3))))
    mass, area = touch.sum(axis=1), touch.sum(axis=0)
    owner = touch.argmax(axis=1)
    shares = sparse.csr_array((sparse.diags_array(1 / mass) @ touch).T)
    shares.data = np.ceil(100 * shares.data)  # whole numbers, on which the matching always ends
    counties, kept = min_weight_full_bipartite_matching(shares, maximize=True)
    owner[kept] = counties
    excess = np.bincount(owner, mass) - area
    free = np.setdiff1d(np.flatnonzero(np.diff(touch.indptr) > 1), kept)
    changed = True
    while changed:
        changed = False
        for node in free:
            options, old = touch.indices[touch.indptr[node] : touch.indptr[node + 1]], owner[node]
            excess[old] -= mass[node]
            cost = (2 * excess[options] + mass[node]) / area[options] - 1e-9 * (options == old)
            owner[node] = options[cost.argmin()]
            excess[owner[node]] += mass[node]
            changed |= owner[node] != old
    return owner.astype(int)


def sample_spacing(domain: Domain) -> float:
    """The distance between samples, in km, that gives even small triangles a few."""
    return float(max(np.sqrt(np.quantile(domain.mass, 0.1)) / 3, np.sqrt(domain.mass.sum() / _MAX_SAMPLES)))


def sample(
    shapes: np.ndarray, totals: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Share each polygon's total among grid points within it: the points, weights and their polygons."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    shapely.prepare(parts)
    found = []
    for part, (west, south, east, north) in zip(parts, shapely.bounds(parts), strict=True):
        columns, rows = (int(np.clip(extent / spacing, 4, 4000)) for extent in (east - west, north - south))
        x = west + (np.arange(columns) + 0.5) * (east - west) / columns
        y = south + (np.arange(rows) + 0.5) * (north - south) / rows
        row, column = np.nonzero(shapely.contains_xy(part, x, y[:, None]))
        inside = np.column_stack([x[column], y[row]])
        found.append(inside if len(inside) else shapely.get_coordinates(part.point_on_surface()))
    counts = np.array([len(points) for points in found])
    weights = totals[owner] * shapely.area(parts) / shapely.area(shapes)[owner] / counts
    return np.vstack(found), np.repeat(weights, counts), np.repeat(owner, counts)


def with_detail(domain: Domain, shapes: np.ndarray, people: Cloud) -> Domain:
    """Move people within their counties, to follow the cloud. A county with none of it stays even."""
    ground = Cloud(*sample(shapes, shapely.area(shapes), sample_spacing(domain)))
    # People over the ground that reaches the same node: an even cloud then gives an even density,
    # although a node on a county line gathers from one side only.
    density = _deposit(domain, people) / np.maximum(_deposit(domain, ground), 0.25 * domain.mass)
    shaped = replace(domain, density=density).spread(domain.population)
    return replace(domain, density=FLOOR * domain.density + (1 - FLOOR) * shaped)


def _deposit(domain: Domain, cloud: Cloud) -> np.ndarray:
    """(nodes,) Each point's weight, shared among the nearest nodes of its county by a Gaussian."""
    tree = KDTree(np.column_stack([domain.points, _COUNTIES_APART_KM * domain.node_county]))
    distance, node = tree.query(np.column_stack([cloud.points, _COUNTIES_APART_KM * cloud.county]), k=3)
    kernel = np.exp((distance[:, :1] ** 2 - distance**2) / (0.5 * domain.mass[node[:, :1]]))
    shares = kernel * (cloud.weights / kernel.sum(axis=1))[:, None]
    return np.bincount(node.ravel(), shares.ravel(), len(domain.points))
