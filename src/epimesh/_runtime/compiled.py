"""Compile hot loops with numba, behind a disk cache where this numba allows ours."""

import warnings
from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use. It runs without the GIL, so threads can share a mesh."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "nsz"})(function)
    try:
        from epimesh._runtime.kernel_cache import HealingCache

        dispatcher._cache = HealingCache(function)
    except (ImportError, AttributeError, TypeError, RuntimeError):  # the last: no folder can be written
        # Numba's own cache is no substitute: it would miss an edit to a file that a kernel inlines.
        message = f"Kernels cannot be cached here with numba {numba.__version__}, so each job compiles them."
        warnings.warn(message, stacklevel=1)
    return dispatcher
