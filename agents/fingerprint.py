"""A few numbers that change when an environment does. Each of the zoo's agents records them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qoe_gym.baselines.policy import RandomPolicy
from qoe_gym.envs import registry

_N_CELLS, _N_STEPS = 2, 40


def fingerprint(env_id: str, options: Mapping[str, Any] | None = None) -> list[float]:
    """The total reward and each feature's mean over a short roll-out of fixed random actions."""
    simulator = registry.find(env_id).build(options or {}, _N_CELLS)
    simulator.reset(seeds=range(_N_CELLS))
    policy, total, seen = RandomPolicy(simulator), 0.0, []
    for _ in range(_N_STEPS):
        seen.append(simulator.observe())
        total += simulator.step(policy.act(seen[-1])).reward.sum()
    users, shared = simulator.layout.split(np.concatenate(seen).astype(np.float64))
    means = [*(users.mean(axis=(0, 1)) if users.size else ()), *shared.mean(axis=0)]
    return [round(float(value), 6) for value in (total, *means)]
