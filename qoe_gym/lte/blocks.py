"""Kernels on one cell's table of rates, `rate_bps[users, blocks]`."""

import numpy as np

from qoe_gym.core.arrays import Bools, Floats, Ints
from qoe_gym.core.jit import kernel


@kernel
def best_users(rate_bps: Floats, among: Bools) -> Ints:
    """Each block's fastest user out of `among`; user 0 if that is nobody.

    Rates take few values, so ties are common. They go to the user with the better channel overall,
    whose report is the likeliest to hold.
    """
    n_users, n_blocks = rate_bps.shape
    owner = np.zeros(n_blocks, np.int64)
    best_bps = np.full(n_blocks, -1.0)
    owner_sum_bps = np.zeros(n_blocks)
    for user in range(n_users):
        if not among[user]:
            continue
        sum_bps = 0.0
        for block in range(n_blocks):
            sum_bps += rate_bps[user, block]
        for block in range(n_blocks):
            rate = rate_bps[user, block]
            wins_tie = (rate == best_bps[block]) & (sum_bps > owner_sum_bps[block])
            if (rate > best_bps[block]) | wins_tie:
                owner[block], best_bps[block], owner_sum_bps[block] = user, rate, sum_bps
    return owner


@kernel
def user_rates_bps(rate_bps: Floats, owner: Ints) -> Floats:
    """Eq. 2: each user's rate over the blocks that it holds."""
    total_bps = np.zeros(len(rate_bps))
    for block in range(len(owner)):
        total_bps[owner[block]] += rate_bps[owner[block], block]
    return total_bps


@kernel
def missing_users(satisfied: Bools, plan: Ints, quota: Ints) -> int:
    """How many more users would have to be satisfied to meet every quota."""
    open_places = quota.copy()
    for user in range(len(plan)):
        if satisfied[user]:
            open_places[plan[user]] -= 1
    missing = 0
    for places in open_places:
        missing += max(places, 0)
    return missing


@kernel
def slot_reward(total_bps: float, max_total_bps: float, missing: int, quota_sum: int) -> float:
    """The share of the max-rate total if all quotas are met, else minus the share missing."""
    if missing > 0:
        return -missing / quota_sum
    return total_bps / max_total_bps if max_total_bps > 0 else 1.0
