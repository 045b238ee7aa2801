"""`qoe_gym.register`: a user's scenario or system as an id like ours."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import gymnasium

from qoe_gym.envs import parcels, registry
from qoe_gym.envs.discovery import resolve
from qoe_gym.envs.registry import Entry, OwnEntry

_ID = re.compile(r"([\w-]{1,100}/)?\w[\w.-]{0,99}")


def register(
    env_id: str,
    base: str | None = None,
    *,
    simulator: type | None = None,
    bound: Callable[[Any], float] | None = None,
    summary: str | None = None,
    replace: bool = False,
    **options: Any,
) -> None:
    """Make `env_id` an environment: `base` with other `options`, or with your own `simulator`.

    The id has its base's baselines, recipes and zoo agent. With a base, `simulator` subclasses
    the base's; without, `qoe_gym.extending.Simulator`. `bound(problem)` is a number that no
    action's score in that step exceeds. An id that is registered otherwise needs `replace=True`.
    """
    from qoe_gym.envs.conventions import warn_of_unused_options
    from qoe_gym.options.files import with_absolute_paths

    _check_id(env_id)
    try:
        parent = None if base is None else resolve(base)
        _check_parts(parent, simulator, bound)
        inherited = parent if isinstance(parent, OwnEntry) else None
        entry = OwnEntry(
            name=env_id,
            system=parent.system if parent else "",
            simulator=parent.simulator if parent else "",
            summary=str(summary or _summary(parent, simulator, options)),
            defaults=parent.defaults if parent else None,
            base=parent,
            own_simulator=simulator or (inherited.own_simulator if inherited else None),
            options={**(parent.own_options if parent else {}), **with_absolute_paths(options)},
            bound=bound or (inherited.bound if inherited and not simulator else None),
            module=_calling_module(),
        )
        _check_layouts(entry.build({}))
        former = registry.own_entries.get(env_id)
        if former and not replace and _definition(former) != _definition(entry):
            raise ValueError(f"it is already {former.summary}; replace=True overrules that")
        registry.add(entry)
    except (ValueError, gymnasium.error.Error) as error:
        raise ValueError(f"cannot register {env_id}: {error}") from None
    parcels.send_to_new_processes()
    if parent and not simulator:
        warn_of_unused_options(parent, options)


def outline(value: Any) -> Any:
    """`value` with code by its name, so that a notebook's cell equals itself when run again."""
    if isinstance(value, Mapping):
        return {key: outline(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [outline(item) for item in value]
    if isinstance(value, partial):
        return outline([value.func, value.args, value.keywords])
    if callable(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    return repr(value)


def _definition(entry: OwnEntry) -> Any:
    base = entry.base.env_id if entry.base else None
    return outline([base, entry.own_simulator, entry.bound, dict(entry.config({}))])


def _check_id(env_id: Any) -> None:
    if not isinstance(env_id, str) or not _ID.fullmatch(env_id):
        raise ValueError(f"an id must look like 'lab/Dense-v0', got {env_id!r}")
    ours = [entry.name for entry in registry.ENTRIES]
    if env_id.startswith(f"{registry.NAMESPACE}/") or env_id in ours:
        raise ValueError(
            f"{env_id} is reserved for qoe_gym's own ids; choose a namespace, as in "
            f"'lab/{env_id.rpartition('/')[2]}'"
        )
    if env_id in gymnasium.registry and env_id not in registry.own_entries:
        raise ValueError(f"{env_id} is already another Gymnasium environment; choose another id")


def _check_parts(parent: Entry | None, simulator: Any, bound: Any) -> None:
    from qoe_gym.options.config import Config
    from qoe_gym.simulation.simulator import Simulator

    if bound is not None and not callable(bound):
        raise ValueError(f"bound must be a function of a step's problem, got {bound!r}")
    if simulator is None:
        if parent is None:
            raise ValueError("give base=, an id to start from, or simulator=, a class of your own")
        return
    needed: Any = parent.simulator_class if parent else Simulator
    if not (isinstance(simulator, type) and issubclass(simulator, needed)):
        home = needed.__module__ if parent else "qoe_gym.extending"
        raise ValueError(
            f"simulator must be a subclass of {home}.{needed.__name__}, got {simulator!r}"
        )
    name, config = simulator.__name__, getattr(simulator, "config_class", None)
    if inspect.isabstract(simulator):
        raise ValueError(
            f"{name} lacks {', '.join(sorted(vars(simulator)['__abstractmethods__']))}"
        )
    needed = needed.config_class if parent else Config
    if not (isinstance(config, type) and issubclass(config, needed)):
        raise ValueError(f"{name}.config_class must be a subclass of {needed.__name__}")
    if getattr(simulator, "episode_score", None) not in ("mean", "sum"):
        raise ValueError(f"{name}.episode_score must be 'mean' or 'sum'")


def _check_layouts(simulator: Any) -> None:
    from qoe_gym.simulation.layout import Layout

    for name in ("layout", "action_layout"):
        if not isinstance(getattr(simulator, name, None), Layout):
            raise ValueError(f"{type(simulator).__name__}.__init__ must set {name} to a Layout")


def _summary(parent: Entry | None, simulator: type | None, options: Mapping[str, Any]) -> str:
    changes = [f"{name}={_short(value)}" for name, value in options.items()]
    if parent is not None:
        start, changes = parent.name, [_short(simulator), *changes] if simulator else changes
    else:
        start = (simulator.__doc__ or _short(simulator)).strip().splitlines()[0].removesuffix(".")
    return f"{start} with {', '.join(changes)}" if changes else start


def _short(value: Any) -> str:
    text = " ".join(getattr(value, "__name__", repr(value)).split())
    return text if len(text) <= 40 else f"{text[:37]}..."


def _calling_module() -> str | None:
    """The innermost module whose import is under way, which may have called a helper."""
    frame: Any = sys._getframe(1)
    while frame is not None and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    name = frame.f_globals.get("__name__") if frame else None
    return name if name in sys.modules and name not in ("__main__", "__mp_main__") else None
