"""Give freed memory back to the system. The allocators keep it, and the next large array cannot use it."""

import ctypes
import sys
from contextlib import suppress


def release() -> None:
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
