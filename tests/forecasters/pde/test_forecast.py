import numpy as np
import pytest
from scipy import special, stats

from epimesh.forecasters.pde.timeline import Timeline
from epimesh.inference.counts import negative_binomial
from epimesh.model.contact import contact_matrix, gravity_flows


@pytest.mark.parametrize(("mean", "slack"), [(0.01, 0), (0.7, 0), (12, 0), (49, 0), (60, 2), (5000, 8)])
def test_counts_follow_scipys_negative_binomial(mean, slack):
    uniform = np.linspace(0.005, 0.995, 60)
    ratio = 2.5 * (1 + mean / 100)
    counts = negative_binomial(np.full(60, float(mean)), np.full(60, ratio), uniform, special.ndtri(uniform))
    np.testing.assert_allclose(
        counts.round(), stats.nbinom.ppf(uniform, mean / (ratio - 1), 1 / ratio), atol=slack
    )


@pytest.mark.parametrize("step", [1, 0.5])
def test_a_delay_reports_everyone_as_the_gamma_distribution_does(step):
    timeline, edges = Timeline(126, 126, round(1 / step)), np.arange(0, 127, 7)
    reported = timeline.delayed(edges, 15)[:, timeline.rows(0)] / step
    assert reported.sum() == pytest.approx(1)
    np.testing.assert_allclose(reported, np.diff(stats.gamma.cdf(edges, 3, scale=5)), atol=2e-3)


def test_gravity_contacts_have_the_set_share_and_fall_with_distance():
    people, centres = np.full(5, 1e4), np.column_stack([30.0 * np.arange(5), np.zeros(5)])
    contact = contact_matrix(gravity_flows(people, centres, np.full(5, 100.0), 2), people, 0.2).toarray()
    np.testing.assert_allclose(contact.sum(axis=1), 1)
    assert 1 - contact.diagonal().mean() == pytest.approx(0.2)
    assert contact[0, 1] / contact[0, 2] == pytest.approx(4, rel=0.05)
