"""An upper bound on a slot's score, from counting blocks.

A satisfied user holds at least its `fewest_blocks`. That caps how many users can be satisfied. It
also puts a floor under the rate that the quotas cost: with any price on each block, every user buys
its cheapest blocks and every plan its cheapest users (the Lagrangian dual of eq. 8b).
"""

from dataclasses import dataclass

import numpy as np

from qoe_gym.baselines.lte.selection import fewest_blocks, first_within_quotas
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte import LTEProblem
from qoe_gym.lte.blocks import lowest_first, slot_reward

PRICE_STEPS = 150
FIRST_STEP, LAST_STEP = 0.05, 0.0005  # in units of the highest rate of a block
SAFETY_MARGIN = 1e-12  # for rounding errors, on a score of at most 1


@dataclass(frozen=True)
class LossFloor:
    """No allocation that satisfies the given number of users loses less than `loss_bps`.

    Loss is rate short of the max-rate total. If a user counts toward its quota with a block among
    those it needs, the loss is higher by at least `surcharge_bps[user, block]`.
    """

    loss_bps: float
    surcharge_bps: Floats


def upper_bound(problem: LTEProblem) -> float:
    """A score that no allocation exceeds."""
    needed, quota_sum = fewest_blocks(problem), int(problem.quota.sum())
    count = most_satisfied(problem, needed)
    max_total_bps = problem.max_total_bps
    loss_bps = loss_floor(problem, needed, count).loss_bps if count == quota_sum else 0.0
    bound = slot_reward(max_total_bps - loss_bps, max_total_bps, quota_sum - count, quota_sum)
    return min(bound + SAFETY_MARGIN, 1.0)


def most_satisfied(problem: LTEProblem, needed: Ints) -> int:
    """At most this many users can be satisfied and count toward a quota."""
    chosen = first_within_quotas(np.argsort(needed), problem.plan, problem.quota, len(needed))
    return int((np.cumsum(np.sort(needed[chosen])) <= problem.rate_bps.shape[1]).sum())


def loss_floor(problem: LTEProblem, needed: Ints, count: int) -> LossFloor:
    """The dual bound for `count` satisfied users, where `count` is at most `most_satisfied`."""
    rate_bps, plan = problem.rate_bps, problem.plan
    loss_bps = rate_bps.max(axis=0) - rate_bps
    steps = rate_bps.max() * np.geomspace(FIRST_STEP, LAST_STEP, PRICE_STEPS)
    price = _best_prices(loss_bps, needed, plan, problem.quota, count, steps)

    cost = loss_bps + price
    ascending = np.pad(np.sort(cost), ((0, 0), (1, 1)), constant_values=(0.0, np.inf))
    users = np.arange(len(plan))
    bill, dearest_bought = ascending.cumsum(axis=1)[users, needed], ascending[users, needed]
    chosen = first_within_quotas(np.argsort(bill), plan, problem.quota, count)
    # A newcomer replaces the dearest user of its own plan if that is full, else the dearest of all.
    dearest = np.zeros(len(problem.quota))
    np.maximum.at(dearest, plan[chosen], bill[chosen])
    is_full = np.bincount(plan[chosen], minlength=len(dearest)) == problem.quota
    entry = np.maximum(bill - np.where(is_full, dearest, dearest.max())[plan], 0.0)
    return LossFloor(
        float(bill[chosen].sum() - price.sum()),
        entry[:, None] + np.maximum(cost - dearest_bought[:, None], 0.0),
    )


@kernel
def _best_prices(
    loss_bps: Floats, needed: Ints, plan: Ints, quota: Ints, count: int, steps: Floats
) -> Floats:
    """Subgradient ascent: a block's price rises while several users buy it."""
    n_users, n_blocks = loss_bps.shape
    price, best_price, best_value = np.zeros(n_blocks), np.zeros(n_blocks), 0.0
    cost, bill = np.empty(n_blocks), np.full(n_users, np.inf)
    basket = np.empty((n_users, n_blocks), np.int64)
    cheapest_users = np.empty(n_users, np.int64)
    for step in steps:
        for user in range(n_users):
            if needed[user] <= n_blocks:
                for block in range(n_blocks):
                    cost[block] = loss_bps[user, block] + price[block]
                bill[user] = lowest_first(cost, needed[user], basket[user])
        lowest_first(bill, n_users, cheapest_users)
        chosen = first_within_quotas(cheapest_users, plan, quota, count)
        value, buyers = 0.0, np.zeros(n_blocks)
        for user in range(n_users):
            if chosen[user]:
                value += bill[user]
                for place in range(needed[user]):
                    buyers[basket[user, place]] += 1
        for block in range(n_blocks):
            value -= price[block]
        if value > best_value:
            best_price, best_value = price.copy(), value
        for block in range(n_blocks):
            price[block] = max(price[block] + step * (buyers[block] - 1), 0.0)
    return best_price
