"""A start from a trained agent's weights."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.policies import BasePolicy

from qoe_gym.agents.agent import Agent, read
from qoe_gym.agents.recipe import Recipe
from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry

_ZOO = "zoo"
# The other arguments of a policy decide what its weights mean.
_FREE_ARGUMENTS = ("log_std_init", "optimizer_kwargs", "ortho_init")


def with_absolute_init(settings: Mapping[str, Any]) -> dict[str, Any]:
    init = settings.get("init")
    if init is not None and not (init and isinstance(init, str)):
        raise ValueError(f"init must be zoo, an id or a run folder, got {init!r}")
    if init in (None, _ZOO) or not Path(init).expanduser().is_dir():
        return dict(settings)
    return {**settings, "init": str(Path(init).expanduser().resolve())}


def read_start(init: str, entry: Entry) -> Agent:
    return read(entry.env_id if init == _ZOO else init)


def check_environment(start: Agent, init: str, entry: Entry, options: Mapping[str, Any]) -> None:
    _check_same(init, "action_mode", start.action_mode, options["action_mode"])
    try:
        start.for_env(entry.env_id, options)
    except ValueError as error:
        raise ValueError(f"cannot start from {init}: {error}") from None


def check_network(start: Agent, recipe: Recipe) -> None:
    about, init = start.description, str(recipe.init)
    if {recipe.algo, about["algo"]} != {"ppo", "a2c"}:  # These two have one kind of policy.
        _check_same(init, "algo", about["algo"], recipe.algo)
    _check_same(init, "network", about["network"], recipe.network)
    for name, value in recipe.policy_arguments.items():
        if name not in _FREE_ARGUMENTS:
            former = about["policy_arguments"].get(name, "the default")
            _check_same(init, f"{recipe.network}.{name}", former, value)


def _check_same(init: str, name: str, former: Any, now: Any) -> None:
    if former != now:
        raise ValueError(f"cannot start from {init}: its {name} is {former}, and this run's {now}")


def warn_of_options_left_behind(
    start: Agent, init: str, entry: Entry, given: Mapping[str, Any]
) -> None:
    if not Path(init).is_absolute() or start.env_id != entry.env_id:
        return
    usual = entry.config({}).model_dump(mode="json")
    left = [
        f"{name}={value!r}"
        for name, value in start.options.items()
        if name not in given and name != "trace_split" and value != usual.get(name)
    ]
    if left:
        message = f"{init} was trained with {', '.join(left)}, where this run has the default"
        warnings.warn(f"{message}; --config {init} takes its options too", stacklevel=2)


def load_weights(policy: BasePolicy, start: Agent, recipe: Recipe) -> None:
    """With the observations' normalisation, which the weights rely on."""
    weights = {name: torch.tensor(array) for name, array in start.weights.items()}
    asked = recipe.policy_arguments.get("log_std_init")
    if "log_std" in weights and asked != start.description["policy_arguments"].get("log_std_init"):
        weights["log_std"] = policy.state_dict()["log_std"]
    try:
        policy.load_state_dict(weights)
    except RuntimeError as error:
        raise ValueError(f"cannot start from {recipe.init}: {error}") from None


def heritage(start: Agent, init: str, trace_digests: list[str]) -> dict[str, Any]:
    """The entries of an agent's description that its start decides."""
    if Path(init).is_absolute():
        name = "/".join(Path(init).parts[1:][-2:])
    else:
        name = f"zoo {registry.find(start.env_id).name}"
    seen = sorted({*trace_digests, *start.description.get("trace_digests", ())})
    return {"started_from": name, "imitated": start.imitated, "trace_digests": seen}
