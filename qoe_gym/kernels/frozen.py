"""A digest of everything that compiling a kernel freezes into its machine code.

Numba copies global constants and called kernels into a kernel, from whichever file they come, but
its cache watches the kernel's own file alone. The digest is of values and bytecode, so it follows
constants that are computed, and ignores edits that cannot change the kernel.
"""

import hashlib
from collections.abc import Iterable, Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

_PLAIN = (bool, int, float, complex, str, bytes, type(None), slice, np.generic, np.dtype)


def frozen_digest(function: Any, argument_types: Iterable[Any]) -> str:
    """`function` is a kernel, and `argument_types` are Numba's types of one of its calls."""
    parts = [*_describe(function, (), set()), *_field_names(argument_types)]
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()


def _field_names(numba_types: Iterable[Any]) -> Iterator[str]:
    """Numba tells named tuples apart by their class, and would miss a new order of the fields."""
    for numba_type in numba_types:
        if isinstance(numba_type, numba.types.BaseTuple):
            yield repr(getattr(numba_type, "fields", ()))
            yield from _field_names(numba_type.types)


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """`names` are those in the code that refers to `value`: it reads no other attribute."""
    if isinstance(value, _PLAIN):
        # NumPy's repr of a scalar follows the user's print options.
        plain = value.item() if isinstance(value, np.generic) else value
        yield f"{type(value).__name__} {plain!r}"
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, tuple):
        yield f"tuple {len(value)} {getattr(value, '_fields', '')}"
        for entry in value:
            yield from _describe(entry, names, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_argcount}"
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen:
            seen.add((value, names))
            yield from _describe_entries(vars(value), names, seen)
    elif is_jitted(value):
        yield from _describe(tuple(sorted(value.targetoptions.items())), names, seen)
        yield from _describe_function(value.py_func, seen)
    elif isinstance(value, FunctionType) and str(value.__module__).startswith("qoe_gym"):
        yield from _describe_function(value, seen)
    elif isinstance(value, EnumMeta):
        yield repr(list(value))
    elif isinstance(value, type) and issubclass(value, tuple):
        yield repr(getattr(value, "_fields", ()))
        yield from _describe(tuple(getattr(value, "_field_defaults", {}).values()), names, seen)
    elif isinstance(type(value), EnumMeta):
        yield repr(value)
    else:  # A library's function or class, or something that no kernel can use.
        yield str(getattr(value, "__name__", type(value).__name__))


def _describe_function(function: FunctionType, seen: set[Any]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        return
    seen.add(function)
    names = tuple(sorted(_names_in(function.__code__)))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__code__, function.__defaults__, enclosed), names, seen)
    yield from _describe_entries(function.__globals__, names, seen)


def _describe_entries(
    namespace: dict[str, Any], names: tuple[str, ...], seen: set[Any]
) -> Iterator[str]:
    for name in names:
        # A package gains a submodule as an attribute only once something has imported it.
        if name in namespace and not _is_library_submodule(namespace, namespace[name]):
            yield name
            yield from _describe(namespace[name], names, seen)


def _is_library_submodule(namespace: dict[str, Any], value: Any) -> bool:
    in_library = str(namespace.get("__name__")).partition(".")[0] in ("numpy", "numba", "scipy")
    return in_library and isinstance(value, ModuleType)


def _names_in(code: CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))
