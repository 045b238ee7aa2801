"""A batch simulator as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Space
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from qoe_gym.envs.adapter import Adapter
from qoe_gym.envs.batch import Move
from qoe_gym.kernels.arrays import Floats32, Ints
from qoe_gym.simulation.simulator import Info


def make_vec_env(env_id: str, n_envs: int = 1, seed: int | None = None, **options: Any) -> VecEnv:
    """`n_envs` monitored cells in one simulator. Cell i is the single environment of seed + i."""
    env = NativeVecEnv(env_id, n_envs, **options)
    if seed is not None:
        env.seed(seed)
    monitored = VecMonitor(env)
    monitored.reset_infos = env.reset_infos  # A wrapper would keep an empty list of its own.
    return monitored


class _Cells(VecEnv):
    """Keeps the next reset's seeds and options itself, since SB3 keeps its own in private."""

    def __init__(
        self, n_cells: int, observation_space: Space[Any], action_space: Space[Any]
    ) -> None:
        self.num_envs = n_cells
        # Each cell's seed at the next reset. Without one, a cell goes on to its next episode.
        self.next_seeds: Sequence[int | None] = [None] * n_cells
        self._next_options: list[dict[str, Any]] = []
        super().__init__(n_cells, observation_space, action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self.next_seeds = super().seed(seed)
        return self.next_seeds

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """The next `reset` gives the cells these options, which then last through autoresets."""
        if isinstance(options, list):
            self._next_options = [dict(own or {}) for own in options]
        else:
            self._next_options = [dict(options or {})] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._chosen(indices)]

    def _take_options(self) -> list[dict[str, Any]] | None:
        options, self._next_options = self._next_options, []
        return options if any(options) else None

    def _take_seeds(self) -> Sequence[int | None]:
        seeds, self.next_seeds = self.next_seeds, [None] * self.num_envs
        return seeds

    def _chosen(self, indices: VecEnvIndices) -> Iterable[int]:
        if indices is None:
            return range(self.num_envs)
        return indices if isinstance(indices, Iterable) else [indices]


def _cells_of(env: VecEnv) -> _Cells:
    assert isinstance(env.unwrapped, _Cells)
    return env.unwrapped


def _by_cell(info: Info) -> list[dict[str, Any]]:
    columns = [values.tolist() if values.ndim == 1 else list(values) for values in info.values()]
    return [dict(zip(info, row, strict=True)) for row in zip(*columns, strict=True)]


