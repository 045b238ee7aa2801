"""Digests that are the same in every process, and change with a policy or with its setting.

A pickle would not do. It names a function and leaves out its code, and equal objects pickle
differently from one process to the next.
"""

import copyreg
import dis
import hashlib
import os
import secrets
import sys
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from qoe_gym import traces
from qoe_gym.envs.registry import Entry
from qoe_gym.simulation.captures import is_library, used_globals
from qoe_gym.traces.folders import read_all
from qoe_gym.traces.options import TraceOptions, checked_options

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# These decide no action, and some of them change with each.
_IDLE_CLASSES = {
    "_io._IOBase",
    "_thread.lock",
    "_thread.RLock",
    "logging.Logger",
    "stable_baselines3.common.distributions.Distribution",
    "torch.optim.optimizer.Optimizer",
}


def digest(name: str, *values: Any) -> str:
    """Of `values` and all that they hold. Where that cannot be read, one that matches no other."""
    try:
        return _Walk().digest(values).hex()[:32]
    except Exception as error:  # Other objects' `__reduce__` can raise anything.
        warnings.warn(
            f"there is no telling whether {name} has changed ({type(error).__name__}: {error}), "
            "so its results cannot be reused",
            stacklevel=2,
        )
        return secrets.token_hex(16)


def setting_digest(entry: Entry, options: Mapping[str, Any]) -> str:
    """Of an environment: its options, the content of the files that they name, and our code."""
    config = dict(entry.config(options))
    content: dict[str, Any] = {
        name: _file_digest(Path(value))
        for name, value in config.items()
        if isinstance(value, str) and os.path.isabs(value) and os.path.isfile(value)  # noqa: PTH113, PTH117
    }
    if config.get("traces"):
        reading = checked_options(TraceOptions, config["trace_options"] or {})
        content["traces"] = [file.digest for file in read_all(config["traces"], reading)]
    if config.get("video"):  # A manifest may name further files.
        content["video"] = _video(config)
    return digest("the environment", entry, config, content, _our_code())


def _video(config: Mapping[str, Any]) -> Any:
    path = config["video"]
    if not isinstance(path, str):
        return path
    if Path(path).is_dir():
        return [_file_digest(file) for file in sorted(Path(path).rglob("*")) if file.is_file()]
    try:
        with warnings.catch_warnings(action="ignore"):
            return traces.load_video(path, **(config.get("video_options") or {}))
    except ValueError:  # Bare chunk sizes, which the environment completes from its options.
        return _file_digest(Path(path))


@cache
def _our_code() -> list[Any]:
    package = Path(__file__).parents[1]
    # In a checkout, these two lie beside the package.
    beside = [package.parent / name for name in ("agents", "baselines")]
    folders = [package] if (package / "baselines").is_dir() else [package, *beside]
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return [np.__version__, *map(_file_digest, files)]


def _file_digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _source_of(module_name: str) -> list[bytes]:
    """The files of a user's module or package, whether or not it has been imported yet."""
    package = module_name.partition(".")[0]
    spec = None if package in ("", "__main__") or is_library(package) else find_spec(package)
    if spec is None or "site-packages" in str(spec.origin) or "dist-packages" in str(spec.origin):
        return []
    folders = spec.submodule_search_locations or []
    files = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
    return [*map(_file_digest, files or [Path(spec.origin)] * spec.has_location)]  # type: ignore[arg-type]


@cache
def _release_of(module_name: str) -> tuple[str, bytes]:
    """A user's installed package may change while its version does not."""
    package = sys.modules.get(module_name.partition(".")[0])
    file = Path(getattr(sys.modules.get(module_name), "__file__", None) or "")
    content = _file_digest(file) if file.suffix == ".py" and file.is_file() else b""
    return str(vars(package).get("__version__") if package else None), content


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class _Walk:
    def __init__(self) -> None:
        # Each object is kept with its digest, so that its id stays its own.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN or isinstance(value, np.generic | PurePath):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self._known:
            self._known[id(value)] = value, b"itself"
            parts = b"".join(map(self.digest, self._parts(value)))
            self._known[id(value)] = value, hashlib.sha256(parts).digest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", *(part for pair in value.items() for part in pair)]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, FunctionType | MethodType | CodeType | ModuleType | type):
            return _of_code(value)
        if isinstance(value, staticmethod | classmethod):
            return [kind, value.__func__]
        if isinstance(value, property):
            return [kind, value.fget]
        return _of_object(value)


def _of_code(value: FunctionType | MethodType | CodeType | ModuleType | type) -> list[Any]:
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        name = value.__name__
        return [name, _release_of(name) if is_library(name) else _source_of(name)]
    home = str(value.__module__)
    if isinstance(value, type):
        if is_library(home):
            return [home, value.__qualname__, _release_of(home)]
        members = {
            name: member
            for name, member in vars(value).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        }
        return [value.__qualname__, value.__bases__, members]
    is_named = "<" not in value.__qualname__ and is_library(value.__globals__.get("__name__"))
    if is_named and is_library(home):
        return [home, value.__qualname__, _release_of(home)]
    return _of_function(value)


def _of_function(function: FunctionType) -> list[Any]:
    codes = list(_codes(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    known = dict(sorted(used_globals(function).items()))
    # A script may have set a module's attribute, which the module's file does not show.
    attributes = [
        [vars(module).get(name) for name in names]
        for module in known.values()
        if isinstance(module, ModuleType) and not is_library(module.__name__)
    ]
    imported = [
        _source_of(step.argval)
        for code in codes
        for step in dis.get_instructions(code)
        if step.opname == "IMPORT_NAME"
    ]
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, defaults, closure, vars(function), known, attributes, imported]


def _of_object(value: Any) -> list[Any]:
    kind = type(value)
    bases = {f"{base.__module__}.{base.__name__}" for base in kind.__mro__}
    if bases & _IDLE_CLASSES:
        return [kind]
    if "torch.Tensor" in bases:
        return [str(value.dtype), value.detach().cpu().double().numpy()]
    if "torch.nn.modules.module.Module" in bases:
        return [kind, {name: part for name, part in vars(value).items() if name != "training"}]
    if "stable_baselines3.common.base_class.BaseAlgorithm" in bases:
        return [kind, value.policy]
    if kind.__module__.startswith(("numba.", "functools")) and hasattr(value, "__wrapped__"):
        return [kind, value.__wrapped__]
    if kind.__name__ == "cython_function_or_method" and is_library(home := value.__module__):
        return [home, value.__qualname__, _release_of(home)]  # NumPy's generators name such.
    reduce = copyreg.dispatch_table.get(kind)
    reduced: Any = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [kind, reduced]
    return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
