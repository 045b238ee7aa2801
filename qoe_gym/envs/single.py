"""A simulator of one cell as a `gymnasium.Env`."""

from typing import Any

import gymnasium
import numpy as np

from qoe_gym.envs import registry
from qoe_gym.envs.conventions import build_simulator, refuse_reset_options, seeds_from_np_random
from qoe_gym.envs.rendering import RENDER_FPS, RENDER_MODES, Renderer
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.reset_info import ResetInfo


class QoEEnv(gymnasium.Env[Floats32, Any]):
    """What `gymnasium.make` returns for every id. `layout` names the observation's entries."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, env_id: str, render_mode: str | None = None, **options: Any) -> None:
        entry = registry.find(env_id)
        self._renderer = Renderer(entry, render_mode)
        self.simulator = build_simulator(entry, options)
        self._info_at_reset = ResetInfo(self.simulator)
        self.env_id, self.render_mode, self.config = (
            entry.env_id,
            render_mode,
            self.simulator.config,
        )
        self.layout, self.action_layout = self.simulator.layout, self.simulator.action_layout
        self.observation_space = self.simulator.observation_space
        self.action_space = self.simulator.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        refuse_reset_options(options)
        simulator = self.simulator
        simulator.reset(seeds=seeds_from_np_random(self, simulator, simulator.all_cells, [seed]))
        super().reset(seed=None if seed is None else int(seed))
        if self.render_mode == "human":
            self.render()
        observations = simulator.observe()
        info = self._info_at_reset(observations)
        return observations[0], {name: values[0] for name, values in info.items()}

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        reward, terminated, truncated, info = self.simulator.step(np.asarray(action)[None])
        if self.render_mode == "human":
            self.render()
        return (
            self.simulator.observe()[0],
            float(reward[0]),
            bool(terminated[0]),
            bool(truncated[0]),
            {name: values[0] for name, values in info.items()},
        )

    def problem(self) -> Any:
        """The slot that awaits a decision, as the scheduler sees it: the active users only."""
        self.simulator.require_started("problem")
        return self.simulator.problem(0)

    def render(self) -> Any:
        return self._renderer.render(self.simulator, 0)

    def close(self) -> None:
        self._renderer.close()
