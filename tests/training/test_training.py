"""The synthetic regions, and a tiny training on them."""

from dataclasses import replace

import numpy as np
import pytest

from epimesh.files import read_arrays, read_json
from epimesh.forecasters.learned import network
from epimesh.forecasters.learned.features import features
from epimesh.training.__main__ import main
from epimesh.training.chance import fading, on_date
from epimesh.training.epidemics import epidemics
from epimesh.training.examples import GRAIN, batch, regions
from epimesh.training.geography import geography

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def pinball(path, inputs, outcomes):
    errors = outcomes[:, :4, None] - network.forward(network.load(path), inputs.astype(np.float32))[:, :4]
    return np.nanmean(np.maximum(network.LEVELS * errors, (network.LEVELS - 1) * errors))


@pytest.fixture(scope="module")
def unseen():
    inputs, outcomes = batch([1, 1], 100, True)
    return GRAIN * inputs, outcomes.astype(float)


def test_the_random_processes_have_their_stated_sizes():
    white = np.random.default_rng(0).standard_normal((4000, 50))
    assert [fading(white, 8, smooth).std() for smooth in (False, True)] == pytest.approx([1, 1], rel=0.05)
    assert on_date(np.arange(5218) + 0.3, -1.2, 1.7).sum() == pytest.approx(170, rel=0.01)


def test_an_epidemic_on_the_mesh_is_alike_in_neighbours_and_infects_no_more_than_there_are():
    random = np.random.default_rng(0)
    lands = [land for _ in range(40) if (land := geography(random)).domain.counties > 15]
    near, far = [], []
    for land, incidence in zip(
        lands, epidemics(random, "waning", lands, np.arange(100.0), True), strict=True
    ):
        assert incidence.min() >= 0 and incidence.max() < 1
        logs = np.log(incidence[20:])
        alike = np.corrcoef((logs - logs.mean(axis=1, keepdims=True)).T)
        near.append(alike[land.neighbours > 0].mean())
        far.append(alike[land.neighbours + np.eye(len(alike)) == 0].mean())
    assert np.mean(near) > np.mean(far) + 0.1


def test_an_example_knows_nothing_of_its_future():
    for region in (one for seed in range(8) for one in regions(seed, 1)):
        scene, period = region.scene, len(region.truth) // 2
        cut = {
            name: seen._replace(values=seen.values[: period + 1], newest=seen.newest[: period + 1])
            for name in ("target", "indicator")
            if (seen := getattr(scene, name))
        }
        places = np.arange(region.truth.shape[1] + 1)
        whole, known = (features(one, places * 0 + period, places) for one in (scene, replace(scene, **cut)))
        assert whole.inputs == pytest.approx(known.inputs, abs=1e-5)


def test_the_shipped_weights_are_small_and_cover_on_unseen_regions(unseen):
    inputs, outcomes = unseen
    assert network.SHIPPED.stat().st_size < 10e6 and read_arrays(network.SHIPPED)
    quantiles = network.forward(network.load(), inputs.astype(np.float32))
    below = (outcomes[..., None] < quantiles)[np.isfinite(outcomes)].mean(axis=0)
    assert below == pytest.approx(network.LEVELS, abs=0.04)


def test_a_tiny_training_learns_and_its_members_are_tried(tmp_path, unseen):
    pytest.importorskip("torch")
    main([str(tmp_path), "--regions=100", "--steps=150", "--width=24", "--blocks=1", "--trials=4"])
    inputs, outcomes = unseen
    errors = outcomes[:, :4, None] - np.nanquantile(outcomes[:, :4], network.LEVELS, axis=0).T
    blind = np.nanmean(np.maximum(network.LEVELS * errors, (network.LEVELS - 1) * errors))
    assert pinball(network.SHIPPED, *unseen) < pinball(tmp_path / "weights.npz", *unseen) < 0.97 * blind
    losses = read_json(tmp_path / "simulated.json")["losses"]
    assert losses["learned"] == 1 and losses.keys() >= {"boosted", "trend", "baseline"}
