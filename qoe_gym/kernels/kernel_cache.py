"""The kernels' cache on disk, and the notice that they are being compiled.

This is the only module that reaches into Numba's private parts: a dispatcher's `_cache`, and that
cache's `_index_key`. `tests/kernels/test_jit.py` fails if they change. All of it is attached to our
own kernels, so that users' Numba code is not affected.
"""

import sys
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache, NullCache

from qoe_gym.kernels.frozen import frozen_digest

_CACHED = "compiling kernels; later runs use the cache."
_NOT_WRITABLE = (
    "compiling kernels, as every run will: the cache cannot be written. "
    "Set NUMBA_CACHE_DIR to a writable folder."
)
_NOT_SUPPORTED = "compiling kernels, as every run will: this version of Numba has another cache."


def attach_cache(compiled: Any) -> None:
    if not hasattr(FunctionCache, "_index_key"):  # Its kernels could be stale.
        compiled._cache = _NoCache(_NOT_SUPPORTED)
        return
    try:
        compiled._cache = _KernelCache(compiled)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = _NoCache(_NOT_WRITABLE)


class _KernelCache(FunctionCache):
    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        digest = frozen_digest(self._compiled, getattr(signature, "args", signature))
        return super()._index_key(signature, codegen), digest

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, target_context)
        except Exception:  # Unpickling a cut file, or a class that is gone, can raise anything.
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce(_CACHED)
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:  # The disk is full. The index may now name a file of an older kernel.
            _announce(_NOT_WRITABLE)
            with suppress(OSError):
                self.flush()


class _NoCache(NullCache):
    def __init__(self, notice: str) -> None:
        self._notice = notice

    def load_overload(self, signature: Any, target_context: Any) -> None:
        _announce(self._notice)


@cache
def _announce(notice: str) -> None:
    """Once in a process."""
    print(f"qoe_gym: {notice}", file=sys.stderr)
