"""Users' policies as players: trained agents, SB3 models, objects with `predict`, functions."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from qoe_gym.core.simulator import Simulator
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.rollout import Player

_SB3_KEYWORDS = ("state", "episode_start", "deterministic")


def player_of(policy: Any, entry: Entry, options: Mapping[str, Any]) -> Player:
    """`policy` in the action mode that it states, that its spaces fit, or that `options` give."""
    predict = getattr(policy, "predict", policy)
    if not callable(predict) or isinstance(policy, type):
        raise ValueError(
            "expected a baseline's name, an object with predict() or a function of the "
            f"observation, got {type(policy).__name__}"
        )
    stated_mode = getattr(policy, "action_mode", None)
    if stated_mode is not None:
        options = {**options, "action_mode": stated_mode}
    if hasattr(policy, "for_env"):
        agent = policy.for_env(entry.env_id, dict(options))
        return Player(partial(_itself, agent), options, batched=True, imitated=agent.imitated)
    if hasattr(policy, "observation_space") and hasattr(policy, "action_space"):
        options = _fitted_options(policy, entry, options, try_other_mode=stated_mode is None)
    entry.config(options)
    if getattr(predict, "__module__", "").startswith("stable_baselines3."):
        return Player(partial(_itself, _SB3Network(policy)), options, batched=True)
    return Player(partial(_OwnPolicy, policy), options, batched=False)


def _itself(policy: Any, simulator: Simulator, seed: int) -> Any:
    return policy


def _normalizer_of(model: Any) -> Any:
    return model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None


class _SB3Network:
    """A model's network and normalisation, without the environment and logs that do not pickle."""

    def __init__(self, model: Any) -> None:
        self._network = getattr(model, "policy", model)
        self._normalizer = _normalizer_of(model)

    def predict(self, observation: Any, **keywords: Any) -> Any:
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        return self._network.predict(observation, **keywords)


class _OwnPolicy:
    """Passes on as much of SB3's protocol as a `predict` method or a function takes."""

    def __init__(self, policy: Any, simulator: Simulator, seed: int) -> None:
        self._function = getattr(policy, "predict", policy)
        self._keywords = _keywords_of(self._function) if hasattr(policy, "predict") else ()
        self._normalizer = _normalizer_of(policy)
        self._action_ndim = len(simulator.action_space.shape or ())

    def predict(self, observation: Any, **keywords: Any) -> Any:
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        result = self._function(observation, **{name: keywords[name] for name in self._keywords})
        is_pair = isinstance(result, tuple) and len(result) == 2
        action, state = (
            result if is_pair and np.ndim(result[0]) >= self._action_ndim else (result, None)
        )
        return (action.detach().cpu() if hasattr(action, "detach") else action), state


def _keywords_of(function: Callable[..., Any]) -> tuple[str, ...]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # A compiled function may have no signature.
        return ()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return _SB3_KEYWORDS
    # The first is the observation, even if it is called `state`.
    return tuple(parameter.name for parameter in parameters[1:] if parameter.name in _SB3_KEYWORDS)


def _fitted_options(
    policy: Any, entry: Entry, options: Mapping[str, Any], try_other_mode: bool
) -> Mapping[str, Any]:
    wanted = _sizes(policy)
    first = entry.config(options).action_mode
    found = {first: _sizes(entry.build(options))}
    if found[first] == wanted:
        return options
    other = {**options, "action_mode": "direct" if first == "compact" else "compact"}
    try:
        if try_other_mode:
            found[other["action_mode"]] = _sizes(entry.build(other))
    except ValueError:  # This environment has one mode only.
        pass
    if wanted in found.values():
        return other
    offered = "; ".join(f"{sizes} in {mode} mode" for mode, sizes in found.items())
    raise ValueError(
        f"it was made for other dimensions: {wanted}. With these options, {entry.name} has "
        f"{offered}. Give the options that it was trained with, such as n_users"
    )


def _sizes(owner: Any) -> str:
    space = owner.action_space
    actions = f"{space.n} choices" if isinstance(space, spaces.Discrete) else space.shape
    return f"observations {owner.observation_space.shape} and actions {actions}"
