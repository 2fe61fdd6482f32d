"""The pipeline's stages. Each takes a `Job`, reads the files of the stages before, and writes its own."""

from importlib import import_module
from typing import Any

_NAMES = {
    "job": ["Job"],
    "boundaries": ["read_boundaries"],
    "fetching": ["fetch"],
    "observation": ["observe"],
    "meshing": ["simplify", "extract_vertices", "make_mesh", "rasterize"],
    "simulation": ["initialize", "fit_region", "solve"],
    "calibration": ["calibrate", "calibrate_history", "calibrate_origin", "solve_calibrated"],
    "forecasting": ["forecast", "backtest"],
    "backtesting": ["score_backtest"],
    "lattice": ["run_lattice"],
    "scoring": ["score"],
    "issuing": ["issue", "score_issued", "write_hub"],
    "reporting": ["write_report", "draw_figures"],
}
MODULES = {name: f"{__name__}.{module}" for module, names in _NAMES.items() for name in names}
__all__ = list(MODULES)


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that a job pays only for the imports of its own stage."""
    if name not in MODULES:
        raise AttributeError(name)
    return getattr(import_module(MODULES[name]), name)
