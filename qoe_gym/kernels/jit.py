"""The one way that kernels are compiled: cached on disk, announced, and free of the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from qoe_gym.kernels.kernel_cache import attach_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use SIMD. NaN and infinity keep their meaning.
_SIMD_FLAGS = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Other versions of Numba get its own compiler, which is slower and makes slower kernels.
LINKING_VERSIONS = ((0, 68),)


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic. Division by zero gives inf, as in NumPy."""
    return _compile(function, fastmath=False)


def simd_kernel(function: Function) -> Function:
    """Like `kernel`, for hot loops whose sums may be reordered."""
    return _compile(function, fastmath=_SIMD_FLAGS)


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options = {**_OPTIONS, "fastmath": fastmath}
    if numba.version_info.short in LINKING_VERSIONS:
        from qoe_gym.kernels.linking import Kernel

        compiled = Kernel(function, {}, options)
    else:
        compiled = numba.jit(**options)(function)
    attach_cache(compiled)
    return cast(Function, compiled)
