import numpy as np
import pytest
from skfem import ElementTriP1, Functional, InteriorFacetBasis, MeshTri
from skfem.helpers import dot, grad
from small_problems import outbreak

from epimesh.config.runs import Adapt
from epimesh.geometry.domain import triangle_areas
from epimesh.solver.adaptation import AdaptiveMesh, _restrict
from epimesh.verification.meshes import rectangle


def bump(points, x):
    return np.outer(np.exp(-((points - [x, 10]) ** 2).sum(axis=1)), [-1, 1, 0, 0, 0]) + [2, 0.1, 0, 0, 0]


def outline_length(domain):
    edges = np.sort(domain.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    edges, counts = np.unique(edges, axis=0, return_counts=True)
    return np.linalg.norm(np.diff(domain.points[edges[counts == 1]], axis=1), axis=2).sum()


def test_the_mesh_follows_a_bump_and_stays_conforming_within_its_levels():
    base = outbreak(16).domain
    mesh, smallest = (
        AdaptiveMesh(base, Adapt(levels=2)),
        triangle_areas(base.points, base.triangles).min(),
    )
    mesh.start(bump(base.points, 5))
    for x in (5, 15):
        for _ in range(6):
            mesh.adapt(bump(mesh.domain.points, x))
            areas = triangle_areas(mesh.domain.points, mesh.domain.triangles)
            assert outline_length(mesh.domain) == pytest.approx(80)  # a hanging node would add to it
            assert areas.sum() == pytest.approx(400)
            assert areas.min() > smallest / 16.001
        near, far = ((np.abs(mesh.domain.points - [at, 10]) < 2).all(axis=1).sum() for at in (x, 20 - x))
        assert near > 5 * far


def test_every_column_keeps_its_people_in_every_county():
    mesh, random = AdaptiveMesh(outbreak().domain, Adapt(levels=2)), np.random.default_rng(0)
    fields = random.uniform(size=(len(mesh.domain.points), 12)) ** 8
    people, fields = mesh.domain.integrate(fields), mesh.start(fields)
    finest = len(mesh.domain.triangles)
    for _ in range(5):
        fields = mesh.adapt(fields)
        assert mesh.domain.integrate(fields) == pytest.approx(people, rel=1e-12)
        assert fields.min() >= 0
    assert len(mesh.domain.triangles) < finest


def test_a_plane_survives_refinement_and_coarsening():
    mesh = AdaptiveMesh(rectangle((0, 20), (0, 20), (8, 8), structured=False), Adapt(levels=2))
    plane = mesh.start(1 + mesh.domain.points @ [[1.0], [2.0]])
    for _ in range(4):
        plane = mesh.adapt(np.hstack([bump(mesh.domain.points, 5), plane]))[:, 5:]
    assert len(mesh.domain.triangles) < 0.5 * 16 * 128
    assert plane == pytest.approx(1 + mesh.domain.points @ [[1.0], [2.0]], rel=1e-12)


def test_the_plain_indicator_is_kellys_as_scikit_fem_integrates_it():
    mesh = AdaptiveMesh(outbreak(6).domain, Adapt(least_share=1.0))
    mesh.start(np.ones((49, 5)))
    fields = np.random.default_rng(0).uniform(size=(len(mesh.domain.points), 5))
    peer = MeshTri(mesh.domain.points.T.copy(), mesh.domain.triangles.T.copy())
    sides = [InteriorFacetBasis(peer, ElementTriP1(), side=side) for side in (0, 1)]
    jump, by_edge = (
        Functional(lambda w: w.h / 24 * dot(grad(w.a) - grad(w.b), w.n) ** 2),
        np.zeros(peer.nfacets),
    )
    for field in fields.T:
        a, b = (side.interpolate(field) for side in sides)
        by_edge[sides[0].find] += jump.elemental(sides[0], a=a, b=b)
    inner = ~np.isin(peer.t2f, peer.boundary_facets()).any(axis=0)
    assert mesh.indicator(fields)[inner] ** 2 == pytest.approx(by_edge[peer.t2f].sum(axis=0)[inner])


@pytest.mark.parametrize("hysteresis", [1.0, 2.0])
def test_a_triangle_is_merged_only_below_the_papers_threshold_over_the_hysteresis(hysteresis, monkeypatch):
    def triangles_left(low):
        """With η = 1 on one half and `low` on the other, μ − σ/2 is (1 + 3 low) / 4."""
        mesh = AdaptiveMesh(rectangle((0, 1), (0, 1), (4, 4)), Adapt(coarsen=0.5, hysteresis=hysteresis))
        fields = mesh.start(np.ones((25, 5)))
        east = mesh.domain.points[mesh.domain.triangles, 0].mean(axis=1) > 0.5
        monkeypatch.setattr(mesh, "indicator", lambda _: np.where(east, 1.0, low))
        mesh.adapt(fields)
        return len(mesh.domain.triangles)

    assert triangles_left(0.19) < 128
    assert (triangles_left(0.21) < 128) == (triangles_left(0.9) < 128) == (hysteresis == 1)


@pytest.mark.parametrize(("refine", "splits"), [(0.9, True), (1.1, False)])
def test_a_triangle_is_split_only_above_the_mean_by_so_many_deviations(refine, splits, monkeypatch):
    """With η = 6 on one half and 2 on the other, μ is 4 and σ is 2."""
    mesh = AdaptiveMesh(rectangle((0, 1), (0, 1), (4, 4)), Adapt(refine=refine, coarsen=9))
    fields = mesh._move(np.isin(np.arange(81), mesh._tree.base), np.ones((25, 5)))
    east = mesh.domain.points[mesh.domain.triangles, 0].mean(axis=1) > 0.5
    monkeypatch.setattr(mesh, "indicator", lambda _: np.where(east, 6.0, 2.0))
    mesh.adapt(fields)
    assert (len(mesh.domain.triangles) > 32) == splits


@pytest.mark.parametrize(("share", "weight"), [(1e-3, 1e3), (1e-9, 1e7)])
def test_a_compartment_weighs_one_over_its_share_down_to_the_least(share, weight):
    plain, weighted = (AdaptiveMesh(outbreak(4).domain, Adapt(least_share=least)) for least in (1, 1e-7))
    fields = plain.start(np.zeros((25, 5)))
    weighted.start(np.zeros((25, 5)))
    fields[:, 0] = 50 * (1 - share)
    fields[:, 1] = 50 * share * np.random.default_rng(0).uniform(0.999, 1.001, len(fields))
    assert weighted.indicator(fields) == pytest.approx(weight * plain.indicator(fields), rel=0.01)


def test_a_removed_node_hands_its_surplus_to_its_edges_ends_in_proportion():
    def restricted(values):
        mass, values = np.array([2.0, 4.0, 2.0]), np.array(values)[:, None]
        _restrict(np.array([2]), np.array([[0, 1]] * 3), np.zeros(3, int), mass, values)
        return mass[:2], values[:2, 0]

    mass, values = restricted([2.0, 6.0, 7.0])
    assert mass.tolist() == [3, 5]
    assert mass @ values == pytest.approx(2 * 2 + 4 * 6 + 2 * 7)
    assert mass * (values - [2, 6]) == pytest.approx([1.5, 4.5])
    assert restricted([1.0, 3.0, -50.0])[1].tolist() == [0, 0]
