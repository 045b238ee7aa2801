"""DASH for PettingZoo: the base station and each viewer are agents that act at the same time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from qoe_gym.dash.actions import encode_rung
from qoe_gym.dash.config import DASHConfig
from qoe_gym.dash.simulator import DASHSimulator
from qoe_gym.envs import registry
from qoe_gym.envs.parallel import ParallelAdapter
from qoe_gym.envs.rendering import RENDER_FPS, RENDER_MODES
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.simulation.layout import OBSERVATION_LIMIT
from qoe_gym.simulation.simulator import Info

BASE_STATION = "base_station"


class DASHParallelEnv(ParallelAdapter):
    """`viewer_i` sees its own block and the time, picks a rung, and is paid its own QoE.

    `base_station` sees everything, sets the weights (or the time shares and powers), and is paid
    the viewers' mean. A side that `control=` leaves to a baseline has no agents. All agents stay
    until the episode ends.
    """

    metadata = {  # noqa: RUF012
        "name": "qoe_gym_dash_v0",
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
    }

    simulator: DASHSimulator

    def __init__(self, env_id: str, render_mode: str | None = None, **options: Any) -> None:
        entry = registry.find(env_id)
        if entry.simulator_class is not DASHSimulator:
            raise ValueError(f"parallel_env runs a DASH or DASHMobile id, not {entry.name}")
        self._open(env_id, render_mode, {"relative_actions": False, **options})
        config, layout = self.simulator.config, self.layout
        _check(config)
        self.state_space = self.simulator.observation_space
        self.observation_spaces, self.action_spaces = {}, {}
        self._viewers = [f"viewer_{user}" for user in range(config.n_users)]
        if config.control == "base_station":
            self._viewers = []
        self._n_entries = len(self.simulator.action_layout.user_features) - bool(self._viewers)
        if config.control != "clients":
            self.observation_spaces[BASE_STATION] = self.state_space
            shape = (config.n_users * self._n_entries,)
            self.action_spaces[BASE_STATION] = spaces.Box(-1.0, 1.0, shape, np.float32)
        shape = (len(layout.user_features) + 1,)  # A viewer knows the time, and not the load.
        self._n_rungs = self.simulator.players.records["n_rungs"].tolist()
        for agent, n_rungs in zip(self._viewers, self._n_rungs, strict=False):
            self.observation_spaces[agent] = spaces.Box(
                -OBSERVATION_LIMIT, OBSERVATION_LIMIT, shape, np.float32
            )
            self.action_spaces[agent] = spaces.Discrete(n_rungs)
        self.possible_agents = list(self.action_spaces)
        self.agents = []

    def _check_change(self, simulator: Any, options: Mapping[str, Any]) -> None:
        _check(simulator.config)
        if self._viewers and simulator.players.records["n_rungs"].tolist() != self._n_rungs:
            raise ValueError(
                f"reset() cannot set {', '.join(options)}: that changes the viewers' actions"
            )

    def _rewards(self, reward: float, info: Info) -> dict[str, float]:
        rewards = {BASE_STATION: reward} if BASE_STATION in self.action_spaces else {}
        rewards.update(zip(self._viewers, info["viewer_reward"][0].tolist(), strict=False))
        return rewards

    def _infos(self, info: Info) -> dict[str, dict[str, Any]]:
        infos = {}
        if BASE_STATION in self.action_spaces:
            infos[BASE_STATION] = {name: values[0] for name, values in info.items()}
        per_viewer = {name: values[0] for name, values in info.items() if values.ndim > 1}
        del per_viewer["viewer_reward"]
        for user, agent in enumerate(self._viewers):
            infos[agent] = {name: values[user] for name, values in per_viewer.items()}
        return infos

    def _observations(self) -> dict[str, Floats32]:
        state = self.state()
        blocks, shared = self.simulator.layout.split(state)
        observations = {BASE_STATION: state} if BASE_STATION in self.action_spaces else {}
        for agent, block in zip(self._viewers, blocks, strict=False):
            observations[agent] = np.concatenate([block, shared[-1:]])
        return observations

    def _joint_action(self, actions: Mapping[str, Any]) -> Floats:
        layout = self.simulator.action_layout
        blocks = np.empty((layout.n_users, len(layout.user_features)))
        if BASE_STATION in self.action_spaces:
            given = self._checked(actions, BASE_STATION)
            blocks[:, : self._n_entries] = given.reshape(layout.n_users, -1)
        for user, agent in enumerate(self._viewers):
            rung, n_rungs = self._checked(actions, agent).item(), self._n_rungs[user]
            if rung not in range(n_rungs):
                raise ValueError(
                    f"{agent}'s action must be a whole number from 0 to {n_rungs - 1}, got {rung}"
                )
            blocks[user, -1] = encode_rung(int(rung), n_rungs)
        return blocks.reshape(1, -1)


def _check(config: DASHConfig) -> None:
    if config.relative_actions:
        raise ValueError("parallel_env has no relative_actions: viewers pick their rungs")
    if config.reward is not None and config.control == "clients":
        raise ValueError("reward= is the base station's, and control='clients' has no such agent")
