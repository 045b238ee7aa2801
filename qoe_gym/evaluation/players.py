"""Users' policies as players: trained agents, SB3 models, objects with `predict`, functions."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation import fitting, versions
from qoe_gym.evaluation.layers import is_vec_normalize, matters, names_of, normalises
from qoe_gym.evaluation.lost_statistics import saw_scaled_observations
from qoe_gym.evaluation.origin import Origin
from qoe_gym.evaluation.rehearsal import Stage, rehearse
from qoe_gym.evaluation.rollout import Player
from qoe_gym.evaluation.wrapping import Wrap, Wrapped, has_statistics, isolated
from qoe_gym.simulation.simulator import Simulator

_SB3_KEYWORDS = ("state", "episode_start", "deterministic")
_MASKS = "action_masks"


def player_of(policy: Any, entry: Entry, options: Mapping[str, Any]) -> Player:
    """`policy` in the action mode, in the version and behind the wrappers that it was made for."""
    model, wrap = (policy.model, policy.wrap) if isinstance(policy, Wrapped) else (policy, None)
    if not callable(getattr(model, "predict", model)) or isinstance(model, type):
        named = "a baseline's name, " if wrap is None else ""
        raise ValueError(
            f"expected {named}an object with predict() or a function of the observation, "
            f"got {type(model).__name__}"
        )
    played = dict(options)
    for part in (wrap, model):
        if getattr(part, "action_mode", None) is not None:
            played["action_mode"] = part.action_mode  # type: ignore[union-attr]
    if hasattr(model, "for_env"):
        if hasattr(model, "env_id"):
            played |= versions.interface_of(entry, model.env_id, model.options)
        model = model.for_env(entry.env_id, dict(played))
    if hasattr(model, "for_env") and wrap is None:
        player = Player(partial(_itself, model), played, batched=True)
    else:
        player = _fitted_player(model, wrap, entry, played)
    return replace(
        player,
        imitated=model.imitated if hasattr(model, "for_env") else None,
        started_from=getattr(model, "started_from", None) if hasattr(model, "for_env") else None,
        played_as=versions.played_as(entry, options, player.options),
    )


def _fitted_player(
    model: Any, given: Wrap | None, entry: Entry, options: Mapping[str, Any]
) -> Player:
    origin = Origin(model)
    interface = origin.interface(entry)
    options = {**options, **interface}
    if interface:
        # Statistics, and copies of wrappers, are for one number of users.
        same_size = bool(origin.wrappers if given is None else origin.statistics)
        origin.check_meaning(entry, entry.build(options), same_size)
    has_spaces = hasattr(model, "observation_space") and hasattr(model, "action_space")
    candidates: list[Mapping[str, Any]] = [options]
    if has_spaces and not interface:
        mode_is_known = getattr(model, "action_mode", None) is not None
        candidates = list(fitting.candidate_options(entry, options, mode_is_known))

    if given is None:
        wrap = isolated(origin.wrap())
    else:
        layers = fitting.first_stage(entry, candidates, isolated(given)).layers
        wrap = isolated(origin.completed(given, layers), origin.statistics)
    is_sb3 = getattr(getattr(model, "predict", None), "__module__", "").startswith("stable_base")
    network = getattr(model, "policy", model) if is_sb3 else model
    stage = fitting.first_stage(entry, candidates, wrap)
    # An own object's bounds may be loose ones. Wrapping it in nothing says so.
    if has_spaces and (is_sb3 or given is None or stage.layers):
        found = fitting.fit(model, entry, candidates, wrap)
        options, stage = found.options, found.stage
        if found.difference == fitting.USERS:
            network = _resized(network, stage) if is_sb3 else None
            if network is None:
                raise fitting.refusal(model, entry, found)
    if not origin.has_vec_normalize and (given is None or stage.layers):
        _check_nothing_is_lost(model, stage)
    _check_statistics(model, stage)

    build = partial(_itself, network) if is_sb3 else partial(PlainPolicy, model)
    if not stage.layers:
        return Player(build, options, batched=is_sb3)
    if is_sb3 and len(stage.layers) == 1 and _is_frozen_vec_normalize(stage.layers[0]):
        return Player(partial(_itself, _Normalised(network, stage.layers[0])), options, True)
    return Player(build, options, False, rehearse=partial(rehearse, entry.env_id, options, wrap))


def _check_nothing_is_lost(model: Any, stage: Stage) -> None:
    if any(is_vec_normalize(layer) or fitting.may_stand_in(layer) for layer in stage.layers):
        return
    if saw_scaled_observations(model, stage):
        raise ValueError(
            "it was trained behind a VecNormalize, whose statistics a saved model does not hold. "
            "Give them with baselines.wrapped(model, 'vecnormalize.pkl'), or, if only rewards "
            "were normalised, say so with baselines.wrapped(model, lambda env: env). "
            "--policy module:name takes what that returns"
        )


def _check_statistics(model: Any, stage: Stage) -> None:
    normalisers = list(filter(normalises, stage.layers))
    if normalisers and type(model).__module__.startswith("qoe_gym."):
        raise ValueError(
            f"it reads the environment's own observations; leave {names_of(normalisers)} out of "
            "baselines.wrapped"
        )
    if empty := [layer for layer in normalisers if not has_statistics(layer)]:
        warnings.warn(
            f"{names_of(empty)} starts every episode without statistics, unlike in training; in "
            "the function for baselines.wrapped, set its obs_rms to that of training",
            stacklevel=2,
        )


def _is_frozen_vec_normalize(layer: Any) -> bool:
    return is_vec_normalize(layer) and not (matters(layer) and layer.training)


def _resized(network: Any, stage: Stage) -> Any:
    """A set network for another number of users; None for any other."""
    import torch

    arguments = network._get_constructor_parameters()
    if "layouts" not in arguments:
        return None
    arguments["layouts"] = stage.core.layout, stage.core.action_layout
    arguments |= {"observation_space": stage.observation_space, "action_space": stage.action_space}
    try:
        with torch.random.fork_rng(devices=[]):
            resized = type(network)(**arguments)
        resized.load_state_dict(network.state_dict())
    except (RuntimeError, TypeError):
        return None
    return resized


def _itself(policy: Any, simulator: Simulator, seed: int) -> Any:
    return policy


class _Normalised:
    """A network behind a `VecNormalize` alone, which can be applied to a batch."""

    def __init__(self, network: Any, normaliser: Any) -> None:
        self._network, self._normaliser = network, normaliser

    def predict(self, observation: Any, **keywords: Any) -> Any:
        return self._network.predict(self._normaliser.normalize_obs(observation), **keywords)


class PlainPolicy:
    """Passes on as much of SB3's protocol as a `predict` method or a function takes."""

    def __init__(self, policy: Any, simulator: Simulator, seed: int) -> None:
        self._function = getattr(policy, "predict", policy)
        self._keywords = _keywords_of(self._function) if hasattr(policy, "predict") else ()
        self.takes_masks = _MASKS in _parameters_of(self._function)
        self._action_ndim = len(simulator.action_space.shape or ())

    def predict(self, observation: Any, **keywords: Any) -> Any:
        taken = (*self._keywords, _MASKS)
        result = self._function(
            observation, **{name: keywords[name] for name in taken if name in keywords}
        )
        is_pair = isinstance(result, tuple) and len(result) == 2
        action, state = (
            result if is_pair and np.ndim(result[0]) >= self._action_ndim else (result, None)
        )
        return (action.detach().cpu() if hasattr(action, "detach") else action), state


def _parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # A compiled function may have no signature.
        return {}


def _keywords_of(function: Callable[..., Any]) -> tuple[str, ...]:
    parameters = list(_parameters_of(function).values())
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return _SB3_KEYWORDS
    # The first is the observation, even if it is called `state`.
    return tuple(parameter.name for parameter in parameters[1:] if parameter.name in _SB3_KEYWORDS)
