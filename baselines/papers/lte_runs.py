"""The Monte Carlo runs behind Sousa et al.'s figures."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qoe_gym.baselines.catalog import Solver
from qoe_gym.baselines.lte import ilp, raises, rmec
from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.lte.config import LTEConfig
from qoe_gym.lte.simulator import LTESimulator

METHODS = ("optimum", "RMEC", "RAISES", "strict RAISES", "list-order RAISES")
OPTIMUM, RMEC, RAISES, STRICT, BY_LIST = range(5)
_SOLVERS: dict[int, Solver] = {
    RMEC: rmec.solve,
    RAISES: raises.solve,
    STRICT: raises.solve_strict,
    BY_LIST: partial(raises.solve_strict, ties_to_strongest=False),
    OPTIMUM: ilp.solve,
}
# The optimum's rate is found for one snapshot in this many; its outage is found for all.
OPTIMUM_EVERY = 5


class Plans(NamedTuple):
    users: tuple[int, ...]
    quota: tuple[int, ...]

    def __str__(self) -> str:
        if len(self.users) > 1:
            return f"{sum(self.users)} users in {len(self.users)} plans"
        return f"{self.users[0]} users, quota {self.quota[0] / self.users[0]:.0%}"


class Task(NamedTuple):
    plans: Plans
    target_mos: float
    seeds: range


@dataclass(frozen=True)
class Results:
    """Arrays `[snapshot, method]`. The optimum's rate is NaN where it was not solved for."""

    outage: Bools
    rate_mbps: Floats
    satisfied: Floats
    unproved: int  # snapshots in which the ILP's time limit cut in

    @classmethod
    def joined(cls, parts: list["Results"]) -> "Results":
        return cls(
            np.concatenate([part.outage for part in parts]),
            np.concatenate([part.rate_mbps for part in parts]),
            np.concatenate([part.satisfied for part in parts]),
            sum(part.unproved for part in parts),
        )

    @property
    def feasible(self) -> Bools:
        return ~self.outage[:, OPTIMUM]

    @property
    def sampled(self) -> Bools:
        """The feasible snapshots among the regular sample that has the optimum's rate."""
        return self.feasible & (np.arange(len(self.outage)) % OPTIMUM_EVERY == 0)


def run(task: Task) -> Results:
    """One snapshot for each seed. `task.seeds` starts at a multiple of `OPTIMUM_EVERY`."""
    users, quota = task.plans
    config = LTEConfig.from_options(
        {"plan_users": users, "quota": quota, "target_mos": task.target_mos}
    )
    simulator = LTESimulator(config, len(task.seeds))
    simulator.reset(seeds=task.seeds)
    shape = (len(task.seeds), len(METHODS))
    outage, unproved = np.zeros(shape, np.bool_), 0
    rate_mbps, satisfied = np.full(shape, np.nan), np.full(shape, np.nan)
    for row, seed in enumerate(task.seeds):
        problem = simulator.problem(row)
        for method, solver in _SOLVERS.items():
            # A heuristic that meets the quotas has proved that the optimum does.
            if method == OPTIMUM and seed % OPTIMUM_EVERY and not outage[row, RMEC:].all():
                continue
            allocation = solver(problem)
            metrics = problem.evaluate(allocation).metrics
            outage[row, method] = metrics["outage"]
            rate_mbps[row, method] = metrics["total_rate_bps"] / 1e6
            satisfied[row, method] = metrics["satisfied_users"]
            unproved += method == OPTIMUM and not allocation.proved_optimal
    return Results(outage, rate_mbps, satisfied, unproved)
