"""A batch simulator as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from qoe_gym.envs import registry
from qoe_gym.envs.rendering import Renderer
from qoe_gym.envs.single import refuse_reset_options


def make_vec_env(env_id: str, n_envs: int = 1, seed: int | None = None, **options: Any) -> VecEnv:
    """`n_envs` monitored cells in one simulator. Cell i is the single environment of seed + i."""
    env = NativeVecEnv(env_id, n_envs, **options)
    if seed is not None:
        env.seed(seed)
    return VecMonitor(env)


class NativeVecEnv(VecEnv):
    def __init__(
        self, env_id: str, n_envs: int, render_mode: str | None = None, **options: Any
    ) -> None:
        entry = registry.find(env_id)
        self._renderer = Renderer(entry, render_mode)
        self.simulator = simulator = entry.build(options, n_envs)
        self.env_id, self.config, self.render_mode = entry.env_id, simulator.config, render_mode
        self.layout, self.action_layout = simulator.layout, simulator.action_layout
        super().__init__(simulator.n_cells, simulator.observation_space, simulator.action_space)

    def reset(self) -> np.ndarray:
        for options in self._options:
            refuse_reset_options(options)
        self.simulator.reset(seeds=self._seeds)
        self._reset_seeds()
        return self.simulator.observe()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        reward, terminated, truncated, measures = self.simulator.step(self._actions)
        names = [*measures, "TimeLimit.truncated"]
        columns = [
            values.tolist() if values.ndim == 1 else list(values)
            for values in (*measures.values(), truncated & ~terminated)
        ]
        infos = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
        observations, over = self.simulator.observe(), terminated | truncated
        if over.any():
            cells = np.flatnonzero(over)
            for cell in cells:
                infos[cell]["terminal_observation"] = observations[cell]
            self.simulator.reset(cells)
            observations = self.simulator.observe()
        return observations, reward.astype(np.float32), over, infos

    def close(self) -> None:
        self._renderer.close()

    def get_images(self) -> Sequence[Any]:
        return [self._renderer.render(self.simulator, cell) for cell in range(self.num_envs)]

    def render(self, mode: str | None = None) -> Any:
        if self.render_mode == "rgb_array":
            return super().render(mode)
        return self._renderer.render(self.simulator, 0)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise ValueError(f"cannot set {attr_name!r}: the cells share one frozen configuration")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "problem":
            raise ValueError(f"a cell's only method is 'problem', not {method_name!r}")
        self.simulator.require_started("problem")
        return [self.simulator.problem(cell) for cell in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class TrainingCells(NativeVecEnv):
    """Leaves out of `info` all that SB3's algorithms do not need."""

    def __init__(
        self, env_id: str, n_envs: int, options: Mapping[str, Any], discount: float
    ) -> None:
        super().__init__(env_id, n_envs, **options)
        # With a discount of 0, nothing after an episode's end has a value.
        self._looks_ahead = discount > 0

    def step_wait(self) -> VecEnvStepReturn:
        reward, terminated, truncated, _ = self.simulator.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        over = terminated | truncated
        if over.any():
            cells = np.flatnonzero(over)
            if self._looks_ahead:
                last = self.simulator.observe()
                for cell in cells:
                    infos[cell]["terminal_observation"] = last[cell]
                    infos[cell]["TimeLimit.truncated"] = not terminated[cell]
            self.simulator.reset(cells)
        return self.simulator.observe(), reward.astype(np.float32), over, infos


class JoinedCells(VecEnv):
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
        for part, start in zip(self._parts, self._starts, strict=False):
            part.unwrapped._seeds = self._seeds[start : start + part.num_envs]
        self._reset_seeds()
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
        return [values[cell] for cell in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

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
        self.unwrapped._seeds = [seeds[cell // self._group_size] for cell in range(self.num_envs)]
        return self.unwrapped._seeds

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, over, infos = self.venv.step_wait()
        groups = rewards.reshape(-1, self._group_size)
        others = (groups.sum(axis=1, keepdims=True) - groups) / (self._group_size - 1)
        return observations, (groups - others).ravel(), over, infos
