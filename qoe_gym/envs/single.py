"""A simulator of one cell as a `gymnasium.Env`."""

import copy
import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from qoe_gym.envs import registry
from qoe_gym.envs.adapter import Adapter
from qoe_gym.envs.batch import Batch
from qoe_gym.envs.conventions import seeds_from_np_random
from qoe_gym.envs.rendering import RENDER_FPS, RENDER_MODES
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation import forking
from qoe_gym.simulation.simulator import Simulator, check_seeds


class QoEEnv(Adapter, gymnasium.Env[Floats32, Any]):
    """What `gymnasium.make` returns for every id; behind wrappers, it is `env.unwrapped`.

    `config` holds every option as an attribute. `layout` and `action_layout` are the `Layout`s
    that name the entries of an observation and of an action.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, env_id: str, render_mode: str | None = None, **options: Any) -> None:
        self._open(env_id, render_mode, options)
        self.observation_space = self.simulator.observation_space
        self.action_space = self.simulator.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """`options` are those of `gymnasium.make`, and last until a reset changes them again."""
        cells = self.batch.all_cells
        moves = self.batch.plan(cells, None if options is None else [options])
        self._reset_cells(cells, seeds_from_np_random(self, self.simulator, cells, [seed]), moves)
        super().reset(seed=None if seed is None else int(seed))
        if self.render_mode == "human":
            self.render()
        observations = self.simulator.observe()
        info = self.batch.reset_info(observations)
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

    def fork(self, seed: int | None = None) -> "QoEEnv":
        """A copy with the same present, and a future drawn from `seed`. This one is untouched."""
        # A planner's trials must not each open a window.
        render_mode = None if self.render_mode == "human" else self.render_mode
        twin = _fork(registry.find(self.env_id), self.batch, seed, render_mode)
        twin.spec = self.spec
        return twin

    def render(self) -> Any:
        return self._draw()

    def close(self) -> None:
        self._renderer.close()


def forker(env_id: str, simulator: Simulator) -> Callable[..., QoEEnv]:
    """`fork(seed)` for a simulator that no environment holds, such as the one that is scored."""
    if simulator.n_cells > 1:
        raise ValueError("fork() needs a single environment, not a vector environment")
    entry = registry.find(env_id)
    return partial(_fork, entry, Batch(entry, simulator, dict(simulator.config)))


def _fork(
    entry: registry.Entry, batch: Batch, seed: int | None = None, render_mode: str | None = None
) -> QoEEnv:
    batch.simulator.require_started("fork")
    check_seeds([seed], 1)
    seed = secrets.randbits(63) if seed is None else int(seed)
    twin = QoEEnv.__new__(QoEEnv)
    twin._hold(entry, forking.fork(batch, seed), render_mode)
    gymnasium.Env.reset(twin, seed=seed)
    twin.observation_space = copy.copy(batch.simulator.observation_space)
    twin.action_space = copy.copy(batch.simulator.action_space)
    twin.observation_space.seed(seed)
    twin.action_space.seed(seed)
    return twin
