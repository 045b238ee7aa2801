"""A user's registered baseline as a policy like ours, for one environment or a batch."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from qoe_gym.baselines.policy import Policy
from qoe_gym.envs.registry import Entry
from qoe_gym.envs.single import QoEEnv, forker
from qoe_gym.evaluation.players import PlainPolicy
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.simulator import Simulator


class OwnPolicy(Policy):
    """`factory` makes a policy for each row and each episode, so that policy may keep a state."""

    def __init__(
        self,
        name: str,
        factory: Callable[..., Any],
        entry: Entry,
        simulator: Simulator,
        seed: int = 0,
        /,
        **constants: Any,
    ) -> None:
        super().__init__(simulator)
        self.name, self.entry, self.seed = name, entry, seed
        self.factory = partial(factory, **constants)
        self.watch(simulator)
        self._rows = {0: _Row(self, 0)}
        self._starting: Any = False

    def watch(self, *simulators: Simulator) -> None:
        """The observations come from the cells of these, which `env.problem()` may then read."""
        self.simulators = simulators

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        self._starting = False if episode_start is None else np.ravel(episode_start)
        return super().predict(observation, state)

    def act(self, observations: Floats32) -> ArrayLike:
        actions = []
        for index, starting in enumerate(np.broadcast_to(self._starting, len(observations))):
            if index not in self._rows or (starting and self._rows[index].has_acted):
                self._rows[index] = _Row(self, index)
            actions.append(self._rows[index].decide(observations[index]))
        return actions


class _Row(gymnasium.Env[Floats32, Any]):
    """What a factory gets: one cell to look at. The caller of the policy steps it."""

    def __init__(self, owner: OwnPolicy, index: int) -> None:
        self._owner, self._index = owner, index
        self._observation: Floats32 | None = None
        self._state: Any = None
        self._forker: tuple[Simulator, Callable[..., QoEEnv]] | None = None
        simulator, self.env_id = self.simulator, owner.entry.env_id
        self.layout, self.action_layout = simulator.layout, simulator.action_layout
        self.observation_space = owner.observation_space
        # Channels come from other streams, so this tells a random policy nothing about them.
        self.np_random = np.random.default_rng(owner.seed + index)
        self.action_space = copy.deepcopy(owner.action_space)
        self.action_space.seed(owner.seed + index)
        self._policy = PlainPolicy(self._checked(owner.factory(self)), simulator, owner.seed)

    @property
    def simulator(self) -> Simulator:
        return self._owner.simulators[0]

    @property
    def config(self) -> Any:
        return self.simulator.config

    @property
    def has_acted(self) -> bool:
        return self._observation is not None

    def decide(self, observation: Floats32) -> NDArray[Any]:
        starting, self._observation = np.array([not self.has_acted]), observation.copy()
        action, self._state = self._policy.predict(
            observation, state=self._state, episode_start=starting, deterministic=True
        )
        action, shape = np.asarray(action), self.action_space.shape
        if action.shape != shape or action.dtype.kind not in "biuf":
            raise ValueError(
                f"baseline {self._owner.name!r} must return numbers of shape {shape}, got "
                f"{action.dtype} of shape {action.shape}. {self._advice}"
            )
        if not shape and action != np.floor(action + 0.0):  # The cast to int would hide it.
            raise ValueError(f"baseline {self._owner.name!r} must return a whole number: {action}")
        return action

    def problem(self) -> Any:
        """The slot that awaits a decision."""
        simulator, cell = self._place("problem")
        return simulator.problem(cell)

    def fork(self, seed: int | None = None) -> QoEEnv:
        """An environment to plan on: the same present, and a future drawn from `seed`."""
        simulator, _ = self._place("fork")
        if self._forker is None or self._forker[0] is not simulator:
            self._forker = simulator, forker(self.env_id, simulator)
        return self._forker[1](seed)

    def step(self, action: Any) -> NoReturn:
        raise ValueError(f"baseline {self._owner.name!r} may not step or reset its environment")

    def reset(self, *, seed: int | None = None, options: Any = None) -> NoReturn:
        self.step(None)

    @property
    def _advice(self) -> str:
        return (
            f"Its environment has action_mode={self._owner.action_mode!r}; "
            "baselines.register takes another"
        )

    def _place(self, call: str) -> tuple[Simulator, int]:
        """The cell that shows this row's observation, so that no other slot is taken for it."""
        cells = [(one, cell) for one in self._owner.simulators for cell in range(one.n_cells)]
        for simulator, cell in (*cells[self._index :], *cells[: self._index]):
            if simulator.started and (
                self._observation is None
                or np.array_equal(simulator.observe()[cell], self._observation)
            ):
                return simulator, cell
        raise ValueError(
            f"baseline {self._owner.name!r} calls env.{call}(), so it can act only on the latest "
            "observation of the environment that it was made for, in that environment's process"
        )

    def _checked(self, policy: Any) -> Any:
        start = f"the factory of baseline {self._owner.name!r}"
        if not callable(getattr(policy, "predict", policy)) or isinstance(policy, type):
            raise ValueError(
                f"{start} must return a function of the observation or an object with predict(), "
                f"got {type(policy).__name__}. Register from_solver(...) in place of a factory, "
                "and give wrapped(...) to compare"
            )
        mode = getattr(policy, "action_mode", None)
        if mode not in (None, self._owner.action_mode):
            raise ValueError(f"{start} returned a policy for action_mode={mode!r}. {self._advice}")
        return policy
