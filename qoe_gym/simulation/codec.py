"""Between a slot's state and its observation, and between an allocation and its action."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.options.config import ActionMode, SlotConfig
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, Layout

_MEMORY_FEATURES = ("active", "average_rate", "average_weight")
_TURN_STEPS = 1024
_MEMORY_SCALE = 0.25  # of -v1's features, where the past matters
# average_rate = ln(1 + rate / 1 kbit/s) / 4 - 1.5: about 0 at 400 kbit/s, and exact at 0.
_RATE_UNIT_BPS, _RATE_NEPERS, _RATE_CENTRE = 1e3, 4.0, 1.5


class History(NamedTuple):
    """What a scheduler knows beyond the slot's problem, with one entry for each active user.

    If this slot gives a user `rate_bps`, its MOS follows `carried_bps + weight * rate_bps`.
    Without a window, `carried_bps` is 0 and `weight` is 1.
    """

    users: Ints  # their indices in the environment
    carried_bps: Floats
    weight: Floats
    turn: int  # steps so far, modulo 1024


class SlotCodec(ABC):
    """One system's vectors in one action mode. It needs a configuration and no simulator.

    To the system's own features it adds `active`, `average_rate` and `average_weight` where the
    configuration has memory, and `turn` in direct mode. An inactive user's block is zero.
    """

    _memory_features: tuple[str, ...] = _MEMORY_FEATURES

    def __init__(
        self,
        config: SlotConfig,
        mode: ActionMode,
        user_features: Sequence[str],
        shared_features: Sequence[str],
        action_layout: Layout,
    ) -> None:
        self.config, self.mode, self.action_layout = config, mode, action_layout
        self._has_memory, self._entries = config.has_memory, config.cell_entries
        self._n_own = len(user_features)
        self.layout = Layout(
            config.n_users,
            [*user_features, *(self._memory_features if self._has_memory else ())],
            [*shared_features, *(["turn"] if mode == "direct" else [])],
        )
        self._size = len(self.layout)

    @abstractmethod
    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        """The system's own features: `[cell, user, feature]` and `[cell, shared feature]`."""

    @abstractmethod
    def read_problem(self, users: Floats, shared: Floats) -> Any:
        """The problem of the active users, from their own features in direct mode."""

    @abstractmethod
    def encode(self, problem: Any, allocation: Any, users: Ints) -> Floats:
        """The action for an allocation among `users`: exact if direct, the nearest if compact."""

    def nearest(self, problem: Any, allocation: Any, history: History) -> Floats:
        """Like `encode`, for an action whose meaning depends on the users' averages."""
        return self.encode(problem, allocation, history.users)

    def observe(self, simulator: Any) -> Floats32:
        users, shared = self.features(simulator)
        population = simulator.population
        observations = np.empty((simulator.n_cells, self._size), np.float32)
        _assemble(
            np.ascontiguousarray(users), np.ascontiguousarray(shared), self._has_memory,
            population.active, population.average_bps, population.weight,
            simulator.streams.steps, observations,
        )  # fmt: skip
        return observations

    def read(self, observation: NDArray[Any]) -> tuple[Any, History]:
        """The problem and the history that one observation in direct mode holds."""
        blocks, shared = self.layout.split(np.asarray(observation, np.float64))
        users = np.arange(len(blocks))
        carried_bps, weight = np.zeros(users.size), np.ones(users.size)
        if self._has_memory:
            users = np.flatnonzero(blocks[:, self._n_own] > 0.5)
            blocks = blocks[users]
            weight = blocks[:, -1]
            average_bps = _RATE_UNIT_BPS * np.expm1((blocks[:, -2] + _RATE_CENTRE) * _RATE_NEPERS)
            carried_bps = (1.0 - weight) * average_bps
        history = History(users, carried_bps, weight.copy(), round(shared[-1] * _TURN_STEPS))
        return self.read_problem(blocks[:, : self._n_own], shared[:-1]), history


class CompactCodec(SlotCodec):
    """The compact mode of -v1. Subclasses write `features` and `nearest`.

    Where the past matters, a reward says little about one action, and a plain network fits the
    noise in every large input. So there the features are few and small, and only `active` and
    `newness`, a quarter of the new rate's weight in the average, are added to them.
    """

    _memory_features = ("active", "newness")

    def __init__(
        self,
        config: SlotConfig,
        user_features: Sequence[str],
        shared_features: Sequence[str],
        action_layout: Layout,
    ) -> None:
        super().__init__(config, "compact", user_features, shared_features, action_layout)

    def observe(self, simulator: Any) -> Floats32:
        users, shared = self.features(simulator)
        population = simulator.population
        observations = np.empty((simulator.n_cells, self._size), np.float32)
        _assemble_v1(
            np.ascontiguousarray(users), shared, self._has_memory, population.active,
            population.weight, observations,
        )  # fmt: skip
        return observations

    def blank_features(self, n_cells: int) -> tuple[Floats, Floats]:
        users = np.empty((n_cells, self.config.n_users, self._n_own))
        return users, np.empty((n_cells, len(self.layout.shared_features)))

    def read_problem(self, users: Floats, shared: Floats) -> Any:
        raise ValueError("only an observation in direct mode holds the whole problem")

    def encode(self, problem: Any, allocation: Any, users: Ints) -> Floats:
        newcomers = History(users, np.zeros(users.size), np.ones(users.size), 0)
        return self.nearest(problem, allocation, newcomers)


@kernel
def _limited(value: float) -> float:
    return min(max(value, -OBSERVATION_LIMIT), OBSERVATION_LIMIT)


@kernel
def _assemble(
    users: Floats,
    shared: Floats,
    has_memory: bool,
    active: Bools,
    average_bps: Floats,
    weight: Floats,
    steps: Ints,
    observations: Floats32,
) -> None:
    n_cells, n_users, n_own = users.shape
    width = n_own + 3 * has_memory
    for cell in range(n_cells):
        row = observations[cell]
        for user in range(n_users):
            block = row[user * width : (user + 1) * width]
            if not active[cell, user]:
                for feature in range(width):
                    block[feature] = 0.0
                continue
            for feature in range(n_own):
                block[feature] = _limited(users[cell, user, feature])
            if has_memory:
                nepers = np.log1p(average_bps[cell, user] / _RATE_UNIT_BPS)
                block[n_own] = 1.0
                block[n_own + 1] = _limited(nepers / _RATE_NEPERS - _RATE_CENTRE)
                block[n_own + 2] = weight[cell, user]
        tail = row[n_users * width :]
        for feature in range(shared.shape[1]):
            tail[feature] = _limited(shared[cell, feature])
        if tail.size > shared.shape[1]:
            tail[-1] = steps[cell] % _TURN_STEPS / _TURN_STEPS


@kernel
def _assemble_v1(
    users: Floats,
    shared: Floats,
    has_memory: bool,
    active: Bools,
    weight: Floats,
    observations: Floats32,
) -> None:
    n_cells, n_users, n_own = users.shape
    width, scale = n_own + 2 * has_memory, _MEMORY_SCALE if has_memory else 1.0
    for cell in range(n_cells):
        row = observations[cell]
        for user in range(n_users):
            first, present = user * width, active[cell, user]
            for feature in range(n_own):
                value = _limited(scale * users[cell, user, feature])
                row[first + feature] = value if present else 0.0
            if has_memory:
                row[first + n_own] = present
                row[first + n_own + 1] = present * scale * weight[cell, user]
        for feature in range(shared.shape[1]):
            row[n_users * width + feature] = _limited(scale * shared[cell, feature])
