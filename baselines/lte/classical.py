"""`round-robin` and `proportional-fair`, which know nothing of plans or MOS."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.simulation.codec import History


def round_robin(problem: LTEProblem, history: History) -> LTEAllocation:
    """Deal the blocks out in turn, going on from where the last slot stopped."""
    n_users, n_blocks = problem.rate_bps.shape
    return LTEAllocation((history.turn * n_blocks + np.arange(n_blocks)) % n_users)


def proportional_fair(problem: LTEProblem, history: History) -> LTEAllocation:
    """Give out the block with the highest rate over average rate, update that average, repeat."""
    return LTEAllocation(_fairest_owners(problem.rate_bps, history.carried_bps / history.weight))


@kernel
def _fairest_owners(rate_bps: Floats, past_bps: Floats) -> Ints:
    n_users, n_blocks = rate_bps.shape
    owner = np.full(n_blocks, -1)
    held_bps = past_bps.copy()
    for _ in range(n_blocks):
        best_user, best_block, best_ratio = 0, 0, -1.0
        for user in range(n_users):
            worth = 1.0 / (held_bps[user] + 1.0)  # 1 bit/s keeps a newcomer's ratio finite
            for block in range(n_blocks):
                if owner[block] < 0 and worth * rate_bps[user, block] > best_ratio:
                    best_user, best_block, best_ratio = user, block, worth * rate_bps[user, block]
        owner[best_block] = best_user
        held_bps[best_user] += rate_bps[best_user, best_block]
    return owner
