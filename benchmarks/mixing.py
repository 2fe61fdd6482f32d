"""Refine a region's mesh, and see which mean of n along an edge gives mixing its true exchange.

    python benchmarks/mixing.py [REGION_FILE] [--results DIR]

Each county's residents are marked, and mix at D = 1 km²/day for an exponential time of mean τ = 7 days.
The marked share u then solves n u − τ ∇·(D n ∇u) = n u₀, so the exchange between all pairs of counties
takes one factorisation. The reference is quadratic elements with each triangle's true density.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriP1, ElementTriP2, LinearForm, MeshTri
from skfem.helpers import dot, grad

from epimesh import stages
from epimesh.files import write_csv
from epimesh.geometry.domain import Domain, Mesh, triangle_areas
from epimesh.geometry.mesh import read_mesh
from epimesh.geometry.rasterize import even_domain
from epimesh.project import bundled_project
from epimesh.solver.edges import conductance

SPREAD_KM2 = 7.0
"""D τ"""
LEVELS = 3

mass = BilinearForm(lambda u, v, w: w.n * u * v)
stiffness = BilinearForm(lambda u, v, w: w.n * dot(grad(u), grad(v)))


def quartered(mesh: Mesh, times: int) -> Mesh:
    finer = MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy()).refined(times)
    points, triangles = finer.p.T, finer.t.T
    triangles = np.where(triangle_areas(points, triangles)[:, None] > 0, triangles, triangles[:, ::-1])
    return Mesh(points, triangles, np.tile(mesh.triangle_county, 4**times))


def exchange(matrix: sparse.sparray, marked: sparse.sparray, counted: sparse.sparray) -> np.ndarray:
    """(counties, counties) people who end in the row's county and began in the column's."""
    factors = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    people = counted.T @ factors.solve(marked.toarray())
    np.fill_diagonal(people, 0.0)
    return people


def reference(mesh: Mesh, population: np.ndarray) -> np.ndarray:
    basis = Basis(MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy()), ElementTriP2())
    n = np.outer((population / mesh.county_areas())[mesh.triangle_county], np.ones(basis.X.shape[1]))
    loads = LinearForm(lambda v, w: w.n * v).elemental(basis, n=n).tolocal()
    people = sparse.csr_array(
        (loads.ravel(), (basis.element_dofs.T.ravel(), np.repeat(mesh.triangle_county, 6)))
    )
    return exchange(mass.assemble(basis, n=n) + SPREAD_KM2 * stiffness.assemble(basis, n=n), people, people)


def candidates(domain: Domain) -> dict[str, np.ndarray]:
    n, found = domain.density, {}
    people = sparse.csr_array((domain.mass * n, (np.arange(len(n)), domain.node_county)))
    for name in ("harmonic", "arithmetic"):
        edges = conductance(domain, SPREAD_KM2 * n, mixing=name == "harmonic").maximum(0.0)
        found[name] = exchange(
            sparse.diags_array(domain.mass * n + edges.sum(axis=1)) - edges, people, people
        )
    basis = Basis(MeshTri(domain.points.T.copy(), domain.triangles.T.copy()), ElementTriP1())
    storage = mass.assemble(basis, n=1.0) @ sparse.diags_array(n)
    matrix = storage + SPREAD_KM2 * stiffness.assemble(basis, n=basis.interpolate(n))
    return found | {"newton": exchange(matrix, storage @ people.sign(), people)}


def compared(found: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    by_county = found.sum(axis=1) / truth.sum(axis=1)
    return {
        "relative_l1": np.abs(found - truth).sum() / truth.sum(),
        "total_over_true": found.sum() / truth.sum(),
        "least_county": by_county.min(),
        "most_county": by_county.max(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "region", nargs="?", type=Path, default=bundled_project() / "config/regions/demo.yaml"
    )
    parser.add_argument("--results", type=Path, default=Path("results/studies"))
    options = parser.parse_args()
    job = stages.Job(options.region, options.results)
    for stage in ("read_boundaries", "observe", "simplify", "extract_vertices", "make_mesh"):
        getattr(stages, stage)(job)
    meshes = [quartered(read_mesh(job.folder / "mesh.msh"), times) for times in range(LEVELS)]
    coarser, truth = (reference(mesh, job.population) for mesh in meshes[-2:])
    rows = [{"triangles": len(meshes[-2].triangles), "weights": "reference", **compared(coarser, truth)}]
    for mesh in meshes:
        for name, found in candidates(even_domain(mesh, job.population)).items():
            rows.append({"triangles": len(mesh.triangles), "weights": name, **compared(found, truth)})
    write_csv(options.results / f"mixing_{job.name}.csv", table := pd.DataFrame(rows))
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
