"""Kernels on one cell's table of rates, `rate_bps[users, blocks]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel


@kernel
def best_users(rate_bps: NDArray[Any], among: Bools, strength: Floats) -> Ints:
    """Each block's fastest user out of `among`; user 0 if that is nobody.

    Rates take few values, so ties are common. They go to the user with the greater `strength`,
    whose report is the likeliest to hold.
    """
    owner = np.empty(rate_bps.shape[1], np.int64)
    for block in range(owner.size):
        owner[block] = best_user(rate_bps, block, among, strength)
    return owner


@kernel
def best_user(rate_bps: NDArray[Any], block: int, among: Bools, strength: Floats) -> int:
    """One entry of `best_users`."""
    owner, best_bps, owner_strength = 0, 0.0, -1.0
    for user in range(len(rate_bps)):
        rate, own = np.float64(rate_bps[user, np.uint64(block)]), strength[user]
        if among[user] & ((rate > best_bps) | ((rate == best_bps) & (own > owner_strength))):
            owner, best_bps, owner_strength = user, rate, own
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
    missing = 0
    for own_plan in range(len(quota)):
        places = quota[own_plan]
        for user in range(len(plan)):
            places -= satisfied[user] & (plan[user] == own_plan)
        missing += max(places, 0)
    return missing


@kernel
def scaled_quota(quota: int, plan_users: int, present: int) -> int:
    """The quota for `present` of a plan's users: the same fraction, with halves rounded up."""
    return (2 * present * quota + plan_users) // (2 * plan_users)


@kernel
def slot_reward(total_bps: float, max_total_bps: float, missing: int, quota_sum: int) -> float:
    """The share of the max-rate total if all quotas are met, else minus the share missing."""
    if missing > 0:
        return -missing / quota_sum
    return total_bps / max_total_bps if max_total_bps > 0 else 1.0


@kernel
def lowest_first(cost: Floats, count: int, found: Ints) -> float:
    """Put the indices of the `count` lowest costs in `found`, in order, and return their sum."""
    if count == 0:
        return 0.0
    for index in range(len(cost)):
        if index >= count and cost[index] >= cost[found[count - 1]]:
            continue
        place = min(index, count - 1)
        while place > 0 and cost[found[place - 1]] > cost[index]:
            found[place] = found[place - 1]
            place -= 1
        found[place] = index
    total = 0.0
    for place in range(count):
        total += cost[found[place]]
    return total
