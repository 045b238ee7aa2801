"""A simulator of many cells as a `gymnasium.vector.VectorEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from qoe_gym.envs.adapter import Adapter
from qoe_gym.envs.batch import Move, own_options
from qoe_gym.envs.conventions import seeds_from_np_random
from qoe_gym.envs.rendering import RENDER_FPS, RENDER_MODES
from qoe_gym.kernels.arrays import Bools, Floats, Floats32
from qoe_gym.simulation.simulator import Info


class QoEVectorEnv(Adapter, VectorEnv[Any, Any, Any]):
    """What `gymnasium.make_vec` returns. With seed s, cell i is the single environment of s + i."""

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._open(env_id, render_mode, options, num_envs, max_episode_steps)
        self.num_envs = self.simulator.n_cells
        self.single_observation_space = self.simulator.observation_space
        self.single_action_space = self.simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._over = np.zeros(self.num_envs, np.bool_)
        self._all = ~self._over

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, dict[str, Any]]:
        """`options` go to the cells in its `reset_mask`, or to all, and last through autoresets."""
        options = own_options(options)
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, np.bool_)))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise ValueError(f"reset_mask must be {self.num_envs} booleans")
        cells = np.flatnonzero(mask)
        seeds: Sequence[int | None] | None = None
        if isinstance(seed, int | np.integer):
            seeds = [int(seed) + int(cell) for cell in cells]
        elif seed is not None:
            if np.shape(np.asarray(seed, object)) != (self.num_envs,):
                raise ValueError(f"seed must be a whole number, or a list of {self.num_envs}")
            seeds = [seed[cell] for cell in cells.tolist()]
        observations, info = self._restart(mask, seeds, self.batch.plan(cells, options or None))
        given = [seed] if isinstance(seed, int | np.integer) else seeds or []
        super().reset(seed=next((int(value) for value in given if value is not None), None))
        self._over[cells] = False
        return observations, _masked(info, mask)

    def step(self, actions: Any) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        waiting = self._over
        if self.autoreset_mode == AutoresetMode.DISABLED and waiting.any():
            raise ResetNeeded(
                f"environments {np.flatnonzero(waiting).tolist()} have finished; "
                "call reset(options={'reset_mask': mask})"
            )
        if waiting.all():
            self.batch.checked_actions(actions)
            observations, fresh = self._restart(waiting)
            self._over = ~waiting
            return (
                observations,
                np.zeros(self.num_envs),
                ~waiting,
                ~waiting,
                _masked(fresh, waiting),
            )

        reward, terminated, truncated, measures = self.batch.step(actions, ~waiting)
        over, restarting, final = terminated | truncated, waiting, {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP and over.any():
            restarting, final = over, self._final_info(measures, over)
        elif waiting.any():
            reward[waiting], terminated[waiting], truncated[waiting] = 0.0, False, False
        self._over = over & ~restarting
        if restarting.any():
            observations, fresh = self._restart(restarting)
            for name, values in fresh.items():
                values[~restarting] = measures[name][~restarting]
            measures = fresh
        else:
            observations = self._observe()
        return observations, reward, terminated, truncated, _masked(measures, self._all) | final

    def render(self) -> Any:
        """One frame for each cell; the `human` window shows the first cell."""
        if self.render_mode in (None, "human"):
            return self._draw()
        return tuple(self._draw(cell) for cell in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._renderer.close()

    def _restart(
        self, mask: Bools, seeds: Sequence[int | None] | None = None, moves: Sequence[Move] = ()
    ) -> tuple[Floats32, Info]:
        cells = np.flatnonzero(mask)
        self._reset_cells(cells, seeds_from_np_random(self, self.simulator, cells, seeds), moves)
        observations = self._observe()
        return observations, self.batch.reset_info(observations)

    def _final_info(self, measures: Info, over: Bools) -> dict[str, Any]:
        observations = self.batch.observe()
        final_observations = np.full(self.num_envs, None, object)
        for cell in np.flatnonzero(over):
            final_observations[cell] = observations[cell]
        return {
            "final_obs": final_observations,
            "_final_obs": over.copy(),
            "final_info": _masked(measures, over),
            "_final_info": over.copy(),
        }

    def _observe(self) -> Floats32:
        if self.render_mode == "human":
            self.render()
        return self.batch.observe()


def _masked(measures: Info, present: Bools) -> dict[str, Any]:
    """Gymnasium's form of a batch's info: `_name` marks the cells that have `name`."""
    info: dict[str, Any] = {}
    everywhere = present.all()
    for name, values in measures.items() if present.any() else ():
        info[name], info[f"_{name}"] = values, present.copy()
        if not everywhere:
            info[name] = values.copy()
            info[name][~present] = 0
    return info