class NativeVecEnv(Adapter, _Cells):
    def __init__(
        self,
        env_id: str,
        n_envs: int,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self._open(env_id, render_mode, options, n_envs, max_episode_steps)
        simulator = self.simulator
        super().__init__(simulator.n_cells, simulator.observation_space, simulator.action_space)

    def reset(self) -> np.ndarray:
        cells = self.batch.all_cells
        moves = self.batch.plan(cells, self._take_options())
        return self._restart(cells, self._take_seeds(), moves)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        reward, terminated, truncated, measures = self.batch.step(self._actions)
        infos = _by_cell({**measures, "TimeLimit.truncated": truncated & ~terminated})
        self._show()
        observations, over = self.batch.observe(), terminated | truncated
        if over.any():
            cells = np.flatnonzero(over)
            for cell in cells:
                infos[cell]["terminal_observation"] = observations[cell]
            observations = self._restart(cells)
        return observations, reward.astype(np.float32), over, infos

    def close(self) -> None:
        self._renderer.close()

    def get_images(self) -> Sequence[Any]:
        return [self._draw(cell) for cell in range(self.num_envs)]

    def render(self, mode: str | None = None) -> Any:
        if self.render_mode == "rgb_array":
            return super().render(mode)
        return self._draw()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "config":
            return [self.batch.locate(cell)[0].config for cell in self._chosen(indices)]
        return [getattr(self, attr_name) for _ in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise ValueError(f"cannot set {attr_name!r}: give the cells options with set_options")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "problem":
            raise ValueError(f"a cell's only method is 'problem', not {method_name!r}")
        self.simulator.require_started("problem")
        places = map(self.batch.locate, self._chosen(indices))
        return [simulator.problem(row) for simulator, row in places]

    def _restart(
        self, cells: Ints, seeds: Sequence[int | None] | None = None, moves: Sequence[Move] = ()
    ) -> Floats32:
        self._reset_cells(cells, seeds, moves)
        observations = self.batch.observe()
        info = {name: rows[cells] for name, rows in self.batch.reset_info(observations).items()}
        for cell, own in zip(cells.tolist(), _by_cell(info), strict=True):
            self.reset_infos[cell] = own
        if cells[0] == 0:
            self._show()
        return observations

    def _show(self) -> None:
        """As in Gymnasium, `human` draws without being asked. The window shows the first cell."""
        if self.render_mode == "human":
            self.render()


class TrainingCells(NativeVecEnv):
    """Leaves out of `info` all that SB3's algorithms do not need."""

    def __init__(
        self, env_id: str, n_envs: int, options: Mapping[str, Any], discount: float
    ) -> None:
        super().__init__(env_id, n_envs, **options)
        # With a discount of 0, nothing after an episode's end has a value.
        self._looks_ahead = discount > 0

    def step_wait(self) -> VecEnvStepReturn:
        reward, terminated, truncated, _ = self.batch.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        over = terminated | truncated
        if over.any():
            cells = np.flatnonzero(over)
            if self._looks_ahead:
                last = self.batch.observe()
                for cell in cells:
                    infos[cell]["terminal_observation"] = last[cell]
                    infos[cell]["TimeLimit.truncated"] = not terminated[cell]
            self.batch.reset(cells)
        return self.batch.observe(), reward.astype(np.float32), over, infos


class JoinedCells(_Cells):
    """Batches with the same spaces and different options, as one. For training only."""

    def __init__(self, parts: Sequence[VecEnv]) -> None:
        self._parts, first = parts, parts[0]
        for part in parts:
            if (part.observation_space, part.action_space) != (
                first.observation_space,
                first.action_space,
            ):
                raise ValueError("training_variants must not change the observation or the action")
        self._starts = np.cumsum([0, *(part.num_envs for part in parts)])
        super().__init__(int(self._starts[-1]), first.observation_space, first.action_space)

    def reset(self) -> np.ndarray:
        if self._take_options():
            raise ValueError("joined cells keep the options that they were made with")
        seeds = self._take_seeds()
        for part, start in zip(self._parts, self._starts, strict=False):
            _cells_of(part).next_seeds = seeds[start : start + part.num_envs]
        return np.concatenate([part.reset() for part in self._parts])

    def step_async(self, actions: np.ndarray) -> None:
        for part, own in zip(self._parts, np.split(actions, self._starts[1:-1]), strict=True):
            part.step_async(own)

    def step_wait(self) -> VecEnvStepReturn:
        *arrays, infos = zip(*(part.step_wait() for part in self._parts), strict=True)
        observations, rewards, over = map(np.concatenate, arrays)
        return observations, rewards, over, [info for part in infos for info in part]

    def close(self) -> None:
        for part in self._parts:
            part.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = [value for part in self._parts for value in part.get_attr(attr_name)]
        return [values[cell] for cell in self._chosen(indices)]

    def set_attr(self, *args: Any, **kwargs: Any) -> Any:
        raise ValueError("joined cells can only be reset and stepped")

    env_method = set_attr


class PairedCells(VecEnvWrapper):
    """Gives groups of cells one seed, and takes the others' mean reward off each cell's.

    Most of a reward's variance comes from the channel, which a group shares. The others' rewards
    do not depend on a cell's own actions, so its policy gradient keeps its expectation.
    """

    def __init__(self, venv: VecEnv, group_size: int) -> None:
        super().__init__(venv)
        self._group_size = group_size

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        seeds = self.venv.seed(seed)
        shared = [seeds[cell // self._group_size] for cell in range(self.num_envs)]
        _cells_of(self).next_seeds = shared
        return shared

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, over, infos = self.venv.step_wait()
        groups = rewards.reshape(-1, self._group_size)
        others = (groups.sum(axis=1, keepdims=True) - groups) / (self._group_size - 1)
        return observations, (groups - others).ravel(), over, infos
