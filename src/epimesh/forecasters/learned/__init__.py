"""The learned member: a network that was trained on simulated epidemics alone, by `epimesh.training`.

panel → scene (views, shares) → shapes → features → network → quantiles → draws
"""

from epimesh.forecasters.learned.member import draws

__all__ = ["draws"]
