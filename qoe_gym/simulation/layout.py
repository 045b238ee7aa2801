"""The names and order of the entries of an observation or an action, and their scaling."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.kernels.jit import kernel

OBSERVATION_LIMIT = 10.0
_DECADES_PER_UNIT = 4.0
_SMALLEST = 10.0 ** (-OBSERVATION_LIMIT * _DECADES_PER_UNIT)


class Layout(Sequence[str]):
    """A block of features for each user, then the shared ones. Entry i's name is `layout[i]`."""

    def __init__(
        self, n_users: int, user_features: Iterable[str], shared_features: Iterable[str] = ()
    ) -> None:
        self.n_users = n_users
        self.user_features = tuple(user_features)
        self.shared_features = tuple(shared_features)
        self._user_entries = n_users * len(self.user_features)

    def __len__(self) -> int:
        return self._user_entries + len(self.shared_features)

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[entry] for entry in position]
        if position >= self._user_entries:
            return self.shared_features[position - self._user_entries]
        user, feature = divmod(position, len(self.user_features))
        return f"user{user}.{self.user_features[feature]}"

    def __repr__(self) -> str:
        return f"Layout({self.n_users}, {self.user_features}, {self.shared_features})"

    def split(self, vectors: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """`[..., size]` as the views `[..., n_users, user_features]` and `[..., shared]`."""
        shape = (*vectors.shape[:-1], self.n_users, len(self.user_features))
        return vectors[..., : self._user_entries].reshape(shape), vectors[..., self._user_entries :]


class EvenBox(Box):
    """A float32 `Box` within ±`limit`."""

    def __init__(
        self, shape: tuple[int, ...], limit: float, seed: np.random.Generator | None = None
    ) -> None:
        super().__init__(-limit, limit, shape, np.float32, seed)
        self._limit = limit

    def sample(self, mask: None = None, probability: None = None) -> NDArray[Any]:
        """The same numbers as `Box.sample`, whose general case takes as long as a step."""
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        sample = np.empty(self.low.size, np.float32)
        _spread(self.np_random.random(sample.size), self._limit, sample)
        return sample if self.low.ndim == 1 else sample.reshape(self.low.shape)


class LayoutBox(EvenBox):
    """A space that knows its layout, for networks that see only spaces."""

    def __init__(self, layout: Layout, limit: float) -> None:
        super().__init__((len(layout),), limit)
        self.layout = layout


@batch_space.register(LayoutBox)
def _batched(space: LayoutBox, n: int = 1) -> EvenBox:
    return EvenBox((n, *space.shape), space._limit, copy.deepcopy(space.np_random))


@kernel
def _spread(uniform: Floats, limit: float, sample: Floats32) -> None:
    for index in range(uniform.size):
        sample[index] = 2.0 * limit * uniform[index] - limit


def numbered(name: str, count: int) -> list[str]:
    return [f"{name}[{index}]" for index in range(count)]


def to_log(ratio: ArrayLike) -> Floats:
    """A non-negative ratio as a feature: 40 dB to the unit, and zero at the lower limit."""
    return np.log10(np.maximum(ratio, _SMALLEST)) * (1 / _DECADES_PER_UNIT)


def from_log(feature: ArrayLike) -> Floats:
    """The inverse of `to_log`."""
    feature = np.asarray(feature, np.float64)
    ratio = np.exp(feature * (_DECADES_PER_UNIT * np.log(10.0)))
    return np.where(feature > -OBSERVATION_LIMIT, ratio, 0.0)
