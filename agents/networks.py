"""Deep Sets (Zaheer et al.): the same weights for every user, and pooling across users."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn
from torch.nn.functional import silu

from qoe_gym.core.arrays import Floats32
from qoe_gym.core.layout import OBSERVATION_LIMIT, Layout, LayoutBox

_SMALLEST_SPREAD = 0.05


def layout_of(space: spaces.Space[Any]) -> Layout:
    if not isinstance(space, LayoutBox):
        raise ValueError(
            f"the set network needs a qoe_gym environment's own Box spaces, got {space}; "
            "use the stock MLP"
        )
    return space.layout


def _split(layout: Layout, vectors: Tensor) -> tuple[Tensor, Tensor]:
    width = len(layout.user_features)
    users = vectors[:, : layout.n_users * width].reshape(len(vectors), layout.n_users, width)
    return users, vectors[:, layout.n_users * width :]


def per_entry(layout: Layout, per_feature: Tensor) -> Tensor:
    """Repeat values for the user features once for each user, and append the shared ones."""
    width = len(layout.user_features)
    return torch.cat([per_feature[:width].repeat(layout.n_users), per_feature[width:]])


class Standardise(BaseFeaturesExtractor):
    """Normalises observations: fitted once, the same for all users, kept with the weights."""

    centre: Tensor
    scale: Tensor

    def __init__(self, observation_space: spaces.Box) -> None:
        self.layout = layout_of(observation_space)
        super().__init__(observation_space, len(self.layout))
        n_features = len(self.layout.user_features) + len(self.layout.shared_features)
        self.register_buffer("centre", torch.zeros(n_features))
        self.register_buffer("scale", torch.ones(n_features))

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
        centre, scale = per_entry(self.layout, self.centre), per_entry(self.layout, self.scale)
        return ((observations - centre) * scale).clamp(-OBSERVATION_LIMIT, OBSERVATION_LIMIT)


class SetEncoder(nn.Module):
    """Embeds each user, then mixes in the mean and maximum over active users `depth` times.

    With `actions`, the input is an observation followed by an action, as a Q function's is.
    """

    def __init__(self, layout: Layout, width: int, depth: int, actions: Layout | None = None):
        super().__init__()
        self.layout, self.actions, self.width = layout, actions, width
        parts = [layout] if actions is None else [layout, actions]
        n_inputs = sum(len(part.user_features) + len(part.shared_features) for part in parts)
        self.embed = nn.Linear(n_inputs, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(depth))
        features = layout.user_features
        self._active = features.index("active") if "active" in features else None

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor | None]:
        """The embeddings `[batch, user, width]`, and the 0/1 mask `[batch, user, 1]` if any."""
        parts = [*_split(self.layout, inputs[:, : len(self.layout)])]
        mask = None if self._active is None else (parts[0][..., self._active, None] > 0.5).float()
        if self.actions is not None:
            parts += _split(self.actions, inputs[:, len(self.layout) :])
        n_users = self.layout.n_users
        parts[1::2] = [shared[:, None].expand(-1, n_users, -1) for shared in parts[1::2]]
        hidden = silu(self.embed(torch.cat(parts, dim=2)))
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + silu(own(hidden) + pooled(_pool(hidden, mask))[:, None])
        return hidden, mask


def _pool(hidden: Tensor, mask: Tensor | None) -> Tensor:
    if mask is None:
        return torch.cat([hidden.mean(dim=1), hidden.max(dim=1).values], dim=1)
    mean = (hidden * mask).sum(dim=1) / mask.sum(dim=1).clamp(min=1.0)
    # SiLU is above -0.28, so embeddings stay above -2 at any depth in use.
    return torch.cat([mean, torch.where(mask > 0, hidden, -2.0).max(dim=1).values], dim=1)


class ActionHead(nn.Module):
    """A user's entries from its own embedding (0 if inactive); shared ones from the pool."""

    def __init__(self, actions: Layout, width: int) -> None:
        super().__init__()
        n_own, n_shared = len(actions.user_features), len(actions.shared_features)
        if not n_own:
            raise ValueError("the set network needs an action for each user; use the stock MLP")
        self.own = _quiet(nn.Linear(width, n_own))
        self.shared = _quiet(nn.Linear(2 * width, n_shared)) if n_shared else None

    def forward(self, encoded: tuple[Tensor, Tensor | None]) -> Tensor:
        hidden, mask = encoded
        own = (self.own(hidden) if mask is None else self.own(hidden) * mask).flatten(1)
        if self.shared is None:
            return own
        return torch.cat([own, self.shared(_pool(hidden, mask))], dim=1)


class ValueHead(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(2 * width, width), nn.SiLU(), _quiet(nn.Linear(width, 1))
        )

    def forward(self, encoded: tuple[Tensor, Tensor | None]) -> Tensor:
        return self.layers(_pool(*encoded))


def _quiet(layer: nn.Linear) -> nn.Linear:
    """Start an output near zero."""
    with torch.no_grad():
        layer.weight.mul_(0.05)
        layer.bias.zero_()
    return layer
