"""A warm start from a baseline's decisions (DAgger: Ross, Gordon and Bagnell)."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor
from torch.nn import functional

from qoe_gym.agents.agent import act_greedily
from qoe_gym.agents.networks import Standardise
from qoe_gym.agents.policies import greedy_actions
from qoe_gym.agents.recipe import Recipe
from qoe_gym.baselines.catalog import find_baseline
from qoe_gym.baselines.policy import SlotPolicy
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.simulator import Simulator
from qoe_gym.simulation.slots import SlotSimulator

_BATCH_SIZE = 128
_PEAK_LEARNING_RATE = 5e-3
_HUBER_WIDTH = 0.05

Driver = Callable[[Floats32], NDArray[Any]]


class Teacher:
    """A baseline's decisions in the student's action mode. Only the teacher sees a direct view."""

    def __init__(self, name: str, entry: Entry, options: Mapping[str, Any]) -> None:
        config = entry.config(options)
        baseline = find_baseline(name, entry, config)
        self._policy = baseline.build(entry.build({**options, **baseline.needs}), 0)
        unmet = {key for key, value in baseline.needs.items() if getattr(config, key) != value}
        self._translates = unmet == {"action_mode"} and isinstance(self._policy, SlotPolicy)
        if unmet and not self._translates:
            raise ValueError(f"to imitate {name!r}, the environment needs {dict(baseline.needs)}")

    def actions(self, simulator: Simulator, observations: Floats32) -> NDArray[Any]:
        if not self._translates:
            return self._policy.predict(observations)[0]
        assert isinstance(self._policy, SlotPolicy) and isinstance(simulator, SlotSimulator)
        views = self._policy.codec.observe(simulator)
        return self._policy.act_through(simulator.codec, views).astype(np.float32)


def explore(simulator: Simulator, n_steps: int, drive: Driver) -> Floats32:
    """The observations on which `drive` acts in `n_steps` steps, through episodes' ends."""
    seen = []
    for _ in range(n_steps):
        seen.append(simulator.observe())
        step = simulator.step(drive(seen[-1]))
        over = np.flatnonzero(step.terminated | step.truncated)
        if over.size:
            simulator.reset(over)
    return np.concatenate(seen)


def fit_normalisation(policy: BasePolicy, observations: Floats32) -> None:
    for module in policy.modules():
        if isinstance(module, Standardise):
            module.fit(observations)


def imitate(
    policy: BasePolicy,
    lessons: Sequence[tuple[Teacher, Simulator]],
    recipe: Recipe,
    advance: Callable[[float], object],
) -> None:
    """The teacher drives in the first round and the student in the later ones; it always labels."""
    seen: list[Floats32] = []
    labels: list[NDArray[Any]] = []
    n_rounds = recipe.imitation_rounds
    n_cells = sum(simulator.n_cells for _, simulator in lessons)
    n_steps = -(-recipe.imitation_samples // (n_rounds * n_cells))

    def drive(teacher: Teacher, simulator: Simulator, observations: Floats32) -> NDArray[Any]:
        labels.append(teacher.actions(simulator, observations))
        advance(0.5 / (n_rounds * n_steps * len(lessons)))
        return act_greedily(policy, observations, policy.device) if seen else labels[-1]

    for round_index in range(n_rounds):
        visited = [explore(one, n_steps, partial(drive, teacher, one)) for teacher, one in lessons]
        seen.append(np.concatenate(visited))
        if round_index == 0:
            fit_normalisation(policy, seen[0])
        # Later rounds have more data, and the last sets the final accuracy.
        share = 2 * (round_index + 1) / (n_rounds * (n_rounds + 1))
        n_updates = max(round(recipe.imitation_updates * share), 1)
        _fit(policy, np.concatenate(seen), np.concatenate(labels), n_updates)
        advance(0.5 * share)
    for name in ("actor", "q_net"):  # Off-policy algorithms keep a trailing copy.
        if hasattr(policy, f"{name}_target"):
            getattr(policy, f"{name}_target").load_state_dict(getattr(policy, name).state_dict())


def _fit(policy: BasePolicy, seen: Floats32, labels: NDArray[Any], n_updates: int) -> None:
    observations, targets = (torch.as_tensor(one, device=policy.device) for one in (seen, labels))
    optimizer = torch.optim.Adam(policy.parameters(), fused=True)
    for update in range(n_updates):
        progress = (update + 0.5) / n_updates
        optimizer.param_groups[0]["lr"] = _PEAK_LEARNING_RATE * min(20 * progress, 1 - progress)
        rows = torch.randint(len(observations), (_BATCH_SIZE,))
        optimizer.zero_grad()
        _loss(policy, observations[rows], targets[rows]).backward()
        optimizer.step()
    optimizer.zero_grad()


def _loss(policy: BasePolicy, observations: Tensor, targets: Tensor) -> Tensor:
    if isinstance(policy, DQNPolicy):
        return functional.cross_entropy(policy.q_net(observations), targets)
    if isinstance(policy.action_space, spaces.Discrete):
        assert isinstance(policy, ActorCriticPolicy)
        return -policy.get_distribution(observations).log_prob(targets).mean()
    actions = greedy_actions(policy, observations)
    # Actions are clipped, so overshooting a target at the limit is no error.
    beyond = (targets.abs() >= 1) & (actions * targets > 1)
    actions = torch.where(beyond, targets, actions)
    return functional.smooth_l1_loss(actions, targets, beta=_HUBER_WIDTH)
