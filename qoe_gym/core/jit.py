"""The one way that kernels are compiled: cached on disk, announced, and free of the GIL."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use SIMD. NaN and infinity keep their meaning.
_SIMD_FLAGS = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic. Division by zero gives inf, as in NumPy."""
    return _compile(function, fastmath=False)


def simd_kernel(function: Function) -> Function:
    """Like `kernel`, for hot loops whose sums may be reordered."""
    return _compile(function, fastmath=_SIMD_FLAGS)


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    if numba.config.DISABLE_JIT:
        return function
    try:
        compiled.enable_caching()
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return cast(Function, compiled)
    # Numba watches only a kernel's own file, and would keep stale code inlined from another.
    index = getattr(compiled._cache, "_cache_file", None)
    if index is not None:
        index._source_stamp = _source_stamps(function.__module__)
    return cast(Function, compiled)


@cache
def _source_stamps(module_name: str) -> tuple[tuple[str, int, int], ...]:
    """Name, time and size of a module's file and of each file that it takes kernels from."""
    module = sys.modules[module_name]
    status = Path(str(module.__file__)).stat()
    stamps = {(module_name, status.st_mtime_ns, status.st_size)}
    for value in list(vars(module).values()):
        if isinstance(value, numba.core.dispatcher.Dispatcher) and value.__module__ != module_name:
            stamps.update(_source_stamps(value.__module__))
    return tuple(sorted(stamps))


class _FirstCompileNotice(event.Listener):
    shown = False

    def on_start(self, compile_event: Any) -> None:
        if not self.shown and compile_event.data["dispatcher"].__module__.startswith("qoe_gym"):
            self.shown = True
            print("qoe_gym: compiling kernels; later runs use the cache.", file=sys.stderr)

    def on_end(self, compile_event: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())
