"""`baselines.register`: a user's policy under a name like ours."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from qoe_gym.baselines.catalog import TUNED_SUFFIX, Baseline, baselines_of
from qoe_gym.baselines.constants import Constant
from qoe_gym.envs import parcels, registry
from qoe_gym.envs.discovery import resolve
from qoe_gym.envs.registration import outline
from qoe_gym.evaluation.versions import interfaces
from qoe_gym.simulation.slots import SlotSimulator

_NAME = re.compile(r"\w[\w.+-]{0,99}")
_RESERVED = ("all", "zoo", "blind")


def register(
    env_id: str,
    name: str,
    factory: Callable[..., Any] | Baseline,
    *,
    summary: str | None = None,
    constants: Mapping[str, Constant] | None = None,
    replace: bool = False,
    **needs: Any,
) -> None:
    """Make `name` a baseline of `env_id`, and of the ids that are registered on that base.

    `factory(env, **constants)` returns a function of the observation, or an object with `predict`.
    `from_solver(...)` may stand in its place. `needs` say how it observes and acts, as
    `action_mode="direct"` does. A name that is registered otherwise needs `replace=True`.
    """
    entry = resolve(env_id)
    own = registry.OwnBaseline(
        factory, str(summary or _summary(factory)), needs, dict(constants or {})
    )
    try:
        _check_name(name, entry)
        _check_parts(own, entry)
        former = registry.own_baselines.get(entry.env_id, {}).get(name)
        if former and not replace and _definition(former) != _definition(own):
            raise ValueError("you have registered that name already; replace=True overrules that")
    except ValueError as error:
        raise ValueError(f"cannot register baseline {name!r} for {entry.name}: {error}") from None
    registry.own_baselines.setdefault(entry.env_id, {})[name] = own
    parcels.send_to_new_processes()


def _check_name(name: Any, entry: registry.Entry) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ValueError("a name must be letters, digits and . _ + -, as in 'my-rule'")
    if name in _RESERVED or name.endswith(TUNED_SUFFIX):
        raise ValueError("that name is reserved; choose another")
    # Some of a system's baselines, such as `gradient`, appear only under other options.
    for other in (entry, *(one for one in registry.ENTRIES if one.system == entry.system)):
        known = baselines_of(other, other.config({})).get(name)
        if known and not known.is_own:
            raise ValueError(f"{other.name} has a baseline of that name; choose another")


def _check_parts(own: registry.OwnBaseline, entry: registry.Entry) -> None:
    if isinstance(own.factory, Baseline):
        if not issubclass(entry.simulator_class, SlotSimulator):
            raise ValueError("its step is not one allocation problem, which from_solver needs")
    elif not callable(own.factory):
        raise ValueError(
            "factory must be a function from an environment to a policy, such as "
            f"lambda env: model; got {type(own.factory).__name__}"
        )
    for key, constant in own.constants.items():
        if not isinstance(constant, Constant):
            raise ValueError(f"constants[{key!r}] must be a baselines.Constant, got {constant!r}")
    entry.config(own.needs)
    # Any other option would give this baseline an easier task than its rivals.
    allowed = ["action_mode", *interfaces(entry)[entry.name]]
    for option in own.needs:
        if option not in allowed:
            raise ValueError(
                f"a baseline may set {', '.join(allowed)}, but {option} is the same for all"
            )


def _definition(own: registry.OwnBaseline) -> Any:
    code = own.factory.build if isinstance(own.factory, Baseline) else own.factory
    return outline([code, own.needs, own.constants])


def _summary(factory: Any) -> str:
    text = factory.__doc__ if hasattr(factory, "__qualname__") else None
    lines = (text or "").strip().splitlines()
    return lines[0].removesuffix(".") if lines else "registered with baselines.register"
