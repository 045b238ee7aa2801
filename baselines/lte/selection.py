"""Which users to satisfy: measures of how hard each one is, and the choice within the quotas."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte import LTEProblem

# Sums of rates differ in their last bits with the order of adding.
ROUNDING_SLACK = 1e-12


def ease(problem: LTEProblem) -> Floats:
    """Eq. 13: a user's rate with every block, over the rate that it needs."""
    easiness = np.full(len(problem.plan), np.inf)
    required_bps = problem.required_bps
    return np.divide(problem.rate_bps.sum(axis=1), required_bps, easiness, where=required_bps > 0)


def fewest_blocks(problem: LTEProblem) -> Ints:
    """How many of its best blocks satisfy each user; one more than there are if none do."""
    running_bps = np.cumsum(np.sort(problem.rate_bps)[:, ::-1], axis=1)
    too_few = running_bps < problem.required_bps[:, None] * (1 - ROUNDING_SLACK)
    return too_few.sum(axis=1) + (problem.required_bps > 0)


@kernel
def first_within_quotas(order: Ints, plan: Ints, quota: Ints, count: int) -> Bools:
    """The first `count` users in `order`, passing over those whose plan has its quota."""
    chosen = np.zeros(len(plan), np.bool_)
    open_places = quota.copy()
    for user in order:
        if count > 0 and open_places[plan[user]] > 0:
            chosen[user] = True
            open_places[plan[user]] -= 1
            count -= 1
    return chosen
