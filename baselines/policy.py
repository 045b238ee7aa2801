"""Baselines as policies: they read observations, return actions and follow SB3's `predict`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.simulation.codec import History, SlotCodec
from qoe_gym.simulation.simulator import Simulator
from qoe_gym.simulation.slots import SlotSimulator

# The allocation for a slot's problem, given the users' averages.
Scheduler = Callable[[Any, History], Any]


class Policy(ABC):
    """Acts on observations alone. It takes its spaces from a simulator, and keeps no link to it."""

    def __init__(self, simulator: Simulator) -> None:
        self.observation_space = simulator.observation_space
        self.action_space = simulator.action_space
        self.action_mode = simulator.config.action_mode

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        """The action for one observation, or the actions for a batch, and `state` unchanged."""
        given = np.asarray(observation, np.float32)
        if given.ndim > 2 or given.shape[-1:] != self.observation_space.shape:
            raise ValueError(
                f"this policy was made for observations of shape {self.observation_space.shape} "
                f"(action_mode={self.action_mode!r}), got {given.shape}"
            )
        if not np.isfinite(given).all():
            raise ValueError("an observation must be finite, but holds NaN or infinity")
        actions = np.asarray(self.act(np.atleast_2d(given)), self.action_space.dtype)
        return (actions if given.ndim == 2 else actions[0]), state

    @abstractmethod
    def act(self, observations: Floats32) -> ArrayLike:
        """One action for each row."""


class SlotPolicy(Policy):
    """Rebuilds the slot from a direct observation, allocates, and encodes the allocation."""

    def __init__(self, simulator: SlotSimulator, scheduler: Scheduler) -> None:
        super().__init__(simulator)
        self.scheduler, self.codec = scheduler, simulator.codec

    def act(self, observations: Floats32) -> ArrayLike:
        return self.act_through(self.codec, observations)

    def act_through(self, action_codec: SlotCodec, observations: Floats32) -> Floats:
        """The actions in the mode of `action_codec`."""
        actions = np.empty((len(observations), len(action_codec.action_layout)))
        for row, observation in enumerate(observations):
            problem, history = self.codec.read(observation)
            allocation = self.scheduler(problem, history)
            actions[row] = action_codec.nearest(problem, allocation, history)
        return np.clip(actions, -1.0, 1.0)


class ConstantPolicy(Policy):
    def __init__(self, simulator: Simulator, seed: int = 0) -> None:
        super().__init__(simulator)

    def act(self, observations: Floats32) -> ArrayLike:
        return np.zeros((len(observations), *(self.action_space.shape or ())))


class RandomPolicy(Policy):
    """Row i draws from seed + i, so an episode's actions do not depend on the batch it is in."""

    def __init__(self, simulator: Simulator, seed: int = 0) -> None:
        super().__init__(simulator)
        self._seed = seed
        self._generators: list[np.random.Generator] = []

    def act(self, observations: Floats32) -> ArrayLike:
        for row in range(len(self._generators), len(observations)):
            self._generators.append(np.random.default_rng(self._seed + row))
        generators, space = self._generators[: len(observations)], self.action_space
        if isinstance(space, spaces.Discrete):
            return [generator.integers(space.n) for generator in generators]
        return np.array([generator.uniform(-1.0, 1.0, space.shape) for generator in generators])
