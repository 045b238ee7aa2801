"""Functions that wrap an environment: a user's, and those that repeat a model's own wrappers."""

import os
import pickle
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from qoe_gym.evaluation.copies import CopyError, Snapshot
from qoe_gym.evaluation.layers import is_sb3_env, is_vec_normalize, layers_of, normalises

Wrap = Callable[[Any], Any]

HOW_TO_WRAP = "Give its wrappers with baselines.wrapped(model, wrap)"


@dataclass(frozen=True)
class Wrapped:
    """What `wrapped` returns."""

    model: Any
    wrap: Wrap


def wrapped(model: Any, wrap: Wrap | str | os.PathLike[str]) -> Any:
    """A policy for `compare` that plays `model` through the wrappers that it was trained behind.

    `wrap` maps a Gymnasium environment to the wrapped one, which may be an SB3 `VecEnv` of one
    environment. It may also be a `VecNormalize`, or the file that one saved (a pickle, so load
    only what you trust). The score is the environment's own, whatever the wrappers do to rewards
    and to the episode's end. A list of models gives a list.
    """
    if isinstance(model, list | tuple):
        return [wrapped(run, wrap) for run in model]
    function = _as_function(wrap)
    if isinstance(model, Wrapped):
        return Wrapped(model.model, in_turn([function, model.wrap]))
    return Wrapped(model, function)


def in_turn(wraps: Sequence[Wrap]) -> Wrap:
    """One function that applies all, the innermost first."""
    return partial(_apply_in_turn, wraps)


def repeating(layers: list[Any], core: Any) -> Wrap:
    """Puts copies of `layers`, in their present state, around another environment."""
    own = [layer for layer in layers if isinstance(layer, gymnasium.Wrapper)]
    wraps: list[Wrap] = []
    if own:
        wraps.append(partial(_around, Snapshot(own[0], [core, core.simulator], quiet=True)))
    for layer in reversed([layer for layer in layers if is_sb3_env(layer)]):
        if is_vec_normalize(layer):
            wraps.append(partial(_normalised, Snapshot(layer)))
        elif type(layer).__name__ == "VecFrameStack":
            stack = layer.stacked_obs
            order = "first" if getattr(stack, "channels_first", False) else "last"
            wraps.append(partial(_stacked, type(layer), stack.n_stack, order))
        else:
            raise CopyError(f"{type(layer).__name__} is tied to its number of environments")
    return in_turn(wraps)


def isolated(wrap: Wrap, statistics: Sequence[Any] = ()) -> Wrap:
    """`wrap`, whose every result starts from the same state and shares none with the user.

    Running statistics are frozen. Empty ones are taken from `statistics`, outermost first.
    """
    try:
        fresh_wrap = Snapshot(wrap).copy
    except CopyError:  # The wrappers that it makes may still be copied.
        fresh_wrap = partial(_itself, wrap)
    return partial(_wrap_in_isolation, fresh_wrap, Snapshot(list(statistics)))


def has_statistics(layer: Any) -> bool:
    parts = layer.obs_rms.values() if isinstance(layer.obs_rms, dict) else [layer.obs_rms]
    return any(np.any(part.mean != 0) or np.any(part.var != 1) for part in parts)


def _wrap_in_isolation(fresh_wrap: Callable[[], Wrap], statistics: Snapshot, env: Any) -> Any:
    outer = _apply(fresh_wrap(), env)
    layers, core = layers_of(outer)
    is_single = outer.num_envs == 1 if is_sb3_env(outer) else isinstance(outer, gymnasium.Env)
    if core is not env or not is_single:
        raise ValueError(
            "wrap must return the environment that it is given, inside Gymnasium wrappers or as "
            f"a DummyVecEnv of one; got {type(outer).__name__}"
        )
    parts = [*layers, env, env.simulator]
    for layer in layers:
        state = {name: value for name, value in vars(layer).items() if name != "class_attributes"}
        try:
            vars(layer).update(Snapshot(state, parts).copy(*parts))
        except CopyError as error:
            message = f"{type(layer).__name__} cannot be copied, so episodes may share its state"
            warnings.warn(f"{message}: {error}", stacklevel=2)
    normalisers, trained = list(filter(normalises, layers)), statistics.copy()
    for place, layer in enumerate(normalisers):
        if not has_statistics(layer) and len(trained) == len(normalisers):
            layer.obs_rms = trained[place]
        if has_statistics(layer):
            setattr(layer, "training" if is_sb3_env(layer) else "update_running_mean", False)
    return outer


def _as_function(wrap: Any) -> Wrap:
    if isinstance(wrap, str | os.PathLike):
        path, wrap = Path(wrap).expanduser(), None
        with suppress(pickle.UnpicklingError, EOFError, ValueError, IndexError, KeyError):
            wrap = pickle.loads(path.read_bytes())
        if not is_vec_normalize(wrap):
            raise ValueError(f"{path} is not a file that VecNormalize.save wrote")
    if is_vec_normalize(wrap):
        return partial(_normalised, Snapshot(wrap))
    if not callable(wrap):
        raise ValueError(
            "wrap must be a function from an environment to the wrapped one, such as "
            f"lambda env: RescaleAction(env, 0, 1); got {type(wrap).__name__}"
        )
    return wrap


def _apply(wrap: Wrap, env: Any) -> Any:
    try:
        return wrap(env)
    except AttributeError as error:
        if error.name != "num_envs" or is_sb3_env(env):
            raise
    return wrap(_as_vec_env(env))  # It is one of SB3's wrappers.


def _apply_in_turn(wraps: Sequence[Wrap], env: Any) -> Any:
    for wrap in wraps:
        env = _apply(wrap, env)
    return env


def _as_vec_env(env: Any) -> Any:
    from stable_baselines3.common.vec_env import DummyVecEnv

    return env if is_sb3_env(env) else DummyVecEnv([lambda: env])


def _itself(value: Any) -> Any:
    return value


def _around(wrappers: Snapshot, env: Any) -> Any:
    return wrappers.copy(env, env.simulator)


def _normalised(saved: Snapshot, env: Any) -> Any:
    normaliser = saved.copy()
    if normaliser.observation_space.shape != env.observation_space.shape:
        raise ValueError(
            "the VecNormalize was made for other dimensions: observations "
            f"{normaliser.observation_space.shape}, not {env.observation_space.shape}"
        )
    normaliser.set_venv(_as_vec_env(env))
    return normaliser


def _stacked(kind: type, n_stack: int, order: str, env: Any) -> Any:
    return kind(_as_vec_env(env), n_stack, order)
