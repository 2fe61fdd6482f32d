"""Build a run's contact matrix from its settings."""

from scipy import sparse

from epimesh.model.contact import contact_matrix, domain_contact
from epimesh.read.flows import read_flows
from epimesh.stages.job import Job


def run_contact(job: Job) -> sparse.csr_array | None:
    """None if the run has no nonlocal contact."""
    settings, domain = job.settings.equations.contact, job.domain
    if settings is None or settings.share == 0:
        return None
    if not settings.flows:
        return domain_contact(domain, settings.share, settings.distance_power)
    flows = read_flows(job.store.paths(settings.flows), settings.flows, job.places).toarray()
    return contact_matrix(flows, domain.population, settings.share)
