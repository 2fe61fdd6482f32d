"""The demo's mesh, and Georgia's at the paper's size, against the boundary file as published."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from outlines import county_areas, pieces, smallest_angle
from toy import needs_mirror

from epimesh import stages
from epimesh.project import bundled_project

DEMO = bundled_project() / "resources" / "demo"


@pytest.mark.parametrize(
    ("name", "run", "triangles"),
    [("demo", None, 3500), pytest.param("georgia", "paper", 32_000, marks=needs_mirror)],
)
def test_georgia_has_good_angles_true_areas_and_all_its_people(tmp_path, monkeypatch, name, run, triangles):
    monkeypatch.chdir(tmp_path)
    job = stages.Job(bundled_project() / "config" / "regions" / f"{name}.yaml", tmp_path, run)
    for stage in ("read_boundaries", "simplify", "extract_vertices", "make_mesh", "rasterize"):
        getattr(stages, stage)(job)
    published = gpd.read_file(DEMO / "counties.geojson").to_crs("EPSG:5070").area / 1e6
    np.testing.assert_allclose(county_areas(job.domain), published, rtol=0.03)
    assert smallest_angle(job.domain) > 15
    assert pieces(job.domain) == 1
    assert len(job.domain.triangles) == pytest.approx(triangles, rel=0.1)
    np.testing.assert_allclose(
        job.domain.population, pd.read_csv(DEMO / "population.csv").population, atol=1e-6, rtol=0
    )
    assert job.domain.population.sum() == pytest.approx(10_617_423, abs=1e-6)
