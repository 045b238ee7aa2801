"""Pensieve's test on a clone of Comyco's repository: each scheme's results on each trace."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.abr.simulator import ABRSimulator
from qoe_gym.baselines.abr import planner
from qoe_gym.baselines.abr.bound import upper_bound
from qoe_gym.baselines.comparison import players_of
from qoe_gym.envs import registry
from qoe_gym.evaluation.rollout import play
from qoe_gym.kernels.arrays import Floats
from qoe_gym.simulation.simulator import Info

ENTRY = registry.find("ABR-v0")
REPOSITORY = "https://github.com/thu-media/Comyco"
MEASURES = ("qoe", "bitrate_bps", "stall_s", "switch_bps")

# For each of `MEASURES`, its mean over the scored chunks: [run, trace].
Results = dict[str, Floats]


class Data(NamedTuple):
    training_traces: Path
    test_traces: Path
    video: Path

    @classmethod
    def find(cls, clone: Path) -> "Data":
        """In a clone, or in its `src` folder."""
        clone = clone.expanduser()
        source = clone / "src" if (clone / "src").is_dir() else clone
        data = cls(source / "cooked_traces", source / "cooked_test_traces", source / "envivo")
        for folder in (data.test_traces, data.video):
            if not folder.is_dir():
                raise ValueError(
                    f"{clone} has no folder src/{folder.name}; give a clone of {REPOSITORY}"
                )
        return data

    @property
    def test_options(self) -> dict[str, Any]:
        return {"traces": str(self.test_traces), "video": str(self.video), "trace_order": "listed"}


def _started(options: Mapping[str, Any]) -> ABRSimulator:
    """A cell for each of the listed traces."""
    config: Any = ENTRY.config(options)
    simulator = ABRSimulator(config, ABRSimulator(config, 1).links.n_traces)
    simulator.reset(seeds=range(simulator.n_cells))
    return simulator


def _means(runs: Sequence[Sequence[Info]]) -> Results:
    return {name: np.mean([[info[name] for info in run] for run in runs], 1) for name in MEASURES}


def play_policy(policy: Any, options: Mapping[str, Any]) -> Results:
    """`policy` is a baseline's name, an agent, or a list of a method's runs."""
    simulator = _started(options)
    seeds = range(simulator.n_cells)
    players = players_of("policy", policy, ENTRY, options)
    return _means([[step.info for step, _ in play(simulator, one, seeds)] for one in players])


def play_planner(options: Mapping[str, Any], width: int) -> Results:
    """The environment scores the plans, as it does any policy."""
    simulator = _started(options)
    plans = [planner.solve(simulator.problem(cell), width) for cell in range(simulator.n_cells)]
    return _means([[simulator.step(rungs).info for rungs in np.transpose(plans)]])


def bounds(options: Mapping[str, Any]) -> Floats:
    simulator = _started(options)
    return np.array([upper_bound(simulator.problem(cell)) for cell in range(simulator.n_cells)])
