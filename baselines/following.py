"""A baseline follows its environment when a reset changes the options."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import AlreadyPendingCallError
from numpy.typing import ArrayLike, NDArray

from qoe_gym.baselines.own_policy import OwnPolicy
from qoe_gym.baselines.policy import Policy
from qoe_gym.kernels.arrays import Floats32, Ints
from qoe_gym.options.config import Config
from qoe_gym.simulation.simulator import Simulator


class _Group(NamedTuple):
    """A policy may keep a state for each row, so it is always shown the same `cells`."""

    config: Config
    policy: Policy
    cells: Ints


def simulators_of(core: Any) -> Sequence[Simulator]:
    """Each cell's simulator, in any unwrapped environment."""
    if hasattr(core, "batch"):
        return [core.batch.locate(cell)[0] for cell in range(core.batch.n_cells)]
    # Else it is SB3's or Gymnasium's container of single environments.
    return [core.simulator] if hasattr(core, "simulator") else core.get_attr("simulator")


class Following(Policy):
    """Plays `build(simulator)` of each cell's present options. A copy keeps those of its time."""

    def __init__(
        self, core: Any, simulators: Sequence[Simulator], build: Callable[[Simulator], Policy]
    ) -> None:
        first = simulators[0]
        super().__init__(first)
        self._core, self._build, self._n_changes = core, build, 0
        self._n_cells = len(simulators)
        # Oldest first. A cell takes its action from the last group that has it.
        self._groups = [_Group(first.config, build(first), np.arange(self._n_cells))]
        self._watch(simulators)
        self._follow()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._groups[-1].policy, name)

    def __getstate__(self) -> dict[str, Any]:
        self._follow()
        return {**vars(self), "_core": None, "_build": None}

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        self._follow()
        given, n_cells, (*others, last) = np.asarray(observation), self._n_cells, self._groups
        if not others or given.shape[:-1] != (n_cells,):
            if all(group.config == last.config for group in others):
                return last.policy.predict(observation, state, episode_start, deterministic)
            raise ValueError(
                f"the options of this baseline's {n_cells} environments differ, so it needs the "
                f"observations of them all, got shape {given.shape}"
            )
        starting = np.broadcast_to(False if episode_start is None else episode_start, n_cells)
        actions = np.empty((n_cells, *(self.action_space.shape or ())), self.action_space.dtype)
        for _, policy, cells in self._groups:
            actions[cells] = policy.predict(given[cells], None, starting[cells], deterministic)[0]
        return actions, None

    def act(self, observations: Floats32) -> ArrayLike:
        return self.predict(observations)[0]

    def _follow(self) -> None:
        if (n_changes := self._count_changes()) == self._n_changes:
            return
        simulators, groups = simulators_of(self._core), list(self._groups)
        owner = self._owners(groups)
        stale = [c for c, one in enumerate(simulators) if one.config != groups[owner[c]].config]
        while stale:
            first = simulators[stale[0]]
            cells = [cell for cell in stale if simulators[cell].config == first.config]
            groups.append(_Group(first.config, self._build(first), np.array(cells)))
            stale = sorted(set(stale) - set(cells))
        self._groups = [groups[index] for index in np.unique(self._owners(groups))]
        self._n_changes = n_changes
        self._watch(simulators)

    def _owners(self, groups: Sequence[_Group]) -> Ints:
        owner = np.zeros(self._n_cells, np.int64)
        for index, group in enumerate(groups):
            owner[group.cells] = index
        return owner

    def _watch(self, simulators: Sequence[Simulator]) -> None:
        for config, policy, _ in self._groups:
            if isinstance(policy, OwnPolicy):  # It takes its options from the first.
                distinct = dict.fromkeys(simulators)
                policy.watch(*sorted(distinct, key=lambda one: one.config != config))

    def _count_changes(self) -> int:
        core = self._core
        if core is None or hasattr(core, "simulator"):
            return getattr(core, "n_option_changes", self._n_changes)
        # Workers cannot be asked in the middle of a step, nor have they been reset in it.
        if not (getattr(core, "closed", False) or getattr(core, "waiting", False)):
            with suppress(AlreadyPendingCallError):
                return sum(core.get_attr("n_option_changes"))
        return self._n_changes
