"""The base of every simulator: a batch of independent cells that step together."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams
from qoe_gym.options.config import Config
from qoe_gym.simulation.cell_functions import CellFunction, ModelWatch
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, Layout, LayoutBox

MAX_CELLS = 65_536
MAX_BATCH_ENTRIES = 2**27

Info = dict[str, NDArray[Any]]


class Step(NamedTuple):
    """One row for each cell. Every array is new, so that callers may keep it.

    A simulator whose reward is shaped for learning puts the unshaped one in `info["score"]`.
    """

    reward: Floats
    terminated: Bools
    truncated: Bools
    info: Info

    @property
    def score(self) -> Floats:
        """What the step adds to an episode's score."""
        return self.info.get("score", self.reward)


class Outcome(dict[str, Any]):
    """What a user's function gets, by key or by attribute. For `reward=`: `info` and `reward`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(
                f"the function's argument has no {name!r}; it has {', '.join(self)}"
            )
        return self[name]


class Simulator(ABC):
    """Subclasses set the two layouts and write `_start`, `_step`, `observe` and `problem`.

    A part that draws its future in advance also writes `redraw_future`; see `forking`.
    """

    config_class: ClassVar[type[Config]]
    # "mean": an episode's score and measures are means over its steps.
    # "sum": its score is the sum of its rewards, and its last step's info holds its measures.
    episode_score: ClassVar[Literal["mean", "sum"]]
    # The options whose functions may keep state, and are called through `cell_functions`.
    called_cell_by_cell: ClassVar[tuple[str, ...]] = ("reward", "fading")

    layout: Layout
    action_layout: Layout
    # Where consecutive seeds go through a list of traces, its length.
    n_listed_traces: int | None = None

    def __init__(self, config: Config, n_cells: int) -> None:
        if isinstance(n_cells, bool) or not isinstance(n_cells, int | np.integer):
            raise ValueError(f"num_envs must be a whole number, got {n_cells!r}")
        limit = min(MAX_CELLS, MAX_BATCH_ENTRIES // config.cell_entries)
        if not 1 <= n_cells <= limit:
            raise ValueError(f"num_envs must be from 1 to {limit:,} at this size, got {n_cells}")
        self.config = config
        self.n_cells = int(n_cells)
        self.all_cells = np.arange(n_cells)
        self.streams = Streams(n_cells)
        self.started = False
        self._step_limit: int | None = None
        functions = {name: value for name, value in config if callable(value)}
        self.cell_functions: dict[str, Any] = {
            name: CellFunction(name, functions.pop(name), self.n_cells)
            for name in self.called_cell_by_cell
            if name in functions
        }
        self.streams.functions.update(self.cell_functions)
        self._model_watch = ModelWatch(functions) if functions else None

    @cached_property
    def observation_space(self) -> spaces.Space[Any]:
        return LayoutBox(self.layout, OBSERVATION_LIMIT)

    @cached_property
    def action_space(self) -> spaces.Space[Any]:
        """A simulator with a `Discrete` action assigns this in its constructor."""
        return LayoutBox(self.action_layout, 1.0)

    def limit_steps(self, limit: int | None) -> None:
        """Truncate episodes as Gymnasium's `TimeLimit` does. None and -1 are no limit."""
        is_whole = isinstance(limit, int | np.integer) and not isinstance(limit, bool)
        if limit is not None and not (is_whole and (limit >= 1 or limit == -1)):
            raise ValueError(f"max_episode_steps must be a whole number, 1 or more, got {limit!r}")
        self._step_limit = None if limit == -1 else limit

    def reset(self, cells: Ints | None = None, seeds: Sequence[int | None] | None = None) -> None:
        """Start the next episode in `cells` (all by default), or the first of a new seed."""
        cells = self.all_cells if cells is None else np.ascontiguousarray(cells, np.int64)
        if not self.started and cells.size < self.n_cells:
            raise ResetNeeded("the first reset must reset every environment")
        if seeds is not None:
            check_seeds(seeds, cells.size)
            for cell, seed in zip(cells, seeds, strict=True):
                if seed is not None:
                    self.streams.seed(cell, seed)
        self.streams.next_episode(cells)
        for function in self.cell_functions.values():
            function.start(cells)
        self._start(cells)
        self.started = True

    def step(self, actions: ArrayLike, counted: Bools | None = None) -> Step:
        """Step every cell; that is harmless in one whose episode is over.

        A `reward=` function is called only for the cells in `counted` (all by default).
        """
        self.require_started("step")
        places = self.positions_m()
        step = self._step(self.checked_actions(actions))
        if places is not None:
            step.info["positions_m"] = places
        if self._step_limit is not None:
            step.truncated[self.streams.steps >= self._step_limit] = True
        if self._model_watch is not None:
            self._model_watch.check()
            self._model_watch = None
        if (own_reward := self.cell_functions.get("reward")) is not None:
            for cell in self.all_cells if counted is None else np.flatnonzero(counted):
                outcome = Outcome({name: values[cell] for name, values in step.info.items()})
                outcome["reward"] = step.score[cell]
                step.reward[cell] = step.score[cell] = _checked_reward(
                    own_reward(int(cell), outcome)
                )
        return step

    def positions_m(self) -> Floats | None:
        """A new `[cell, user, x or y]` array for `info`, where users have places."""
        return None

    def require_started(self, call: str) -> None:
        if not self.started:
            raise ResetNeeded(f"call reset() before {call}()")

    def checked_actions(self, actions: ArrayLike, n_cells: int | None = None) -> NDArray[Any]:
        """A copy of `actions`: float64 clipped to [-1, 1], or int64 for a `Discrete` space."""
        given = np.asarray(actions)
        if given.dtype.kind not in "biuf":
            raise ValueError(f"an action must hold real numbers, not {given.dtype}")
        space, n_cells = self.action_space, n_cells or self.n_cells
        if given.shape != (n_cells, *(space.shape or ())):
            if given.shape[:1] == (n_cells,):
                raise ValueError(f"an action must have shape {space.shape}, got {given.shape[1:]}")
            raise ValueError(f"expected {n_cells} actions, got shape {given.shape}")
        if isinstance(space, spaces.Discrete):
            if not ((given >= 0) & (given < space.n) & (given == np.floor(given + 0.0))).all():
                raise ValueError(
                    f"an action must be a whole number from 0 to {space.n - 1}, got {given}"
                )
            return given.astype(np.int64)
        clipped = np.array(given, np.float64, order="C")
        if not _clip_if_finite(clipped):
            raise ValueError("an action must be finite, but holds NaN or infinity")
        return clipped

    @abstractmethod
    def _start(self, cells: Ints) -> None:
        """Begin an episode in `cells`, whose streams are already renewed."""

    @abstractmethod
    def _step(self, actions: NDArray[Any]) -> Step:
        """Apply checked actions, and count the step in `streams.steps`."""

    @abstractmethod
    def observe(self) -> Floats32:
        """A new `[n_cells, len(layout)]` array. Observing changes nothing."""

    @abstractmethod
    def problem(self, cell: int) -> Any:
        """The allocation problem that awaits a decision in `cell`."""


@kernel
def _clip_if_finite(actions: Floats) -> bool:
    for row in actions:
        for index, value in enumerate(row):
            if not np.isfinite(value):
                return False
            row[index] = min(max(value, -1.0), 1.0)
    return True


def check_seeds(seeds: Sequence[int | None], count: int) -> None:
    if len(seeds) != count:
        raise ValueError(f"expected {count} seeds, got {len(seeds)}")
    for seed in seeds:
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise ValueError(f"a seed must be a whole number, 0 or more, got {seed!r}")


def _checked_reward(value: Any) -> float:
    reward = np.asarray(value)
    if reward.shape != () or reward.dtype.kind not in "biuf" or not np.isfinite(reward):
        raise ValueError(f"the reward= function must return one finite number, got {value!r}")
    return float(reward)
