"""Copies of a user's function with the state that it keeps, which `deepcopy` leaves shared."""

import copy
import io
import pickle
from collections import OrderedDict, defaultdict, deque
from functools import partial
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    GeneratorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.simulation.captures import is_library, survey, used_globals

_TABLE_BYTES = 2**20  # A larger array is a recording or a table, and too dear to copy.
_IMMUTABLE = {type(None), bool, int, float, complex, str, bytes, tuple, frozenset}
_DATA = (
    list, dict, set, bytearray, deque, defaultdict, OrderedDict, SimpleNamespace, np.ndarray,
    np.generic, partial, MethodType, CellType,
)  # fmt: skip


class State(NamedTuple):
    """A function at one moment: a pickle, and the objects that its copies share with it."""

    content: bytes
    shared: dict[int, Any]

    def function(self) -> Any:
        return _Unpickler(self).load()


class StateReader:
    """Copies share the function's logs, and what belongs to the whole program.

    That is modules, classes, files, environments, models, large arrays, and any object whose
    `__deepcopy__` returns itself.
    """

    def __init__(self, function: Any) -> None:
        self.function = function
        logs, self.may_change = survey(function)
        self.logs = {id(log): log for log in logs}
        self._shared_types: dict[type, bool] = {}

    def read(self) -> State:
        content = io.BytesIO()
        pickler = _Pickler(content, self)
        pickler.dump(self.function)
        return State(content.getvalue(), pickler.shared)

    def is_shared(self, value: Any) -> bool:
        kind = type(value)
        if kind is FunctionType:
            has_state = value.__closure__ or value.__defaults__ or value.__kwdefaults__
            is_importable = "<" not in value.__qualname__ and is_library(value.__module__)
            return is_importable or not (has_state or used_globals(value) or vars(value))
        if kind is BuiltinMethodType:
            return isinstance(value.__self__, ModuleType | None) or value.__name__ == "append"
        if kind is GeneratorType:
            raise TypeError("it holds a generator")
        if id(value) in self.logs or (
            isinstance(value, np.ndarray) and value.nbytes > _TABLE_BYTES
        ):
            return True
        if kind not in self._shared_types:
            self._shared_types[kind] = self._belongs_to_the_program(value)
        return self._shared_types[kind]

    def _belongs_to_the_program(self, value: Any) -> bool:
        kind = type(value)
        if isinstance(value, _DATA) or kind is _Globals:
            return False
        if isinstance(value, type | ModuleType | CodeType | io.IOBase | np.ufunc):
            return True
        is_ours_or_a_mock = kind.__module__.partition(".")[0] in ("qoe_gym", "unittest")
        if (
            is_ours_or_a_mock
            or hasattr(kind, "unwrapped")
            or hasattr(kind, "get_vec_normalize_env")
        ):
            return True
        if not is_library(kind.__module__):
            return hasattr(kind, "__deepcopy__") and copy.deepcopy(value) is value
        try:
            pickle.dumps(value)
        except Exception:  # It holds a file, a lock or a connection, as libraries' loggers do.
            return value is not self.function or not hasattr(value, "__dict__")
        return False


class _Globals(NamedTuple):
    original: dict[str, Any]


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, reader: StateReader) -> None:
        super().__init__(file)
        self.shared: dict[int, Any] = {}
        self._reader = reader
        self._globals: dict[int, _Globals] = {}

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in _IMMUTABLE:
            return None
        if id(value) in self._globals or self._reader.is_shared(value):
            self.shared[id(value)] = value
            return id(value)
        return None

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _Globals:
            return dict, (value.original,)
        if type(value) is MethodType:
            return MethodType, (value.__func__, value.__self__)
        if type(value) is CellType:
            contents = () if value == CellType() else (value.cell_contents,)
            return CellType, (), contents, None, None, _fill_cell
        if type(value) is not FunctionType:
            return NotImplemented
        # Functions of one module go on sharing their globals with each other.
        own = self._globals.setdefault(id(value.__globals__), _Globals(value.__globals__))
        state = used_globals(value), value.__defaults__, value.__kwdefaults__, vars(value)
        arguments = value.__code__, own, value.__name__, None, value.__closure__
        return FunctionType, arguments, state, None, None, _fill_function


class _Unpickler(pickle.Unpickler):
    def __init__(self, state: State) -> None:
        super().__init__(io.BytesIO(state.content))
        self._shared = state.shared

    def persistent_load(self, key: int) -> Any:
        return self._shared[key]


def _fill_cell(cell: CellType, contents: tuple[Any, ...]) -> None:
    if contents:
        cell.cell_contents = contents[0]


def _fill_function(function: FunctionType, state: tuple[Any, ...]) -> None:
    own_globals, function.__defaults__, function.__kwdefaults__, attributes = state
    function.__globals__.update(own_globals)
    vars(function).update(attributes)
