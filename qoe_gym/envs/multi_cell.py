"""NRNetwork for PettingZoo: each cell is an agent."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qoe_gym.envs import registry
from qoe_gym.envs.parallel import ParallelAdapter
from qoe_gym.envs.rendering import RENDER_FPS, RENDER_MODES
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.nr.actions import cell_action_layout, join_cells
from qoe_gym.nr.simulator import NRNetworkSimulator
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, LayoutBox
from qoe_gym.simulation.simulator import Info


class NRParallelEnv(ParallelAdapter):
    """`cell_i` sees its own users and every cell's load, and is paid its own users' rewards.

    It has a weight for every place in the list of users, of which those of its present users count.
    With `reward=`, every cell is paid that function's value.
    """

    metadata = {  # noqa: RUF012
        "name": "qoe_gym_nr_v0",
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
    }

    simulator: NRNetworkSimulator

    def __init__(self, env_id: str, render_mode: str | None = None, **options: Any) -> None:
        entry = registry.find(env_id)
        if entry.simulator_class is not NRNetworkSimulator:
            raise ValueError(f"parallel_env runs an NRNetwork id, not {entry.name}")
        if "action_mode" in options:
            raise ValueError("parallel_env has no action_mode: each cell has an action of its own")
        shaped = {} if options.get("reward") else {"shaped_reward": True}
        self._open(env_id, render_mode, {**shaped, **options, "action_mode": "direct"})
        config = self.simulator.config
        self.action_layout = cell_action_layout(config.n_users)
        self.state_space = self.simulator.observation_space
        self.possible_agents = agents = [f"cell_{cell}" for cell in range(config.n_simulated)]
        self.observation_spaces = {one: LayoutBox(self.layout, OBSERVATION_LIMIT) for one in agents}
        self.action_spaces = {one: LayoutBox(self.action_layout, 1.0) for one in agents}
        self.agents = []

    def _observations(self) -> dict[str, Floats32]:
        state, serving, observations = self.state(), self.simulator.users["cell"][0], {}
        for cell, agent in enumerate(self.possible_agents):
            observations[agent] = state.copy()
            self.layout.split(observations[agent])[0][serving != cell] = 0.0
        return observations

    def _joint_action(self, actions: Mapping[str, Any]) -> Floats:
        given = np.array([self._checked(actions, agent) for agent in self.agents], np.float64)
        if not np.isfinite(given).all():
            raise ValueError("an action must be finite, but holds NaN or infinity")
        return join_cells(given.clip(-1.0, 1.0), self.simulator.users["cell"][0])[None]

    def _rewards(self, reward: float, info: Info) -> dict[str, float]:
        if self.config.reward is not None:
            return dict.fromkeys(self.agents, reward)
        by_cell = np.bincount(info["cell"][0], info["user_reward"][0], len(self.agents))
        return dict(zip(self.agents, by_cell.tolist(), strict=True))

    def _infos(self, info: Info) -> dict[str, dict[str, Any]]:
        return {agent: {name: values[0] for name, values in info.items()} for agent in self.agents}
