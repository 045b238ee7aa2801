"""A family of blind policies, and one of its members as a policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qoe_gym.baselines.policy import Policy
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.simulation.simulator import Simulator

# Named arrays, on the scale of actions: the search takes steps of a few tenths.
Parameters = Mapping[str, Floats]


class Family(ABC):
    """Blind policies for one simulator's spaces. It keeps no link to the simulator's state.

    Parameters are found with the id's defaults, but must play under any of its options, such as
    another number of users or a longer episode.
    """

    @abstractmethod
    def dull(self) -> dict[str, Parameters]:
        """Plain members by name, for the search to start from and beat. The first is `constant`."""

    @abstractmethod
    def actions(self, parameters: Parameters, steps: Ints, observations: Floats32) -> ArrayLike:
        """One action for each row. Each array of `parameters` has a first axis for the rows.

        `steps` counts from the episode's start. Of `observations`, only a clock may be read.
        """

    def search(self, search: Any) -> dict[str, Parameters]:
        """The finalists of a `Search`, by name. By default, CMA-ES from the best dull member."""
        return {"searched": search.improve(search.best(self.dull()))}

    def member(self, simulator: Simulator, parameters: Mapping[str, ArrayLike]) -> Policy:
        arrays = {name: np.array([values], np.float64) for name, values in parameters.items()}
        return BlindPolicy(simulator, self, arrays)


FamilyMaker = Callable[[Entry, Any], Family]  # from an id and its simulator


class BlindPolicy(Policy):
    """Counts steps in SB3's `state`, and starts again where `episode_start` is set.

    If `state` is not handed back, it goes on from its own last count. Each array of `parameters`
    has a first axis: of length 1, or with an entry for each row of the batch.
    """

    def __init__(self, simulator: Simulator, family: Family, parameters: Parameters) -> None:
        super().__init__(simulator)
        self._family, self._parameters = family, parameters
        self._episode_length = getattr(simulator.config, "episode_length", None)
        self._steps: Ints = np.zeros(0, np.int64)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        """The action or actions, and the `state` for the next call."""
        n_rows = len(np.atleast_2d(observation))
        if state is not None:
            self._steps = _for_each_row("state", state, n_rows).astype(np.int64)
        elif len(self._steps) != n_rows:
            self._steps = np.zeros(n_rows, np.int64)
        if episode_start is not None:
            starting = _for_each_row("episode_start", episode_start, n_rows)
            self._steps = np.where(starting, 0, self._steps)
        actions, _ = super().predict(observation)
        self._steps = self._steps + 1
        if self._episode_length:
            self._steps %= self._episode_length
        return actions, (self._steps.copy(),)

    def act(self, observations: Floats32) -> ArrayLike:
        rows = {
            name: np.broadcast_to(values, (len(observations), *values.shape[1:]))
            for name, values in self._parameters.items()
        }
        return self._family.actions(rows, self._steps, observations)


def _for_each_row(name: str, given: Any, n_rows: int) -> NDArray[Any]:
    values = np.ravel(given)
    if values.size not in (1, n_rows):
        raise ValueError(f"{name} has {values.size} entries, but there are {n_rows} observations")
    return np.broadcast_to(values, n_rows)
