"""Forecasts of deaths, or of any counts, by county: from a table, or from shapefiles by a workflow.

`forecast` and `backtest` work in memory. `epimesh --help` says where the manual is.
"""

from typing import TYPE_CHECKING, Any

from epimesh.errors import EpimeshError

if TYPE_CHECKING:
    from epimesh.api import backtest, forecast

__version__ = "0.3.0"
__all__ = ["EpimeshError", "backtest", "forecast"]


def __getattr__(name: str) -> Any:
    """The calls load pandas and numba, so they are imported on first use."""
    if name not in __all__:
        raise AttributeError(f"module 'epimesh' has no attribute {name!r}")
    from epimesh import api

    return getattr(api, name)
