"""A copy of a simulator with the same present and another future.

What is drawn step by step, from `Streams` or from a NumPy generator, needs no code. Any object
that the simulator holds may add:

- `redraw_future(self, rng)`, if it has drawn ahead. It is called on the copy, before the streams
  get new keys, and draws all that lies after the present again, given the present.
- `fixed_parts`, the names of attributes that never change, which the copy then shares.
"""

import copy
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
from gymnasium.spaces import Space

from qoe_gym.kernels.streams import Streams
from qoe_gym.options.config import Settings
from qoe_gym.simulation.cell_functions import CellFunction, ModelWatch
from qoe_gym.simulation.layout import Layout

Root = TypeVar("Root")

_ATOMS = {type(None), bool, int, float, str, np.float64, np.int64, FunctionType}


def fork(root: Root, seed: int) -> Root:
    """`root` is a simulator, or holds some. It is left as it is."""
    memo: dict[int, Any] = {}
    twin = _copy(root, memo)
    parts = [part for original, part in memo.items() if original != id(part)]
    streams = [part for part in parts if isinstance(part, Streams)]
    # With the old keys mixed in, no seed can draw the future of the original, even of a fork.
    rng = np.random.default_rng([*streams[0].keys.view(np.uint64).tolist(), seed])
    for part in parts:
        if type(part) is np.random.Generator:
            part.bit_generator.state = type(part.bit_generator)(rng.integers(2**63)).state
        elif hasattr(type(part), "redraw_future") and not isinstance(part, Streams):
            part.redraw_future(rng)
    for part in streams:
        part.redraw_future(rng)
    return twin


def _copy(value: Any, memo: dict[int, Any]) -> Any:
    """Like `deepcopy`, but sharing what is fixed, and several times faster."""
    kind = type(value)
    if kind in _ATOMS:
        return value
    if id(value) in memo:
        return memo[id(value)]
    twin: Any
    if kind is np.ndarray and not value.dtype.hasobject:
        twin = value.copy("K")
    elif kind is dict:
        twin = memo[id(value)] = {}
        twin.update({key: _copy(entry, memo) for key, entry in value.items()})
    elif kind in (tuple, list):
        twin = kind([_copy(entry, memo) for entry in value])
    elif issubclass(kind, tuple) and hasattr(kind, "_make"):
        twin = value._make([_copy(entry, memo) for entry in value])
    elif kind is CellFunction:
        twin = value.fork()
    elif Settings in kind.__mro__:  # Users' models and recordings belong to the options.
        memo.update({id(option): option for option in vars(value).values()})
        twin = value
    elif kind in (Layout, ModelWatch) or Space in kind.__mro__:
        twin = value
    elif _is_plain(value):
        twin = memo[id(value)] = object.__new__(kind)
        fixed = getattr(value, "fixed_parts", ())
        for name, entry in vars(value).items():
            vars(twin)[name] = entry if name in fixed else _copy(entry, memo)
    else:
        twin = copy.deepcopy(value, memo)
    memo[id(value)] = twin
    return twin


def _is_plain(value: Any) -> bool:
    """Whether it is one of our objects, or made for forks, and its attributes are all its state."""
    kind = type(value)
    is_known = hasattr(value, "fixed_parts") or any(
        base.__module__.startswith("qoe_gym.") for base in kind.__mro__
    )
    is_simple = kind.__new__ is object.__new__ and not hasattr(kind, "__deepcopy__")
    return is_known and is_simple and hasattr(value, "__dict__")
