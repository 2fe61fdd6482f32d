"""The trend: a robust filter of growth, carried on by what has moved the region's growth before.

panel → history → tracking → paths → spread → draws
"""

from epimesh.forecasters.trend.member import draws

__all__ = ["draws"]
