"""The set network as a policy of each of Stable-Baselines3's algorithms for `Box` actions."""

from typing import Any, Self

import numpy as np
import torch
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.distributions import DiagGaussianDistribution, Distribution
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn
from torch.distributions import Normal

from qoe_gym.agents.networks import ActionHead, SetEncoder, ValueHead, feature_of_entries
from qoe_gym.agents.owner import Layouts, find_layouts, model_with
from qoe_gym.simulation.layout import Layout


def greedy_actions(policy: BasePolicy, observations: Tensor) -> Tensor:
    """Unclipped, and with gradients. SB3's public `predict` has neither, and takes longer."""
    return policy._predict(observations, deterministic=True)


class _SetParts:
    """Takes the network's sizes out of the policy's arguments, and builds its parts."""

    observation_space: Any

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        *args: Any,
        width: int = 64,
        depth: int = 2,
        critic_width: int = 32,
        layouts: Layouts | None = None,
        **kwargs: Any,
    ) -> None:
        if kwargs.get("use_sde"):
            raise ValueError(
                'the set network does not support use_sde; use the stock MLP, "MlpPolicy"'
            )
        self._sizes = {"width": width, "depth": depth, "critic_width": critic_width}
        self.layout, self.action_layout = find_layouts(observation_space, action_space, layouts)
        super().__init__(observation_space, action_space, *args, **kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        inherited = super()._get_constructor_parameters()  # type: ignore[misc]
        return {**inherited, **self._sizes, "layouts": (self.layout, self.action_layout)}

    def _encoder(self, size: str = "width", actions: Layout | None = None) -> SetEncoder:
        width, depth = self._sizes[size], self._sizes["depth"]
        return SetEncoder(self.layout, width, depth, actions, self._inactive_level())

    def _inactive_level(self) -> float:
        """The highest value that a wrapper makes of `active` = 0.

        Rescaling takes 0 to the middle of the bounds. Normalising subtracts a running mean that
        starts at 0 and never reaches 1, so the sign tells who is active.
        """
        if "active" not in self.layout.user_features:
            return 0.0
        entry, space = self.layout.user_features.index("active"), self.observation_space
        low, high = float(space.low[entry]), float(space.high[entry])
        if not np.isfinite([low, high]).all():
            return 0.0
        return (low + high) / 2 + 1e-6 * abs(low + high)  # with room for rounding

    def _action_head(self) -> ActionHead:
        return ActionHead(self.action_layout, self._sizes["width"])

    def _critic(self, sees_action: bool) -> nn.Module:
        encoder = self._encoder("critic_width", self.action_layout if sees_action else None)
        return nn.Sequential(encoder, ValueHead(encoder.width))


class _ActorAndCritic(nn.Module):
    def __init__(self, actor: nn.Module, critic: nn.Module) -> None:
        super().__init__()
        self.actor, self.critic = actor, critic

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.actor(features), self.critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        return self.actor(features)

    def forward_critic(self, features: Tensor) -> Tensor:
        return self.critic(features)


class _UncheckedGaussian(DiagGaussianDistribution):
    """Without torch's checks of every argument. The environment refuses an action with NaN."""

    def proba_distribution(self, mean_actions: Tensor, log_std: Tensor) -> Self:
        self.distribution = Normal(mean_actions, log_std.exp(), validate_args=False)
        return self


class SetPolicy(_SetParts, ActorCriticPolicy):
    """For compact mode: `PPO(SetPolicy, env, policy_kwargs={"width": 64})`.

    Reordering the users reorders the action, and no weight's shape depends on their number.
    SAC, TD3 and DDPG, which need other parts than PPO and A2C, get the class that has them.
    """

    _features: Tensor

    def __new__(cls, observation_space: Any = None, *args: Any, **kwargs: Any) -> Any:
        model = None if observation_space is None else model_with(observation_space)
        if not isinstance(model, OffPolicyAlgorithm):
            return super().__new__(cls)
        if cls is SetPolicy and isinstance(model, SAC | TD3):
            fitting = SetSACPolicy if isinstance(model, SAC) else SetTD3Policy
            return fitting(observation_space, *args, **kwargs)
        raise ValueError(
            f"{type(model).__name__} cannot use {cls.__name__}; give it the stock MLP, "
            '"MlpPolicy", or use agents.SetPolicy with PPO, A2C, SAC, TD3 or DDPG'
        )

    def _build(self, lr_schedule: Schedule) -> None:
        parts: dict[str, nn.Module] = {
            "mlp_extractor": _ActorAndCritic(
                nn.Sequential(self._encoder(), self._action_head()), self._critic(sees_action=False)
            ),
            "action_net": nn.Identity(),
            "value_net": nn.Identity(),
        }
        for name, part in parts.items():
            self.add_module(name, part)
        actions = self.action_layout
        self.register_buffer("_features", feature_of_entries(actions), persistent=False)
        n_features = len(actions.user_features) + len(actions.shared_features)
        self.action_dist = _UncheckedGaussian(len(actions))
        self.log_std = nn.Parameter(torch.full((n_features,), float(self.log_std_init)))
        arguments = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **arguments)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        if deterministic:  # Building the distribution would double the time of a decision.
            return self.mlp_extractor.forward_actor(self.features_extractor(observation))
        return super()._predict(observation)

    def _get_action_dist_from_latent(self, latent_pi: Tensor) -> Distribution:
        log_std = self.log_std.index_select(0, self._features)
        return self.action_dist.proba_distribution(latent_pi, log_std)


class _SetCritics(_SetParts):
    def make_critic(self, features_extractor: Any = None) -> Any:
        critic = super().make_critic(features_extractor)  # type: ignore[misc]
        critic.q_networks = [self._critic(sees_action=True) for _ in critic.q_networks]
        for index, network in enumerate(critic.q_networks):
            critic.add_module(f"qf{index}", network)
        return critic


class SetSACPolicy(_SetCritics, SACPolicy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        actor: Any = super().make_actor(features_extractor)
        actor.latent_pi = self._encoder()
        actor.mu, actor.log_std = self._action_head(), self._action_head()
        return actor


class SetTD3Policy(_SetCritics, TD3Policy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        actor = super().make_actor(features_extractor)
        actor.mu = nn.Sequential(self._encoder(), self._action_head(), nn.Tanh())
        return actor
