"""Stable-Baselines3's models and policies for a recipe."""

from copy import deepcopy
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from qoe_gym.agents.isolation import seed_global_generators
from qoe_gym.agents.networks import Standardise
from qoe_gym.agents.policies import SetPolicy, SetSACPolicy, SetTD3Policy
from qoe_gym.agents.recipe import Recipe
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.simulator import Simulator

_ALGORITHMS: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "sac": SAC, "td3": TD3, "dqn": DQN}
_SET_POLICIES = {"ppo": SetPolicy, "a2c": SetPolicy, "sac": SetSACPolicy, "td3": SetTD3Policy}
_ACTIVATIONS = {"relu": nn.ReLU, "silu": nn.SiLU, "tanh": nn.Tanh}
_NOT_FOR_POLICIES = {
    "use_sde": "set algorithm.use_sde",
    "features_extractor_class": "the extractor standardises the observations",
}


def _policy_class(algo: str, network: str) -> Any:
    if network == "sets":
        return _SET_POLICIES[algo]
    return _ALGORITHMS[algo].policy_aliases["MlpPolicy"]


def checked_device(name: str) -> torch.device:
    """SB3 would fall back to the CPU without a word."""
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).partition("\n")[0].partition(". ")[0]
        raise ValueError(f"torch cannot use the device {name!r}: {reason}") from None
    return torch.device(name)


def build_model(recipe: Recipe, env: VecEnv, device: str = "cpu") -> BaseAlgorithm:
    """Seeds the global generators, so call it within `isolated`."""
    if checked_device(device).type != "cpu":
        torch.manual_seed(recipe.seed)
    seed_global_generators(recipe.seed)
    env.action_space.seed(recipe.seed)
    arguments = deepcopy(recipe.algorithm)  # SB3 writes into nested ones.
    if isinstance(arguments.get("train_freq"), list):  # YAML has no tuples.
        arguments["train_freq"] = tuple(arguments["train_freq"])
    if recipe.action_noise:
        spread = np.full(env.action_space.shape or (), recipe.action_noise)
        arguments["action_noise"] = NormalActionNoise(np.zeros_like(spread), spread)
    final_rate = recipe.learning_rate * recipe.final_learning_rate_share
    try:
        return _ALGORITHMS[recipe.algo](
            _policy_class(recipe.algo, recipe.network),
            env,
            learning_rate=LinearSchedule(recipe.learning_rate, final_rate, 1.0),
            policy_kwargs=_policy_arguments(recipe),
            seed=None,
            device=device,
            **arguments,
        )
    except (TypeError, AssertionError, AttributeError, LookupError, RuntimeError) as error:
        raise ValueError(f"Stable-Baselines3 refused the hyperparameters: {error}") from None


def _with_classes(arguments: dict[str, Any]) -> dict[str, Any]:
    """Stored arguments are plain data, so they give the activation by its name."""
    arguments = {**arguments, "features_extractor_class": Standardise}
    if "activation_fn" in arguments:
        name = str(arguments["activation_fn"])
        if name.lower() not in _ACTIVATIONS:
            raise unknown_name("mlp.activation_fn", name, _ACTIVATIONS)
        arguments["activation_fn"] = _ACTIVATIONS[name.lower()]
    return arguments


def _policy_arguments(recipe: Recipe) -> dict[str, Any]:
    arguments = _with_classes(recipe.policy_arguments)
    for name, advice in _NOT_FOR_POLICIES.items():
        if name in recipe.policy_arguments:
            raise ValueError(f"{recipe.network}.{name} cannot be set: {advice}")
    uses_adam = recipe.algo != "a2c" or not recipe.algorithm.get("use_rms_prop", True)
    if uses_adam and arguments.get("optimizer_kwargs") is None:
        # SB3 sets this epsilon only if it is given no other argument.
        usual = {"eps": 1e-5} if recipe.algo in ("ppo", "a2c") else {}
        arguments["optimizer_kwargs"] = {**usual, "fused": True}
    return arguments


def build_policy(
    algo: str, network: str, arguments: dict[str, Any], simulator: Simulator
) -> BasePolicy:
    """An untrained policy for acting only."""
    return _policy_class(algo, network)(
        simulator.observation_space,
        simulator.action_space,
        LinearSchedule(0.0, 0.0, 1.0),
        optimizer_class=_no_optimizer,
        **_with_classes(arguments),
    )


def _no_optimizer(*args: Any, **kwargs: Any) -> None:
    """Building torch's first optimizer takes a second or two, and acting needs none."""
