"""A disk cache for numba's machine code that heals. It builds on classes that numba keeps private."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from epimesh._runtime.provenance import code_digest


class _SealedFiles(IndexDataCacheFile):
    """Machine code with its origin and checksum.

    Numba would run code with damaged bytes. It also writes its index first, so after a kill the
    index can point at the code of an older source.
    """

    def _seal(self, key: Any, code: bytes) -> tuple[Any, ...]:
        return key, self._source_stamp, hashlib.sha256(code).digest()

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        super().save(key, (self._seal(key, code), code))

    def load(self, key: Any) -> Any:
        seal, code = super().load(key) or (None, b"")
        return pickle.loads(code) if seal == self._seal(key, code) else None


class HealingCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches only the file that defines a kernel, and not those that it inlines.
        stamp = self._impl.locator.get_source_stamp(), code_digest(function.__module__)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file can fail in any way; compiling again mends them all
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a numba that has changed: the next job compiles too
            super().save_overload(sig, data)
