"""Users' ids and baselines follow their work into other processes.

They travel by value, so those of a notebook arrive too, which no worker could import.
"""

import multiprocessing
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from qoe_gym.envs import registry

Result = TypeVar("Result")
# For each id, its pickled entry and baselines, or as text why they do not pickle.
Parcel = dict[str, bytes | str]

_opened: Parcel = {}


def with_registrations(function: Callable[..., Result]) -> Callable[..., Result]:
    """`function` for a worker that may be older than the registrations, or on another machine."""
    if not (registry.own_entries or registry.own_baselines):
        return function
    return partial(_call, _Courier(), function)


def send_to_new_processes() -> None:
    """Reach the workers that others start, such as SB3's, which get nothing but an id.

    `multiprocessing` has no public hook for this. It hands `_config` down to every child.
    """
    inherited = getattr(multiprocessing.current_process(), "_config", {})
    inherited[registry.NAMESPACE] = _Courier()


def _call(courier: "_Courier", function: Callable[..., Result], *arguments: Any) -> Result:
    return function(*arguments)


class _Courier:
    """Pickling one packs this process's registrations, and unpickling it installs them."""

    def __reduce__(self) -> tuple[Any, ...]:
        ids = dict.fromkeys([*registry.own_entries, *registry.own_baselines])
        return _open, ({env_id: _packed(env_id) for env_id in ids},)


def _packed(env_id: str) -> bytes | str:
    import cloudpickle

    try:
        content = registry.own_entries.get(env_id), registry.own_baselines.get(env_id, {})
        return cloudpickle.dumps(content)
    except Exception as error:  # The process that is starting may have no use for this id.
        return f"{type(error).__name__}: {error}"


def _open(parcel: Parcel) -> _Courier:
    for env_id, content in parcel.items():
        if _opened.get(env_id) == content:
            continue
        _opened[env_id] = content
        registry.undelivered.pop(env_id, None)
        try:
            if isinstance(content, str):
                raise pickle.PicklingError(content)
            entry, baselines = pickle.loads(content)
        except Exception as error:  # As above.
            registry.undelivered[env_id] = (
                f"what was registered for {env_id} could not be sent to this worker ({error}); "
                "register it in a module that the worker imports, or use one process"
            )
            continue
        if entry is not None:
            registry.add(entry)
        registry.own_baselines[env_id] = baselines
    return _Courier()
