"""What the PettingZoo environments share. All agents act at once, and stay to the end."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from qoe_gym.envs.adapter import Adapter
from qoe_gym.envs.batch import own_options
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.simulator import Info

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("parallel_env needs PettingZoo: pip install 'qoe-gym[pettingzoo]'") from error

_API_TEST_OPTION = "options"  # PettingZoo's API test passes this.


class ParallelAdapter(Adapter, ParallelEnv):
    """Subclasses set the spaces and `possible_agents`, and say who sees, does and earns what."""

    observation_spaces: dict[str, spaces.Space[Any]]
    action_spaces: dict[str, spaces.Space[Any]]
    agents: list[str]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats32], dict[str, dict[str, Any]]]:
        """`options` are those of `parallel_env`, and last until a reset changes them again."""
        cells, own = self.batch.all_cells, own_options(options)
        for name in own.keys() - type(self.simulator.config).model_fields.keys():
            del own[name]  # By PettingZoo's convention, a reset takes any options.
            if name != _API_TEST_OPTION:
                warnings.warn(f"reset() ignores the unknown option {name!r}", stacklevel=2)
        moves = self.batch.plan(cells, own)
        for part, _ in moves:
            self._check_change(part.simulator, own)
        self._reset_cells(cells, None if seed is None else [seed], moves)
        self.agents = list(self.possible_agents)
        if self.render_mode == "human":
            self.render()
        return self._observations(), self._infos(self.batch.reset_info(self.simulator.observe()))

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise ResetNeeded("call reset() before step(), and again once an episode has ended")
        if not isinstance(actions, Mapping):
            raise ValueError(f"actions must be a dict by agent, got {type(actions).__name__}")
        for agent in actions:
            if agent not in self.action_spaces:
                raise unknown_name("agent", agent, self.agents)
        reward, terminated, _, info = self.simulator.step(self._joint_action(actions))
        rewards, infos = self._rewards(float(reward[0]), info), self._infos(info)
        if terminated[0]:
            self.agents = []
        if self.render_mode == "human":
            self.render()
        terminations = dict.fromkeys(rewards, bool(terminated[0]))
        return self._observations(), rewards, terminations, dict.fromkeys(rewards, False), infos

    def state(self) -> Floats32:
        self.simulator.require_started("state")
        return self.simulator.observe()[0]

    def render(self) -> Any:
        return self._draw()

    def close(self) -> None:
        self._renderer.close()

    def _check_change(self, simulator: Any, options: Mapping[str, Any]) -> None:
        """Refuse the simulator that a reset's options would make, if it suits no longer."""

    def _observations(self) -> dict[str, Floats32]:
        raise NotImplementedError

    def _joint_action(self, actions: Mapping[str, Any]) -> Floats:
        raise NotImplementedError

    def _rewards(self, reward: float, info: Info) -> dict[str, float]:
        raise NotImplementedError

    def _infos(self, info: Info) -> dict[str, dict[str, Any]]:
        raise NotImplementedError

    def _checked(self, actions: Mapping[str, Any], agent: str) -> np.ndarray:
        if agent not in actions:
            raise ValueError(f"every agent must act in every step, but {agent} has no action")
        given, shape = np.asarray(actions[agent]), self.action_spaces[agent].shape
        if given.dtype.kind not in "biuf" or given.shape != shape:
            raise ValueError(
                f"{agent}'s action must be real numbers of shape {shape}, "
                f"got {given.dtype} of shape {given.shape}"
            )
        return given
