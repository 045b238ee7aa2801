"""Whole sessions with both sides run inside the slot loop: the paper's timing, at full speed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qoe_gym.dash.simulator import DASHSimulator
from qoe_gym.envs import registry
from qoe_gym.simulation.simulator import Info


def play(
    pair: str,
    seeds: Sequence[int],
    env_id: str = "DASH-v0",
    **options: Any,
) -> Info:
    """The last info of each seed's episode: that of the policy `pair` at `slots_per_step=1`."""
    scheduler, client = pair.split("+")
    sides = {"control": "clients", "scheduler": scheduler, "client": client}
    steps = {"slots_per_step": 10**6, "split_at_startup": False}
    simulator = registry.find(env_id).build({**options, **sides, **steps}, len(seeds))
    assert isinstance(simulator, DASHSimulator)
    simulator.rules = simulator.rules._replace(n_agent_clients=0)
    simulator.reset(seeds=seeds)
    unused = np.zeros((len(seeds), len(simulator.action_layout)))
    while not (step := simulator.step(unused)).terminated.all():
        pass
    return step.info
