"""What a system offers. Each `baselines/<system>/catalog.py` defines one `CATALOG`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from qoe_gym.baselines.policy import ConstantPolicy, Policy, RandomPolicy, Scheduler, SlotPolicy
from qoe_gym.core.arrays import Floats
from qoe_gym.core.codec import History
from qoe_gym.core.config import Config
from qoe_gym.core.names import unknown_name
from qoe_gym.envs.registry import Entry

Solver = Callable[..., Any]


@dataclass(frozen=True)
class Baseline:
    """`build(simulator, seed)` makes the policy; `needs` holds the options that it runs under."""

    build: Callable[[Any, int], Policy]
    summary: str
    from_paper: bool = False
    needs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Catalog:
    problem_class: type
    solvers: Mapping[str, Solver]
    upper_bound: Callable[[Any], float]
    # The baselines of an id under a configuration, besides `random` and `constant`.
    baselines: Callable[[Entry, Any], Mapping[str, Baseline]]
    # Bounds on the scores of the episodes of the seeds, or None. None here: `slot_bounds`.
    episode_bounds: Callable[[Entry, Any, Sequence[int]], Floats | None] | None = None


def catalog_of(system: str) -> Catalog:
    return import_module(f"qoe_gym.baselines.{system}.catalog").CATALOG


def scheduler_baseline(scheduler: Scheduler, summary: str, from_paper: bool = False) -> Baseline:
    """A baseline in direct mode, from `scheduler(problem, history) -> allocation`."""
    return Baseline(
        partial(_slot_policy, scheduler), summary, from_paper, {"action_mode": "direct"}
    )


def solver_baseline(solver: Solver, summary: str, from_paper: bool = False) -> Baseline:
    """A baseline in direct mode that runs `solver(problem)` slot by slot."""
    return scheduler_baseline(partial(_without_history, solver), summary, from_paper)


def _slot_policy(scheduler: Scheduler, simulator: Any, seed: int) -> Policy:
    return SlotPolicy(simulator, scheduler)


def _without_history(solver: Solver, problem: Any, history: History) -> Any:
    return solver(problem)


def baselines_of(entry: Entry, config: Config) -> dict[str, Baseline]:
    return {
        **catalog_of(entry.system).baselines(entry, config),
        "constant": Baseline(
            ConstantPolicy, "the compact action 0", needs={"action_mode": "compact"}
        ),
        "random": Baseline(RandomPolicy, "uniformly random actions"),
    }


def find_baseline(name: str, entry: Entry, config: Config) -> Baseline:
    known = baselines_of(entry, config)
    if name not in known:
        raise unknown_name(f"{entry.name} baseline", name, known)
    return known[name]


def episode_bounds(entry: Entry, options: Mapping[str, Any], seeds: Sequence[int]) -> Floats | None:
    """For each seed, a number that no policy's score exceeds; None where we can prove none."""
    config = entry.config(options)
    if config.reward is not None:
        return None
    return (catalog_of(entry.system).episode_bounds or slot_bounds)(entry, config, seeds)


def slot_bounds(entry: Entry, config: Any, seeds: Sequence[int]) -> Floats | None:
    """The mean of the slots' bounds. With memory or late reports, slots do not stand alone."""
    if config.has_memory or config.report_delay_s > 0:
        return None
    simulator = entry.simulator_class(config, len(seeds))
    simulator.reset(seeds=seeds)
    upper_bound = catalog_of(entry.system).upper_bound
    idle = np.zeros((len(seeds), len(simulator.action_layout)))
    totals = np.zeros(len(seeds))
    for _ in range(config.episode_length):
        totals += [upper_bound(simulator.problem(cell)) for cell in range(len(seeds))]
        simulator.step(idle)
    return totals / config.episode_length
