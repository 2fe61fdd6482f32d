"""Build a run's contact matrix from its settings."""

import numpy as np
from scipy import sparse

from epimesh.model.contact import contact_matrix, gravity_flows
from epimesh.read.flows import read_flows
from epimesh.stages.job import Job


def run_contact(job: Job) -> sparse.csr_array | None:
    """None if the run has no nonlocal contact."""
    settings, domain = job.settings.equations.contact, job.domain
    if settings is None or settings.share == 0:
        return None
    if settings.flows:
        flows = read_flows(job.store.paths(settings.flows), settings.flows, job.places).toarray()
    else:
        weights = domain.spread(np.ones(domain.counties))
        centres = domain.integrate(weights[:, None] * domain.points)
        areas = domain.integrate(np.ones(len(domain.points)))
        flows = gravity_flows(domain.population, centres, areas, settings.distance_power)
    return contact_matrix(flows, domain.population, settings.share)
