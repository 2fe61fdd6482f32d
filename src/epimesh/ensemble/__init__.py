"""Join members into one forecast."""

from epimesh.ensemble.combining import DEFAULT_MEMBERS, NoForecast, combine
from epimesh.ensemble.newest import without_doubts

__all__ = ["DEFAULT_MEMBERS", "NoForecast", "combine", "without_doubts"]
