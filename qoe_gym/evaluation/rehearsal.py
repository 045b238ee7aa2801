"""A policy behind wrappers plays an episode on an environment of its own.

The actions that reach that environment are then repeated on the simulator that is scored. So the
score is the simulator's, whatever the wrappers do to rewards, to `info` or to the episode's end.
"""

import copy
import dataclasses
import random
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from qoe_gym.envs.single import QoEEnv
from qoe_gym.evaluation.layers import is_sb3_env, layers_of
from qoe_gym.evaluation.rollout import Stopwatch
from qoe_gym.evaluation.wrapping import Wrap
from qoe_gym.kernels.arrays import Floats32

# For a wrapper that plays while it is built, and for probes. No reported episode has it.
SPARE_SEED = 2**63 - 1
_MAX_CALLS_WITHOUT_A_STEP = 100_000


class Stage:
    """A wrapped environment, Gymnasium's or SB3's, that gives one observation at a time."""

    def __init__(self, env_id: str, options: Mapping[str, Any], wrap: Wrap) -> None:
        with warnings.catch_warnings(action="ignore"):  # The user did not choose these options.
            self.core = _OneEpisode(env_id, **options)
        for function in self.core.simulator.cell_functions.values():
            function.isolate_episodes()
        self.core.spec = dataclasses.replace(
            gymnasium.spec(env_id), kwargs={"env_id": env_id, **options}
        )
        self.core.reset(seed=SPARE_SEED)
        with _global_generators_seeded(SPARE_SEED):
            self._env = wrap(self.core)
        self.layers = layers_of(self._env)[0]
        self.observation_space = self._env.observation_space
        self.action_space = self._env.action_space

    def play(self, seed: int, decide: Callable[[Any, bool], Any], most_steps: int = -1) -> None:
        """Call `decide(observation, starting)` until the environment's own episode is over.

        Where a wrapper ends the episode early, the wrappers start again and the episode goes on.
        """
        self.core.begin(seed)
        for layer in (self.core, *self.layers):
            layer.action_space.seed(seed)
            layer.observation_space.seed(seed)
        with _global_generators_seeded(seed):
            observation, starting = self._reset(seed), True
            while not self.core.is_over and most_steps != 0:
                self.core.count_call()
                observation, starting = self._step(decide(observation, starting))
                most_steps -= 1

    def mask_reader(self) -> Callable[[], Any] | None:
        """The outermost `action_masks`, which is the one that sb3-contrib trains with."""
        single = (layer for layer in self.layers if isinstance(layer, gymnasium.Wrapper))
        return next((one.action_masks for one in single if hasattr(one, "action_masks")), None)

    def _reset(self, seed: int) -> Any:
        if not is_sb3_env(self._env):
            return self._env.reset(seed=seed)[0]
        self._env.seed(seed)
        return _first_row(self._env.reset())

    def _step(self, action: Any) -> tuple[Any, bool]:
        if isinstance(self.action_space, gymnasium.spaces.Discrete):
            action = np.asarray(action)[()]  # A wrapper may use it as a key.
        elif not isinstance(self.action_space, gymnasium.spaces.Dict | gymnasium.spaces.Tuple):
            action = np.array(action)
        if is_sb3_env(self._env):
            observations, _, done, _ = self._env.step(np.array([action]))
            return _first_row(observations), bool(done[0])
        observation, _, terminated, truncated, _ = self._env.step(action)
        if (terminated or truncated) and not self.core.is_over:
            return self._env.reset()[0], True
        return observation, False


def rehearse(
    env_id: str,
    options: Mapping[str, Any],
    wrap: Wrap,
    build: Callable[[Any, int], Any],
    seed: int,
    stopwatch: Stopwatch | None,
) -> "_Replay":
    """A policy that repeats, on the bare simulator, what `build`'s policy did behind `wrap`."""
    stage = Stage(env_id, options, wrap)
    policy, state = build(stage, seed), None
    read_masks = stage.mask_reader() if getattr(policy, "takes_masks", False) else None

    def decide(observation: Any, starting: bool) -> Any:
        nonlocal state
        keywords = {"state": state, "episode_start": np.array([starting]), "deterministic": True}
        if read_masks:
            keywords["action_masks"] = read_masks()
        call = partial(policy.predict, observation, **keywords)
        action, state = stopwatch.run(call) if stopwatch else call()
        return action

    stage.play(seed, decide)
    return _Replay(stage.core.moves)


class _OneEpisode(QoEEnv):
    """After `begin`, it plays one seed's episode once, however it is reset, and notes each move."""

    _seed: int | None = None

    def begin(self, seed: int) -> None:
        self._seed, self.is_over, self._idle_calls = seed, False, 0
        self.moves: list[tuple[Floats32, Any]] = []
        self._first_info: dict[str, Any] | None = None

    def count_call(self) -> None:
        self._idle_calls += 1
        if self._idle_calls > _MAX_CALLS_WITHOUT_A_STEP:
            raise ValueError("the wrappers keep going without taking a step of the episode")

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats32, Any]:
        if self._seed is None:
            return super().reset(seed=seed, options=options)
        self.count_call()
        if self._first_info is None:
            _, self._first_info = super().reset(seed=self._seed, options=options)
        return self.simulator.observe()[0], copy.deepcopy(self._first_info)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if self._seed is None:
            return super().step(action)
        if self.is_over:  # A wrapper that repeats actions may not look out for the end.
            self.count_call()
            return self.simulator.observe()[0], 0.0, *copy.deepcopy(self._ending)
        if self._first_info is None:
            self.reset()
        self.moves.append((self.simulator.observe()[0], np.array(action)))
        result = super().step(action)
        self.is_over, self._idle_calls = result[2] or result[3], 0
        if self.is_over:
            self._ending: tuple[bool, bool, dict[str, Any]] = copy.deepcopy(result[2:])
        return result


class _Replay:
    def __init__(self, moves: list[tuple[Floats32, Any]]) -> None:
        self._moves = iter(moves)

    def predict(self, observation: Floats32, **keywords: Any) -> tuple[Any, None]:
        seen, action = next(self._moves, (None, None))
        if seen is None or not np.array_equal(seen, observation):
            raise ValueError(
                "a wrapper changed the simulator itself, so its episode is not the other "
                "policies'; give such settings as options"
            )
        return action, None


def _first_row(observations: Any) -> Any:
    if isinstance(observations, dict):
        return {name: rows[0] for name, rows in observations.items()}
    return observations[0]


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """Users' wrappers often draw from these."""
    former = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(former[0])
        np.random.set_state(former[1])  # noqa: NPY002
