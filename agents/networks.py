"""Deep Sets (Zaheer et al.): the same weights for every user, and pooling across users."""

from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from qoe_gym.agents.set_layers import encode
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, Layout, LayoutBox

_SMALLEST_SPREAD = 0.05


def _split(layout: Layout, vectors: Tensor) -> tuple[Tensor, Tensor]:
    width = len(layout.user_features)
    users = vectors[:, : layout.n_users * width].reshape(len(vectors), layout.n_users, width)
    return users, vectors[:, layout.n_users * width :]


def feature_of_entries(layout: Layout) -> Tensor:
    """For each entry, its place among the user features followed by the shared ones."""
    width = len(layout.user_features)
    shared = torch.arange(len(layout.shared_features)) + width
    return torch.cat([torch.arange(width).repeat(layout.n_users), shared])


class Standardise(BaseFeaturesExtractor):
    """Normalises observations: fitted once, the same for all users, kept with the weights."""

    centre: Tensor
    scale: Tensor
    features: Tensor

    def __init__(self, observation_space: LayoutBox) -> None:
        self.layout = observation_space.layout
        super().__init__(observation_space, len(self.layout))
        n_features = len(self.layout.user_features) + len(self.layout.shared_features)
        self.register_buffer("centre", torch.zeros(n_features))
        self.register_buffer("scale", torch.ones(n_features))
        self.register_buffer("features", feature_of_entries(self.layout), persistent=False)

    def fit(self, observations: Floats32) -> None:
        blocks, shared = self.layout.split(observations)
        users = blocks.reshape(-1, blocks.shape[-1]) if blocks.size else np.zeros((1, 0))
        flags = [name == "active" for name in self.layout.user_features]
        if any(flags) and users[:, flags].any():
            users = users[users[:, flags.index(True)] > 0.5]
        centre = np.concatenate([users.mean(axis=0, dtype=float), shared.mean(axis=0, dtype=float)])
        spread = np.concatenate([users.std(axis=0, dtype=float), shared.std(axis=0, dtype=float)])
        scale = np.where(spread < 1e-4, 1.0, 1.0 / np.maximum(spread, _SMALLEST_SPREAD))
        centre[np.flatnonzero(flags)], scale[np.flatnonzero(flags)] = 0.0, 1.0  # still a mask
        self.centre.copy_(torch.as_tensor(centre))
        self.scale.copy_(torch.as_tensor(scale))

    def forward(self, observations: Tensor) -> Tensor:
        centre, scale = self.centre[self.features], self.scale[self.features]
        return ((observations - centre) * scale).clamp(-OBSERVATION_LIMIT, OBSERVATION_LIMIT)


class Encoded(NamedTuple):
    users: Tensor  # [batch, user, width]
    pooled: Tensor  # [batch, 2 * width]: the mean and the maximum over active users
    mask: Tensor | None  # [batch, user, 1], 1 for an active user


class SetEncoder(nn.Module):
    """Embeds each user, then mixes in the mean and maximum over active users `depth` times.

    With `actions`, the input is an observation followed by an action, as a Q function's is.
    A user is active if its feature `active` is above `inactive_level`.
    """

    def __init__(
        self,
        layout: Layout,
        width: int,
        depth: int,
        actions: Layout | None = None,
        inactive_level: float = 0.0,
    ) -> None:
        super().__init__()
        self.layout, self.actions, self.width = layout, actions, width
        parts = [layout] if actions is None else [layout, actions]
        n_inputs = sum(len(part.user_features) + len(part.shared_features) for part in parts)
        self.embed = nn.Linear(n_inputs, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(depth))
        features, self._inactive_level = layout.user_features, inactive_level
        self._active = features.index("active") if "active" in features else None

    def forward(self, inputs: Tensor) -> Encoded:
        users, shared = _split(self.layout, inputs[:, : len(self.layout)])
        mask = None
        if self._active is not None:
            mask = (users[..., self._active, None] > self._inactive_level).to(users)
        # The embedding's columns for shared features are applied once, not once for each user.
        parts = [users, shared]
        if self.actions is not None:
            parts += _split(self.actions, inputs[:, len(self.layout) :])
        columns = self.embed.weight.split([part.shape[-1] for part in parts], dim=1)
        if self.actions is not None:
            users, shared = torch.cat(parts[::2], dim=2), torch.cat(parts[1::2], dim=1)
            columns = torch.cat(columns[::2], dim=1), torch.cat(columns[1::2], dim=1)
        weights = [*columns, self.embed.bias]
        for own, pooled in zip(self.own, self.pooled, strict=True):
            weights += own.weight, pooled.weight, pooled.bias
        hidden, common = encode(users, shared, mask, *weights)
        return Encoded(hidden, common, mask)


class ActionHead(nn.Module):
    """A user's entries from its own embedding (0 if inactive); shared ones from the pool."""

    def __init__(self, actions: Layout, width: int) -> None:
        super().__init__()
        n_own, n_shared = len(actions.user_features), len(actions.shared_features)
        if not n_own:
            raise ValueError(
                'the set network needs an action for each user; use the stock MLP, "MlpPolicy"'
            )
        self.own = _quiet(nn.Linear(width, n_own))
        self.shared = _quiet(nn.Linear(2 * width, n_shared)) if n_shared else None

    def forward(self, encoded: Encoded) -> Tensor:
        hidden, pooled, mask = encoded
        if hidden.is_contiguous():
            own = self.own(hidden)
        else:  # The batch is last in memory, and nn.Linear would copy it.
            own = torch.addmm(
                self.own.bias[:, None], self.own.weight, hidden.permute(2, 1, 0).flatten(1)
            )
            own = own.view(-1, hidden.shape[1], len(hidden)).permute(2, 1, 0)
        own = (own if mask is None else own * mask).flatten(1)
        return own if self.shared is None else torch.cat([own, self.shared(pooled)], dim=1)


class ValueHead(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(2 * width, width), nn.SiLU(), _quiet(nn.Linear(width, 1))
        )

    def forward(self, encoded: Encoded) -> Tensor:
        return self.layers(encoded.pooled)


def _quiet(layer: nn.Linear) -> nn.Linear:
    """Start an output near zero."""
    with torch.no_grad():
        layer.weight.mul_(0.05)
        layer.bias.zero_()
    return layer
