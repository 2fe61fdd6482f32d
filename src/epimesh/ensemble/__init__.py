"""Join members into one forecast."""

from epimesh.ensemble.combining import DEFAULT_MEMBERS, NoForecast, combine

__all__ = ["DEFAULT_MEMBERS", "NoForecast", "combine"]
