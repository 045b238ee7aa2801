"""Two reconstructions of RAISES (Lima et al.), from Sousa et al.'s account of it."""

import numpy as np

from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.lte.reallocation import reallocate
from qoe_gym.baselines.lte.selection import ease
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.lte.blocks import best_users, missing_users, user_rates_bps

STRICT_CONSTANTS = {
    "ties_to_strongest": Constant(True, "false: equal rates go to the first user in the list")
}


def solve(problem: LTEProblem) -> LTEAllocation:
    """Start from max-rate, drop the hardest users that the quotas can spare, then reallocate."""
    return _solve(problem, strict=False, ties_to_strongest=True)


def solve_strict(problem: LTEProblem, ties_to_strongest: bool = True) -> LTEAllocation:
    """The same, but a receiver gives up at the first block that its donor cannot spare."""
    return _solve(problem, strict=True, ties_to_strongest=ties_to_strongest)


def _solve(problem: LTEProblem, strict: bool, ties_to_strongest: bool) -> LTEAllocation:
    rate_bps, required_bps, plan = problem.rate_bps, problem.required_bps, problem.plan
    kept, strength = np.ones(len(plan), np.bool_), rate_bps.sum(axis=1)
    spare = np.bincount(plan, minlength=len(problem.quota)) - problem.quota
    hardest_first = iter(np.argsort(ease(problem), kind="stable"))
    while True:
        owner = best_users(rate_bps, kept, strength * ties_to_strongest)
        satisfied = user_rates_bps(rate_bps, owner) >= required_bps
        if missing_users(satisfied, plan, problem.quota) == 0:
            return LTEAllocation(owner)
        dropped = next((user for user in hardest_first if spare[plan[user]] > 0), None)
        if dropped is None:
            break
        kept[dropped] = False
        spare[plan[dropped]] -= 1
    worst_first = np.argsort(strength, kind="stable")
    receivers = worst_first[kept[worst_first]]
    return LTEAllocation(reallocate(rate_bps, required_bps, owner, receivers, strict))
