"""The set network as a policy of each of Stable-Baselines3's algorithms for `Box` actions."""

from typing import Any, Self

import torch
from stable_baselines3.common.distributions import DiagGaussianDistribution, Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn
from torch.distributions import Normal

from qoe_gym.agents.networks import ActionHead, SetEncoder, ValueHead, layout_of, per_entry


class _SetParts:
    """Takes the network's sizes out of the policy's arguments, and builds its parts."""

    observation_space: Any
    action_space: Any

    def __init__(
        self, *args: Any, width: int = 64, depth: int = 2, critic_width: int = 32, **kwargs: Any
    ) -> None:
        if kwargs.get("use_sde"):
            raise ValueError("the set network does not support use_sde")
        self._sizes = {"width": width, "depth": depth, "critic_width": critic_width}
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), **self._sizes}  # type: ignore[misc]

    def _encoder(self) -> SetEncoder:
        layout = layout_of(self.observation_space)
        return SetEncoder(layout, self._sizes["width"], self._sizes["depth"])

    def _action_head(self) -> ActionHead:
        return ActionHead(layout_of(self.action_space), self._sizes["width"])

    def _critic(self, sees_action: bool) -> nn.Module:
        width, depth = self._sizes["critic_width"], self._sizes["depth"]
        actions = layout_of(self.action_space) if sees_action else None
        layout = layout_of(self.observation_space)
        return nn.Sequential(SetEncoder(layout, width, depth, actions), ValueHead(width))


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
    """For PPO and A2C in compact mode: `PPO(SetPolicy, env, policy_kwargs={"width": 64})`.

    Reordering the users reorders the action, and no weight's shape depends on their number.
    """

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
        actions = layout_of(self.action_space)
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
        log_std = per_entry(layout_of(self.action_space), self.log_std)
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
