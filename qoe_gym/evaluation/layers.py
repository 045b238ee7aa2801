"""The wrappers around an environment, and what each can do to a policy.

Stable-Baselines3's classes are told by their names, because importing it takes seconds.
"""

import re
from collections.abc import Iterator
from typing import Any

import gymnasium
from gymnasium.vector import VectorRewardWrapper, VectorWrapper

_LIBRARIES = ("gymnasium", "stable_baselines3", "qoe_gym")
_RECORDERS = frozenset(
    {"Monitor", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering"}
)
# These change no observation and no action.
_NEUTRAL = _RECORDERS | {
    "Wrapper", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "NormalizeReward",
    "DictInfoToList", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "PairedCells",
    "FinalTruncations",
}  # fmt: skip


def layers_of(env: Any) -> tuple[list[Any], Any]:
    """The wrappers, outermost first, and what they wrap. A container stands for its first item."""
    layers = []
    while True:
        attributes = getattr(env, "__dict__", {})
        if isinstance(env, gymnasium.Wrapper | VectorWrapper) or "venv" in attributes:
            layers.append(env)
            env = attributes["venv"] if is_sb3_env(env) else env.env
        elif isinstance(attributes.get("envs"), list):
            env = env.envs[0]
        else:
            return layers, env


def is_from_library(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in _LIBRARIES


def is_sb3_env(value: Any) -> bool:
    return hasattr(type(value), "env_is_wrapped")


def is_vec_normalize(value: Any) -> bool:
    return is_sb3_env(value) and hasattr(type(value), "normalize_obs")


def is_recorder(value: Any) -> bool:
    return any(
        kind.__name__ in _RECORDERS and is_from_library(kind) and type(value).step is kind.step
        for kind in type(value).__mro__
        if hasattr(kind, "step")
    )


def normalises(layer: Any) -> bool:
    """Whether it scales observations by running statistics, which are then in `obs_rms`."""
    if is_vec_normalize(layer):
        return bool(layer.norm_obs)
    return isinstance(layer, gymnasium.wrappers.NormalizeObservation)


def matters(layer: Any) -> bool:
    """Whether it may change what a policy observes or what its actions do."""
    return normalises(layer) if is_vec_normalize(layer) else _kind_matters(type(layer))


def names_of(layers: list[Any]) -> str:
    return ", ".join(type(layer).__name__ for layer in layers)


def remote_wrappers(core: Any) -> list[str]:
    """The names of the wrappers that matter in a container's first worker process, if it runs."""
    attributes = getattr(core, "__dict__", {})
    if attributes.get("closed"):
        return []
    # Only text is asked for: an answer that does not pickle would end the worker.
    if "remotes" in attributes:
        text = core.env_method("__str__", indices=0)[0]
    elif "parent_pipes" in attributes:
        text = core.call("__str__")[0]
    else:
        return []
    kinds = [gymnasium.Wrapper, *_subclasses(gymnasium.Wrapper)]
    return [
        name
        for name in re.findall(r"<(\w+)(?=<)", text)
        if name != "QoEEnv"
        and any([_kind_matters(kind) for kind in kinds if kind.__name__ == name] or [True])
    ]


def _kind_matters(kind: Any) -> bool:
    if kind.__name__ in _NEUTRAL and is_from_library(kind):
        return False
    return not any(
        issubclass(kind, base) and (kind.step, kind.reset) == (base.step, base.reset)
        for base in (gymnasium.RewardWrapper, VectorRewardWrapper)
    )


def _subclasses(kind: Any) -> Iterator[type]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)
