"""What a user's function holds on to: its closure, its object, its arguments and its globals."""

import dis
import inspect
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

_ADDING = {"append", "extend", "add"}
_NO_USE = {"LOAD_CLOSURE", "MAKE_CELL"}
_FIXED = (Number, str, tuple, type(None), type, ModuleType, FunctionType, partial)
_MAX_ENTRIES_SEARCHED = 1000


@cache
def is_library(module_name: str | None) -> bool:
    package = str(module_name).partition(".")[0]
    path = str(getattr(sys.modules.get(package), "__file__", ""))
    installed = "site-packages" in path or "dist-packages" in path
    return package != "__main__" and (installed or package in {"qoe_gym", *sys.stdlib_module_names})


def used_globals(function: FunctionType) -> dict[str, Any]:
    """The globals that a user's function names. A library's are its own affair."""
    if is_library(function.__globals__.get("__name__")):
        return {}
    known = function.__globals__
    return {name: known[name] for name in _global_names(function.__code__) if name in known}


class Survey(NamedTuple):
    # The containers that it only adds to. Never read, they cannot affect its result.
    logs: list[Any]
    # False if it holds only constants, modules and functions, and assigns only local variables.
    may_change: bool


def survey(function: Any) -> Survey:
    search = _Search()
    search.visit(None, function)
    while wanted := [name for name in search.methods if name in search.read]:
        for method in search.methods.pop(wanted[0]):
            search.visit(None, method)
    logs = [
        container
        for container, names in search.containers.values()
        if names <= search.added_to - search.read
    ]
    return Survey(logs, search.may_change)


class _Search:
    """Goes by names alone, so a name that is read anywhere counts as read everywhere."""

    def __init__(self) -> None:
        self.read: set[str] = {"__call__"}
        self.added_to: set[str] = set()
        self.methods: dict[str, list[Any]] = {}
        self.containers: dict[int, tuple[Any, set[str | None]]] = {}
        self.may_change = False
        self._seen: dict[int, Any] = {}

    def visit(self, name: str | None, value: Any) -> None:
        if isinstance(value, list | dict | set | deque):
            self.containers.setdefault(id(value), (value, set()))[1].add(name)
        self.may_change = self.may_change or not isinstance(value, _FIXED)
        if id(value) not in self._seen:
            self._seen[id(value)] = value
            for part in self._parts(value):
                self.visit(*part)

    def _parts(self, value: Any) -> Iterator[tuple[str | None, Any]]:
        if isinstance(value, FunctionType):
            self._read_code(value.__code__)
            yield from used_globals(value).items()
            yield from vars(value).items()
            for name, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
                with suppress(ValueError):  # The variable is not assigned yet.
                    yield name, cell.cell_contents
            for name, parameter in inspect.signature(value).parameters.items():
                yield name, parameter.default
        elif isinstance(value, MethodType):
            yield from ((None, value.__func__), (None, value.__self__))
        elif isinstance(value, partial):
            yield None, value.func
            with suppress(TypeError, ValueError):  # It has no signature.
                bound = inspect.signature(value.func).bind_partial(*value.args, **value.keywords)
                yield from bound.arguments.items()
        elif isinstance(value, property | staticmethod | classmethod):
            yield None, value.fget if isinstance(value, property) else value.__func__
        elif isinstance(value, list | tuple | dict):
            entries = value.values() if isinstance(value, dict) else value
            yield from ((None, entry) for entry in islice(entries, _MAX_ENTRIES_SEARCHED))
        elif not isinstance(value, type | ModuleType) and not is_library(type(value).__module__):
            yield from getattr(value, "__dict__", {}).items()
            for base in type(value).__mro__:
                for name, method in vars(base).items():
                    self.methods.setdefault(name, []).append(method)
                    if name.startswith("__") and name not in ("__init__", "__post_init__"):
                        self.read.add(name)  # Operators call these without naming them.

    def _read_code(self, code: CodeType) -> None:
        steps = [step for step in dis.get_instructions(code) if step.opname not in _NO_USE]
        for place, step in enumerate(steps):
            if isinstance(step.argval, CodeType):
                self._read_code(step.argval)
            is_outer = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            self.may_change |= is_outer or step.opname in ("STORE_GLOBAL", "STORE_ATTR")
            mentioned = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            names = [name for name in mentioned if isinstance(name, str)]
            if names and step.opname.startswith("LOAD") and _adds(steps[place + 1 : place + 4]):
                self.added_to.add(names.pop())
            self.read.update(names)


def _adds(following: list[dis.Instruction]) -> bool:
    """Whether these instructions are `.append` or `["key"].append`."""
    is_lookup = len(following) == 3 and following[0].opname == "LOAD_CONST"
    if is_lookup and (following[1].opname == "BINARY_SUBSCR" or following[1].argrepr == "[]"):
        following = following[2:]
    first = following[0] if following else None
    return bool(first and first.opname in ("LOAD_ATTR", "LOAD_METHOD") and first.argval in _ADDING)


@cache
def _global_names(code: CodeType) -> tuple[str, ...]:
    names: list[str] = []
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            names += _global_names(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "STORE_GLOBAL"):
            names.append(step.argval)
    return tuple(dict.fromkeys(names))
