"""See `epimesh.read.fetch.retrieve`."""

from epimesh.read.fetch.retrieve import Store

__all__ = ["Store"]
