"""`max-rate`: each block to its fastest user, whatever the quotas."""

import numpy as np

from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.lte.blocks import best_users


def solve(problem: LTEProblem) -> LTEAllocation:
    rate_bps, everyone = problem.rate_bps, np.ones(len(problem.plan), np.bool_)
    return LTEAllocation(best_users(rate_bps, everyone, rate_bps.sum(axis=1)))
