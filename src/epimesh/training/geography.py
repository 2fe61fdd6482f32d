"""Made-up regions: an outline, towns, counties and travel, on a mesh of triangles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, spatial

from epimesh.geometry.domain import Domain
from epimesh.model.contact import contact_matrix, gravity_flows
from epimesh.solver.edges import mixing_conductance
from epimesh.training.chance import between

_NODES_PER_COUNTY = 4


@dataclass(frozen=True)
class Geography:
    """Lengths are in units of the mesh's spacing, and the median county has one person."""

    domain: Domain
    conductance: sparse.csr_array
    """(nodes, nodes)"""
    contact: sparse.csr_array
    """(counties, counties)"""
    neighbours: np.ndarray
    """(counties, counties) 1 for those that touch."""
    likeness: np.ndarray
    """(counties, counties) White noise times this has unit variance, and is alike in nearby counties."""

    def field(self, random: np.random.Generator, *shape: int) -> np.ndarray:
        return random.standard_normal((*shape, len(self.likeness))) @ self.likeness


def geography(random: np.random.Generator) -> Geography:
    counties = round(np.exp(random.triangular(np.log(5), np.log(9), np.log(120))))
    points, triangles = _mesh(random, counties * _NODES_PER_COUNTY)
    seats = points[random.choice(len(points), counties, replace=False)]
    county = spatial.distance.cdist(points, seats).argmin(axis=1)
    towns = np.exp(random.uniform(0.4, 1.6) * random.standard_normal(counties))
    crowding = np.exp(-spatial.distance.cdist(points, seats, "sqeuclidean") / between(random, 0.3, 3)) @ towns
    density = (crowding + 0.03) * towns[county] ** 0.5
    density /= np.median(Domain(points, triangles, county[triangles[:, 0]], county, density).population)
    domain = Domain(points, triangles, county[triangles[:, 0]], county, density)

    flows = gravity_flows(domain.population, seats, np.bincount(county, domain.mass), random.uniform(1, 3.5))
    neighbours = np.zeros((counties, counties))
    neighbours[county[triangles], county[np.roll(triangles, 1, axis=1)]] = 1.0
    neighbours = np.maximum(neighbours, neighbours.T) * (1 - np.eye(counties))
    likeness = np.exp(-spatial.distance.cdist(seats, seats) / between(random, 0.8, 5))
    return Geography(
        domain,
        mixing_conductance(domain, between(random, 0.0003, 0.03)),
        contact_matrix(flows, domain.population, between(random, 0.001, 0.15)),
        neighbours,
        likeness / np.linalg.norm(likeness, axis=0),
    )


def _mesh(random: np.random.Generator, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of a jittered lattice that lie within a lobed, stretched outline, and their triangles."""
    column, row = np.indices((60, 60)).reshape(2, -1) - 30
    points = np.column_stack([column + row % 2 / 2, 0.87 * row]) + random.uniform(-0.15, 0.15, (3600, 2))
    x, y = (points * [between(random, 0.4, 1), 1]).T
    lobes = np.cos(np.arange(2, 6) * np.arctan2(y, x)[:, None] + 7 * random.random(4)) @ random.uniform(
        0, 0.25, 4
    )
    points = points[np.argsort(np.hypot(x, y) * np.exp(lobes))[:nodes]]
    triangles = spatial.Delaunay(points).simplices
    longest = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2).max(axis=1)
    used, triangles = np.unique(triangles[longest < 1.5], return_inverse=True)
    return points[used], triangles.reshape(-1, 3)
