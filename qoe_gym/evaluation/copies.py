"""Copies of users' objects, so that scoring leaves the originals as they were."""

import io
import pickle
import types
from collections.abc import Sequence
from typing import Any

import cloudpickle
import gymnasium

from qoe_gym.evaluation.layers import is_recorder, is_sb3_env, is_vec_normalize

# Files, locks and connections cannot be copied.
_HANDLE_MODULES = frozenset({"_io", "_csv", "_thread", "socket", "sqlite3"})


class Snapshot:
    """An object's present state. Unlike `deepcopy`, it takes in what functions close over.

    Each copy refers to its own stand-ins wherever the original referred to one of `replaced`.
    With `quiet`, wrappers that write logs or videos are left out.
    """

    def __init__(self, original: Any, replaced: Sequence[Any] = (), quiet: bool = False) -> None:
        buffer = io.BytesIO()
        pickler = _Pickler(buffer, original, replaced, quiet)
        try:
            pickler.dump(original)
        except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
            raise CopyError(str(error)) from error
        self._content, self._shared = buffer.getvalue(), pickler.shared[len(replaced) :]

    def copy(self, *stand_ins: Any) -> Any:
        return _Unpickler(io.BytesIO(self._content), [*stand_ins, *self._shared]).load()


class CopyError(ValueError):
    """The object holds something that cannot be copied."""


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, root: Any, replaced: Sequence[Any], quiet: bool) -> None:
        super().__init__(file)
        self.shared, self._root, self._quiet = list(replaced), root, quiet
        self._places = {id(value): place for place, value in enumerate(replaced)}

    def persistent_id(self, value: Any) -> int | None:
        if id(value) not in self._places and self._is_shared(value):
            self._places[id(value)] = len(self.shared)
            self.shared.append(value)
        return self._places.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if self._quiet and is_recorder(value):
            return gymnasium.Wrapper, (value.env,)
        if is_vec_normalize(value) and value.venv is None:  # As loaded, it does not pickle again.
            state = {name: entry for name, entry in vars(value).items() if name != "venv"}
            return object.__new__, (type(value),), state
        return super().reducer_override(value)

    def _is_shared(self, value: Any) -> bool:
        kind = type(value)
        if is_sb3_env(value):  # Only a VecNormalize pickles, and it drops its environment.
            return value is not self._root and vars(value).get("venv", True) is not None
        # Unpickling a class in the process that defined it would rewrite the class.
        return (
            issubclass(kind, type | types.ModuleType)
            or kind.__module__ in _HANDLE_MODULES
            or hasattr(kind, "get_vec_normalize_env")
        )


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: Sequence[Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]
