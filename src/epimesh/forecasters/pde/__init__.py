"""The PDE calibrated county by county: the mechanistic member of the ensemble.

`forecaster.PdeMember` is the member, and `mapped.from_boundaries` makes one from polygons in memory.
"""
